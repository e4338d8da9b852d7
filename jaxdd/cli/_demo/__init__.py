"""Place depots among Germany's towns, and compare algorithms on the job.

The aim is the shortest mean trip from an inhabitant to the nearest depot. The towns' labels are
shuffled, so only the distance tells an algorithm which towns are close.
"""

import argparse

from jaxdd.cli import _flags

ALGORITHMS = ("ea", "near-ea", "auto")


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--algorithms",
        nargs="+",
        default=ALGORITHMS,
        metavar="NAME",
        help=f"which to compare (default: {' '.join(ALGORITHMS)})",
    )
    for flag, default, most, meaning in (
        ("--seeds", 100, 10**5, "runs of each algorithm"),
        ("--budget", 300, 10**9, "evaluations in each run"),
        ("--depots", 20, 10**9, "depots to place"),
        ("--max-distance-calls", 400, 10**9, "the dd- algorithms' inner budget for one mutant"),
    ):
        text = f"{meaning} (default: {default})"
        parser.add_argument(flag, type=_flags.count(most), default=default, metavar="N", help=text)
    parser.add_argument(
        "--output",
        type=_flags.picture_path,
        default="jaxdd-demo.png",
        metavar="FILE",
        help="the picture, as .png, .svg or .pdf (default: %(default)s)",
    )


def run(options: argparse.Namespace) -> None:
    from jaxdd.cli._demo._contest import hold

    hold(options)
