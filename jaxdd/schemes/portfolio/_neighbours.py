"""Points that differ from others in a few slots, and the move that takes one blindly."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.checks import Scalar
from jaxdd.distances import Usage
from jaxdd.schemes.portfolio._move import Context, Move, Offer
from jaxdd.space import Grid, Role

_TRIES = 24  # of a blind move, each bolder than the last
_UNIFORM_TRIES = 8
_MOST_CHANGES = 6


def neighbours(
    seed: jax.Array, context: Context, rows: jax.Array, changes: jax.Array, most: int, draws: int
) -> jax.Array:
    """int32[m, n]: each of rows [m, n] after its number of `changes` [m], which is at most `most`.

    A change gives a random slot the nearest of some random items. How many is log-uniform up to
    `draws`, so all scales are tried, from the closest neighbour to any item at all. A number
    takes a step of any scale too, and now and then all reals take one together.
    """
    grid, geometry = context.grid, context.geometry
    draws = min(draws, max(grid.most_items // 2, 1))
    words = bits.words(seed, (most, len(rows), 3 + draws))
    slots, reach, kind = grid.random_slot(words[..., 0], rows), *map(bits.unit, words.T[1:3].mT)
    held = jnp.take_along_axis(rows.T, slots, axis=0, mode="promise_in_bounds")
    sizes = grid.sizes_of(slots)[..., None]
    items = held[..., None] + 1 + bits.below(words[..., 3:], sizes - 1, small=grid.is_small)
    items = jnp.where(items < sizes, items, items - sizes)
    gaps = jax.vmap(functools.partial(geometry.gaps, context.model.distance, rows[0]))
    counts = jnp.minimum(sizes.astype(jnp.float32) / 2, draws) ** reach[..., None]
    drawn = np.arange(draws, dtype=np.float32)[None, None] < jnp.round(counts)
    nearest = jnp.argmin(jnp.where(drawn, gaps(slots, held, items), jnp.inf), 2, keepdims=True)
    items = jnp.take_along_axis(items, nearest, axis=2, mode="promise_in_bounds")[..., 0]
    items = grid.nudge(words[..., 1], slots, held, items)
    odds = jnp.cumsum(geometry.kinds)
    kinds = sum((odds[k] < odds[2] * kind).astype(jnp.int32) for k in range(2))

    def change(rows: jax.Array, given: Any) -> tuple[jax.Array, None]:
        turn, *what = given
        changed = jax.vmap(grid.put)(rows, *what)
        return jnp.where((turn < changes)[:, None], changed, rows), None

    turns, seeds = np.arange(most, dtype=np.int32), bits.words(seed[::-1], (most, len(rows), 2))
    given = turns, slots, items, kinds, seeds
    changed = jax.lax.scan(change, rows, given, unroll=grid.is_plain)[0]
    if (reals := grid.has(Role.AMOUNT)).sum() < 2:
        return changed
    together = jnp.asarray(reals)[slots[0]] & (kind[0] < context.tuning.all_reals)
    return jnp.where(together[:, None], _shaken(bits.fork(seed, 2), grid, rows), changed)


def _shaken(seed: jax.Array, grid: Grid, rows: jax.Array) -> jax.Array:
    """Rows [m, n] whose reals have all taken a step, of a size that varies from row to row."""
    luck = bits.unit(bits.words(seed, (2, len(rows), grid.n + 1)))
    size = jnp.square(luck[0, :, :1] * luck[1, :, :1])
    steps = size * (luck[0, :, 1:] - luck[1, :, 1:]) * grid.cardinalities[None].astype(np.float32)
    moved = jnp.clip(rows + jnp.round(steps).astype(jnp.int32), 0, grid.cardinalities[None] - 1)
    return grid.canonical(jnp.where(grid.has(Role.AMOUNT)[None], moved, rows))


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
