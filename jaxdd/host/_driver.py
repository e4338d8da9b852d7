"""The host driver: keeps a Python objective busy with a campaign's points.

A point is asked for when the oldest one under way has finished, and the search learns outcomes in
the order asked. So a run does not depend on which evaluation is quickest, unless it is `eager`.
"""

import collections
import contextlib
import dataclasses
import logging
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from jaxdd.drivers import Limits, Status
from jaxdd.evaluators import Evaluator, ExecutorStopped, Reading
from jaxdd.functions import NONE_FEASIBLE, OnHost
from jaxdd.host._campaign import Campaign
from jaxdd.host._failures import FailureWatch, was_told_to_end
from jaxdd.host._interrupts import Interrupts

_log = logging.getLogger("jaxdd")

_IDLE_SHARE, _IDLE_SECONDS = 0.2, 2  # workers must have idled for both, to be worth a warning


class Run(NamedTuple):
    """How a run ended.

    Attributes:
        optimizer_seconds: Its time in the search, compiling included.
        cause: The error that ended it, if no point was to blame.
        idle: The share of the workers' time that `eager` would have used, if that is much, or 0.
    """

    status: Status
    optimizer_seconds: float
    seconds: float
    cause: str | None
    idle: float


def drive(
    campaign: Campaign[Any],
    objective: OnHost,
    limits: Limits,
    *,
    time_limit: float | None = None,
    retry: bool = False,
    watch: Callable[[int], None] | None = None,
    interrupts: Interrupts | None = None,
) -> Run:
    """Evaluate until a limit, or until the search has no point. `watch` gets each number.

    Earlier failures are tried again if an outage may be to blame, and all of them with `retry`.
    """
    began = time.monotonic()
    deadline = began + (math.inf if time_limit is None else time_limit)
    listening = contextlib.nullcontext(interrupts) if interrupts else Interrupts()
    with listening as heard, objective.evaluator() as evaluator:
        loop = _Loop(campaign, objective, evaluator, heard, limits, deadline, watch)
        try:
            status = loop.run(retry)
        except BaseException as error:
            heard.hold()
            # Ctrl-C inside a Python distance arrives as one of JAX's errors.
            heard.seen |= isinstance(error, KeyboardInterrupt)
            loop.record()
            if isinstance(error, ExecutorStopped) and campaign.readings:
                loop.cause = str(error)
            elif not heard.seen:
                raise
            status = Status.INTERRUPTED
        heard.hold()
    idle = loop.idle_seconds / (evaluator.width * loop.waiting_seconds or 1)
    much = idle >= _IDLE_SHARE and loop.idle_seconds >= _IDLE_SECONDS
    return Run(status, loop.search_seconds, time.monotonic() - began, loop.cause, idle * much)


