"""Ruggedness: OneMax with its values reversed in blocks."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import checks
from jaxdd._core.pytree import pytree
from jaxdd.problems._problem import Problem, as_vector
from jaxdd.space import Space


def ruggedness(n: int = 100, v: int = 5) -> Problem:
    """Maximise r(number of ones), where r reverses 0, …, n−1 in blocks of v and r(n) = n.

    Leaving a block for a better one takes v flips at once. The distance is |r(x) − r(y)|, as in
    the paper: it gives the objective away, and is 0 between strings with equally many ones.

    Args:
        n: The number of bits.
        v: The length of a block, below n. With 1 the problem is OneMax.

    Example:
        >>> problem = jaxdd.problems.ruggedness(n=6, v=3)
        >>> [int(problem.objective(np.arange(6) < ones)) for ones in range(7)]
        [2, 1, 0, 5, 4, 3, 6]
    """
    n = checks.integer("n", n, 2, 2**24)
    v = checks.integer("v", v, 1, n - 1)
    ones = np.arange(n)
    start = ones - ones % v
    reversed_blocks = start + np.minimum(start + v, n) - 1 - ones
    objective = ByOnes(jnp.asarray(np.append(reversed_blocks, n), float))
    return Problem(
        name=f"ruggedness v={v}",
        space=Space([2] * n),
        objective=objective,
        distance=ValueGap(objective),
        best_x=np.ones(n, np.int32),
        best_value=float(n),
        maximize=True,
    )


@pytree
class ByOnes:
    """Looks the number of ones up in `values` [n + 1]."""

    values: jax.Array

    def __call__(self, x: jax.Array) -> jax.Array:
        ones = jnp.sum(as_vector(x, len(self.values) - 1), dtype=jnp.int32)
        return jnp.take(self.values, ones, mode="clip")


@pytree
class ValueGap:
    """The difference between two points' objective values."""

    objective: ByOnes

    def __call__(self, x: jax.Array, y: jax.Array) -> jax.Array:
        return jnp.abs(self.objective(x) - self.objective(y))
