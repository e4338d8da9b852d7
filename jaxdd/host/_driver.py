"""The host driver: keeps a Python objective busy with an `Optimizer`'s points.

A point is asked for when the oldest one under way has finished, and the search learns outcomes in
the order asked. So a run does not depend on which evaluation is quickest.
"""

import contextlib
import dataclasses
import logging
import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from jaxdd import _feasible
from jaxdd.drivers._result import Status
from jaxdd.host._campaign import Campaign
from jaxdd.host._evaluate import Outcome
from jaxdd.host._interrupts import Interrupts
from jaxdd.host._optimizer import Optimizer
from jaxdd.host._workers import Evaluator, ExecutorStopped, open_evaluator
from jaxdd.host._wrap import OnHost

_log = logging.getLogger("jaxdd")

_PROBES = 9  # the random points that are tried while all evaluations have ended in errors


class BrokenObjective(RuntimeError):
    """Each of the first evaluations ended in an error."""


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
    watch: Callable[[], None] | None = None,
) -> Run:
    """Evaluate until `budget` evaluations are known. `watch` is called after each."""
    began = time.monotonic()
    with Interrupts() as interrupts, open_evaluator(objective) as evaluator:
        loop = _Loop(
            optimizer._campaign,
            evaluator,
            interrupts,
            budget,
            math.nan if target is None else target,
            began + (math.inf if time_limit is None else time_limit),
            watch or (lambda: None),
        )
        try:
            status = loop.run()
        except ExecutorStopped as error:
            _log.error("The run ends early, because %s", error)
            status = Status.INTERRUPTED
        except BaseException as error:
            # Ctrl-C inside a Python distance arrives as one of JAX's errors.
            interrupts.seen |= isinstance(error, KeyboardInterrupt)
            if not interrupts.seen:
                raise
            status = Status.INTERRUPTED
        finally:
            loop.record()
    return Run(status, loop.search_seconds, time.monotonic() - began)


@dataclasses.dataclass
class _Loop:
    campaign: Campaign
    evaluator: Evaluator
    interrupts: Interrupts
    budget: int
    target: float
    deadline: float
    watch: Callable[[], None]
    search_seconds: float = 0.0
    reached: bool = False

    def run(self) -> Status:
        campaign = self.campaign
        self.reached = any(
            self._reaches(outcome)
            for number, outcome in campaign.outcomes.items()
            if number not in campaign.untaught
        )
        pending, room = campaign.pending, max(0, self.budget - len(campaign.outcomes))
        for number in pending[:room]:
            self._submit(number)
        window = [number for number in campaign.untaught if number not in pending[room:]]

        while True:
            while len(window) < self.evaluator.width and (asked := self._ask()) is not None:
                window.append(asked)
                self._submit(asked)
                self.record()
            if not window:
                return self._ending()
            oldest = window.pop(0)
            while oldest not in campaign.outcomes:
                self._heed_interrupt()
                self.evaluator.wait()
                self.record()
            with self._searching():
                campaign.teach(oldest)
            self.reached |= self._reaches(campaign.outcomes[oldest])

    def record(self) -> None:
        """Put the evaluations that have finished on record."""
        with self.interrupts.held():
            for number, outcome in self.evaluator.collect().items():
                if outcome.error and self.interrupts.seen:  # Ctrl-C may have caused it
                    continue
                self.campaign.finish(number, outcome)
                if outcome.error:
                    point = self.campaign.space._decode(self.campaign.points[number])
                    _log.warning("The objective failed at %r: %s", point, outcome.error)
                self.watch()

    def _ask(self) -> int | None:
        self._heed_interrupt()
        campaign = self.campaign
        doubted = len(campaign.points) >= self.evaluator.width + _PROBES
        if (doubted and not campaign.search.answered) or self._limit() is not None:
            return None
        with self._searching():
            return campaign.ask()

    def _limit(self) -> Status | None:
        if self.reached:
            return Status.TARGET_REACHED
        if len(self.campaign.points) >= self.budget:
            return Status.BUDGET_SPENT
        if self.campaign.points and time.monotonic() >= self.deadline:
            return Status.OUT_OF_TIME
        return None

    def _ending(self) -> Status:
        campaign, limit = self.campaign, self._limit()
        if not campaign.points:
            raise ValueError(_feasible.NONE_FOUND)
        if not campaign.search.answered:
            campaign.void()
            *_, last = campaign.outcomes.values()
            error = BrokenObjective(
                f"the objective failed at each of its first {len(campaign.outcomes)} points, "
                f"last with: {last.error}"
            )
            if last.trace:
                error.add_note(last.trace)
            raise error
        if limit is not None:
            return limit
        return Status.EXHAUSTED if campaign.search.is_exhausted else Status.STALLED

    def _submit(self, number: int) -> None:
        x, decodes = self.campaign.points[number], self.evaluator.objective.decodes
        self.evaluator.submit(number, self.campaign.space._decode(x) if decodes else x)

    def _reaches(self, outcome: Outcome) -> bool:
        sign = self.campaign.sign
        return not outcome.violation and sign * outcome.value <= sign * self.target

    def _heed_interrupt(self) -> None:
        if self.interrupts.seen:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def _searching(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.search_seconds += time.perf_counter() - began
