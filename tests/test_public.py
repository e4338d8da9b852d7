"""What programs may rely on. A line of public.txt may be added, but never changed or removed."""

import argparse
import inspect
from pathlib import Path

import jaxdd
from docs import make_api
from jaxdd import cli
from jaxdd.algorithms._named import FACTORIES


def arguments(name, parameters):
    """One line each, so that a new one changes no other. Defaults are in the API reference."""
    for place, parameter in enumerate(parameters):
        where = "*" if parameter.kind is parameter.KEYWORD_ONLY else place
        yield f"{name}({where}: {parameter.name}{'=' * (parameter.default is not parameter.empty)})"


def surface():
    for _, found in make_api.entries().values():
        for entry in (one for top in found for one in (top, *top.members)):
            yield entry.name
            yield from (f"{entry.name}.{field}" for field in entry.described("Attributes"))
            if entry.signature:
                yield from arguments(entry.name, entry.signature.parameters.values())
    yield from (f"Status.{status.name} = {status.value}" for status in jaxdd.Status)
    for name, factory in FACTORIES.items():
        yield from arguments(name, list(inspect.signature(factory).parameters.values())[2:])
    for name, command in cli._COMMANDS.items():
        command.add_flags(parser := argparse.ArgumentParser(add_help=False))
        for action in parser._actions:
            yield from (f"jaxdd {name} {flag}" for flag in action.option_strings or [action.dest])


def test_the_public_surface_is_the_promised_one():
    promised = set(Path(__file__).with_name("public.txt").read_text(encoding="utf-8").splitlines())
    found = set(surface())
    assert sorted(promised - found) == [], "programs rely on these"
    assert sorted(found - promised) == [], "add these to public.txt, if they are to stay for good"
