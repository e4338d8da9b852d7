"""Run a problem file, show what was found, and save it."""

import argparse
import contextlib
import functools
import json
import math
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jaxdd import Evaluation, Status
from jaxdd.cli import _problem, _terminal
from jaxdd.cli._flags import CommandError, Terminated, cannot_write
from jaxdd.cli._report._page import study_of
from jaxdd.cli._run import _folder, _history, _outputs, _report, _sheet
from jaxdd.cli._run._progress import RunProgress
from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.cli.results_sheet import read_results
from jaxdd.drivers import Limits
from jaxdd.evaluators import Command, describe_error
from jaxdd.host import (
    CUT_SHORT,
    AlgorithmSearch,
    BrokenObjective,
    Campaign,
    Interrupts,
    Run,
    drive,
    label,
    open_campaign,
    result_of,
)
from jaxdd.report import reason, runners_up, write_page

_ADVICE = {
    Status.BUDGET_SPENT: " A larger one extends the run.",
    Status.INTERRUPTED: " The same command goes on.",
    Status.OUT_OF_TIME: " The same command goes on.",
    Status.OUTAGE: " The same command tries them again.",
}


def search(options: argparse.Namespace) -> None:
    here = Path.cwd()
    with _problem.opened(options) as (problem, output):
        _Session(problem, output, here).run(options)


def _entry(one: Evaluation) -> dict[str, Any]:
    """A design as best.json has it."""
    entry = {"value": label(one.value), "violation": label(one.violation), "point": one.point}
    named = {"outputs": one.outputs, "margins": one.margins}
    return entry | {key: label(numbers) for key, numbers in named.items() if numbers}


