"""A space of reals alone: the BBOB functions on their own domain, against CMA-ES."""

import functools
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

import jaxdd
from experiments import cells
from jaxdd.problems._functions import FUNCTIONS
from jaxdd.problems._instances import make_instance

VARIABLES, BOUND = 10, 5.0
SPACE = jaxdd.Space([jaxdd.slots.real(-BOUND, BOUND)] * VARIABLES)

Regret = Callable[[jax.Array], jax.Array]


def regrets(functions: Sequence[int], instance: int = 1) -> list[Regret]:
    """An instance of each function, less its optimal value. They all share one compiled form."""
    to_jax = functools.partial(jnp.asarray, dtype=float)
    instances = {f: jax.tree.map(to_jax, make_instance(f, VARIABLES, instance)) for f in functions}
    return [Partial(_nth, index, instances) for index in np.argsort(np.argsort(functions))]


def _nth(index: int, instances: dict, x: jax.Array) -> jax.Array:
    def regret(function: int) -> jax.Array:
        at = instances[function]
        return FUNCTIONS[function].formula(x - at.optimum, at)

    return jax.lax.switch(index, [functools.partial(regret, f) for f in sorted(instances)])


def of_point(regret: Regret, x: jax.Array) -> jax.Array:
    return regret(jnp.stack(SPACE.unpack(x)))


@jax.jit
def _of_rows(regret: Regret, rows: jax.Array) -> jax.Array:
    return jax.vmap(regret)(rows)


def cma_es(regret: Regret, seed: int, budget: int) -> float:
    """The best value of `cma`, as it is set up for BBOB. It starts afresh if it stops."""
    import cma

    rng, values = np.random.default_rng(seed), []
    while len(values) < budget:
        options = {"bounds": [-BOUND, BOUND], "seed": int(rng.integers(1, 2**31)), "verbose": -9}
        search = cma.CMAEvolutionStrategy(rng.uniform(-4, 4, VARIABLES), 2, options)
        while len(values) < budget and not search.stop():
            points = search.ask()
            found = _of_rows(regret, np.array(points)).tolist()
            search.tell(points, found)
            values += found
    return min(values[:budget])


def compute(
    progress: cells.Progress, *, functions: list[int], contender: str, runs: int, budget: int
) -> dict[str, np.ndarray]:
    """`regret` [runs, functions] of "cma", or of the algorithm of jaxdd that has that name."""
    columns, distance = [], jaxdd.distances.from_space(SPACE)
    for regret in regrets(functions):
        if contender == "cma":
            columns.append([cma_es(regret, seed, budget) for seed in range(runs)])
        else:
            options = {"algorithm": contender, "budget": budget, "seed": range(runs)}
            objective = Partial(of_point, regret)
            result = jaxdd.minimize(objective, SPACE, distance, history=False, **options)
            columns.append(result.value)
        progress(len(columns), len(functions))
    return {"regret": np.transpose(columns)}
