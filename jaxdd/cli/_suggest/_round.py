"""One round in a lab: read the sheet, say where things stand, and add what to try next."""

import argparse
import itertools
from pathlib import Path

import numpy as np

from jaxdd.catalogs import listed
from jaxdd.cli import _problem, _terminal, results_sheet
from jaxdd.cli._suggest import _report
from jaxdd.cli._terminal import plain, plural
from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.cli.results_sheet import Results, Row
from jaxdd.host import next_round, open_campaign

COPIES = "copies"


def suggest(options: argparse.Namespace) -> None:
    here = Path.cwd()
    with _problem.opened(options) as (problem, output):
        if problem.results is None:
            raise ValueError(
                f'{options.problem} names no sheet. Add a line like: results = "runs.csv"'
            )
        play_round(problem, options.count, output / COPIES, here)


def play_round(problem: ProblemFile, count: int, copies: Path, here: Path) -> None:
    """Bring the waiting rows up to `count`. Paths are shown as seen from the folder `here`."""
    console = _terminal.console()

    def say(*lines: str) -> None:
        console.print("\n".join(map(plain, lines)), soft_wrap=True)

    results = results_sheet.read_or_begin(problem)
    standing = _report.Standing(problem, results.rows)
    say(*_report.what_was_read(problem, results), *standing.best())
    if not count:
        return
    unpasted = _unpasted(problem, results)
    rows = [*results.rows, *unpasted]
    wanted = max(count - sum(row.waiting for row in rows), 0)
    allowed = min(wanted, max(problem.budget - len(rows), 0))
    with _terminal.console(stderr=True).status("Choosing. The first time, that can take minutes"):
        new = choose(problem, rows, allowed)

    say("")
    if points := [*(row.x for row in unpasted), *new]:
        designs = [*(row.design for row in unpasted), *map(problem.space.items_at, new)]
        written = results_sheet.add_rows(problem, results, designs, copies)
        path = written.path.relative_to(here) if written.path.is_relative_to(here) else written.path
        say(_report.where(results, written, path))
        if not console.is_terminal:
            console.width = 10_000  # a log has no edge at which to break a name
        console.print(standing.forecast(written.rows, designs, points))
    else:
        results_sheet.put_away(results, copies)
    if waiting := [str(row.number) for row in results.rows if row.waiting]:
        say(
            f"{'' if points else 'Nothing was added. '}The round of {count} includes "
            f"{listed('row', waiting, 8)}, where results are still to come. For more, fill those "
            "in or raise --count."
        )
    if allowed < wanted:
        say(f"The budget of {plural(problem.budget, 'experiment')} is used up.")
    elif len(new) < wanted:
        say("The search finds no other design to try.")


def choose(problem: ProblemFile, rows: list[Row], count: int) -> list[np.ndarray]:
    """At most `count` points [n]. They depend on nothing but the problem and the rows."""
    if not count:
        return []
    campaign = open_campaign(
        problem.space,
        problem.algorithm,
        maximize=problem.maximize,
        seed=int(np.random.SeedSequence([problem.seed, len(rows)]).generate_state(1)[0]),
        start=problem.start,
        noisy=problem.noisy,
        journal=None,
        goals=problem.goals,
    )
    table = [(row.x, None if row.waiting else row.reading(problem.goals)) for row in rows]
    start = None if problem.start is None else problem.space.encode(problem.start)
    return list(itertools.islice(next_round(campaign, table, start), count))


def _unpasted(problem: ProblemFile, results: Results) -> list[Row]:
    """The rows that were written beside the sheet, unless most have since been pasted into it."""
    if (beside := results_sheet.read_beside(problem, results)) is None:
        return []
    identity = problem.space.grid.identity
    known = {identity(row.x) for row in results.rows}
    finished = {identity(row.x) for row in results.rows if not row.waiting}
    for row in beside.rows:
        if (row.outputs or row.error) and identity(row.x) not in finished:
            raise ValueError(
                f"{beside.source}, row {row.number}: this result is not in {results.source}. "
                "Paste it there, or delete that file"
            )
    pasted = sum(identity(row.x) in known for row in beside.rows)
    return [] if 2 * pasted > len(beside.rows) else [r for r in beside.rows if r.waiting]
