"""Find out whether a problem file's distance is any good.

It looks for faults, and tests the method's assumptions. If you allow evaluations, it also tests
whether designs that are near each other have similar values.
"""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from jaxdd.cli import _flags


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--evaluations",
        type=_flags.count(_flags.MAX_BUDGET, least=0),
        default=0,
        metavar="N",
        help="how often the objective may be called; 60 usually settle it (default: 0)",
    )
    _flags.add_problem_flags(parser)


def run(options: argparse.Namespace) -> None:
    import jaxdd
    from jaxdd.cli import _problem, _terminal
    from jaxdd.cli._run._folder import journal_name

    terminal = _terminal.Terminal()
    with _problem.opened(options) as (problem, output):
        terminal.say(_problem.summary(problem), "")
        with _terminal.console(stderr=True).status("Checking"):
            check = jaxdd.check_distance(
                problem.space,
                problem.distance,
                _first_objective(problem, output / "check") if options.evaluations else None,
                budget=options.evaluations,
                maximize=problem.maximize,
                feasible=problem.feasible,
                start=problem.start,
                seed=problem.seed,
                journal=output / "check" / journal_name(problem) if options.evaluations else None,
            )
    terminal.say(*str(check).split("\n"))


def _first_objective(problem: Any, root: Path) -> Any:
    """A check needs one value of each design, and its violation."""
    from jaxdd.evaluators import Reading

    objective, goals = problem.objective(root), problem.goals
    function = objective.function

    def judged(design: Any) -> Reading:
        return Reading.of_answer(function(design)).judged(goals)._replace(outputs=None)

    return dataclasses.replace(objective, function=judged) if goals else objective
