"""An `Optimizer` over a fixed set of Optuna's parameters, which learns from a study's trials."""

import contextlib
import itertools
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from jaxdd import distances
from jaxdd.catalogs import Catalog
from jaxdd.distances import Distance, Slotwise
from jaxdd.functions import OnHost, on_host
from jaxdd.host import Optimizer, suggestions
from jaxdd.space import Space

_MOST_INTEGERS = 10_000  # a longer range is as good as continuous

Parameters = dict[str, BaseDistribution]
Point = tuple[int, ...]  # the index of each value, since choices may be NaN, 1 or True
_OUTSIDE = -1  # the index of a value that is out of range


def is_searched(kind: BaseDistribution) -> bool:
    if isinstance(kind, IntDistribution):
        return (kind.high - kind.low) // kind.step < _MOST_INTEGERS
    return isinstance(kind, CategoricalDistribution)


def check_distances(distance: Any) -> Any:
    """A dict of parameters' distances, or one plain function of two dicts."""
    if distance is None or isinstance(distance, Mapping):
        for name, part in (distance or {}).items():
            if not (part is None or callable(part) or isinstance(part, Catalog)):
                raise TypeError(
                    f"distance[{name!r}] must be a function of two values, a catalog or None, not "
                    f"{type(part).__name__}: wrap a table in distances.from_features or from_matrix"
                )
        return dict(distance or {})
    if not callable(distance) or isinstance(distance, Slotwise):
        raise TypeError(
            "distance must be a dict by parameter name, or a Python function of two dicts of "
            "parameters. To give several parameters one distance, use dict.fromkeys(names, it)"
        )
    return distance.function if isinstance(distance, OnHost) else distance


