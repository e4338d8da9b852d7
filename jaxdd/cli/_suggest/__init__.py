"""Add the next experiments to a problem file's sheet of results.

Fill in their results, and run it again. Rows that still wait for theirs count toward the round,
so running it twice adds nothing.
"""

import argparse
import gc

from jaxdd.cli import _flags

_MOST_ROWS = 2000


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--count",
        type=_flags.count(_MOST_ROWS, least=0),
        default=1,
        metavar="N",
        help="how many rows should be waiting afterwards; 0 only reads the sheet (default: 1)",
    )
    _flags.add_problem_flags(parser, workers=False)


def run(options: argparse.Namespace) -> None:
    # Imports and a long sheet make many objects that all live on, so collecting mostly wastes time.
    before = gc.get_threshold()
    gc.set_threshold(10**6)
    try:
        from jaxdd.cli._suggest._round import suggest

        suggest(options)
    finally:
        gc.set_threshold(*before)
