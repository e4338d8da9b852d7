"""Ask and tell by items, for those who own the loop."""

import collections
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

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
from jaxdd.space import Space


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
        self._told = collections.Counter[tuple[bytes, float, float, str]]()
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

    def ask(self) -> Any:
        """A new point to evaluate, as `space.decode` gives it.

        Returns:
            The point, or None if the search finds none that is neither evaluated nor pending.
        """
        campaign = _up_to_date(self._campaign)
        if (asked := campaign.ask()) is not None:
            return campaign.space.items_at(campaign.points[asked])
        if not campaign.points:
            raise ValueError(NONE_FEASIBLE)
        return None

    def tell(
        self,
        point: Any,
        value: float | Mapping[str, float] | None,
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
        campaign = self._campaign
        x, reading = campaign.space.encode(point), _reading(value, violation, error, campaign.goals)
        numbers = campaign.numbers_of(x)
        waiting = [number for number in numbers if number not in campaign.readings]
        times = self._times_told(x, reading)
        if self._is_next_import(numbers, reading):
            return None
        for number in waiting or self._pending_twins(x):
            return campaign.finish(number, reading)
        earlier = [campaign.readings[number] for number in numbers]
        if sum(_repeats(reading, past) for past in earlier) >= times:
            return None
        for past in earlier:
            if not (self._noisy or past.failed):
                raise ValueError(
                    f"{point!r} was told before, with {_in_words(past)}. If results can vary, "
                    "make the Optimizer with noisy=True"
                )
        return campaign.add(x, reading)

    @property
    def pending(self) -> list[Any]:
        """The points that were asked for and not yet told, oldest first."""
        self._imports.clear()
        campaign = self._campaign
        return [campaign.space.items_at(campaign.points[number]) for number in campaign.pending]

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

    def _times_told(self, x: np.ndarray, reading: Reading) -> int:
        """How many readings like this one at x [n] there are, by what this object was told."""
        if not self._noisy or reading.failed:
            return 1
        point, outputs = self._campaign.space.grid.identity(x), _outputs(reading)
        key = point, reading.value, reading.violation, outputs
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

    def _pending_twins(self, x: np.ndarray) -> list[int]:
        """Pending points with the items of x [n] at other indices, as a slot may list one twice."""
        space, identity = self._campaign.space, self._campaign.space.grid.identity
        pending = zip(self._campaign.pending, self.pending, strict=True)
        return [number for number, point in pending if identity(space.encode(point)) == identity(x)]


def suggestions(optimizer: Optimizer, number: int) -> Iterator[np.ndarray]:
    """Points [n] to make others from. None becomes pending, and each `number` gives its own."""
    return _up_to_date(optimizer._campaign).search.suggestions(number)


def _up_to_date(campaign: Campaign[AlgorithmSearch]) -> Campaign[AlgorithmSearch]:
    for number in [number for number in campaign.untaught if number in campaign.readings]:
        campaign.teach(number)
    return campaign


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
