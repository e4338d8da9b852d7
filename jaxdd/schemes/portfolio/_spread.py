"""The opening: points that are spread over the whole space."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd.distances import Usage
from jaxdd.models import dot
from jaxdd.schemes._archive import Entry
from jaxdd.schemes.portfolio._move import Context, Move, Offer
from jaxdd.space import Grid, Role

_BANDS = 8  # of a real, within which values count as one item
_COUNTERS = 4096  # of the uses of a set's items, which share them if there are more


class Spread(Move):
    """Of some uniform points, the one that shares the fewest items with those in the archive.

    So each slot's items appear about equally often, and no part of the space is favoured. It has
    every turn until there are enough points, and results for some of them, to fit the model to.
    """

    name = "spread"

    def share(self, state: None, context: Context) -> jax.Array:
        measured = jnp.sum(~context.archive.entries.point.outcome.failed, dtype=jnp.int32)
        t = context.tuning
        wanted = jnp.clip(np.float32(context.grid.n_free), t.least_opening, t.opening)
        opening = (context.points < wanted) | (measured < 2)
        return jnp.where(opening, jnp.float32(jnp.inf), 0)

    def propose(
        self, seed: jax.Array, state: None, context: Context, usage: Usage
    ) -> tuple[Offer, None, Usage]:
        rows = context.grid.sample_from(seed, (context.model.effort.candidates,))
        crowding = _crowding(context.grid, rows, context.archive.entries)
        is_open = context.is_open(rows)
        best = jnp.argmin(jnp.where(is_open, crowding, jnp.inf))
        return Offer.of(rows[best], is_open[best]), state, usage


def _crowding(grid: Grid, rows: jax.Array, entries: Entry) -> jax.Array:
    """float32[t]: how much each of rows [t, n] has in common with the archive's points."""
    x, used = entries.point.x, (entries.touched > 0).astype(jnp.float32)
    crowding, members = jnp.float32(0), grid.has(Role.MEMBER)
    if members.any():
        uses = jnp.zeros(_COUNTERS, jnp.float32).at[x[:, members] % _COUNTERS].add(used[:, None])
        crowding += jnp.sum(uses[rows[:, members] % _COUNTERS], axis=1)
    if not members.all():
        band = np.where(grid.has(Role.NUMBER), -(-grid.cardinalities // _BANDS), np.int32(1))[None]
        counts = grid.active(rows) & ~members[None]
        equal = ((rows // band)[:, None] == (x // band)[None]) & counts[:, None]
        # Squared, so that pairs of items are spread out too.
        crowding += dot(jnp.square(jnp.sum(equal, axis=2, dtype=jnp.float32)), used)
    return crowding
