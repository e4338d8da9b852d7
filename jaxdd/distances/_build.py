"""Build slot-wise distances from users' tables."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import checks
from jaxdd._core.placement import on_cpu
from jaxdd._core.spelling import unknown
from jaxdd.catalogs import Catalog, Metric, check_metric
from jaxdd.distances._slotwise import HAMMING, Distance, Slotwise, Tables
from jaxdd.distances._tables import (
    ItemTable,
    numbers,
    read_catalog,
    read_features,
    read_matrix,
    refuse,
    typical,
)
from jaxdd.space import in_slot_order

Weights = (
    Sequence[float] | Mapping[str, float] | np.ndarray | jax.Array | Literal["balanced"] | None
)

hamming: Distance = HAMMING
"""The number of slots in which two points differ."""


@on_cpu()
def from_matrix(
    table: Any, *, norm: float = 2, weights: Weights = None, matching: bool = False
) -> Distance:
    """A distance from tables of distances between items.

    Args:
        table: A symmetric [c, c] table or a `Catalog` for all slots, or a list or dict with one
            for each slot. None in place of a table puts a slot's items at distance 1.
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
    return _from_tables("table", table, read_matrix, norm, weights, matching)


@on_cpu()
def from_features(
    features: Any,
    *,
    metric: Metric | None = None,
    norm: float = 2,
    weights: Weights = None,
    matching: bool = False,
) -> Distance:
    """A distance from the items' features. It never builds an item-by-item table.

    Args:
        features: A [c, f] or [c] array or a `Catalog` for all slots, or a list or dict with one
            for each slot. Nested lists of equal length are the rows of one table; a list of arrays
            is one table a slot. None in place of a table puts a slot's items at distance 1.
        metric: "euclidean"; "cosine", 1 − a·b / (|a| |b|), for embeddings; or "tanimoto",
            1 − a·b / (|a|² + |b|² − a·b), for fingerprints of bits or counts. By the last two, a
            row of zeros is 1 from any other row. The default is a catalog's own, or "euclidean".
        norm: As in `from_matrix`.
        weights: As in `from_matrix`.
        matching: As in `from_matrix`. With one feature it only sorts, which is fast.

    Example:
        >>> distance = jaxdd.distances.from_features([[0, 0], [3, 4]])
        >>> float(distance([0], [1]))
        5.0
    """
    read = functools.partial(read_features, metric=None if metric is None else check_metric(metric))
    return _from_tables("features", features, read, norm, weights, matching)


@on_cpu()
def combine(
    slots: Sequence[Catalog | Distance | None] | Mapping[str, Catalog | Distance | None],
    *,
    norm: float = 2,
    weights: Weights = None,
) -> Distance:
    """A distance over slots of different kinds.

    Args:
        slots: For each slot a `Catalog`; `from_matrix`, `from_features`, `from_function` or
            `from_graph` of one table; or None for items that have no distance.
        norm: As in `from_matrix`.
        weights: As in `from_matrix`.

    Example:
        >>> size = jaxdd.distances.from_features([1.0, 2.0, 5.0])
        >>> distance = jaxdd.distances.combine({"size": size, "colour": None}, norm=1)
        >>> float(distance([0, 0], [2, 1]))
        5.0
    """

    def read(name: str, part: Any) -> ItemTable:
        if isinstance(part, Catalog):
            return read_catalog(name, part)
        if not isinstance(part, Slotwise) or part.n is not None:
            raise TypeError(
                f"{name} must be from_matrix or from_features of one table, a catalog, or None"
            )
        (group,) = part.groups
        return ItemTable(
            group.kind, None if group.data is None else group.data[0], part.fingerprints
        )

    if isinstance(slots, Catalog) or not isinstance(slots, Sequence | Mapping):
        raise TypeError(f"slots must be a list or a dict, not {type(slots).__name__}")
    return per_slot("slots", slots, read, norm, weights, matching=False)


_Reader = Callable[[str, Any], ItemTable]


