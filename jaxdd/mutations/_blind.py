"""The baselines' mutations, which know no distance."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits, checks
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree
from jaxdd.mutations._base import Mutation, choose_slots, slot_rate
from jaxdd.space import Space, check_space


@pytree
class Uniform(Mutation):
    rate: Scalar

    @jax.jit
    def sample(
        self, key: jax.Array, state: None, x: jax.Array
    ) -> tuple[jax.Array, None, jax.Array]:
        seed, x = bits.seed_from(key), jnp.asarray(x, jnp.int32)
        chosen = choose_slots(bits.fork(seed, 0), self.grid, self.rate, x)
        items = self.grid.other_item(bits.words(bits.fork(seed, 1), x.shape), x)
        return self.grid.put_all(bits.fork(seed, 2), x, chosen, items), state, chosen


def uniform(space: Space, *, rate: Scalar | None = None) -> Mutation:
    """Give each slot, with probability `rate` (1/n by default), a uniform other item.

    If no slot is chosen, one is: a rate of 0 always changes exactly one.

    Example:
        >>> mutation = jaxdd.mutations.uniform(jaxdd.Space([9] * 6), rate=0)
        >>> y, _, _ = mutation.sample(jax.random.key(0), None, jnp.zeros(6, int))
        >>> int(jnp.count_nonzero(y))
        1
    """
    return Uniform(check_space(space).grid, slot_rate(rate, space.grid))


@pytree
class Velocities(Mutation):
    """The state is a float32[n] velocity for each slot."""

    rate: Scalar
    a: Scalar
    b: Scalar

    @property
    def fastest(self) -> np.ndarray:
        return np.maximum(1, self.grid.cardinalities // 4).astype(np.float32)

    def init(self, key: jax.Array, x: jax.Array) -> jax.Array:
        return jax.random.uniform(key, (self.grid.n,), jnp.float32, 1, self.fastest)

    @jax.jit
    def sample(
        self, key: jax.Array, state: jax.Array, x: jax.Array
    ) -> tuple[jax.Array, jax.Array, jax.Array]:
        seed, x = bits.seed_from(key), jnp.asarray(x, jnp.int32)
        chosen = choose_slots(bits.fork(seed, 0), self.grid, self.rate, x)
        sign = 2 * bits.below(bits.words(bits.fork(seed, 1), x.shape), 2) - 1
        moved = (x + sign * state.astype(jnp.int32)) % self.grid.cardinalities
        return self.grid.put_all(bits.fork(seed, 2), x, chosen, moved), state, chosen

    def update(self, state: jax.Array, info: jax.Array, success: jax.Array) -> jax.Array:
        factor = jnp.where(success, jnp.float32(self.a), jnp.float32(self.b))
        return jnp.where(info, jnp.clip(state * factor, 1, self.fastest), state)

    def diagnostics(self, state: jax.Array) -> dict[str, jax.Array]:
        return {"velocities": state}


def ab(space: Space, *, rate: Scalar | None = None, a: Scalar = 1.7, b: Scalar = 0.9) -> Mutation:
    """Move slots, chosen at `rate` as in `uniform`, by ±⌊v⌋ labels, wrapping round.

    Each slot has its own velocity v in [1, c/4], which is multiplied by `a` after a strict gain
    and by `b` otherwise. This is the one mutation to which the labels' order matters.
    """
    grid = check_space(space).grid
    a, b = checks.number("a", a, 1, 1e6), checks.number("b", b, 0, 1, above=True)
    return Velocities(grid, slot_rate(rate, grid), a, b)
