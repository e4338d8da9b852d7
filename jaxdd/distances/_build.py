"""Build slot-wise distances from users' tables, and refuse tables that are no distance."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd import _checks
from jaxdd.distances._slotwise import HAMMING, Distance, Kind, Slotwise, Tables
from jaxdd.space import in_slot_order

Weights = (
    Sequence[float] | Mapping[str, float] | np.ndarray | jax.Array | Literal["balanced"] | None
)

hamming: Distance = HAMMING
"""The number of slots in which two points differ."""


def from_matrix(
    table: Any, *, norm: float = 2, weights: Weights = None, matching: bool = False
) -> Distance:
    """A distance from tables of distances between items.

    Args:
        table: A symmetric [c, c] table for all slots, or a list or dict with one for each slot.
            None in place of a slot's table puts its items at distance 1 from each other.
        norm: The p of (Σ (wᵢdᵢ)ᵖ)^(1/p); any positive number, or `math.inf`.
        weights: A list or dict with the weight of each slot. "balanced" divides each slot by the
            typical distance between its items, so that units do not matter.
        matching: Take the minimum over one-to-one matchings of the slots, for unordered spaces.
            This solves an assignment problem in every call, which is slow.

    Example:
        >>> distance = jaxdd.distances.from_matrix([[0, 3], [3, 0]], norm=1)
        >>> float(distance([0, 0], [1, 1]))
        6.0
    """
    return _from_tables("table", table, _read_matrix, norm, weights, matching)


def from_features(
    features: Any, *, norm: float = 2, weights: Weights = None, matching: bool = False
) -> Distance:
    """A distance from the items' features. It never builds an item-by-item table.

    Args:
        features: A [c, f] or [c] array for all slots, or a list or dict with one for each slot.
            Nested lists of equal length are the rows of one table; a list of arrays is one table
            a slot. None in place of a table puts a slot's items at distance 1 from each other.
        norm: As in `from_matrix`.
        weights: As in `from_matrix`.
        matching: As in `from_matrix`. With one feature it only sorts, which is fast.

    Example:
        >>> distance = jaxdd.distances.from_features([[0, 0], [3, 4]])
        >>> float(distance([0], [1]))
        5.0
    """
    return _from_tables("features", features, _read_features, norm, weights, matching)


def combine(
    slots: Sequence[Distance | None] | Mapping[str, Distance | None],
    *,
    norm: float = 2,
    weights: Weights = None,
) -> Distance:
    """A distance over slots of different kinds.

    Args:
        slots: For each slot, `from_matrix` or `from_features` of one table, or None for items
            that have no distance.
        norm: As in `from_matrix`.
        weights: As in `from_matrix`.

    Example:
        >>> size = jaxdd.distances.from_features([1.0, 2.0, 5.0])
        >>> distance = jaxdd.distances.combine({"size": size, "colour": None}, norm=1)
        >>> float(distance([0, 0], [2, 1]))
        5.0
    """

    def read(name: str, part: Any) -> _Table:
        if not isinstance(part, Slotwise) or part.n is not None:
            raise TypeError(f"{name} must be from_matrix or from_features of one table, or None")
        (group,) = part.groups
        return _Table(group.kind, None if group.data is None else group.data[0])

    if not isinstance(slots, Sequence | Mapping):
        raise TypeError(f"slots must be a list or a dict, not {type(slots).__name__}")
    return _per_slot("slots", slots, read, norm, weights, matching=False)


class _Table(NamedTuple):
    kind: Kind
    data: jax.Array | None


_Reader = Callable[[str, Any], _Table]


def _from_tables(
    name: str, given: Any, read: _Reader, norm: float, weights: Weights, matching: bool
) -> Slotwise:
    if _is_per_slot(given, rows_may_be_tables=read is _read_features):
        return _per_slot(name, given, read, norm, weights, matching)
    return _shared(read(name, given), norm, weights, matching)


def _is_per_slot(given: Any, rows_may_be_tables: bool) -> bool:
    if not isinstance(given, list | tuple):
        return isinstance(given, Mapping) or getattr(given, "ndim", 0) == 3
    if any(part is None or _depth(part) >= 2 for part in given):
        return True
    if not rows_may_be_tables or not given or any(_depth(part) == 0 for part in given):
        return False
    plain = all(isinstance(part, list | tuple) for part in given)
    return not plain or len({len(part) for part in given}) > 1


def _depth(value: Any) -> int:
    if isinstance(value, list | tuple | range):
        return 1 + (_depth(value[0]) if value else 0)
    return getattr(value, "ndim", 0)


def _shared(table: _Table, norm: float, weights: Weights, matching: bool) -> Slotwise:
    data = None if table.data is None else table.data[None]
    if isinstance(weights, str):
        _check_balanced(weights)
        # Weights would fix the number of slots, so scale the table itself.
        data, weights = None if data is None else data / _typical(table), None
    return _assemble((Tables(data, table.kind),), None, norm, weights, matching)


def _per_slot(
    name: str, given: Any, read: _Reader, norm: float, weights: Weights, matching: bool
) -> Slotwise:
    names = tuple(given) if isinstance(given, Mapping) else None
    parts = list(given.values() if isinstance(given, Mapping) else given)
    if not parts:
        raise ValueError(f"{name} is empty")
    tables = {id(None): _Table("labels", None)}  # by identity: slots often share one
    for slot, part in enumerate(parts):
        if id(part) not in tables:
            tables[id(part)] = read(f"{name}[{names[slot] if names else slot!r}]", part)
    owners = [id(part) for part in parts]
    if matching:
        if len(set(owners)) > 1:
            raise ValueError(f"matching=True needs one {name} shared by all slots")
        return _shared(tables[owners[0]], norm, weights, matching)

    alike: dict[Any, list[int]] = {}
    for slot, owner in enumerate(owners):
        kind, data = tables[owner]
        alike.setdefault((kind, getattr(data, "shape", None)), []).append(slot)
    groups = []
    for (kind, shape), slots in alike.items():
        members = list(dict.fromkeys(owners[slot] for slot in slots))
        stack = shape and jnp.stack([jnp.asarray(tables[member].data) for member in members])
        which = tuple(members.index(owners[slot]) for slot in slots)
        groups.append(Tables(stack, kind, tuple(slots), which))

    if isinstance(weights, str):
        _check_balanced(weights)
        typical = {owner: _typical(tables[owner]) for owner in set(owners)}
        weights = 1 / jnp.stack([typical[owner] for owner in owners])
    return _assemble(tuple(groups), names, norm, weights, matching)


def _assemble(
    groups: tuple[Tables, ...],
    names: tuple[str, ...] | None,
    norm: float,
    weights: Any,
    matching: bool,
) -> Slotwise:
    if _checks.is_traced(norm):
        raise TypeError("norm chooses the code, so it cannot be traced")
    norm = float(_checks.number("norm", norm, 0, above=True))
    slots = Slotwise(groups).n
    if isinstance(weights, Mapping):
        if slots is not None and names is None:
            raise ValueError("weights names its slots, but the tables do not: use two dicts")
        names = names or tuple(weights)
        weights = in_slot_order("weights", weights, names)
    if weights is not None:
        weights = _numbers("weights", weights)
        if weights.ndim != 1 or slots not in (None, len(weights)):
            raise ValueError(f"weights needs one number a slot, not shape {weights.shape}")
        _refuse("weights", weights, lambda values: values < 0, "is negative")
    distance = Slotwise(groups, weights, norm, _checks.flag("matching", matching), names)
    if matching and norm == math.inf and not distance.matches_by_sorting:
        raise ValueError("matching=True with norm=inf needs one feature and no weights")
    return distance


def _check_balanced(weights: str) -> None:
    if weights != "balanced":
        raise ValueError(_checks.unknown("weights", weights, ["balanced"]))


def _typical(table: _Table) -> jax.Array:
    """The root-mean-square distance between two different items, or 1 if all are alike."""
    if table.data is None or len(table.data) == 1:
        return jnp.ones(())
    c = len(table.data)
    if table.kind == "matrix":
        mean = jnp.mean(jnp.square(table.data))
    else:
        mean = 2 * jnp.sum(jnp.var(table.data, axis=0))
    return jnp.where(mean > 0, jnp.sqrt(mean * c / (c - 1)), 1)


def _read_matrix(name: str, given: Any) -> _Table:
    table = _numbers(name, given)
    if table.ndim != 2 or table.shape[0] != table.shape[1] or not table.size:
        raise ValueError(f"{name} must be a square table, not of shape {table.shape}")
    _refuse(name, table, lambda t: t < 0, "is negative")
    # Tables that were computed carry rounding errors.
    _refuse(
        name, table, lambda t: np.abs(t - t.T) > 1e-4 * t.max(), "differs from its mirror entry"
    )
    _refuse(
        name,
        table,
        lambda t: np.diag(np.diag(t) > 1e-3 * t.max()),
        "must be 0, as an item's distance to itself (is this a table of similarities?)",
    )
    return _Table("matrix", table)


def _read_features(name: str, given: Any) -> _Table:
    table = _numbers(name, given, centre=True)
    if table.ndim not in (1, 2) or not table.size:
        raise ValueError(f"{name} must have one row an item, not shape {table.shape}")
    return _Table("features", table.reshape(len(table), -1))


def _numbers(name: str, given: Any, centre: bool = False) -> jax.Array:
    if _checks.is_traced(given):
        return jnp.asarray(given, float)
    try:
        values = np.asarray(given, np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error
    _refuse(name, values, lambda v: ~np.isfinite(v), "is not finite")
    if centre and values.ndim and values.size:
        values = values - values.min(axis=0)  # dates and map coordinates keep their digits
    return jnp.asarray(values, float)


def _refuse(name: str, array: Any, wrong: Callable[[np.ndarray], np.ndarray], why: str) -> None:
    if _checks.is_traced(array):
        return
    values = np.asarray(array)
    for place in np.argwhere(wrong(values))[:1]:
        raise ValueError(f"{name}{place.tolist()} = {values[tuple(place)]} {why}")