def _from_tables(
    name: str, given: Any, read: _Reader, norm: float, weights: Weights, matching: bool
) -> Slotwise:
    if _is_per_slot(given, rows_may_be_tables=read is not read_matrix):
        return per_slot(name, given, read, norm, weights, matching)
    return shared(read(name, given), norm, weights, matching)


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
    if isinstance(value, Catalog):
        return 2
    if isinstance(value, list | tuple | range):
        return 1 + (_depth(value[0]) if value else 0)
    return getattr(value, "ndim", 0)


def shared(table: ItemTable, norm: float, weights: Weights, matching: bool) -> Slotwise:
    data = None if table.data is None else table.data[None]
    if balanced := isinstance(weights, str):
        _check_balanced(weights)
        # Weights would fix the number of slots, so scale the table itself.
        data, weights = None if data is None else data / typical(table), None
    distance = _assemble((Tables(data, table.kind),), None, norm, weights, matching)
    return dataclasses.replace(distance, fingerprints=table.names, balanced=balanced)


def per_slot(
    name: str, given: Any, read: _Reader, norm: float, weights: Weights, matching: bool
) -> Slotwise:
    names = tuple(given) if isinstance(given, Mapping) else None
    parts = list(given.values() if isinstance(given, Mapping) else given)
    if not parts:
        raise ValueError(f"{name} is empty")
    tables = {id(None): ItemTable("labels", None)}  # by identity: slots often share one
    for slot, part in enumerate(parts):
        if id(part) not in tables:
            tables[id(part)] = read(f"{name}[{names[slot] if names else slot!r}]", part)
    owners = [id(part) for part in parts]
    if matching:
        if len(set(owners)) > 1:
            raise ValueError("matching=True needs one table shared by all slots")
        return shared(tables[owners[0]], norm, weights, matching)

    alike: dict[Any, list[int]] = {}
    for slot, owner in enumerate(owners):
        kind, data, _ = tables[owner]
        alike.setdefault((kind, getattr(data, "shape", None)), []).append(slot)
    groups = []
    for (kind, shape), slots in alike.items():
        members = list(dict.fromkeys(owners[slot] for slot in slots))
        stack = shape and jnp.stack([jnp.asarray(tables[member].data) for member in members])
        which = tuple(members.index(owners[slot]) for slot in slots)
        groups.append(Tables(stack, kind, tuple(slots), which))

    if balanced := isinstance(weights, str):
        _check_balanced(weights)
        scales = {owner: typical(tables[owner]) for owner in set(owners)}
        weights = 1 / jnp.stack([scales[owner] for owner in owners])
    distance = _assemble(tuple(groups), names, norm, weights, matching)
    distance = dataclasses.replace(distance, balanced=balanced)
    prints = [tables[owner].names for owner in owners]
    if all(one is None for one in prints) or checks.is_traced(prints):
        return distance
    known = np.array([0 if one is None else one for one in prints], np.uint32)
    return dataclasses.replace(distance, fingerprints=known)


def _assemble(
    groups: tuple[Tables, ...],
    names: tuple[str, ...] | None,
    norm: float,
    weights: Any,
    matching: bool,
) -> Slotwise:
    if checks.is_traced(norm):
        raise TypeError("norm chooses the code, so it cannot be traced")
    norm = float(checks.number("norm", norm, 0, above=True))
    slots = Slotwise(groups).n
    if isinstance(weights, Mapping):
        if slots is not None and names is None:
            raise ValueError("weights names its slots, but the tables do not: use two dicts")
        names = names or tuple(weights)
        weights = in_slot_order("weights", weights, names)
    if weights is not None:
        weights = numbers("weights", weights)
        if weights.ndim != 1 or slots not in (None, len(weights)):
            raise ValueError(f"weights needs one number a slot, not shape {weights.shape}")
        refuse("weights", weights, lambda values: values < 0, "is negative")
    distance = Slotwise(groups, weights, norm, checks.flag("matching", matching), names)
    if matching and norm == math.inf and not distance.matches_by_sorting:
        raise ValueError("matching=True with norm=inf needs one feature and no weights")
    return distance


def _check_balanced(weights: Any) -> None:
    if weights != "balanced":
        raise ValueError(unknown("weights", weights, ["balanced"]))
