"""Checks for your own parts and algorithms, the same that the built-in ones pass.

Each takes what `make_algorithm` or `minimize` would, and raises an `AssertionError` that says which
promise was broken. They need no test framework, and take some seconds to compile.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from jaxdd import optimize
from jaxdd._core import bits
from jaxdd.algorithms import (
    Algorithm,
    AlgorithmOption,
    Batch,
    State,
    make_algorithm,
    read_algorithm,
)
from jaxdd.crossovers import read_crossover
from jaxdd.distances import Distance, read_distance
from jaxdd.drivers import init_key
from jaxdd.functions import check_inside
from jaxdd.mutations import read_mutation
from jaxdd.solvers import Solver, read_solver
from jaxdd.space import Grid, Space

__all__ = ["check_algorithm", "check_crossover", "check_mutation", "check_solver"]

_SAMPLES = 256
_SEED = 7


def check_algorithm(
    algorithm: AlgorithmOption, space: Space, distance: Distance | None = None, *, budget: int = 100
) -> None:
    """Check an algorithm on made-up objectives over this space.

    Its points lie in the space, its runs repeat with their seed and differ between seeds, and a
    loop written by hand replays them. It bears failures and huge values, asks in a row, late and
    imported results, and a `refresh`. Its state holds no NaN.

    Args:
        algorithm: A name, an `Algorithm`, or a factory `(space, distance) -> Algorithm`.
        space: What is searched.
        distance: As in `minimize`.
        budget: The evaluations in each run.

    Example:
        >>> jaxdd.testing.check_algorithm("rls", jaxdd.Space([10] * 4))
    """
    algo = read_algorithm(algorithm, space, distance, None)
    objective = _made_up_objective(space.grid)

    def solve(seed: int = _SEED, bad: float = 0.0, share: float = 0.0) -> Any:
        loss = Partial(objective, bad, share)
        return optimize.minimize(loss, space, algorithm=algo, budget=budget, seed=seed, trace=True)

    result = solve()
    with _promise("its own points lie in the space"):
        replayed = _by_hand(algo, Partial(objective, 0.0, 0.0), budget)
    with _promise("it spends its budget"):
        chex.assert_equal(int(result.evaluations), budget)
    with _promise("the same keys give the same points"):
        np.testing.assert_array_equal(result.trace.x, replayed)
        np.testing.assert_array_equal(result.trace.x, solve().trace.x)
    with _promise("another seed gives other points"):
        assert space.size == 1 or (result.trace.x != solve(_SEED + 1).trace.x).any()
    for bad in (math.nan, math.inf, 1e30):
        with _promise(f"it goes on, with no NaN in its state, when half of the values are {bad}"):
            troubled = solve(bad=bad, share=0.5)
            chex.assert_equal(int(troubled.evaluations), budget)
            _assert_no_nan(troubled.state)
    with _promise("it may be asked several times, and told late or told imported points"):
        _out_of_turn(algo, space, result.state)
    with _promise("after a refresh it asks for its best point, and holds no old value"):
        state = algo.refresh(jax.random.key(0), result.state)
        batch, state = algo.ask(jax.random.key(1), state)
        np.testing.assert_array_equal(batch.x[0], result.x)
        chex.assert_equal(
            float(algo.best(algo.tell(state, batch, _flat(batch, 2.0**40)))[1]), 2.0**40
        )


def check_mutation(mutation: Any, space: Space, distance: Distance | None = None) -> None:
    """Check a `mutation`: its mutants lie in the space, and depend on nothing hidden.

    Nearly all of them must differ from their parent, and `ea` with it must pass `check_algorithm`.

    Example:
        >>> def shift(key, x):
        ...     return (x + jax.random.randint(key, x.shape, 1, 3)) % 10
        >>> jaxdd.testing.check_mutation(shift, jaxdd.Space([10] * 4))
    """
    part = read_mutation(mutation, space, read_distance(distance, space), None)
    parents, mutants = _check_points(part, "sample", space)
    with _promise("at least nine in ten mutants differ from their parent"):
        assert space.size == 1 or np.mean(jax.vmap(space.grid.same)(parents, mutants)) <= 0.1
    check_algorithm(make_algorithm("ea", space, distance, mutation=part, offspring=2), space)


def check_crossover(crossover: Any, space: Space, distance: Distance | None = None) -> None:
    """Check a `crossover`: its children lie in the space, and depend on the mate.

    Then `mu-ga` with it must pass `check_algorithm`.
    """
    part = read_crossover(crossover, space, read_distance(distance, space), None)
    mates = space.sample(jax.random.key(2), (2, _SAMPLES))
    (_, children), (_, others) = (_check_points(part, "sample", space, some) for some in mates)
    with _promise("another mate gives another child"):
        assert space.size == 1 or (children != others).any()
    check_algorithm(make_algorithm("mu-ga", space, distance, crossover=part, parents=4), space)


def check_solver(solver: Any, space: Space, distance: Distance | None = None) -> None:
    """Check a `solver`: its points lie in the space, and come nearer to a step than random ones do.

    Then `dd-ea` with it must pass `check_algorithm`.
    """
    distance = solver.distance if distance is None and isinstance(solver, Solver) else distance
    part = read_solver(solver, space, distance, None, None)
    lengths = jax.jit(jax.vmap(part.distance))
    some, others = space.sample(jax.random.key(2), (2, _SAMPLES))
    steps = np.float32(lengths(some, others)) / 2
    parents, found = _check_points(part, "solve", space, steps)
    with _promise("it misses a step by less than a random point does"):
        miss, by_chance = (
            np.mean(np.abs(np.asarray(lengths(parents, rows)) - steps)) for rows in (found, others)
        )
        assert miss < by_chance, f"by {miss:.3g} on average, against {by_chance:.3g}"
    check_algorithm(make_algorithm("dd-ea", space, distance, solver=part), space)


@contextlib.contextmanager
def _promise(text: str) -> Iterator[None]:
    try:
        yield
    except AssertionError as error:
        raise AssertionError(f"It does not hold that {text}. {error}".strip()) from error


def _made_up_objective(grid: Grid) -> Callable[..., jax.Array]:
    """A whole-valued objective, which is `bad` on a share of the points."""

    def objective(bad: float, share: float, x: jax.Array) -> jax.Array:
        value = jnp.sum(bits.scramble(x.astype(jnp.uint32) + 1) % 64).astype(float)
        return jnp.where(bits.chance(bits.scramble(grid.fingerprint(x)), share), bad, value)

    return objective


def _by_hand(algo: Algorithm, objective: Callable[..., Any], budget: int) -> np.ndarray:
    """int32[≤ budget, n]: the points of the run with `_SEED`, by the documented keys."""
    key, points, evaluate = jax.random.key(_SEED), list[np.ndarray](), jax.jit(jax.vmap(objective))
    state = algo.init(init_key(key))
    for step in range(100 * budget):
        batch, state = algo.ask(jax.random.fold_in(key, step), state)
        _assert_inside(batch.x, algo.grid)
        state = algo.tell(state, batch, evaluate(batch.x))
        points.extend(np.asarray(batch.x)[np.asarray(batch.valid)])
        if len(points) >= budget:
            break
    return np.array(points[:budget])


def _out_of_turn(algo: Algorithm, space: Space, state: State) -> None:
    keys, batches = jax.random.split(jax.random.key(0), 5), []
    for key in keys[:3]:
        batch, state = algo.ask(key, state)
        batches.append(batch)
    state = algo.tell(state, Batch(space.sample(keys[3], (3,))), np.arange(3, dtype=np.float32))
    for batch in reversed(batches):
        state = algo.tell(state, batch, _flat(batch, 5.0))
    _assert_no_nan(state)
    _assert_inside(algo.ask(keys[4], state)[0].x, algo.grid)


def _check_points(part: Any, method: str, space: Space, *inputs: Any) -> tuple[Any, Any]:
    """Random parents [m, n], and the points that a part makes of them and inputs [m, ...]."""
    parents = space.sample(jax.random.key(1), (_SAMPLES,))

    def make(part: Any, *rows: Any) -> jax.Array:
        keys = jax.random.split(jax.random.key(0), _SAMPLES)
        state = part.init(keys[0], parents[0])
        return jax.lax.map(
            lambda row: getattr(part, method)(row[0], state, *row[1:])[0], (keys, *rows)
        )

    # Each `partial` is traced anew, which shows what a part took from NumPy's or Python's state.
    points, again = (
        np.asarray(jax.jit(functools.partial(make))(part, parents, *inputs)) for _ in range(2)
    )
    with _promise("its points lie in the space"):
        _assert_inside(points, space.grid)
    with _promise("the same keys give the same points"):
        np.testing.assert_array_equal(points, again)
    return parents, points


def _flat(batch: Batch, value: float) -> np.ndarray:
    return np.full(len(batch.x), value, np.float32)


def _assert_inside(rows: Any, grid: Grid) -> None:
    chex.assert_shape(rows, (None, grid.n))
    try:
        check_inside("the part", rows, grid)
    except ValueError as error:
        raise AssertionError(error) from None


def _assert_no_nan(state: State) -> None:
    for path, leaf in jax.tree.leaves_with_path(state):
        is_float = jnp.issubdtype(leaf.dtype, jnp.floating)
        assert not (is_float and np.isnan(leaf).any()), f"state{jax.tree_util.keystr(path)} has NaN"