class StudySearch:
    """Its optimiser is told only what trials ran.

    Attributes:
        held: The values at which another sampler holds further parameters. Trials with other
            values there are of another problem.
    """

    def __init__(
        self,
        parameters: Parameters,
        held: dict[str, Any],
        distance: Any,
        algorithm: str,
        maximize: bool,
        seed: int,
    ) -> None:
        self.parameters, self.held = parameters, held
        self._values = {name: _values(kind) for name, kind in sorted(parameters.items())}
        self._space = Space({name: len(values) for name, values in self._values.items()})
        if callable(distance):
            measure = on_host(lambda a, b: distance(*(self._decode(x.values()) for x in (a, b))))
        else:
            measure = self._combine(distance)
        self._optimizer = Optimizer(
            self._space, measure, algorithm=algorithm, maximize=maximize, seed=seed
        )
        self._rng = np.random.default_rng(seed)
        self._given: dict[int, Point] = {}  # to unfinished trials, by their number
        self._learnt: set[int] = set()
        self._ran: set[Point] = set()
        self._dead_ends: set[frozenset[tuple[str, int]]] = set()
        self._offers: dict[Point, int] = {}  # how often each pending point went to a trial

    def ask(self, trial: FrozenTrial, trials: Sequence[FrozenTrial]) -> dict[str, Any]:
        """Learn from the finished trials, and give this one new values if any are left."""
        for other in trials:
            if other.number not in self._learnt and other.state.is_finished():
                self._learn(other)
        unfinished = (other for other in trials if other.number not in self._learnt)
        busy = {self._planned(other) for other in unfinished if other.number != trial.number}
        fixed = self._indices(_fixed(trial))
        point = self._around(fixed, busy, trial.number) if fixed else self._next(busy)
        if point is None:
            return {}
        self._given[trial.number] = point
        return {name: value for name, value in self._decode(point).items() if name not in fixed}

    def _next(self, busy: set[Point | None]) -> Point | None:
        """The optimiser's next point that no trial is about to run."""
        # A trial may leave its point aside. If two do, all might, so the search must move on.
        unused = [point for point, times in self._offers.items() if times < 2]
        asked = (tuple(point.values()) for point in iter(self._optimizer.ask, None))
        for point in itertools.chain(unused, asked):
            self._offers.setdefault(point, 0)
            if point not in busy:
                self._offers[point] += 1
                return point
        return None

    def _around(self, fixed: dict[str, int], busy: set[Point | None], number: int) -> Point | None:
        """A new point with the `fixed` indices. It is imported when its trial ends."""
        is_free = np.array([name not in fixed for name in self._values])
        pinned = np.array([fixed.get(name, 0) for name in self._values])
        taken = {
            point
            for point in self._ran | busy
            if point and all(point[slot] == pinned[slot] for slot in np.flatnonzero(~is_free))
        }
        choices = math.prod(itertools.compress(map(len, self._values.values()), is_free))
        if not is_free.any() or len(taken) >= choices:
            return None
        uniform = (self._space.grid.draw(self._rng, 1)[0] for _ in itertools.count())
        rows = itertools.chain(suggestions(self._optimizer, number), uniform)
        points = (tuple(np.where(is_free, row, pinned).tolist()) for row in rows)
        return next(point for point in points if point not in taken)

    def _learn(self, trial: FrozenTrial) -> None:
        self._learnt.add(trial.number)
        # A pruned trial's value is from an earlier step, and so not comparable.
        value = trial.value if trial.state == TrialState.COMPLETE else None
        point, taken = self._point(trial.params), frozenset(self._indices(trial.params).items())
        if point is None and value is None:
            # Values after which two trials have failed are taken to fail, whatever would follow.
            point = self._planned(trial) if taken and taken in self._dead_ends else None
            self._dead_ends.add(taken)
        self._given.pop(trial.number, None)
        if point is None or _OUTSIDE in point:
            return
        self._ran.add(point)
        self._offers.pop(point, None)
        violation = sum(max(excess, 0) for excess in trial.constraints.values())
        with contextlib.suppress(ValueError):  # a second value for one point: the first stands
            self._optimizer.tell(dict(zip(self._values, point, strict=True)), value, violation)

    def _planned(self, trial: FrozenTrial) -> Point | None:
        """The point that a trial has taken, or will if it goes on. None if that is unknown."""
        given = self._decode(self._given[trial.number]) if trial.number in self._given else {}
        return self._point(given | _fixed(trial) | trial.params)

    def _point(self, params: Mapping[str, Any]) -> Point | None:
        indices = self._indices(params)
        is_ours = all(params.get(name, value) == value for name, value in self.held.items())
        return tuple(indices.values()) if is_ours and len(indices) == len(self._values) else None

    def _indices(self, params: Mapping[str, Any]) -> dict[str, int]:
        known = (name for name in self._values if name in params)
        return {name: _index(self.parameters[name], params[name]) for name in known}

    def _decode(self, point: Iterable[int]) -> dict[str, Any]:
        pairs = zip(self._values.items(), point, strict=True)
        return {name: values[index] for (name, values), index in pairs if index != _OUTSIDE}

    def _combine(self, given: Mapping[str, Any]) -> Distance:
        if unused := [name for name in given if name not in self._values]:
            warnings.warn(
                f"distance has entries that are not used: {unused}. The categorical and integer "
                f"parameters that all completed trials share are {list(self._values)}",
                stacklevel=2,
            )
        parts, tables = {}, dict[Any, Any]()  # parameters that are alike share one table
        for name, kind in self.parameters.items():
            key = id(given.get(name, ...)), repr(kind)
            try:
                if key not in tables:
                    tables[key] = _table(kind, given[name]) if name in given else _default(kind)
            except Exception as error:
                error.add_note(f"This came from the distance of the parameter {name!r}.")
                raise
            parts[name] = tables[key]
        return distances.combine(parts, weights="balanced")


def _values(kind: Any) -> Sequence[Any]:
    if isinstance(kind, IntDistribution):
        return range(kind.low, kind.high + 1, kind.step)
    return kind.choices


def _fixed(trial: FrozenTrial) -> dict[str, Any]:
    """What `enqueue_trial` was given."""
    return trial.system_attrs.get("fixed_params", {})


def _index(kind: BaseDistribution, value: Any) -> int:
    try:
        if isinstance(kind, IntDistribution):
            return _values(kind).index(value)
        return int(kind.to_internal_repr(value))
    except ValueError:
        return _OUTSIDE


def _default(kind: BaseDistribution) -> Distance | None:
    if not isinstance(kind, IntDistribution):
        return None
    values = _values(kind)
    return distances.from_features(np.log(values) if kind.log else np.arange(len(values)))


def _table(kind: BaseDistribution, given: Any) -> Distance | None:
    if given is None or isinstance(given, Slotwise):
        return given
    if not isinstance(given, Catalog):
        return distances.from_function(given, _values(kind))
    rows = [given.index(str(value)) for value in _values(kind)]
    if given.features is not None:
        return distances.from_features(given.features[rows], metric=given.metric)
    return distances.from_matrix(np.asarray(given.matrix)[np.ix_(rows, rows)])
