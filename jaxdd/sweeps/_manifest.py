"""What tells one sweep from another.

Code has no fingerprint that outlasts a release of JAX, so functions are known by what they return.
"""

import functools
import itertools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.pytree import is_key
from jaxdd._core.source import source_digest
from jaxdd._core.tracing import as_pytree, key_shape
from jaxdd.algorithms import Algorithm, State
from jaxdd.calibration import Calibration
from jaxdd.distances import read_distance
from jaxdd.drivers import Task
from jaxdd.functions import Loss
from jaxdd.goals import Goals
from jaxdd.solvers import Solver
from jaxdd.space import Grid, Order, Set, Shares
from jaxdd.steps import draw_step
from jaxdd.sweeps._cells import Cell, plain
from jaxdd.sweeps._records import layout_of

_POINTS = 64
_COUNTS = 2 ** np.arange(24, dtype=np.int32) - 1  # at which a schedule is read


def describe(
    cells: list[Cell], seeds: np.ndarray, history_at: np.ndarray, target: float | None
) -> dict[str, Any]:
    """What a `Sweep` needs to know, and what else is equal in equal sweeps."""
    task = cells[0].task
    aux = [_aux_layout(cell.task) for cell in cells]
    goals = [_goals(cell.task.loss.goals) for cell in cells]
    extras = {
        "trace": task.traced,
        "aux": any(one is not None for one in aux) and aux,
        "goals": any(goals) and goals,
    }
    return {
        "cells": [cell.labels for cell in cells],
        "seeds": seeds.tolist(),
        "budget": task.limits.budget,
        "history": history_at.tolist(),
        "target": None if target is None else float(target),
        "precision": jnp.result_type(float).name,
        "directions": ["max" if cell.task.loss.sign < 0 else "min" for cell in cells],
        "spaces": list({c.labels["problem"]: _space(c.task.algo.grid) for c in cells}.values()),
        "options": [{name: _name(value) for name, value in c.options.items()} for c in cells],
    } | {name: value for name, value in extras.items() if value}


def probe(cells: list[Cell]) -> dict[str, Any]:
    """Numbers that change if a function or a table does.

    The "probes" are of the user's functions alone. An algorithm that was put together from parts
    is known by what it does, which holds only as long as the `library` is the same.
    """
    found, assembled = [], []
    for cell in {cell.labels["problem"]: cell for cell in cells}.values():
        algo, problem = cell.task.algo, cell.problem
        x = _points(algo.grid)
        found += _answers(
            cell.task.loss,
            x,
            algo.scheme.offspring if cell.task.loss.objective.batched else _POINTS,
        )
        distance = (
            algo.distance if cell.is_named else read_distance(problem.distance, problem.space)
        )
        found.append(_at(distance, x, np.roll(x, 1, axis=0)))
        found += [] if problem.feasible is None else [_at(algo.feasible, x)]
        found += [] if cell.task.start is None else [cell.task.start]
    for cell in cells:
        options = [_probe_option(name, cell.options[name], cell) for name in sorted(cell.options)]
        found += [numbers for numbers in options if numbers is not None]
        if not cell.is_named or any(numbers is None for numbers in options):
            assembled += _behaviour(cell.task.algo)
    probes: dict[str, Any] = {"probes": _flat(found)}
    return probes | ({"algorithms": _flat(assembled), "library": _library()} if assembled else {})


def _probe_option(name: str, value: Any, cell: Cell) -> Any:
    """Its numbers, or None for a part, which only the whole algorithm's behaviour shows."""
    algo = cell.task.algo
    if isinstance(plain(value), str | int | float | None):
        return []
    if isinstance(value, Solver):
        return [value.most_calls, value.tolerance]
    if isinstance(value, Calibration):
        return [value.smallest, value.largest]
    if not cell.is_named or name in ("mutation", "crossover", "solver"):
        return None
    if name == "feasible":
        return _at(algo.feasible, _points(algo.grid))
    if name == "steps":
        keys = jax.random.split(jax.random.key(0), _POINTS)
        return jax.vmap(functools.partial(draw_step, value))(keys, jnp.asarray(_points(algo.grid)))
    return _at(as_pytree(value), _COUNTS)


