"""Write a page about a problem file's results, for a colleague to open or print.

It reads the sheet of results, or else the journal of a run, which may still be going on.
"""

import argparse

from jaxdd.cli import _flags


def add_flags(parser: argparse.ArgumentParser) -> None:
    _flags.add_problem_flags(parser, workers=False)


def run(options: argparse.Namespace) -> None:
    from jaxdd.cli._report._page import report

    report(options)
