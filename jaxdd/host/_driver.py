"""The host driver: keeps a Python objective busy with a campaign's points.

A point is asked for when the oldest one under way has finished, and the search learns outcomes in
the order asked. So a run does not depend on which evaluation is quickest.
"""

import collections
import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from jaxdd.drivers import Limits, Status
from jaxdd.evaluators import Evaluator, ExecutorStopped
from jaxdd.functions import NONE_FEASIBLE, OnHost
from jaxdd.host._campaign import Campaign
from jaxdd.host._failures import FailureWatch
from jaxdd.host._interrupts import Interrupts

_log = logging.getLogger("jaxdd")


class Run(NamedTuple):
    """Why a run ended, its time in the search, compiling included, and its whole time."""

    status: Status
    optimizer_seconds: float
    seconds: float


def drive(
    campaign: Campaign[Any],
    objective: OnHost,
    limits: Limits,
    *,
    time_limit: float | None = None,
    watch: Callable[[int], None] | None = None,
) -> Run:
    """Evaluate until a limit, or until the search has no point. `watch` gets each number."""
    began = time.monotonic()
    deadline = began + (math.inf if time_limit is None else time_limit)
    with Interrupts() as interrupts, objective.evaluator() as evaluator:
        loop = _Loop(
            campaign,
            objective,
            evaluator,
            interrupts,
            limits,
            deadline,
            watch or (lambda number: None),
        )
        try:
            status = loop.run()
        except BaseException as error:
            # Ctrl-C inside a Python distance arrives as one of JAX's errors.
            interrupts.seen |= isinstance(error, KeyboardInterrupt)
            loop.record()
            if isinstance(error, ExecutorStopped) and campaign.readings:
                _log.error("The run ends early, because %s", error)
            elif not interrupts.seen:
                raise
            status = Status.INTERRUPTED
    return Run(status, loop.search_seconds, time.monotonic() - began)


class _Loop:
    def __init__(
        self,
        campaign: Campaign[Any],
        objective: OnHost,
        evaluator: Evaluator,
        interrupts: Interrupts,
        limits: Limits,
        deadline: float,
        watch: Callable[[int], None],
    ) -> None:
        self.campaign, self.evaluator, self.interrupts = campaign, evaluator, interrupts
        self.objective, self.limits, self.deadline, self.watch = objective, limits, deadline, watch
        self.failures = FailureWatch(campaign, evaluator.width)
        self.search_seconds, self.spent, self.reached = 0.0, len(campaign.readings), False
        self.inherited = collections.deque(campaign.untaught)

    def run(self) -> Status:
        campaign, width = self.campaign, self.evaluator.width
        # What was under way when the last call ended goes on, as it would have in that call.
        window: list[int] = []
        while self.inherited and len(window) < width:
            number = self.inherited.popleft()
            if number in campaign.readings or self.spent < self.limits.budget:
                window.append(self._start(number))
        unheard = window if len(window) == width else []
        self.reached = any(map(self._reaches, campaign.readings.keys() - unheard))

        stalled = False  # a search that found nothing is asked again once it knows all outcomes
        while True:
            while len(window) < width and not (stalled and window):
                following = self._next()
                stalled = following is None
                if following is None:
                    break
                window.append(self._start(following))
                self._take_stock()
            if not window:
                return self._ending()
            oldest = window.pop(0)
            while oldest not in campaign.readings:
                self._heed_interrupt()
                self.evaluator.wait()
                self._take_stock()
            with self._searching():
                campaign.teach(oldest)
            self.failures.hear(oldest)
            self.reached |= self._reaches(oldest)

    def record(self) -> list[int]:
        """Put the evaluations that have finished on record, and give their numbers."""
        with self.interrupts.held():
            finished = self.evaluator.collect()
            # An interrupt may have caused a failure, or been swallowed for a penalty.
            if self.interrupts.seen:
                sound = not self.evaluator.in_process
                finished = {n: one for n, one in finished.items() if sound and not one.failed}
            for number, reading in finished.items():
                self.campaign.finish(number, reading)
        return list(finished)

    def _take_stock(self) -> None:
        campaign = self.campaign
        for number in self.record():
            if error := campaign.readings[number].error:
                point = campaign.space.items_at(campaign.points[number])
                _log.warning("The objective failed at %r: %s", point, error)
            self.watch(number)

    def _next(self) -> int | None:
        self._heed_interrupt()
        if self.failures.has_heard_enough or self._status() is not Status.RUNNING:
            return None
        if self.inherited:
            return self.inherited.popleft()
        with self._searching():
            return self.campaign.ask()

    def _start(self, number: int) -> int:
        if number not in self.campaign.readings:
            space, x = self.campaign.space, self.campaign.points[number]
            self.spent += 1
            self.failures.numbers.append(number)
            self.evaluator.submit(number, self.objective.argument(space, number, x))
        return number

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
        self.failures.raise_if_broken()
        return self._status(stalled=True)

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