class _Session:
    """One call of `jaxdd run`, made from the folder `here`."""

    def __init__(self, problem: ProblemFile, output: Path, here: Path) -> None:
        self.problem, self.output, self.here = problem, output, here
        self.objective = problem.objective(output / _folder.EVALUATIONS)
        self.console = _terminal.console()

    def run(self, options: argparse.Namespace) -> None:
        problem, began = self.problem, time.monotonic()
        sources = _folder.fingerprints(problem)
        results = problem.results and read_results(problem)
        shelf = _folder.set_aside(self.output) if options.fresh else None
        _folder.check_earlier(self.output, problem, sources, options.keep)
        self._say(_problem.summary(problem))
        if problem.goals:
            self._say(_terminal.plain(_outputs.aims(problem.goals)))
        if shelf:
            self._say(f"The earlier results are now in {self._short(shelf)}")

        budget = options.budget or problem.budget
        progress = RunProgress(budget)
        with contextlib.ExitStack() as until_saved:
            with (
                progress.shown("Compiling, then the first evaluation"),
                self._campaign() as campaign,
            ):
                _folder.record(self.output, sources)
                if results:
                    self._say(*map(_terminal.plain, _sheet.import_results(results, campaign)))
                progress.begin(campaign)
                resuming = time.monotonic() - began
                interrupts = until_saved.enter_context(Interrupts(catch_sigterm=True))
                try:
                    run = drive(
                        campaign,
                        self.objective,
                        Limits.of(budget, problem.target, problem.maximize),
                        time_limit=problem.time_limit,
                        retry=options.retry,
                        watch=functools.partial(progress.watch, campaign),
                        interrupts=interrupts,
                    )
                except BrokenObjective as error:
                    raise self._broken(campaign.evaluations, error) from error
            if best := campaign.best_evaluation:
                optimising, wall = resuming + run.optimizer_seconds, resuming + run.seconds
                times = _report.times(progress.count, progress.seconds, optimising, wall)
                self._report(campaign, best, run, times)
        if campaign.readings:
            self._write_page(campaign)
        if run.cause:
            cause = _terminal.plain(reason(run.cause))
            raise CommandError(f"{cause}. Mend that, and run again")
        if run.status is Status.INTERRUPTED:
            raise Terminated if interrupts.terminated else KeyboardInterrupt
        if best is None:
            raise self._broken(campaign.evaluations)

    def _report(
        self, campaign: Campaign[AlgorithmSearch], best: Evaluation, run: Run, times: str
    ) -> None:
        problem, evaluations = self.problem, campaign.evaluations
        ending = (
            run.status if run.status in CUT_SHORT else result_of(campaign, run.status)
        ).message
        advice = _ADVICE.get(run.status, "") if ending == run.status.message else ""
        self._say(f"\n{ending}{advice}")
        count, goals = _terminal.plural(len(evaluations), "evaluation"), problem.goals
        front = campaign.front if goals and goals.is_trade_off else None
        if goals and front is not None:
            ends, rivals = _outputs.ends(goals, front), []
            others = [(one, one.point) for one in ends.values()]
            self._show(f"Best compromise of {count}", best, others, ["compromise", *ends])
            self._say(_outputs.about_front(front))
        else:
            designs, space = campaign.evaluations_by_point, problem.space
            rivals = runners_up(best, designs, space, problem.distance, maximize=problem.maximize)
            titles = [f"runner-up {place + 1}" for place in range(len(rivals))]
            self._show(f"Best of {count}", best, rivals, ["best", *titles])
            self._say(_report.legend(rivals))
        folders = self._folders(evaluations)
        shown = {one: self._short(folder) for one, folder in folders.items()}
        for line in _report.failures(evaluations, shown.get):
            self._say(line)
        if run.status not in CUT_SHORT and any(math.isnan(one.value) for one in evaluations):
            self._say("If the designs were not to blame, --retry evaluates them again.")
        self._say(times, *_report.idling(run.idle))
        self._save(best, rivals, front, evaluations, folders)

    def _campaign(self) -> Campaign[AlgorithmSearch]:
        problem = self.problem
        return open_campaign(
            problem.space,
            problem.algorithm,
            maximize=problem.maximize,
            seed=problem.seed,
            start=problem.start,
            noisy=problem.noisy,
            journal=self.output / _folder.JOURNAL,
            goals=problem.goals,
        )

    def _broken(
        self, evaluations: Sequence[Evaluation], error: Exception | None = None
    ) -> CommandError:
        for trace in getattr(error, "__notes__", ()):
            if not isinstance(self.objective.function, Command):  # whose own folder tells more
                _terminal.console(stderr=True).print(trace, soft_wrap=True)
        last = evaluations[-1]
        place = (
            f" (see {self._short(folder)})" if (folder := self._folders([last]).get(last)) else ""
        )
        again = "run again" if error else "run again with --retry"
        return CommandError(
            _terminal.plain(
                "every evaluation of this call failed, the last with: "
                f"{reason(last.error)}{place}. Mend that, and {again}"
            )
        )

    def _show(
        self,
        heading: str,
        best: Evaluation,
        rivals: Sequence[tuple[Evaluation, Any]],
        titles: list[str],
    ) -> None:
        space, goals = self.problem.space, self.problem.goals
        self.console.print(
            _terminal.plain(f"{heading}: {_report.score(best, goals)}"),
            style="bold",
            soft_wrap=True,
        )
        if not self.console.is_terminal:
            self.console.width = 10_000  # a log has no edge at which to break a name
        self.console.print(_report.designs(space, best, rivals, titles, goals))

    def _save(
        self,
        best: Evaluation,
        rivals: Sequence[tuple[Evaluation, Any]],
        front: Sequence[Evaluation] | None,
        evaluations: Sequence[Evaluation],
        folders: dict[Evaluation, Path],
    ) -> None:
        problem = self.problem
        saved = {"version": 1, **_entry(best), "runners_up": [_entry(one) for one, _ in rivals]}
        if front is not None:
            saved["front"] = list(map(_entry, front))
        text = json.dumps(saved, indent=2)
        title = _terminal.plain(f"{problem.file.name}: best {_report.score(best, problem.goals)}")
        try:
            (path := self.output / _folder.BEST).write_text(text + "\n", encoding="ascii")
            path = self.output / _folder.PICTURE
            _history.draw(evaluations, problem.maximize, title).savefig(path)
            path = self.output / _folder.HISTORY  # last, as Excel locks it while it is open
            within = {one: folder.relative_to(self.output) for one, folder in folders.items()}
            _history.write_csv(
                path, problem.space, evaluations, problem.maximize, within.get, front
            )
        except OSError as error:
            raise CommandError(
                f"{cannot_write(path, error)}. The journal has all results"
            ) from error
        self._say(
            f"Saved {_folder.BEST}, {_folder.HISTORY} and {_folder.PICTURE} "
            f"in {self._short(self.output)}"
        )

    def _write_page(self, campaign: Campaign[AlgorithmSearch]) -> None:
        """It comes after all else is saved, and no fault of its own ends the run."""
        path = self.output / _folder.REPORT
        try:
            write_page(path, study_of(self.problem, campaign))
        except Exception as error:
            warnings.warn(
                f"{self._short(path)} could not be written ({describe_error(error)}). No result "
                "is lost, and jaxdd report tries again",
                stacklevel=1,
            )
        else:
            self._say(_terminal.plain(f"The report, to open in a browser: {self._short(path)}"))

    def _folders(self, evaluations: Sequence[Evaluation]) -> dict[Evaluation, Path]:
        """Where a command ran for each evaluation, as far as its folders are still there."""
        command = self.objective.function
        if not isinstance(command, Command):
            return {}
        alike: dict[Path, list[Evaluation]] = {}
        for one in evaluations:
            alike.setdefault(command.folder(one.point), []).append(one)
        return {
            one: folder
            for group in alike.values()
            for one, folder in zip(
                group, command.attempts(group[0].point, [one.value for one in group]), strict=True
            )
            if folder
        }

    def _short(self, path: Path) -> Path:
        return path.relative_to(self.here) if path.is_relative_to(self.here) else path

    def _say(self, *lines: str) -> None:
        self.console.print("\n".join(lines), soft_wrap=True)
