"""The opening: points that are spread over the whole space."""

import jax
import jax.numpy as jnp

from jaxdd._core import bits
from jaxdd.distances import Usage
from jaxdd.schemes.portfolio._move import Context, Move, Offer


class Spread(Move):
    """Of some uniform points, the one that shares the fewest items with those in the archive.

    So each slot's items appear about equally often, and no part of the space is favoured. It has
    every turn until there are enough points, and results for some of them, to fit the model to.
    """

    name = "spread"

    def share(self, state: None, context: Context) -> jax.Array:
        measured = jnp.sum(~context.archive.entries.point.outcome.failed, dtype=jnp.int32)
        opening = (context.points < context.tuning.opening) | (measured < 2)
        return jnp.where(opening, jnp.float32(jnp.inf), 0)

    def propose(
        self, seed: jax.Array, state: None, context: Context, usage: Usage
    ) -> tuple[Offer, None, Usage]:
        entries = context.archive.entries
        rows = context.grid.sample(bits.as_key(seed), (context.model.effort.candidates,))
        shared = jnp.sum(rows[:, None] == entries.point.x[None], axis=2, dtype=jnp.float32)
        crowding = jnp.sum(jnp.square(shared), axis=1, where=entries.touched[None] > 0)
        is_open = context.is_open(rows)
        best = jnp.argmin(jnp.where(is_open, crowding, jnp.inf))
        return Offer.of(rows[best], is_open[best]), state, usage
