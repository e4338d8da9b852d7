"""A problem whose objective, distance and predicate are tables over all of its 3,000 points.

Tables are data, so one compiled run serves every landscape and every faulty distance.
"""

import dataclasses
import inspect

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

import jaxdd
from jaxdd.algorithms._named import FACTORIES

SPACE = jaxdd.Space([2, 100, 3, 1, 5])
X = np.indices(SPACE.cardinalities)
BEST = (1, 60, 2, 0, 4)
BOWL = sum(np.abs(X[slot] - best) for slot, best in enumerate(BEST)).astype(float)
START = [0, 10, 0, 0, 0]
SCATTER = np.random.default_rng(0).random(SPACE.cardinalities)

traces = []
"""Grows whenever the objective, the distance or the predicate is traced."""


def _table(values, dtype=np.float32):
    return np.broadcast_to(values, SPACE.cardinalities).astype(dtype)


def _look_up(table, x):
    traces.append(None)
    return jnp.asarray(table)[tuple(x)]


def _outcome(values, violations, x):
    return _look_up(values, x), _look_up(violations, x)


def _length(scale, offset, x, y):
    steps = jnp.sum(jnp.abs(x - y), dtype=jnp.float32)
    return _look_up(scale, y) * steps + _look_up(offset, y)


def objective(values=BOWL, violations=0, dtype=np.float32):
    return Partial(_outcome, _table(values, dtype), _table(violations, dtype))


def distance(scale=1, offset=0):
    """scale[y] · ‖x − y‖₁ + offset[y]."""
    return Partial(_length, _table(scale), _table(offset))


def options_of(name):
    return inspect.signature(FACTORIES[name]).parameters


def build(name, space, distance=None, **wishes):
    """The algorithm with λ = 4, a small inner budget, and those wishes that it has options for."""
    wishes = {"offspring": 4, "max_distance_calls": 100, "effort": "low"} | wishes
    wishes = {"parents": 3} | wishes if name == "mu-ga" else wishes
    options = {option: wish for option, wish in wishes.items() if option in options_of(name)}
    # Without their names, algorithms that differ only in a rate share their compiled code.
    return dataclasses.replace(jaxdd.make_algorithm(name, space, distance, **options), name="")


def algorithm(name, scale=1, offset=0, allowed=True, **wishes):
    feasible = Partial(_look_up, _table(allowed, bool))
    return build(name, SPACE, distance(scale, offset), feasible=feasible, **wishes)


def minimize(algo, values=BOWL, violations=0, *, budget=200, **options):
    return jaxdd.minimize(
        objective(values, violations), SPACE, algorithm=algo, budget=budget, **options
    )


def at(table, rows):
    """The table's entries at the points [..., n]."""
    return _table(table, np.asarray(table).dtype)[tuple(np.moveaxis(np.asarray(rows), -1, 0))]


def by_hand(algo, evaluate, budget, seed=0):
    """The first `budget` points [budget, n] of the run with this seed, by ask and tell."""
    key, points = jax.random.key(seed), []
    state = algo.init(jax.random.fold_in(key, np.uint32(2**32 - 1)))
    for step in range(10 * budget):
        batch, state = algo.ask(jax.random.fold_in(key, step), state)
        rows = np.asarray(batch.x)
        state = algo.tell(state, batch, evaluate(rows).astype(np.float32))
        points.extend(rows[np.asarray(batch.valid)])
        if len(points) >= budget:
            return np.array(points[:budget])
    raise AssertionError("the algorithm asks for too few valid points")
