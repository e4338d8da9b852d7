"""The report of a problem file, from its journal or from its sheet of results."""

import argparse
from pathlib import Path
from typing import Any

from jaxdd.cli import _problem, _terminal
from jaxdd.cli._flags import CommandError, cannot_write
from jaxdd.cli._run._folder import JOURNAL, REPORT
from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.cli.results_sheet import Ranking, read_results
from jaxdd.host import Standings, review
from jaxdd.report import Study, write_page


def report(options: argparse.Namespace) -> None:
    terminal = _terminal.Terminal()
    with _problem.opened(options) as (problem, output):
        if problem.simulator is not None and (output / JOURNAL).exists():
            study = _of_journal(problem, output / JOURNAL)
        elif problem.results is not None:
            study = _of_sheet(problem)
        else:
            missing = terminal.short(output / JOURNAL)
            raise CommandError(f"there is no {missing} to report yet. jaxdd run makes it")
        try:
            write_page(output / REPORT, study)
        except OSError as error:
            raise CommandError(cannot_write(output / REPORT, error)) from error
    count = _terminal.plural(len(study.evaluations), study.noun)
    terminal.say(f"Saved the report of {count} as {terminal.short(output / REPORT)}")


def study_of(problem: ProblemFile, campaign: Standings) -> Study:
    return Study.of(campaign, problem.distance, problem.file.stem, start=_start(problem))


def _of_journal(problem: ProblemFile, journal: Path) -> Study:
    campaign = review(
        problem.space,
        maximize=problem.maximize,
        noisy=problem.noisy,
        goals=problem.goals,
        feasible=problem.feasible,
        journal=journal,
    )
    return study_of(problem, campaign)


def _of_sheet(problem: ProblemFile) -> Study:
    results = read_results(problem)
    if not (rows := [row for row in results.rows if not row.waiting]):
        raise CommandError(f"{results.source} has no results to report yet")
    ranking, notes = Ranking(problem, rows), [*results.queries]
    if waiting := len(results.rows) - len(rows):
        notes.append(f"Left out: {_terminal.plural(waiting, 'row')} with no result yet.")
    designs = ranking.designs
    return Study(
        title=problem.file.stem,
        space=problem.space,
        distance=problem.distance,
        stated=problem.goals,
        maximize=problem.maximize,
        noisy=problem.noisy or any(one.readings > 1 for one in designs),
        evaluations=ranking.evaluations,
        designs=designs,
        front=ranking.front,
        best=ranking.best,
        numbers=[row.number for row in rows],
        noun="row",
        start=_start(problem),
        notes=notes,
        typed=True,
    )


def _start(problem: ProblemFile) -> Any:
    return problem.space.encode(problem.start) if problem.start else None
