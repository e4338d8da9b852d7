"""Ask and tell by designs, for those who own the loop."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from jaxdd._core import checks
from jaxdd._core.placement import on_cpu
from jaxdd.algorithms import AlgorithmOption, read_algorithm
from jaxdd.distances import Distance
from jaxdd.drivers import Result, Status
from jaxdd.functions import NONE_FEASIBLE
from jaxdd.goals import Goals
from jaxdd.host._campaign import Campaign
from jaxdd.host._intake import Intake
from jaxdd.host._journal import JournalPath
from jaxdd.host._result import result_of
from jaxdd.host._search import AlgorithmSearch, open_campaign
from jaxdd.host._standings import Evaluation
from jaxdd.space import Space

Value = float | Mapping[str, float] | None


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
        self._campaign = open_campaign(
            space,
            algo,
            maximize=checks.flag("maximize", maximize),
            seed=seed,
            start=start,
            noisy=checks.flag("noisy", noisy),
            journal=journal,
            goals=goals,
        )
        self._intake = Intake(self._campaign)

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
            point: A design, in the form that `ask` gives.
            value: The objective's value, or with goals its outputs; None or NaN if it failed.
            violation: By how much the point breaks your constraints. Feasible is 0 or less.
            error: Why it failed, for the record.
        """
        self._intake.tell(point, value, violation, error)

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
        self._intake.tell_all(zip(points, values, violations, strict=True))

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
        self._intake.correct(point, value, violation, error, reading)

    def forget(self, point: Any, *, reading: int | None = None) -> None:
        """Take back a pending point or a result, as if it had never been asked for or told.

        Args:
            point: As in `tell`. If it is pending, that is taken back, and any results stay.
            reading: As in `correct`.
        """
        self._intake.forget(point, reading)

    @property
    def pending(self) -> list[Any]:
        """The points that were asked for and not yet told, oldest first."""
        self._intake.end_reimport()
        return list(map(self._campaign.design, self._campaign.pending))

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
