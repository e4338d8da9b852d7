"""What tells one sweep from another.

Code has no fingerprint that outlasts a release of JAX, so functions are known by what they return.
"""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._grid import Grid
from jaxdd._pytree import as_pytree
from jaxdd.algorithms._algorithm import Algorithm
from jaxdd.drivers._cells import Cell, plain

_POINTS = 64
_COUNTS = 2 ** np.arange(24, dtype=np.int32) - 1  # at which a schedule is read


def describe(cells: list[Cell], seeds: np.ndarray, history_at: np.ndarray) -> dict[str, Any]:
    """What a `Sweep` needs to know, and what else is equal in equal sweeps."""
    task = cells[0].task
    return {
        "cells": [cell.labels for cell in cells],
        "seeds": seeds.tolist(),
        "budget": task.budget,
        "history": history_at.tolist(),
        "target": None if np.isnan(task.target) else task.target,
        "precision": jnp.result_type(float).name,
        "directions": ["max" if cell.task.objective.sign < 0 else "min" for cell in cells],
        "spaces": list({c.labels["problem"]: _space(c.task.algo.grid) for c in cells}.values()),
        "options": [{name: _name(value) for name, value in c.options.items()} for c in cells],
    }


def probe(cells: list[Cell]) -> list[float]:
    """Numbers that change if a function or a table does."""
    found = []
    for cell in {cell.labels["problem"]: cell for cell in cells}.values():
        algo = cell.task.algo
        x = _points(algo.grid)
        found += jax.tree.leaves(_at(cell.task.objective.function, x))
        found.append(_at(algo.distance, x, np.roll(x, 1, axis=0)))
    for cell in cells:
        for name in sorted(cell.options):
            found += _probe_option(name, cell.options[name], cell.task.algo)
    return [float(number) for part in found for number in np.ravel(part)]


def _probe_option(name: str, value: Any, algo: Algorithm) -> Iterator[Any]:
    if isinstance(plain(value), str | int | float | None):
        return
    if name == "feasible":
        yield _at(algo.feasible, _points(algo.grid))
    elif name == "steps":
        keys = jax.random.split(jax.random.key(0), _POINTS)
        yield jax.vmap(getattr(value, "sample", value))(keys, _points(algo.grid))
    elif callable(value):
        yield _at(as_pytree(value, name), _COUNTS)
    elif name == "solver":
        yield [value.most_calls, value.tolerance]
    else:
        yield [value.smallest, value.largest]


@jax.jit
def _at(function: Any, *rows: jax.Array) -> Any:
    return jax.vmap(function)(*rows)


def _points(grid: Grid) -> np.ndarray:
    """int32[64, n] points that are the same in every release of NumPy and of jaxdd."""
    random = np.random.RandomState(0)
    if grid.distinct:
        return np.array([random.permutation(grid.sizes[0])[: grid.n] for _ in range(_POINTS)], "i4")
    return (random.random_sample((_POINTS, grid.n)) * grid.cardinalities).astype(np.int32)


def _space(grid: Grid) -> dict[str, Any]:
    return {"sizes": grid.sizes, "distinct": grid.distinct, "unordered": grid.unordered}


def _name(value: Any) -> Any:
    """A plain option itself. Others are told apart by `probe`."""
    return plain(value) if isinstance(plain(value), str | int | float | None) else "object"
