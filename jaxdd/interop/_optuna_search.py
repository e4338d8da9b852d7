"""An `Optimizer` over a fixed set of Optuna's parameters, which learns from a study's trials."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from jaxdd import distances
from jaxdd.catalogs import Catalog
from jaxdd.distances import Distance, Slotwise
from jaxdd.functions import OnHost, on_host
from jaxdd.host import Optimizer
from jaxdd.space import Space

_MOST_INTEGERS = 10_000  # a longer range is as good as continuous

Parameters = dict[str, BaseDistribution]
Point = dict[str, int]  # the index of each parameter's value, since choices may be NaN, 1 or True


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
    def __init__(
        self,
        parameters: Parameters,
        distance: Any,
        algorithm: str,
        maximize: bool,
        seed: int,
    ) -> None:
        self.parameters = parameters
        self._values = {name: _values(kind) for name, kind in sorted(parameters.items())}
        space = Space({name: len(values) for name, values in self._values.items()})
        if callable(distance):
            measure = on_host(lambda a, b: distance(self._decode(a), self._decode(b)))
        else:
            measure = self._combine(distance)
        self._optimizer = Optimizer(
            space, measure, algorithm=algorithm, maximize=maximize, seed=seed
        )
        self._asked: dict[int, Point] = {}  # by trial number
        self._told: set[int] = set()

    def ask(self, number: int, trials: Sequence[FrozenTrial]) -> dict[str, Any]:
        """Learn from the finished trials, and give trial `number` new values if any are left."""
        for trial in trials:
            if trial.number not in self._told and trial.state.is_finished():
                self._told.add(trial.number)
                self._tell(trial)
        if (point := self._optimizer.ask()) is None:
            return {}
        self._asked[number] = point
        return self._decode(point)

    def _tell(self, trial: FrozenTrial) -> None:
        asked, point = self._asked.pop(trial.number, None), self._encode(trial)
        if point is not None:
            # A pruned trial's value is from an earlier step, and so not comparable.
            value = trial.value if trial.state == TrialState.COMPLETE else None
            violation = sum(max(excess, 0) for excess in trial.constraints.values())
            with contextlib.suppress(ValueError):  # a second value for one point: the first stands
                self._optimizer.tell(point, value, violation)
        if asked not in (None, point):  # the trial ended early, or had some parameters fixed
            with contextlib.suppress(ValueError):  # or another trial has evaluated that point
                self._optimizer.tell(asked, None)

    def _decode(self, point: Point) -> dict[str, Any]:
        return {name: self._values[name][index] for name, index in point.items()}

    def _encode(self, trial: FrozenTrial) -> Point | None:
        """None if the trial lacks a parameter, or has it out of range."""
        try:
            return {
                name: _index(self.parameters[name], trial.params[name]) for name in self._values
            }
        except (KeyError, ValueError):
            return None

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


def _index(kind: BaseDistribution, value: Any) -> int:
    if isinstance(kind, IntDistribution):
        return _values(kind).index(value)
    return int(kind.to_internal_repr(value))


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
        return distances.from_features(given.features[rows])
    return distances.from_matrix(np.asarray(given.matrix)[np.ix_(rows, rows)])