def _behaviour(algo: Algorithm) -> list[Any]:
    """The sizes of its tables and rates, and the points of a short run on a made-up objective."""
    leaves = [leaf for leaf in jax.tree.leaves(algo) if not is_key(leaf)]
    sizes = [np.abs(np.asarray(leaf, float)).sum() for leaf in leaves]
    return [sizes, _short_run(algo) % 1000]


@jax.jit
def _short_run(algo: Algorithm) -> jax.Array:
    def step(state: State, key: jax.Array) -> tuple[State, jax.Array]:
        batch, state = algo.ask(key, state)
        prints = algo.grid.fingerprint(batch.x)
        return algo.tell(state, batch, bits.unit(prints)), jnp.sum(prints, dtype=jnp.uint32)

    keys = jax.random.split(jax.random.key(0), _POINTS)
    return jax.lax.scan(step, algo.init(keys[0]), keys)[1]


def _library() -> str:
    """What a seed's path depends on: jaxdd's own code, JAX's release and the kind of device."""
    return f"{source_digest()[:16]}, jax {jax.__version__}, {jax.default_backend()}"


@functools.partial(jax.jit, static_argnums=2)
def _answers(loss: Loss, x: jax.Array, rows: int) -> tuple[jax.Array, ...]:
    """The values and any violations at points x [64, n], taken so many `rows` at a time."""
    places = np.resize(np.arange(_POINTS, dtype=np.int32), (-(-_POINTS // rows), rows))
    return jax.lax.map(lambda at: loss.answers(jax.random.key(0), at, x[at])[0], places)


def _goals(goals: Goals | None) -> dict[str, Any] | None:
    return None if goals is None else {"stated": goals.stated(), "outputs": sorted(goals.columns)}


def _aux_layout(task: Task) -> Any:
    if not task.loss.objective.has_aux:
        return None
    rows = jax.ShapeDtypeStruct((task.algo.scheme.offspring, task.algo.grid.n), jnp.int32)
    counts = jax.ShapeDtypeStruct(rows.shape[:1], jnp.int32)
    return layout_of(jax.eval_shape(Loss.__call__, task.loss, key_shape(), counts, rows)[1])


def _flat(parts: list[Any]) -> list[float]:
    return [float(number) for part in parts for number in np.ravel(part)]


@jax.jit
def _at(function: Any, *rows: jax.Array) -> Any:
    return jax.vmap(function)(*rows)


def _points(grid: Grid) -> np.ndarray:
    """int32[64, n] points that are the same in every release of NumPy and of jaxdd."""
    random = np.random.RandomState(0)
    if flat := _flags(grid):
        if flat["distinct"]:
            rows = [random.permutation(grid.sizes[0])[: grid.n] for _ in range(_POINTS)]
            return np.array(rows, np.int32)
        return (random.random_sample((_POINTS, grid.n)) * grid.cardinalities).astype(np.int32)
    return np.array([_point(random, grid) for _ in range(_POINTS)], np.int32)


def _point(random: np.random.RandomState, grid: Grid) -> np.ndarray:
    """Not by the blocks' own draws, which are free to change."""
    x = (random.random_sample(grid.n) * grid.cardinalities).astype(np.int32)
    for at, block in grid.blocks_of(Order | Set):
        first = int(random.random_sample() * (block.sizes[0] - block.n + 1))
        x[at] = first + random.permutation(block.n)
    for at, block in grid.blocks_of(Shares):
        x[at] = block.filled(random.permutation(block.n))
    return grid.canonical(x)


def _flags(grid: Grid) -> dict[str, bool] | None:
    """The options of `Space` that make this grid of plain slots, if any do."""
    for distinct, unordered in itertools.product((False, True), repeat=2):
        if grid == Grid.flat(grid.sizes, distinct, unordered):
            return {"distinct": distinct, "unordered": unordered}
    return None


def _space(grid: Grid) -> dict[str, Any]:
    if flags := _flags(grid):
        return {"sizes": grid.sizes, **flags}
    return {"sizes": grid.sizes, "roles": grid.roles.tolist(), "points": _points(grid)[:4].tolist()}


def _name(value: Any) -> Any:
    """A plain option itself. Others are told apart by `probe`."""
    return plain(value) if isinstance(plain(value), str | int | float | None) else "object"
