"""Ask and tell by items, for those who own the loop."""

import collections
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from jaxdd._core import checks
from jaxdd._core.placement import on_cpu
from jaxdd.algorithms import AlgorithmOption, read_algorithm
from jaxdd.distances import Distance
from jaxdd.drivers import Result, Status
from jaxdd.evaluators import NO_GOALS, Reading
from jaxdd.functions import NONE_FEASIBLE
from jaxdd.goals import Goals
from jaxdd.host._campaign import Campaign, Evaluation
from jaxdd.host._journal import JournalPath
from jaxdd.host._result import result_of
from jaxdd.host._search import AlgorithmSearch, open_campaign
from jaxdd.space import Space, same_item

Value = float | Mapping[str, float] | None


_FLOAT32 = 2**-23  # the rounding of a real that was asked for, and comes back through float32


class _Told(NamedTuple):
    point: Any
    x: np.ndarray
    reading: Reading


class Optimizer:
    """Proposes points and learns their values, while you run the evaluations.

    Any number of points may be pending, and they may be told in any order. It is not thread-safe.
    With a journal, use it in a `with` block, or call `close`.

    Args:
        space: What is searched.
        distance: As in `minimize`.
        algorithm: As in `minimize`.
        maximize: Whether higher values are better.
        seed: One integer in [0, 2³²).
        start: As in `minimize`. By default it is the best point told before the first `ask`.
        feasible: As in `minimize`.
        noisy: Whether a point may be asked for again, and have several values.
        journal: A file that keeps every result and every pending point. If it exists, the search
            goes on from it.
        goals: As in `minimize`. Results are then told as dicts of outputs.

    Example:
        >>> space = jaxdd.Space({"fruit": ["fig", "melon", "pear"], "count": [2, 3]})
        >>> optimizer = jaxdd.Optimizer(space, algorithm="ea")
        >>> optimizer.tell({"fruit": "pear", "count": 3}, 12)
        >>> while (point := optimizer.ask()) is not None:
        ...     optimizer.tell(point, len(point["fruit"]) * point["count"])
        >>> optimizer.best.point, len(optimizer.evaluations)
        ({'fruit': 'fig', 'count': 2}, 6)
    """

    def __init__(
        self,
        space: Space,
        distance: Distance | None = None,
        *,
        algorithm: AlgorithmOption = "auto",
        maximize: bool = False,
        seed: int = 0,
        start: Any = None,
        feasible: Callable[..., Any] | None = None,
        noisy: bool = False,
        journal: JournalPath | None = None,
        goals: Goals | None = None,
    ) -> None:
        with on_cpu():
            algo = read_algorithm(algorithm, space, distance, feasible)
        maximize, self._noisy = checks.flag("maximize", maximize), checks.flag("noisy", noisy)
        self._told = collections.Counter[tuple[Hashable, float, float, str]]()
        self._campaign = open_campaign(
            space,
            algo,
            maximize=maximize,
            seed=seed,
            start=start,
            noisy=self._noisy,
            journal=journal,
            goals=goals,
        )
        self._imports = collections.deque(self._campaign.imported if self._noisy else ())

    def ask(self, count: int | None = None) -> Any:
        """A new point to evaluate, as `space.decode` gives it.

        Args:
            count: Ask for a list of so many points, each chosen in view of the others.

        Returns:
            The point, or None if the search finds none that is neither evaluated nor pending. A
            list is then shorter.
        """
        campaign, points = _up_to_date(self._campaign), []
        for _ in range(1 if count is None else checks.integer("count", count, 0)):
            if (asked := campaign.ask()) is None:
                if not campaign.points:
                    raise ValueError(NONE_FEASIBLE)
                break
            points.append(campaign.space.items_at(campaign.points[asked]))
        return next(iter(points), None) if count is None else points

    def tell(
        self,
        point: Any,
        value: Value,
        violation: float = 0.0,
        *,
        error: str | None = None,
    ) -> None:
        """Give the result at a pending point, or import one that was never asked for.

        The same result told twice counts once, and a second, different one is refused unless the
        first one failed. If the optimiser is `noisy`, all count, even equal ones; but importing
        into a journal what it holds already adds nothing.

        Args:
            point: Its items, as `ask` gives them.
            value: The objective's value, or with goals its outputs; None or NaN if it failed.
            violation: By how much the point breaks your constraints. Feasible is 0 or less.
            error: Why it failed, for the record.
        """
        told = self._read(point, value, violation, error)
        self._check(told, {})
        self._take(told)

    def tell_all(
        self,
        points: Iterable[Any],
        values: Iterable[Value],
        violations: Iterable[float] | None = None,
    ) -> None:
        """`tell` a batch, or import a table. If any result is refused, none is taken.

        Args:
            points: Such as a list from `ask`, or a data frame's `to_dict("records")`.
            values: One for each point.
            violations: One for each point, if there are any.
        """
        points, values = _listed("points", points), _listed("values", values)
        violations = (
            [0.0] * len(points) if violations is None else _listed("violations", violations)
        )
        for name, given in (("values", values), ("violations", violations)):
            if len(given) != len(points):
                raise ValueError(f"there are {len(points)} points, but {len(given)} {name}")
        batch: list[_Told] = []
        earlier: dict[Hashable, Reading] = {}
        for place, row in enumerate(zip(points, values, violations, strict=True)):
            try:
                batch.append(self._read(*row, None))
                self._check(batch[-1], earlier)
            except (TypeError, ValueError) as fault:
                raise type(fault)(f"nothing was told, because of result {place}: {fault}") from None
        for told in batch:
            self._take(told)

    def correct(
        self,
        point: Any,
        value: Value,
        violation: float = 0.0,
        *,
        error: str | None = None,
        reading: int | None = None,
    ) -> None:
        """Replace a result that was told wrongly. The journal keeps both, and counts the new one.

        Args:
            point: As in `tell`.
            value: As in `tell`.
            violation: As in `tell`.
            error: As in `tell`.
            reading: Which of the point's results it is, if it has several: their index in the
                order of `evaluations`, so -1 is the last.
        """
        told = self._read(point, value, violation, error)
        self._campaign.correct(self._one_of(point, reading), told.reading, told.point)
        self._times_told(*told)

    def forget(self, point: Any, *, reading: int | None = None) -> None:
        """Take back a pending point or a result, as if it had never been asked for or told.

        Args:
            point: If it is both pending and evaluated, its results stay.
            reading: As in `correct`.
        """
        campaign = self._campaign
        waiting = self._waiting(*self._place(point)) if reading is None else []
        campaign.forget(waiting[-1:] or [self._one_of(point, reading)])

    @property
    def pending(self) -> list[Any]:
        """The points that were asked for and not yet told, oldest first."""
        self._imports.clear()
        campaign = self._campaign
        return list(map(campaign.design, campaign.pending))

    @property
    def evaluations(self) -> list[Evaluation]:
        """All results, in the order in which their points were asked for or imported."""
        return self._campaign.evaluations

    @property
    def best(self) -> Evaluation | None:
        """The best feasible evaluation, or else the least violating; None until one succeeds.

        With noise it is the point that is best by estimate, with the mean of its readings. With
        several objectives it is the compromise on `result().front`.
        """
        return self._campaign.best_evaluation

    def result(self) -> Result:
        """The search so far, in the form that `minimize` returns and `jaxdd.report` takes."""
        exhausted = self._campaign.search.is_exhausted and not self._campaign.pending
        return result_of(self._campaign, Status.EXHAUSTED if exhausted else Status.RUNNING)

    def close(self) -> None:
        """Release the journal. The results stay readable."""
        self._campaign.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        campaign = self._campaign
        return f"<Optimizer: {len(campaign.readings)} evaluated, {len(campaign.pending)} pending>"

    def _read(self, point: Any, value: Any, violation: Any, error: Any) -> _Told:
        return _Told(*self._place(point), _reading(value, violation, error, self._campaign.goals))

    def _place(self, point: Any) -> tuple[Any, np.ndarray]:
        """A copy of a design that keeps its numbers as they were typed, and its codes [n]."""
        space = self._campaign.space
        x = space.encode(point)
        return space.items_at(x, point), x

    def _check(self, told: _Told, batch: dict[Hashable, Reading]) -> None:
        """Without noise, refuse a second value. The `batch` collects those not yet taken."""
        key = self._campaign.identity(told.x, told.point)
        if self._noisy or (key not in batch and self._waiting(told.point, told.x)):
            earlier = []
        else:
            earlier = [
                *self._readings(told.point, told.x).values(),
                *([batch[key]] if key in batch else []),
            ]
        if not any(_repeats(told.reading, past) for past in earlier):
            for past in earlier:
                if not past.failed:
                    raise ValueError(
                        f"{told.point!r} was told before, with {_in_words(past)}. To replace "
                        "that, use correct. If results can vary, make the Optimizer with noisy=True"
                    )
            batch[key] = told.reading

    def _take(self, told: _Told) -> None:
        campaign, (point, x, reading) = self._campaign, told
        times = self._times_told(*told)
        if self._is_next_import(campaign.numbers_of(x), reading):
            return None
        for number in self._waiting(point, x):
            typed = point if number in campaign.numbers_of(x) else campaign.design(number)
            return campaign.finish(number, reading, typed)
        if sum(_repeats(reading, past) for past in self._readings(point, x).values()) < times:
            return campaign.add(x, reading, point)
        return None

    def _readings(self, point: Any, x: np.ndarray) -> dict[int, Reading]:
        """Those of this very design, and not of others that were typed for the same codes [n]."""
        campaign, key = self._campaign, self._campaign.identity(x, point)
        return {
            number: campaign.readings[number]
            for number in campaign.numbers_of(x)
            if number in campaign.readings and campaign.identity(x, campaign.design(number)) == key
        }

    def _one_of(self, point: Any, index: int | None) -> int:
        """The number of one of a point's readings."""
        readings = self._readings(*self._place(point))
        if not readings:
            raise ValueError(f"{point!r} has no result")
        if index is None and len(readings) > 1:
            raise ValueError(
                f"{point!r} has the results {[one.value for one in readings.values()]}: say which "
                "with reading=0 for the first, or -1 for the last"
            )
        count = len(readings)
        return list(readings)[checks.integer("reading", index or 0, -count, count - 1)]

    def _times_told(self, point: Any, x: np.ndarray, reading: Reading) -> int:
        """How many readings like this one a design has, by what this object was told."""
        if not self._noisy or reading.failed:
            return 1
        design = self._campaign.identity(x, point)
        key = design, reading.value, reading.violation, _outputs(reading)
        self._told[key] += 1
        return self._told[key]

    def _is_next_import(self, numbers: list[int], reading: Reading) -> bool:
        """Whether the script that filled the journal is running again.

        Its replicates must then not pass for the results of pending points. That is over once
        anything else is told, or the pending points have been looked up.
        """
        number = self._imports.popleft() if self._imports else None
        if number in numbers and _repeats(reading, self._campaign.readings[number]):
            return True
        self._imports.clear()
        return False

    def _waiting(self, point: Any, x: np.ndarray) -> list[int]:
        """The pending numbers of a design with the codes x [n], or else of its twins.

        A slot may list an item twice, and rounding may take a real to the next code.
        """
        campaign, space = self._campaign, self._campaign.space
        numbers = campaign.numbers_of(x)

        def is_twin(other: Any) -> bool:
            if space.has_amounts and not numbers and same_item(other, point, _FLOAT32):
                return True
            return space.grid.identity(space.encode(other)) == space.grid.identity(x)

        own = [number for number in numbers if number not in campaign.readings]
        return own or [number for number in campaign.pending if is_twin(campaign.design(number))]


