"""Search for the best design of a problem file.

Every evaluation is kept, so the same command goes on after Ctrl-C or a crash, and a larger budget
extends a finished run.
"""

import argparse

from jaxdd.cli import _flags


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--budget",
        type=_flags.count(_flags.MAX_BUDGET),
        metavar="N",
        help="evaluations in all, earlier ones included (default: as in the file)",
    )
    _flags.add_problem_flags(parser)
    past = parser.add_mutually_exclusive_group()
    past.add_argument(
        "--fresh", action="store_true", help="set earlier results aside, and start again"
    )
    past.add_argument(
        "--keep",
        action="store_true",
        help="go on from earlier results although the objective's files or the items have changed",
    )
    parser.add_argument(
        "--retry", action="store_true", help="evaluate the designs that have failed again"
    )


def run(options: argparse.Namespace) -> None:
    from jaxdd.cli._run._search import search

    search(options)
