"""The `jaxdd` command.

Each subcommand is a module with `add_flags(parser)` and `run(options)`, whose docstring is its
help. None loads a library before `run`, so help and usage errors come at once.
"""

import argparse
import sys
from collections.abc import Sequence

import jaxdd
from jaxdd.cli import _catalog, _check, _demo, _report, _run, _suggest
from jaxdd.cli._flags import CommandError, Terminated

__all__ = ["main"]

_COMMANDS = {
    "demo": _demo,
    "catalog": _catalog,
    "run": _run,
    "check": _check,
    "suggest": _suggest,
    "report": _report,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit status."""
    options = _parser().parse_args(argv)
    try:
        _COMMANDS[options.command].run(options)
    except CommandError as error:
        from jaxdd.cli._terminal import plain

        print(f"jaxdd {options.command}: error: {plain(error)}", file=sys.stderr)
        return 2
    except Terminated:
        print("Terminated.", file=sys.stderr)
        return 143  # as a shell reports SIGTERM
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130  # as a shell reports SIGINT
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="jaxdd", description=jaxdd.__doc__)
    parser.add_argument("--version", action="version", version=f"jaxdd {jaxdd.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")
    for name, module in _COMMANDS.items():
        about = module.__doc__ or ""
        summary = about.partition("\n")[0]
        module.add_flags(commands.add_parser(name, help=summary, description=about))
    return parser
