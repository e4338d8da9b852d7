"""Ask and tell by items, for those who own the loop."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from jaxdd import _checks, _feasible
from jaxdd.algorithms._algorithm import Algorithm
from jaxdd.algorithms._named import resolve
from jaxdd.distances._slotwise import Distance
from jaxdd.drivers._result import Result, Status
from jaxdd.host._campaign import Campaign
from jaxdd.host._evaluate import Outcome
from jaxdd.host._journal import Journal, JournalPath
from jaxdd.host._search import Search
from jaxdd.space import Space


@dataclasses.dataclass(frozen=True, eq=False)
class Evaluation:
    """One finished evaluation.

    Attributes:
        point: Its items, as `space.decode` gives them.
        x: int32[n], their indices.
        value: In the objective's own sign; NaN if it failed.
        violation: 0 if it is feasible, and infinite if the `feasible` predicate rules it out.
        error: Why it failed, or None.
        seconds: How long it took, if jaxdd ran it.
    """

    point: Any
    x: np.ndarray = dataclasses.field(repr=False)
    value: float
    violation: float
    error: str | None
    seconds: float | None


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
        algorithm: str | Algorithm = "auto",
        maximize: bool = False,
        seed: int = 0,
        start: Any = None,
        feasible: Callable[..., Any] | None = None,
        noisy: bool = False,
        journal: JournalPath | None = None,
    ) -> None:
        algo = resolve(algorithm, space, distance, feasible)
        maximize, self._noisy = _checks.flag("maximize", maximize), _checks.flag("noisy", noisy)
        seed = _checks.integer("seed", seed, 0, 2**32 - 1)
        start = algo.check_start(start_indices(space, start))
        search = functools.partial(Search, algo, seed, start, self._noisy)
        book = None if journal is None else Journal(journal, space, maximize)
        try:
            self._campaign = Campaign(space, search, -1.0 if maximize else 1.0, book)
        except BaseException:
            if book:
                book.close()
            raise

    def ask(self) -> Any:
        """A new point to evaluate, as `space.decode` gives it.

        Returns:
            The point, or None if the search finds none that is neither evaluated nor pending.
        """
        campaign = self._campaign
        for number in [number for number in campaign.untaught if number in campaign.outcomes]:
            campaign.teach(number)
        if (asked := campaign.ask()) is not None:
            return campaign.space._decode(campaign.points[asked])
        if not campaign.points:
            raise ValueError(_feasible.NONE_FOUND)
        return None

    def tell(
        self, point: Any, value: float | None, violation: float = 0.0, *, error: str | None = None
    ) -> None:
        """Give the result at a pending point, or import one that was never asked for.

        The same result told twice counts once. A second, different one is refused, unless the
        optimiser is `noisy` or the first one failed.

        Args:
            point: Its items, as `ask` gives them.
            value: The objective's value; None or NaN if the evaluation failed.
            violation: By how much the point breaks your constraints. Feasible is 0 or less.
            error: Why it failed, for the record.
        """
        campaign = self._campaign
        x, outcome = campaign.space.encode(point), _outcome(value, violation, error)
        numbers = campaign.numbers_of(x)
        waiting = [number for number in numbers if number not in campaign.outcomes]
        for number in waiting or self._pending_twins(x):
            return campaign.finish(number, outcome)
        earlier = [campaign.outcomes[number] for number in numbers]
        if any(_repeats(outcome, past) for past in earlier):
            return None
        for past in earlier:
            if not (self._noisy or past.failed):
                raise ValueError(
                    f"{point!r} was told before, with the value {past.value} and the violation "
                    f"{past.violation}. If results can vary, make the Optimizer with noisy=True"
                )
        return campaign.add(x, outcome)

    @property
    def pending(self) -> list[Any]:
        """The points that were asked for and not yet told, oldest first."""
        campaign = self._campaign
        return [campaign.space._decode(campaign.points[number]) for number in campaign.pending]

    @property
    def evaluations(self) -> list[Evaluation]:
        """All results, in the order in which their points were asked for or imported."""
        return [self._evaluation(number) for number in sorted(self._campaign.outcomes)]

    @property
    def best(self) -> Evaluation | None:
        """The best feasible evaluation, or else the least violating; None until one succeeds."""
        campaign = self._campaign
        if campaign.best is None or campaign.outcomes[campaign.best].failed:
            return None
        return self._evaluation(campaign.best)

    def result(self) -> Result:
        """The search so far, in the form that `minimize` returns and `jaxdd.report` takes."""
        exhausted = self._campaign.search.is_exhausted and not self._campaign.pending
        return conclude(self, Status.EXHAUSTED if exhausted else Status.RUNNING)

    def close(self) -> None:
        """Release the journal. The results stay readable."""
        self._campaign.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        campaign = self._campaign
        return f"<Optimizer: {len(campaign.outcomes)} evaluated, {len(campaign.pending)} pending>"

    def _pending_twins(self, x: np.ndarray) -> list[int]:
        """Pending points with the items of x [n] at other indices, as a slot may list one twice."""
        space, name = self._campaign.space, self._campaign.search.name
        pending = zip(self._campaign.pending, self.pending, strict=True)
        return [number for number, point in pending if name(space.encode(point)) == name(x)]

    def _evaluation(self, number: int) -> Evaluation:
        x, outcome = self._campaign.points[number], self._campaign.outcomes[number]
        return Evaluation(self._campaign.space._decode(x), x.copy(), *outcome[:4])


def conclude(optimizer: Optimizer, ending: Status) -> Result:
    """The result of a search that ended for the reason `ending`."""
    return optimizer._campaign.result(ending)


def start_indices(space: Space, start: Any) -> Any:
    """A start point may be a dict of items, since that cannot be mistaken for indices."""
    return space.encode(start) if isinstance(start, Mapping) else start


def _outcome(value: Any, violation: Any, error: Any) -> Outcome:
    try:
        outcome = Outcome.of(math.nan if value is None else value, violation)
    except TypeError as fault:
        raise TypeError(f"tell takes a value and a violation, and for each {fault}") from None
    if error is not None and not outcome.failed:
        raise ValueError(f"error is for a failed evaluation, but this one has the value {value}")
    if value is None and error is None:
        error = "no value"
    return outcome._replace(error=None if error is None else str(error))


def _repeats(new: Outcome, past: Outcome) -> bool:
    if new.failed or past.failed:
        return new.failed and past.failed
    return new.value == past.value and past.violation in (new.violation, math.inf)
