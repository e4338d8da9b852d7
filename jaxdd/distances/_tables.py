"""Read one slot's table, and refuse a table that is no distance."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import checks
from jaxdd.catalogs import Catalog
from jaxdd.distances._slotwise import Kind, fingerprint


class ItemTable(NamedTuple):
    kind: Kind
    data: jax.Array | None
    names: Any = None  # the `fingerprint` of its items' names, if it knows them


def typical(table: ItemTable) -> jax.Array:
    """The root-mean-square distance between two different items, or 1 if all are alike."""
    if table.data is None or len(table.data) == 1:
        return jnp.ones(())
    c = len(table.data)
    if table.kind == "matrix":
        mean = jnp.mean(jnp.square(table.data))
    else:
        mean = 2 * jnp.sum(jnp.var(table.data, axis=0))
    return jnp.where(mean > 0, jnp.sqrt(mean * c / (c - 1)), 1)


def read_catalog(name: str, catalog: Catalog) -> ItemTable:
    if catalog.matrix is None:
        table = read_features(name, catalog.features)
    else:
        table = read_matrix(name, catalog.matrix)
    return table._replace(names=fingerprint(catalog))


def read_matrix(name: str, given: Any) -> ItemTable:
    if isinstance(given, Catalog):
        if given.matrix is None:
            raise ValueError(f"{name} is a catalog of features: use from_features or from_space")
        return read_catalog(name, given)
    table = numbers(name, given)
    if table.ndim != 2 or table.shape[0] != table.shape[1] or not table.size:
        raise ValueError(f"{name} must be a square table, not of shape {table.shape}")
    refuse(name, table, lambda t: t < 0, "is negative")
    # Tables that were computed carry rounding errors.
    refuse(name, table, lambda t: np.abs(t - t.T) > 1e-4 * t.max(), "differs from its mirror entry")
    refuse(
        name,
        table,
        lambda t: np.diag(np.diag(t) > 1e-3 * t.max()),
        "must be 0, as an item's distance to itself (is this a table of similarities?)",
    )
    return ItemTable("matrix", table)


def read_features(name: str, given: Any) -> ItemTable:
    if isinstance(given, Catalog):
        if given.features is None:
            raise ValueError(f"{name} is a catalog with a matrix: use from_matrix or from_space")
        return read_catalog(name, given)
    table = numbers(name, given, centre=True)
    if table.ndim not in (1, 2) or not table.size:
        raise ValueError(f"{name} must have one row an item, not shape {table.shape}")
    return ItemTable("features", table.reshape(len(table), -1))


def numbers(name: str, given: Any, centre: bool = False) -> jax.Array:
    if checks.is_traced(given):
        return jnp.asarray(given, float)
    try:
        values = np.asarray(given, np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error
    refuse(name, values, lambda v: ~np.isfinite(v), "is not finite")
    if centre and values.ndim and values.size:
        values = values - values.min(axis=0)  # dates and map coordinates keep their digits
    # Distances are compared as float32 squares.
    refuse(name, values, lambda v: np.abs(v) > 1e18, "is too large: use other units, or logs")
    return jnp.asarray(values, float)


def refuse(name: str, array: Any, wrong: Callable[[np.ndarray], np.ndarray], why: str) -> None:
    if checks.is_traced(array):
        return
    values = np.asarray(array)
    for place in np.argwhere(wrong(values))[:1]:
        raise ValueError(f"{name}{place.tolist()} = {values[tuple(place)]} {why}")
