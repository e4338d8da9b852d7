"""Optuna's parameters as a space with a distance, and their values as its codes."""

import decimal
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from jaxdd import distances, slots
from jaxdd.catalogs import Catalog
from jaxdd.distances import Distance, Slotwise
from jaxdd.functions import OnHost, on_host
from jaxdd.space import Slot, Space

_MOST_STEPS = 10_000  # a longer range is as good as continuous

Parameters = dict[str, BaseDistribution]
OUTSIDE = -1  # the code of a value that is out of range


def is_searched(kind: BaseDistribution, floats: bool) -> bool:
    """Whether jaxdd searches a parameter of this kind, and not the fallback."""
    if not isinstance(kind, IntDistribution | FloatDistribution):
        return isinstance(kind, CategoricalDistribution)
    if isinstance(kind, FloatDistribution) and not floats:
        return False
    if kind.step:
        return round((kind.high - kind.low) / kind.step) < _MOST_STEPS
    try:
        Space([_slot(kind)])
    except ValueError:  # a range that is too narrow to divide
        return False
    return True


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


class ParameterSpace:
    """Its `space` has a slot for each parameter, in the order of their `names`."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters, self.names = parameters, sorted(parameters)
        self.space = Space({name: _slot(parameters[name]) for name in self.names})
        self._values = {name: _values(parameters[name]) for name in self.names}
        self._slots = dict(zip(self.names, self.space.slots, strict=True))

    def encode(self, params: Mapping[str, Any]) -> dict[str, int]:
        """The codes of those of its parameters that have a value in `params`."""
        return {name: self._code(name, params[name]) for name in self.names if name in params}

    def decode(self, codes: Iterable[int]) -> dict[str, Any]:
        """The values of all its parameters, but for those that are `OUTSIDE`."""
        pairs = zip(self._slots.items(), codes, strict=True)
        design = {name: slot.decode([code]) for (name, slot), code in pairs if code != OUTSIDE}
        return self._params(design)

    def distance(self, given: Any) -> Distance:
        """That of the space, from what `check_distances` returns."""
        if callable(given):
            return on_host(lambda a, b: given(self._params(a), self._params(b)))
        listed = [name for name in self.names if self._values[name]]
        if unused := [name for name in given if name not in listed]:
            warnings.warn(
                f"distance has entries that are not used: {unused}. The parameters with listed "
                f"values that all completed trials share are {listed}",
                stacklevel=2,
            )
        parts, tables = {}, dict[Any, Any]()  # parameters that are alike share one table
        for name, kind in self.parameters.items():
            key, has_own = (id(given.get(name, ...)), repr(kind)), name in given and name in listed
            try:
                if key not in tables:
                    tables[key] = _table(kind, given[name]) if has_own else _default(kind)
            except Exception as error:
                error.add_note(f"This came from the distance of the parameter {name!r}.")
                raise
            parts[name] = tables[key]
        return distances.combine(parts, weights="balanced")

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
            return index if is_listed else OUTSIDE
        except (TypeError, ValueError, OverflowError):
            return OUTSIDE

    def _params(self, design: dict[str, Any]) -> dict[str, Any]:
        """Optuna's values for a design, which has floats as they are, and indices for the rest."""
        lists = self._values
        return {name: lists[name][one] if lists[name] else one for name, one in design.items()}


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