def campaign_of(optimizer: Optimizer) -> Campaign[AlgorithmSearch]:
    return optimizer._campaign


def suggestions(optimizer: Optimizer, number: int) -> Iterator[np.ndarray]:
    """Points [n] to make others from. None becomes pending, and each `number` gives its own."""
    return _up_to_date(optimizer._campaign).search.suggestions(number)


def _up_to_date(campaign: Campaign[AlgorithmSearch]) -> Campaign[AlgorithmSearch]:
    for number in [number for number in campaign.untaught if number in campaign.readings]:
        campaign.teach(number)
    return campaign


def _listed(name: str, given: Any) -> list[Any]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise TypeError(f"{name} must be a list with one entry for each result, not {given!r:.200}")
    return list(given)


def _reading(value: Any, violation: Any, error: Any, goals: Goals | None) -> Reading:
    try:
        reading = Reading.of_answer((math.nan if value is None else value, violation))
    except TypeError as fault:
        raise TypeError(f"tell takes a value and a violation, and for each {fault}") from None
    if goals is None and reading.outputs is not None:
        raise TypeError(f"tell {NO_GOALS}")
    if (reading := reading.judged(goals)).error and error is None:
        raise ValueError(reading.error)
    if error is not None and not reading.failed:
        raise ValueError(f"error is for a failed evaluation, but this one has the value {value}")
    if value is None and error is None:
        error = "no value"
    return reading if error is None else Reading(error=str(error))


def _repeats(new: Reading, past: Reading) -> bool:
    if new.failed or past.failed:
        return new.failed and past.failed
    same = new.value == past.value and past.violation in (new.violation, math.inf)
    return same and (new.outputs is None or _outputs(new) == _outputs(past))


def _outputs(reading: Reading) -> str:
    """As text, so that NaN equals NaN."""
    return str(sorted((reading.outputs or {}).items()))


def _in_words(reading: Reading) -> str:
    plain = f"the value {reading.value} and the violation {reading.violation}"
    return f"the outputs {reading.outputs}" if reading.outputs else plain