class _Loop:
    def __init__(
        self,
        campaign: Campaign[Any],
        objective: OnHost,
        evaluator: Evaluator,
        interrupts: Interrupts,
        limits: Limits,
        deadline: float,
        watch: Callable[[int], None] | None,
    ) -> None:
        self.campaign, self.evaluator, self.interrupts = campaign, evaluator, interrupts
        self.objective, self.limits, self.deadline, self.watch = objective, limits, deadline, watch
        self.failures = FailureWatch(campaign, evaluator.width)
        self.search_seconds = self.waiting_seconds = self.idle_seconds = 0.0
        self.spent, self.reached = 0, False
        self.cause: str | None = None
        self.window: list[int] = []  # under way or waiting to be taught, oldest first
        self.inherited = collections.deque[int]()
        self.submitted: dict[int, float] = {}
        self.signalled: set[int] = set()

    def run(self, retry: bool) -> Status:
        self._reopen_failures(retry)
        self._inherit()
        stalled = False  # a search that found nothing is asked again once it knows all outcomes
        while True:
            while len(self.window) < self.evaluator.width and not (stalled and self.window):
                following = self._next()
                stalled = following is None
                if following is None:
                    break
                self._start(following)
                self._take_stock()
            if not self.window:
                return self._ending()
            if (due := self._wait(stalled)) is not None:
                self._teach(due)

    def record(self) -> list[int]:
        """Put the evaluations that have finished on record, and give their numbers."""
        with self.interrupts.held():
            goals = self.campaign.goals
            finished = {n: one.judged(goals) for n, one in self.evaluator.collect().items()}
            # An interrupt may have caused a failure, or been swallowed for a penalty.
            if self.interrupts.seen:
                sound = not self.evaluator.in_process
                finished = {n: one for n, one in finished.items() if sound and not one.failed}
            counted = [number for number, one in finished.items() if self._counts(number, one)]
            for number in counted:
                reading = finished[number]
                seconds = reading.seconds or time.monotonic() - self.submitted[number]
                self.campaign.finish(number, reading._replace(seconds=seconds))
        return counted

    def _counts(self, number: int, reading: Reading) -> bool:
        """Whether a reading says something about its point. Otherwise that stays pending."""
        if reading.blameless:
            self.cause = self.cause or reading.error
            self.window.remove(number)
            return False
        if was_told_to_end(reading) and number not in self.signalled:
            self.signalled.add(number)
            self._submit(number)
            return False
        return True

    def _reopen_failures(self, retry: bool) -> None:
        readings, budget = self.campaign.readings, self.limits.budget
        if retry:  # they replace evaluations that were made, so a smaller budget is no bar
            self.limits = dataclasses.replace(self.limits, budget=max(budget, len(readings)))
        if len(readings) > self.limits.budget or any(map(self._reaches, readings)):
            return  # the call is over, and would not evaluate them
        failed = [n for n in readings if readings[n].failed] if retry else self.failures.doubted()
        if numbers := list(filter(self.campaign.is_worth_retrying, failed)):
            if not retry:
                _log.warning("Trying again the failures that may be an outage's: %d", len(numbers))
            self.failures.retry(numbers)

    def _inherit(self) -> None:
        """What was under way when the last call ended goes on, as it would have in that call."""
        campaign, width = self.campaign, self.evaluator.width
        self.spent = len(campaign.readings)
        self.inherited.extend(campaign.untaught)
        while self.inherited and len(self.window) < width:
            number = self.inherited.popleft()
            if number in campaign.readings or self.spent < self.limits.budget:
                self._start(number)
        unheard = self.window if len(self.window) == width else []
        self.reached = any(map(self._reaches, campaign.readings.keys() - unheard))

    def _wait(self, no_more: bool) -> int | None:
        """The number that the search is to learn next, or None if it has to wait longer."""
        finished = [number for number in self.window if number in self.campaign.readings]
        if finished and (self.objective.eager or finished[0] == self.window[0]):
            return finished[0]
        self._heed_interrupt()
        began = time.monotonic()
        self.evaluator.wait()
        waited = time.monotonic() - began
        wanted = 0 if no_more else self.limits.budget - self.spent
        self.waiting_seconds += waited
        self.idle_seconds += waited * min(len(finished), max(wanted, 0))
        self._take_stock()
        return None

    def _teach(self, number: int) -> None:
        self.window.remove(number)
        with self._searching():
            self.campaign.teach(number)
        self.failures.hear(number)
        self.reached |= self._reaches(number)

    def _take_stock(self) -> None:
        campaign = self.campaign
        for number in self.record():
            if error := campaign.readings[number].error:
                point = campaign.space.items_at(campaign.points[number])
                _log.warning("The objective failed at %r: %s", point, error)
            if self.watch:
                self.watch(number)

    def _next(self) -> int | None:
        self._heed_interrupt()
        if self.cause or self.failures.has_heard_enough or self._status() is not Status.RUNNING:
            return None
        if self.inherited:
            return self.inherited.popleft()
        with self._searching():
            return self.campaign.ask()

    def _start(self, number: int) -> None:
        self.window.append(number)
        if number not in self.campaign.readings:
            self.spent += 1
            self.failures.start(number)
            self._submit(number)

    def _submit(self, number: int) -> None:
        space, x = self.campaign.space, self.campaign.points[number]
        self.submitted[number] = time.monotonic()
        self.evaluator.submit(number, self.objective.argument(space, number, x))

    def _status(self, *, stalled: bool = False) -> Status:
        late = self.spent > 0 and time.monotonic() >= self.deadline
        exhausted = stalled and self.campaign.search.is_exhausted
        return Status(
            self.limits.ending(
                self.reached, self.spent, late=late, exhausted=exhausted, stalled=stalled
            )
        )

    def _ending(self) -> Status:
        if not self.campaign.points:
            raise ValueError(NONE_FEASIBLE)
        if self.cause and self.campaign.best_evaluation is None:
            raise OSError(self.cause)
        self.cause = None if self.reached else self.cause or self.failures.outage()
        return Status.OUTAGE if self.cause else self._status(stalled=True)

    def _reaches(self, number: int) -> bool:
        return self.limits.reached_by(self.campaign.outcome(number))

    def _heed_interrupt(self) -> None:
        if self.interrupts.seen:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def _searching(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.search_seconds += time.perf_counter() - began
