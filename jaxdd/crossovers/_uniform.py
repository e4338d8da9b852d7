"""The classic crossover, which knows no distance."""

import jax
import jax.numpy as jnp

from jaxdd._core import bits, checks
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree
from jaxdd.crossovers._base import Crossover
from jaxdd.space import Space, check_space


@pytree
class UniformCrossover(Crossover):
    share: Scalar

    @jax.jit
    def sample(
        self, key: jax.Array, state: None, x: jax.Array, y: jax.Array
    ) -> tuple[jax.Array, None, None]:
        x, y = jnp.asarray(x, jnp.int32), jnp.asarray(y, jnp.int32)
        return self.sample_many(key, state, x, y, 1)[0][0], None, None

    def sample_many(
        self, key: jax.Array, state: None, x: jax.Array, y: jax.Array, count: int
    ) -> tuple[jax.Array, None, None]:
        seed, y = bits.seed_from(key), self.grid.align(y, x)  # so that shared members stay
        from_mate = bits.chance(bits.words(seed, (count, self.grid.n)), self.share)
        if self.grid.varies:  # what only one of them uses comes from that one
            from_mate = (from_mate | ~self.grid.active(x)[None]) & self.grid.active(y)[None]
        children = jnp.where(from_mate, y[None], x[None])
        return self.grid.repair(bits.fork(seed, 0), children, keep=from_mate), None, None


def uniform(space: Space, *, share: Scalar = 0.5) -> Crossover:
    """Take each slot from the mate with probability `share`, and else from the parent.

    Example:
        >>> crossover = jaxdd.crossovers.uniform(jaxdd.Space([9] * 3), share=1)
        >>> crossover.sample(jax.random.key(0), None, [1, 2, 3], [4, 5, 6])[0].tolist()
        [4, 5, 6]
    """
    return UniformCrossover(check_space(space).grid, checks.number("share", share, 0, 1))
