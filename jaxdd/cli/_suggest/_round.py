"""One round in a lab: read the sheet, say where things stand, and add what to try next."""

import argparse
import dataclasses
import itertools
from pathlib import Path

import numpy as np

from jaxdd.catalogs import numbered
from jaxdd.cli import _problem, results_sheet
from jaxdd.cli._suggest import _report
from jaxdd.cli._terminal import Terminal, console, plural
from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.cli.results_sheet import Results, Row
from jaxdd.host import next_round

COPIES = "copies"


def suggest(options: argparse.Namespace) -> None:
    terminal = Terminal()
    with _problem.opened(options) as (problem, output):
        if problem.results is None:
            raise ValueError(
                f'{options.problem} names no sheet. Add a line like: results = "runs.csv"'
            )
        play_round(problem, options.count, output / COPIES, terminal)


def play_round(problem: ProblemFile, count: int, copies: Path, terminal: Terminal) -> None:
    """Bring the waiting rows up to `count`."""
    say = terminal.say
    results = results_sheet.read_or_begin(problem)
    standing = _report.Standing(problem, results.rows)
    say(*_report.what_was_read(problem, results), *standing.best())
    if not count:
        return
    unpasted = _unpasted(problem, results)
    rows = [*results.rows, *unpasted]
    wanted = max(count - sum(row.waiting for row in rows), 0)
    allowed = min(wanted, max(problem.budget - len(rows), 0))
    with console(stderr=True).status("Choosing. The first time, that can take minutes"):
        new = choose(problem, rows, allowed)

    say("")
    if points := [*(row.x for row in unpasted), *new]:
        designs = [*(row.design for row in unpasted), *map(problem.space.items_at, new)]
        written = results_sheet.add_rows(problem, results, designs, copies)
        say(_report.where(results, written, terminal.short(written.path)))
        terminal.show(standing.forecast(written.rows, designs, points))
        if standing.cannot_predict:
            say("The results are too few or too alike to predict from.")
    else:
        results_sheet.put_away(results, copies)
    if waiting := [row.number for row in results.rows if row.waiting]:
        say(
            f"{'' if points else 'Nothing was added. '}The round of {count} includes "
            f"{numbered('row', waiting, 8)}, where results are still to come. For more, fill those "
            "in or raise --count."
        )
    if allowed < wanted:
        budget = plural(problem.budget, "experiment")
        say(f"The budget of {budget} is used up. For more, raise it in {problem.file.name}.")
    elif len(new) < wanted:
        say("The search finds no other design to try.")


def choose(problem: ProblemFile, rows: list[Row], count: int) -> list[np.ndarray]:
    """At most `count` points [n]. They depend on nothing but the problem and the rows."""
    if not count:
        return []
    seed = int(np.random.SeedSequence([problem.seed, len(rows)]).generate_state(1)[0])
    campaign = dataclasses.replace(problem, seed=seed).campaign(journal=None)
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
