"""Run a problem file, and show what was found."""

import argparse
import contextlib
import functools
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jaxdd import Evaluation, Status
from jaxdd.cli import _problem
from jaxdd.cli._flags import CommandError, Terminated
from jaxdd.cli._run import _folder, _outputs, _report, _saving, _sheet
from jaxdd.cli._run._progress import RunProgress
from jaxdd.cli._terminal import Terminal, console, plural
from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.cli.results_sheet import read_results
from jaxdd.drivers import Limits
from jaxdd.evaluators import Command
from jaxdd.host import CUT_SHORT, BrokenObjective, Campaign, Interrupts, Run, drive, result_of
from jaxdd.report import reason, runners_up

_ADVICE = {
    Status.BUDGET_SPENT: " A larger one extends the run.",
    Status.INTERRUPTED: " The same command goes on.",
    Status.OUT_OF_TIME: " The same command goes on.",
    Status.OUTAGE: " The same command tries them again.",
}


def search(options: argparse.Namespace) -> None:
    terminal = Terminal()
    with _problem.opened(options) as (problem, output):
        _Session(problem, output, terminal).run(options)


class _Session:
    """One call of `jaxdd run`."""

    def __init__(self, problem: ProblemFile, output: Path, terminal: Terminal) -> None:
        self.problem, self.output, self.terminal = problem, output, terminal
        self.objective = problem.objective(output / _folder.EVALUATIONS)

    def run(self, options: argparse.Namespace) -> None:
        problem, terminal, began = self.problem, self.terminal, time.monotonic()
        sources = _folder.fingerprints(problem)
        results = problem.results and read_results(problem)
        shelf = _folder.set_aside(self.output) if options.fresh else None
        _folder.check_earlier(self.output, problem, sources, options.keep)
        terminal.say(_problem.summary(problem))
        if problem.goals:
            terminal.say(_outputs.aims(problem.goals))
        if shelf:
            terminal.say(f"The earlier results are now in {terminal.short(shelf)}")

        budget = options.budget or problem.budget
        progress = RunProgress(budget)
        with contextlib.ExitStack() as until_saved:
            with (
                progress.shown("Compiling, then the first evaluation"),
                problem.campaign(self.output / _folder.JOURNAL) as campaign,
            ):
                _folder.record(self.output, sources)
                if results:
                    terminal.say(*_sheet.import_results(results, campaign))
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
            _saving.save_page(self.output, problem, campaign, terminal)
        if run.cause:
            raise CommandError(f"{reason(run.cause)}. Mend that, and run again")
        if run.status is Status.INTERRUPTED:
            raise Terminated if interrupts.terminated else KeyboardInterrupt
        if best is None:
            raise self._broken(campaign.evaluations)

    def _report(self, campaign: Campaign[Any], best: Evaluation, run: Run, times: str) -> None:
        problem, terminal, evaluations = self.problem, self.terminal, campaign.evaluations
        ending = run.status if run.status in CUT_SHORT else result_of(campaign, run.status)
        advice = _ADVICE.get(run.status, "") if ending.message == run.status.message else ""
        terminal.say("", ending.message + advice)
        count, goals = plural(len(evaluations), "evaluation"), problem.goals
        front = campaign.front if goals and goals.is_trade_off else None
        if goals and front is not None:
            ends, rivals = _outputs.ends(goals, front), []
            others = [(one, one.point) for one in ends.values()]
            self._show(f"Best compromise of {count}", best, others, ["compromise", *ends])
            terminal.say(_outputs.about_front(front))
        else:
            designs, space = campaign.evaluations_by_point, problem.space
            others = runners_up(best, designs, space, problem.distance, maximize=problem.maximize)
            rivals = [one for one, _ in others]
            titles = [f"runner-up {place + 1}" for place in range(len(rivals))]
            self._show(f"Best of {count}", best, others, ["best", *titles])
            terminal.say(_report.legend(rivals))
        folders = self._folders(evaluations)
        shown = {one: terminal.short(folder) for one, folder in folders.items()}
        lines = _report.failures(evaluations, shown.get)
        if run.status not in CUT_SHORT and any(math.isnan(one.value) for one in evaluations):
            lines.append("If the designs were not to blame, --retry evaluates them again.")
        terminal.say(*lines, times, *_report.idling(run.idle))
        _saving.save_results(self.output, problem, evaluations, best, rivals, front, folders)
        terminal.say(
            f"Saved {_folder.BEST}, {_folder.HISTORY} and {_folder.PICTURE} "
            f"in {terminal.short(self.output)}"
        )

    def _broken(
        self, evaluations: Sequence[Evaluation], error: Exception | None = None
    ) -> CommandError:
        for trace in getattr(error, "__notes__", ()):
            if not isinstance(self.objective.function, Command):  # whose own folder tells more
                console(stderr=True).print(trace, soft_wrap=True)
        last = evaluations[-1]
        folder = self._folders([last]).get(last)
        place = f" (see {self.terminal.short(folder)})" if folder else ""
        again = "run again" if error else "run again with --retry"
        return CommandError(
            f"every evaluation of this call failed, the last with: {reason(last.error)}{place}. "
            f"Mend that, and {again}"
        )

    def _show(
        self,
        heading: str,
        best: Evaluation,
        rivals: Sequence[tuple[Evaluation, Any]],
        titles: list[str],
    ) -> None:
        space, goals = self.problem.space, self.problem.goals
        self.terminal.say(f"{heading}: {_report.score(best, goals)}", style="bold")
        self.terminal.show(_report.designs(space, best, rivals, titles, goals))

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
