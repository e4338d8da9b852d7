"""Read one slot's table, and refuse a table that is no distance."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import checks
from jaxdd._core.rounding import slack_of
from jaxdd.catalogs import Catalog, Metric, rescaled
from jaxdd.distances._slotwise import Kind, Tables, fingerprint

_SAMPLED = 4096  # pairs, where the typical distance has no formula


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
    elif table.kind == "features":
        mean = 2 * jnp.sum(jnp.var(table.data, axis=0))
    else:
        every = c * c <= _SAMPLED
        pairs = np.indices((c, c)) if every else np.random.default_rng(0).choice(c, (2, _SAMPLED))
        mean = jnp.mean(Tables(table.data[None], table.kind).squared(0, *jnp.asarray(pairs)))
    return jnp.where(mean > 0, jnp.sqrt(mean * c / (c - 1)), 1)


def read_catalog(name: str, catalog: Catalog, metric: Metric | None = None) -> ItemTable:
    if catalog.matrix is None:
        table = read_features(name, catalog.features, metric or catalog.metric)
    else:
        table = read_matrix(name, catalog.matrix)
    return table._replace(names=fingerprint(catalog))


def read_matrix(name: str, given: Any) -> ItemTable:
    if isinstance(given, Catalog):
        if given.matrix is None:
            raise ValueError(f"{name} is a catalog of features: use from_features or from_space")
        return read_catalog(name, given)
    table = _floats(name, given)
    if table.ndim != 2 or table.shape[0] != table.shape[1] or not table.size:
        raise ValueError(f"{name} must be a square table, not of shape {table.shape}")
    return ItemTable("matrix", table if checks.is_traced(table) else _mended(name, table))


def _mended(name: str, values: np.ndarray) -> jax.Array:
    """A table without the errors of the arithmetic that made it. Larger ones are refused."""
    if np.isnan(np.diag(values)).any():  # as from the root of −1e-7
        values = np.where(np.eye(len(values), dtype=bool) & np.isnan(values), 0, values)
    _check_range(name, values)
    table = values.astype(jax.dtypes.canonicalize_dtype(float))
    slack = slack_of(table)
    refuse(name, table, lambda t: t < -slack.pair, "is negative")
    refuse(name, table, lambda t: t - t.T > slack.pair, "differs from its mirror entry")
    refuse(
        name,
        table,
        lambda t: np.diag(np.diag(t) > slack.diagonal),
        "must be 0, as an item's distance to itself (is this a table of similarities?)",
    )
    np.fill_diagonal(table, 0)
    return jnp.asarray(np.maximum((table + table.T) / 2, 0))


def read_features(name: str, given: Any, metric: Metric | None = None) -> ItemTable:
    if isinstance(given, Catalog):
        if given.features is None:
            raise ValueError(f"{name} is a catalog with a matrix: use from_matrix or from_space")
        return read_catalog(name, given, metric)
    if metric == "cosine" or metric == "tanimoto":
        return ItemTable(metric, _rescaled(name, _floats(name, given), metric))
    table = numbers(name, given, centre=True)
    if table.ndim not in (1, 2) or not table.size:
        raise ValueError(f"{name} must have one row an item, not shape {table.shape}")
    return ItemTable("features", table.reshape(len(table), -1))


def _rescaled(name: str, rows: Any, metric: Metric) -> jax.Array:
    """float[c, 1 + f]: the unit 1, and then the features."""
    if rows.ndim != 2 or not rows.size:
        raise ValueError(f"{name} must have one row an item for {metric}, not shape {rows.shape}")
    refuse(name, rows, lambda v: ~np.isfinite(v), "is not finite")
    return jnp.pad(jnp.asarray(rescaled(metric, rows), float), ((0, 0), (1, 0)), constant_values=1)


def _floats(name: str, given: Any) -> Any:
    if checks.is_traced(given):
        return jnp.asarray(given, float)
    try:
        return np.asarray(given, np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error


def numbers(name: str, given: Any, centre: bool = False) -> jax.Array:
    values = _floats(name, given)
    if checks.is_traced(values):
        return values
    if centre and values.ndim and values.size and np.isfinite(values).all():
        values = values - values.min(axis=0)  # dates and map coordinates keep their digits
    _check_range(name, values)
    return jnp.asarray(values, float)


def _check_range(name: str, values: np.ndarray) -> None:
    refuse(name, values, lambda v: ~np.isfinite(v), "is not finite")
    # Distances are compared as float32 squares.
    refuse(name, values, lambda v: np.abs(v) > 1e18, "is too large: use other units, or logs")


def refuse(name: str, array: Any, wrong: Callable[[np.ndarray], np.ndarray], why: str) -> None:
    if checks.is_traced(array):
        return
    values = np.asarray(array)
    for place in np.argwhere(wrong(values))[:1]:
        raise ValueError(f"{name}{place.tolist()} = {values[tuple(place)]} {why}")
