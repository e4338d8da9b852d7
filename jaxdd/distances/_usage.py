"""A running account of a distance's calls, from which a faulty distance can be told."""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxdd._core.pytree import T, find, pytree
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

    @staticmethod
    def within(state: Any) -> "Usage | None":
        """The sum of all accounts in a state, whichever parts keep them."""
        if not (accounts := find(Usage, state)):
            return None
        return functools.reduce(Usage.join, accounts)

    def join(self, other: "Usage") -> "Usage":
        total = self.add(other.units, jnp.stack([other.lowest, other.highest]))
        return dataclasses.replace(total, millions=total.millions + other.millions)

    def diagnostics(self) -> dict[str, jax.Array]:
        return {
            "distance_calls": self.millions.astype(float) * _CARRY + self.units.astype(float),
            "lowest_distance": self.lowest,
            "highest_distance": self.highest,
        }


def forget_range(state: T, distance: Distance, x: jax.Array) -> T:
    """A state whose accounts keep their counts, but no answer of an earlier distance."""

    def renew(node: Any) -> Any:
        if not isinstance(node, Usage) or distance is None:
            return node
        return dataclasses.replace(
            Usage.start(distance, x), millions=node.millions, units=node.units
        )

    return jax.tree.map(renew, state, is_leaf=lambda node: isinstance(node, Usage))
