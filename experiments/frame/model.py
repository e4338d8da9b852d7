"""As a benchmark in JAX: the lightest steel frame that keeps its stress and drift limits."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxdd
from experiments.frame.checks import GROUPS, Sections, assess, w_shapes
from jaxdd.problems import Problem


def frame(shuffle_seed: int = 0) -> Problem:
    """Minimise tonnes × (1 + 2 violation), with the shapes in an order set by `shuffle_seed`."""
    names, shapes = w_shapes()
    order = np.random.RandomState(shuffle_seed).permutation(len(names))
    names, shapes = [names[row] for row in order], shapes.take(order)
    logs = np.log(np.column_stack(shapes))
    return Problem(
        name="frame",
        space=jaxdd.Space(dict.fromkeys(GROUPS, names)),
        objective=jax.tree_util.Partial(_penalised_tonnes, jax.tree.map(jnp.asarray, shapes)),
        distance=jaxdd.distances.from_features(logs / logs.std(axis=0)),
    )


def _penalised_tonnes(shapes: Sections, x: jax.Array) -> jax.Array:
    with jax.default_matmul_precision("highest"):  # an accelerator would round to three digits
        tonnes, violation = assess(shapes.take(jnp.asarray(x)))
    return tonnes * (1 + 2 * violation)
