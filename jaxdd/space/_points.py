"""Checks of the points that users give."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import checks
from jaxdd._core.spelling import unknown
from jaxdd.space._grid import Grid


def check_point(grid: Grid, x: Any, name: str, names: Sequence[str] | None = None) -> np.ndarray:
    """The concrete codes x as a canonical int32[n], or an error that says why they are no point."""
    try:
        indices = np.asarray(x)
    except ValueError:
        indices = np.array(None)
    if indices.dtype.kind not in "iub":
        raise TypeError(f"{name} must hold integer indices (see Space.encode), not {x!r}")
    if indices.shape != (grid.n,):
        raise ValueError(f"{name} must have shape ({grid.n},), not {indices.shape}")
    for slot in np.flatnonzero((indices < 0) | (indices >= grid.cardinalities)).tolist():
        where = f"slot {slot}"
        if names:  # they are the slots', of which some may have several entries
            where = f"slot {names[slot]!r}" if len(names) == grid.n else f"entry {slot}"
        raise ValueError(
            f"{name} is outside the space: {where} takes 0 to {grid.sizes[slot] - 1}, "
            f"not {indices[slot]}"
        )
    point = grid.canonical(indices.astype(np.int32))
    if fault := grid.fault(point):
        raise ValueError(f"{name} {fault}")
    return point


def as_point(grid: Grid, x: Any, name: str) -> jax.Array:
    """x as int32[n]. Its shape is checked always, and its values if they are concrete."""
    if not checks.is_traced(x):
        return jnp.asarray(check_point(grid, x, name))
    x = jnp.asarray(x)
    check_point(Grid.flat(grid.sizes), np.zeros(x.shape, x.dtype), name)
    return grid.canonical(x.astype(jnp.int32))


def in_slot_order(name: str, by_name: Mapping[str, Any], names: Sequence[str] | None) -> list[Any]:
    """The values of a dict that must have exactly the slots' names as its keys."""
    if names is None:
        raise ValueError(f"{name} names its slots, but the space does not: use a list")
    for key in by_name:
        if key not in names:
            raise ValueError(f"{name} has an {unknown('slot', key, names)}")
    for key in names:
        if key not in by_name:
            raise ValueError(f"{name} has nothing for slot {key!r}")
    return [by_name[key] for key in names]
