"""An `Optimizer` over a fixed set of Optuna's parameters, which learns from a study's trials."""

import contextlib
import decimal
import itertools
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState

from jaxdd import distances, slots
from jaxdd.catalogs import Catalog
from jaxdd.distances import Distance, Slotwise
from jaxdd.functions import OnHost, on_host
from jaxdd.host import Optimizer, suggestions
from jaxdd.space import Slot, Space

_MOST_STEPS = 10_000  # a longer range is as good as continuous

Parameters = dict[str, BaseDistribution]
Point = tuple[int, ...]  # the code of each value, since choices may be NaN, 1 or True
_OUTSIDE = -1  # the code of a value that is out of range


def is_searched(kind: Any, floats: bool) -> bool:
    if not isinstance(kind, IntDistribution) and not (
        floats and isinstance(kind, FloatDistribution)
    ):
        return isinstance(kind, CategoricalDistribution)
    if kind.step:
        return round((kind.high - kind.low) / kind.step) < _MOST_STEPS
    try:
        return bool(Space([_slot(kind)]))
    except ValueError:  # a range that is too narrow to divide
        return False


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
        self._space = Space({name: _slot(parameters[name]) for name in self._values})
        self._slots = dict(zip(self._values, self._space.slots, strict=True))
        if callable(distance):
            measure = on_host(lambda a, b: distance(self._params(a), self._params(b)))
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
        asked = (tuple(self._space.encode(one).tolist()) for one in iter(self._optimizer.ask, None))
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
        choices = math.prod(itertools.compress(self._space.cardinalities, is_free))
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
            self._optimizer.tell(self._space.decode(point), value, violation)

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
        return {name: self._code(name, params[name]) for name in known}

    def _code(self, name: str, value: Any) -> int:
        kind, values = self.parameters[name], self._values[name]
        try:
            if isinstance(kind, CategoricalDistribution):
                return int(kind.to_internal_repr(value))
            if values is None:
                return self._slots[name].encode(name, value)[0]
            step = getattr(kind, "step", None) or 1
            index = round((value - values[0]) / step)
            is_listed = 0 <= index < len(values) and abs(values[index] - value) <= 1e-8 * step
            return index if is_listed else _OUTSIDE
        except (TypeError, ValueError, OverflowError):
            return _OUTSIDE

    def _decode(self, point: Iterable[int]) -> dict[str, Any]:
        pairs = zip(self._slots.items(), point, strict=True)
        return self._params(
            {name: s.decode([code]) for (name, s), code in pairs if code != _OUTSIDE}
        )

    def _params(self, design: dict[str, Any]) -> dict[str, Any]:
        """Optuna's values for a design, which has floats as they are, and indices for the rest."""
        lists = self._values
        return {name: lists[name][one] if lists[name] else one for name, one in design.items()}

    def _combine(self, given: Mapping[str, Any]) -> Distance:
        listed = [name for name, values in self._values.items() if values]
        if unused := [name for name in given if name not in listed]:
            warnings.warn(
                f"distance has entries that are not used: {unused}. The parameters with listed "
                f"values that all completed trials share are {listed}",
                stacklevel=2,
            )
        parts, tables = {}, dict[Any, Any]()  # parameters that are alike share one table
        for name, kind in self.parameters.items():
            key = id(given.get(name, ...)), repr(kind)
            try:
                if key not in tables:
                    tables[key] = (
                        _table(kind, given[name])
                        if name in {*given} - {*unused}
                        else _default(kind)
                    )
            except Exception as error:
                error.add_note(f"This came from the distance of the parameter {name!r}.")
                raise
            parts[name] = tables[key]
        return distances.combine(parts, weights="balanced")


def _values(kind: Any) -> Any:
    """A sequence of all that a parameter can be, or None if it is continuous."""
    if isinstance(kind, CategoricalDistribution):
        return kind.choices
    if isinstance(kind, IntDistribution):
        return range(kind.low, kind.high + 1, kind.step)
    if kind.step is None:
        return [kind.low] if kind.single() else None
    low, high, step = (decimal.Decimal(str(end)) for end in (kind.low, kind.high, kind.step))
    return [float(min(low + index * step, high)) for index in range(round((high - low) / step) + 1)]


def _slot(kind: Any) -> Slot:
    values = _values(kind)
    return slots.real(kind.low, kind.high, log=kind.log) if values is None else len(values)


def _fixed(trial: FrozenTrial) -> dict[str, Any]:
    """What `enqueue_trial` was given."""
    return trial.system_attrs.get("fixed_params", {})


def _default(kind: Any) -> Distance | None:
    if isinstance(kind, CategoricalDistribution) or (values := _values(kind)) is None:
        return None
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
