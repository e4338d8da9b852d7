"""A running account of a distance's calls, from which a faulty distance can be told."""

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxdd._pytree import pytree
from jaxdd.distances._slotwise import Distance

_CARRY = 2**20


def measure(distance: Distance, x: jax.Array, rows: jax.Array) -> jax.Array:
    """float32[m]: the distances from x [n] to rows [m, n] of any integer type."""
    return jax.vmap(lambda y: distance(x, y.astype(jnp.int32)))(rows).astype(jnp.float32)


@pytree
class Usage:
    """How often a distance was called, and the range of its answers (NaN if any was NaN)."""

    millions: jax.Array  # of calls, in units of 2²⁰: one int32 would overflow within minutes
    units: jax.Array
    lowest: jax.Array
    highest: jax.Array

    @staticmethod
    def start(distance: Distance, x: jax.Array) -> "Usage":
        """Begin with d(x, x), so that only a truly constant distance has an empty range."""
        (itself,) = measure(distance, x, x[None])
        return Usage(jnp.int32(0), jnp.int32(1), itself, itself)

    def add(self, calls: ArrayLike, answers: jax.Array) -> "Usage":
        """Count `calls` more, whose extremes are among `answers`."""
        carried, units = jnp.divmod(self.units + jnp.int32(calls), _CARRY)
        lowest = jnp.minimum(self.lowest, jnp.min(answers))
        highest = jnp.maximum(self.highest, jnp.max(answers))
        # Vectorised minima may drop NaN on the CPU.
        lowest = jnp.where(jnp.any(jnp.isnan(answers)), jnp.nan, lowest)
        return Usage(self.millions + carried, units, lowest, highest)

    def diagnostics(self) -> dict[str, jax.Array]:
        return {
            "distance_calls": self.millions.astype(float) * _CARRY + self.units.astype(float),
            "lowest_distance": self.lowest,
            "highest_distance": self.highest,
        }
