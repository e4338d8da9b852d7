"""A run's progress on stderr: a bar on a terminal, and a line now and then in a log file."""

import contextlib
import logging
import time
from collections.abc import Iterator
from typing import Any

from rich import progress

from jaxdd.cli import _terminal
from jaxdd.cli._run._report import score
from jaxdd.host import Campaign
from jaxdd.report import reason

_REASONS = 5  # different failures that are shown as they happen
_THRIFT = 20  # an update waits so many times as long as the last took, as a long front is slow
_QUIET, _SILENT = 2, 60  # s between lines in a log: the least, and the most while nothing improves


class RunProgress:
    """`seconds` and `count` are those of the evaluations that it has watched."""

    def __init__(self, budget: int) -> None:
        self.seconds, self.count = 0.0, 0
        self._budget, self._failed = budget, set[int]()
        self._due = 0.0
        self._reasons: set[str] = set()
        self._logged, self._logged_at = "", -float("inf")
        terminal = _terminal.Terminal(stderr=True)
        self._say = terminal.say
        self._bar = progress.Progress(
            progress.BarColumn(20),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=terminal.console,
            refresh_per_second=4,
            transient=True,
            disable=not terminal.console.is_interactive,
        )
        self._task = self._bar.add_task("", total=budget)

    @contextlib.contextmanager
    def shown(self, first_words: str) -> Iterator[None]:
        def is_news(record: logging.LogRecord) -> bool:  # failures are told here, in brief
            return not str(record.msg).startswith("The objective failed")

        self._bar.update(self._task, description=first_words)
        with contextlib.ExitStack() as stack:
            if self._bar.disable:
                self._say(first_words)
            else:
                stack.enter_context(self._bar)
            logging.getLogger("jaxdd").addFilter(is_news)
            stack.callback(logging.getLogger("jaxdd").removeFilter, is_news)
            yield

    def begin(self, campaign: Campaign[Any]) -> None:
        if earlier := campaign.readings:
            self._failed = {number for number, reading in earlier.items() if reading.failed}
            self._say(f"Resuming after {_terminal.plural(len(earlier), 'evaluation')}.")
            self._update(campaign)

    def watch(self, campaign: Campaign[Any], number: int) -> None:
        """Take note of the evaluation that has just finished."""
        reading = campaign.readings[number]
        self.seconds, self.count = self.seconds + (reading.seconds or 0), self.count + 1
        if self.count == 1:  # some of the earlier failures may be pending again
            self._failed &= campaign.readings.keys() - {number}
        if reading.failed:
            self._failed.add(number)
        why = reason(reading.error)
        if reading.failed and why not in self._reasons and len(self._reasons) < _REASONS:
            self._reasons.add(why)
            self._say(f"Evaluation {number:,} failed: {why}")
        if time.monotonic() >= self._due:
            self._update(campaign)

    def _update(self, campaign: Campaign[Any]) -> None:
        began = time.monotonic()
        done, best = len(campaign.readings), campaign.best_evaluation
        self._due = began + _THRIFT * (time.monotonic() - began)
        lead = f"best {score(best, campaign.goals)}" if best else "no value yet"
        failed = f", {len(self._failed):,} failed" if self._failed else ""
        text = f"{done:,}/{self._budget:,}, {lead}{failed}"
        self._bar.update(self._task, completed=done, description=_terminal.plain(text))
        pause = _SILENT if lead == self._logged else _QUIET
        if self._bar.disable and time.monotonic() >= self._logged_at + pause:
            self._logged, self._logged_at = lead, time.monotonic()
            self._say(text)
