"""What the commands that take a problem file share."""

import argparse
import contextlib
import dataclasses
import math
import os
import shlex
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import jax

from jaxdd._core.placement import on_cpu
from jaxdd.cli._cache import compiled_code_kept
from jaxdd.cli._flags import CommandError
from jaxdd.cli._terminal import plain, plural
from jaxdd.cli.problem_file._problem import ProblemFile, read_problem


@contextlib.contextmanager
def opened(options: argparse.Namespace) -> Iterator[tuple[ProblemFile, Path]]:
    """The problem and its output folder. Within, refusals become errors of one line.

    Users' functions run in the problem's folder, so that their paths mean the same from anywhere.
    """
    file = options.problem
    output = (options.output or file.parent / f"{file.stem}-results").absolute()
    try:
        with warnings.catch_warnings(), compiled_code_kept():
            warnings.showwarning = _show_warning
            with on_cpu():
                problem = read_problem(file)
            problem = dataclasses.replace(problem, workers=options.workers or problem.workers)
            with contextlib.chdir(problem.file.parent):
                yield problem, output
    except (ValueError, OSError, jax.errors.JaxRuntimeError) as error:
        # JAX wraps what a function raises in compiled code, and has logged its traceback.
        _, wrapped, trace = str(error).partition("Traceback (most recent call last):")
        cause = trace.strip().rpartition("\n")[2]
        text = f"{file}: its feasible or distance function raised {cause}" if wrapped else error
        raise CommandError(text) from error


def _show_warning(message: Warning | str, *place: object, **more: object) -> None:
    print(f"warning: {plain(message)}", file=sys.stderr)


def summary(problem: ProblemFile) -> str:
    """The problem in a sentence, which shows how the words of its command were understood."""
    space, simulator = problem.space, problem.simulator
    exponent = int(math.log10(space.size))
    designs = plural(space.size, "design") if exponent < 12 else f"about 10^{exponent} designs"
    if isinstance(simulator, tuple):
        folder = f"{problem.file.parent}{os.sep}"
        words = (word.replace(folder, f".{os.sep}", 1) for word in simulator)
        objective = shlex.join("python" if word == sys.executable else word for word in words)
    elif simulator is None:
        objective = f"the results in {problem.results and problem.results.name}"
    else:
        objective = f"{Path(simulator.source).name}:{simulator.name}"
    aim = "Maximising" if problem.maximize else "Minimising"
    aim = "Optimising" if problem.goals else aim
    return f"{aim} {objective} over {plural(len(space.slots), 'slot')}, {designs}."
