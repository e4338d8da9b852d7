"""Points that differ from others in a few slots, and the move that takes one blindly."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.checks import Scalar
from jaxdd.distances import Usage
from jaxdd.schemes.portfolio._geometry import rearrange
from jaxdd.schemes.portfolio._move import Context, Move, Offer

_TRIES = 24  # of a blind move, each bolder than the last
_UNIFORM_TRIES = 8
_MOST_CHANGES = 6


def neighbours(
    seed: jax.Array, context: Context, rows: jax.Array, changes: jax.Array, most: int, draws: int
) -> jax.Array:
    """int32[m, n]: each of rows [m, n] after its number of `changes` [m], which is at most `most`.

    A change gives a random slot the nearest of some random items. How many is log-uniform up to
    `draws`, so all scales are tried, from the closest neighbour to any item at all.
    """
    grid, geometry = context.grid, context.geometry
    draws = min(draws, max(max(grid.sizes) // 2, 1))
    words = bits.words(seed, (most, len(rows), 3 + draws))
    slots, reach, kind = grid.random_slot(words[..., 0]), *map(bits.unit, words.T[1:3].mT)
    held = jnp.take_along_axis(rows.T, slots, axis=0, mode="promise_in_bounds")
    sizes = grid.sizes_of(slots)[..., None]
    items = held[..., None] + 1 + bits.below(words[..., 3:], sizes - 1, small=grid.is_small)
    items = jnp.where(items < sizes, items, items - sizes)
    gaps = jax.vmap(functools.partial(geometry.gaps, context.model.distance, rows[0]))
    counts = jnp.minimum(sizes.astype(jnp.float32) / 2, draws) ** reach[..., None]
    drawn = np.arange(draws, dtype=np.float32)[None, None] < jnp.round(counts)
    nearest = jnp.argmin(jnp.where(drawn, gaps(slots, held, items), jnp.inf), 2, keepdims=True)
    items = jnp.take_along_axis(items, nearest, axis=2, mode="promise_in_bounds")[..., 0]
    odds = jnp.cumsum(geometry.kinds)
    kinds = sum((odds[k] < odds[2] * kind).astype(jnp.int32) for k in range(2))

    def change(rows: jax.Array, given: Any) -> tuple[jax.Array, None]:
        turn, *what = given
        changed = jax.vmap(functools.partial(rearrange, grid))(rows, *what)
        return jnp.where((turn < changes)[:, None], changed, rows), None

    turns = np.arange(most, dtype=np.int32)
    return jax.lax.scan(change, rows, (turns, slots, items, kinds), unroll=not grid.distinct)[0]


class Neighbour(Move):
    """A neighbour of the parent. It also stands in for any move that finds no new point."""

    name, is_frequent = "neighbour", True

    def share(self, state: None, context: Context) -> Scalar:
        return context.tuning.neighbour_share

    def propose(
        self, seed: jax.Array, state: None, context: Context, usage: Usage
    ) -> tuple[Offer, None, Usage]:
        # Mostly one change, with a heavy tail that gets out of traps.
        tail = jax.lax.rsqrt(1 - bits.unit(bits.words(bits.fork(seed, 0), (_TRIES,))))
        bolder = _MOST_CHANGES * np.linspace(0, 1, _TRIES, dtype=np.float32) ** 4
        rows = jnp.tile(context.parent.x, (_TRIES, 1))
        rows = neighbours(seed, context, rows, (tail + bolder).astype(jnp.int32), _MOST_CHANGES, 32)
        # In a small space, all that is near the parent may have been tried.
        anywhere = context.grid.sample_from(bits.fork(seed, 1), (_UNIFORM_TRIES,))
        return Offer.of(*context.first_open(jnp.concatenate([rows, anywhere]))), state, usage
