"""Checks of what the user typed, made before any work starts."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

MAX_BUDGET, MAX_WORKERS = 10**6, 256

_PICTURES = (".png", ".svg", ".pdf")


class CommandError(Exception):
    """A fault that the user can mend. It is shown as one line, without a traceback."""


class Terminated(KeyboardInterrupt):
    """SIGTERM has ended the command, as Ctrl-C would."""


def count(most: int, least: int = 1) -> Callable[[str], int]:
    """A flag's type: a whole number from `least` to `most`."""

    def read(text: str) -> int:
        try:
            number = int(text)
        except ValueError:
            number = -1
        if not least <= number <= most:
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a whole number from {least} to {most:,}"
            )
        return number

    return read


def add_problem_flags(parser: argparse.ArgumentParser, workers: bool = True) -> None:
    parser.add_argument("problem", type=_path, metavar="PROBLEM", help="a problem file, in TOML")
    parser.set_defaults(workers=None)
    if workers:
        parser.add_argument(
            "--workers",
            type=count(MAX_WORKERS),
            metavar="N",
            help="evaluations at once (default: as in the file)",
        )
    parser.add_argument(
        "--output",
        type=_path,
        metavar="FOLDER",
        help="for the results (default: NAME-results, beside NAME.toml)",
    )


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))


def picture_path(text: str) -> Path:
    """A flag's type: a file to which a picture can be saved. It is left as it was."""
    path = _path(text)
    if path.suffix.lower() not in _PICTURES:
        raise argparse.ArgumentTypeError(f"{text!r} must end in one of {', '.join(_PICTURES)}")
    existed = os.path.lexists(path)
    try:
        path.open("ab").close()  # only trying tells: permission bits miss a read-only disk
    except OSError as error:
        raise argparse.ArgumentTypeError(cannot_write(path, error)) from error
    if not existed:
        path.unlink()
    return path


def cannot_write(path: Path, error: OSError) -> str:
    return f"cannot write {path}: {error.strerror or error}"
