"""Numbered points and their readings, and which of them are best."""

import dataclasses
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxdd._core.outcome import Outcome, sign_of
from jaxdd.evaluators import Reading
from jaxdd.goals import Goals, compromise, unbeaten
from jaxdd.host._events import Asked, Evaluated
from jaxdd.host._means import Means, columns
from jaxdd.schemes import estimate, standard_errors
from jaxdd.space import Space


@dataclasses.dataclass(frozen=True, eq=False)
class Evaluation:
    """One finished evaluation.

    Attributes:
        point: The design, as `space.decode` gives it. Reals and shares are as they were told.
        x: int32[n], its codes.
        value: In the objective's own sign; NaN if it failed. With goals, the first objective.
        violation: 0 if it is feasible, and infinite if the `feasible` predicate rules it out.
        error: Why it failed, or None.
        seconds: How long it took, if jaxdd ran it.
        standard_error: None, unless it is the `best` of a noisy search. Its value, violation
            and outputs are then the means of its readings, as in a `Result`.
        readings: How many values that mean is of.
        outputs: The named numbers in its answer.
        margins: How far each output that has a limit lies inside it, unless it failed.
    """

    point: Any
    x: np.ndarray = dataclasses.field(repr=False)
    value: float
    violation: float
    error: str | None
    seconds: float | None
    standard_error: float | None = None
    readings: int = 1
    outputs: dict[str, float] = dataclasses.field(default_factory=dict)
    margins: dict[str, float] = dataclasses.field(default_factory=dict)


class Standings:
    """Keeps and ranks results. It knows no search, so nothing compiles.

    `allows` says whether a point [n] passes the `feasible` predicate.

    Attributes:
        points: Each point [n], by its number. Numbers start at 1.
        readings: Those of the points that have finished, in the order in which they did.
    """

    def __init__(
        self,
        space: Space,
        allows: Callable[[np.ndarray], bool],
        maximize: bool,
        noisy: bool,
        goals: Goals | None,
    ) -> None:
        self.space, self.noisy, self.goals = space, noisy, goals
        self.maximize, self.sign = maximize, sign_of(maximize)
        self.points: dict[int, np.ndarray] = {}
        self.readings: dict[int, Reading] = {}
        self._allows, self._last = allows, 0
        self._best: int | None = None  # with goals, by their first objective
        self._numbers: dict[bytes, set[int]] = {}
        self._typed: dict[int, Any] = {}

    @property
    def evaluations(self) -> list[Evaluation]:
        return [self.evaluation(number) for number in sorted(self.readings)]

    @property
    def best_evaluation(self) -> Evaluation | None:
        """None until an evaluation has given a value. Of several objectives, the compromise."""
        if self._best is None or self.readings[self._best].failed:
            return None
        if self.goals and self.goals.is_trade_off and (front := self.front):
            return front[compromise(self._losses([one.outputs for one in front]))]
        if not self.noisy:
            return self.evaluation(self._best)
        means = self._means()
        place, error = estimate(means.outcome, means.readings, means.squares)
        return dataclasses.replace(self._mean_at(means, place), standard_error=float(error))

    @property
    def front(self) -> list[Evaluation]:
        """The feasible points that none beats in all goals, from the best in the first."""
        if self.goals is None or not self.goals.is_trade_off:
            return [best] if (best := self.best_evaluation) and not best.violation else []
        if not self.noisy:
            numbers = [n for n in sorted(self.readings) if self.outcome(n).feasible]
            losses = self._losses([self.readings[number].outputs or {} for number in numbers])
            return [self.evaluation(numbers[place]) for place in unbeaten(losses)]
        if not len((means := self._means()).numbers):
            return []
        errors = standard_errors(means.readings, means.squares)
        return [
            dataclasses.replace(self._mean_at(means, place), standard_error=float(errors[place]))
            for place in means.front(self.goals)
        ]

    @property
    def evaluations_by_point(self) -> list[Evaluation]:
        """`evaluations`, but with noise each point that gave a value comes once, with its mean."""
        if not self.noisy:
            return self.evaluations
        means = self._means()
        return [self._mean_at(means, place) for place in range(len(means.numbers))]

    def design(self, number: int) -> Any:
        """A point as people see it, with its reals and shares as they were typed."""
        return self.space.items_at(self.points[number], self._typed[number])

    def identity(self, x: np.ndarray, typed: Any) -> Hashable:
        """What is equal just for the same design, even among those typed for one point x [n]."""
        space = self.space
        return space.grid.identity(x), space.has_amounts and repr(space.items_at(x, typed))

    def evaluation(self, number: int) -> Evaluation:
        x, reading = self.points[number], self.readings[number]
        plain = Evaluation(self.design(number), x.copy(), *reading[:4])
        return self._with_outputs(plain, reading.outputs) if reading.outputs else plain

    def outcome(self, number: int) -> Outcome:
        return self.readings[number].outcome(self.sign)

    def numbers_of(self, x: np.ndarray) -> list[int]:
        """The numbers that the point x [n] has had."""
        numbers = self._numbers.get(self.space.grid.identity(x), ())
        return sorted(number for number in numbers if number in self.points)

    def add(self, x: np.ndarray, reading: Reading, typed: Any = None) -> None:
        """Take in the reading at a point x [n], under a new number."""
        self.enter(Evaluated(self._last + 1, x, reading.judged(self.goals), typed))

    def enter(self, event: Asked | Evaluated, *, allowed: bool = False) -> None:
        """Take in an event. The predicate is asked, unless its point is known to be `allowed`."""
        number = event.number
        self.points[number], self._last = event.x, max(self._last, number)
        self._typed[number] = event.typed
        self._numbers.setdefault(self.space.grid.identity(event.x), set()).add(number)
        if isinstance(event, Evaluated):
            reading = event.reading
            if not (allowed or reading.failed or self._allows(event.x)):
                reading = reading._replace(violation=math.inf)
            self.readings[number] = reading
            self._best = self._best_of({number, self._best or number})

    def drop_readings(self, numbers: Iterable[int]) -> None:
        """Their points stay."""
        for number in numbers:
            self.readings.pop(number, None)
        self._best = self._best_of(self.readings)

    def _best_of(self, numbers: Iterable[int]) -> int | None:
        """Of equals, the first asked is the best."""
        return min(sorted(numbers), key=self.outcome, default=None)

    def _means(self) -> Means:
        numbers = [
            number for number, reading in sorted(self.readings.items()) if not reading.failed
        ]
        points = [min(self._numbers[self.space.grid.identity(self.points[n])]) for n in numbers]
        return Means.of({n: self.readings[n] for n in numbers}, points, self.sign, self.goals)

    def _mean_at(self, means: Means, place: int) -> Evaluation:
        mean = dataclasses.replace(
            self.evaluation(means.numbers[place]),
            value=self.sign * float(means.outcome.value[place]),
            violation=float(means.outcome.violation[place]),
            readings=int(means.readings[place]),
        )
        outputs = {name: float(means.outputs[name][place]) for name in mean.outputs}
        return self._with_outputs(mean, outputs)

    def _with_outputs(self, one: Evaluation, outputs: Mapping[str, float]) -> Evaluation:
        margins = self.goals.margins(outputs) if self.goals and not math.isnan(one.value) else {}
        return dataclasses.replace(one, outputs=dict(outputs), margins=margins)

    def _losses(self, rows: Sequence[Mapping[str, float]]) -> np.ndarray:
        """[m, k]: the objectives among the outputs of m evaluations."""
        assert self.goals is not None
        return np.transpose(self.goals.losses(columns(rows, self.goals.names)))
