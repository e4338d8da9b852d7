"""The host driver: keeps a Python objective busy with an `Optimizer`'s points.

A point is asked for when the oldest one under way has finished, and the search learns outcomes in
the order asked. So a run does not depend on which evaluation is quickest.
"""

import collections
import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from jaxdd import _feasible
from jaxdd.drivers._result import Status
from jaxdd.host._campaign import Campaign
from jaxdd.host._interrupts import Interrupts
from jaxdd.host._optimizer import Optimizer
from jaxdd.host._trial import Trial
from jaxdd.host._workers import Evaluator, ExecutorStopped, open_evaluator
from jaxdd.host._wrap import OnHost

_log = logging.getLogger("jaxdd")


class Run(NamedTuple):
    """Why a run ended, its time in the search, compiling included, and its whole time."""

    status: Status
    optimizer_seconds: float
    seconds: float


def drive(
    optimizer: Optimizer,
    objective: OnHost,
    *,
    budget: int,
    target: float | None = None,
    time_limit: float | None = None,
    watch: Callable[[int], None] | None = None,
) -> Run:
    """Evaluate until `budget` evaluations are known. `watch` gets each one's number."""
    began, campaign = time.monotonic(), optimizer._campaign
    limits = _Limits(
        budget,
        math.nan if target is None else target,
        began + (math.inf if time_limit is None else time_limit),
    )
    with Interrupts() as interrupts, open_evaluator(objective) as evaluator:
        loop = _Loop(campaign, evaluator, interrupts, limits, watch or (lambda number: None))
        try:
            status = loop.run()
        except BaseException as error:
            # Ctrl-C inside a Python distance arrives as one of JAX's errors.
            interrupts.seen |= isinstance(error, KeyboardInterrupt)
            loop.record()
            if isinstance(error, ExecutorStopped) and campaign.outcomes:
                _log.error("The run ends early, because %s", error)
            elif not interrupts.seen:
                raise
            status = Status.INTERRUPTED
    return Run(status, loop.search_seconds, time.monotonic() - began)


class _Limits(NamedTuple):
    budget: int
    target: float
    deadline: float


class _Loop:
    def __init__(
        self,
        campaign: Campaign,
        evaluator: Evaluator,
        interrupts: Interrupts,
        limits: _Limits,
        watch: Callable[[int], None],
    ) -> None:
        self.campaign, self.evaluator, self.interrupts = campaign, evaluator, interrupts
        self.limits, self.watch, self.trial = limits, watch, Trial(campaign, evaluator.width)
        self.search_seconds, self.spent, self.reached = 0.0, len(campaign.outcomes), False
        self.inherited = collections.deque(campaign.untaught)

    def run(self) -> Status:
        campaign, width = self.campaign, self.evaluator.width
        # What was under way when the last call ended goes on, as it would have in that call.
        window: list[int] = []
        while self.inherited and len(window) < width:
            number = self.inherited.popleft()
            if number in campaign.outcomes or self.spent < self.limits.budget:
                window.append(self._start(number))
        unheard = window if len(window) == width else []
        self.reached = any(map(self._reaches, campaign.outcomes.keys() - unheard))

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
            while oldest not in campaign.outcomes:
                self._heed_interrupt()
                self.evaluator.wait()
                self._take_stock()
            with self._searching():
                campaign.teach(oldest)
            self.trial.hear(oldest)
            self.reached |= self._reaches(oldest)

    def record(self) -> list[int]:
        """Put the evaluations that have finished on record, and give their numbers."""
        with self.interrupts.held():
            finished = self.evaluator.collect()
            if (
                self.interrupts.seen
            ):  # it may have caused a failure, or been swallowed for a penalty
                sound = not self.evaluator.in_process
                finished = {n: one for n, one in finished.items() if sound and not one.failed}
            for number, outcome in finished.items():
                self.campaign.finish(number, outcome)
        return list(finished)

    def _take_stock(self) -> None:
        campaign = self.campaign
        for number in self.record():
            if error := campaign.outcomes[number].error:
                point = campaign.space._decode(campaign.points[number])
                _log.warning("The objective failed at %r: %s", point, error)
            self.watch(number)

    def _next(self) -> int | None:
        self._heed_interrupt()
        if self.trial.has_heard_enough or self._limit() is not None:
            return None
        if self.inherited:
            return self.inherited.popleft()
        with self._searching():
            return self.campaign.ask()

    def _start(self, number: int) -> int:
        if number not in self.campaign.outcomes:
            x, decodes = self.campaign.points[number], self.evaluator.objective.decodes
            self.spent += 1
            self.trial.numbers.append(number)
            self.evaluator.submit(number, self.campaign.space._decode(x) if decodes else x)
        return number

    def _limit(self) -> Status | None:
        if self.reached:
            return Status.TARGET_REACHED
        if self.spent >= self.limits.budget:
            return Status.BUDGET_SPENT
        if self.spent and time.monotonic() >= self.limits.deadline:
            return Status.OUT_OF_TIME
        return None

    def _ending(self) -> Status:
        if not self.campaign.points:
            raise ValueError(_feasible.NONE_FOUND)
        self.trial.conclude()
        if (limit := self._limit()) is not None:
            return limit
        return Status.EXHAUSTED if self.campaign.search.is_exhausted else Status.STALLED

    def _reaches(self, number: int) -> bool:
        outcome, sign = self.campaign.outcomes[number], self.campaign.sign
        return not outcome.violation and sign * outcome.value <= sign * self.limits.target

    def _heed_interrupt(self) -> None:
        if self.interrupts.seen:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def _searching(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.search_seconds += time.perf_counter() - began
