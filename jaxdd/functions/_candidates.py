"""Points to try a predicate on, in rounds, when it allows too few for uniform draws to find."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd.space import Grid

DRAWS, DRAW_ROUNDS = 64, 4096
_NEAR_ROUNDS, _UNIFORM_ROUNDS = 16, 64


def is_small(grid: Grid) -> bool:
    """Whether `find_point` tries every point."""
    return math.prod(grid.sizes) <= DRAWS * DRAW_ROUNDS


def find_point(
    seed: jax.Array,
    grid: Grid,
    accepts: Callable[[jax.Array], jax.Array],
    near: jax.Array | None = None,
    wanted: jax.Array | bool = True,
) -> tuple[jax.Array, jax.Array]:
    """A point [n], and whether it is one that `accepts` marks among rows [m, n].

    Args:
        near: A point [n] whose neighbours are tried first.
        wanted: False for a lane of a `vmap` that the others need not wait for.
    """
    small = is_small(grid)
    rounds = 1 + 2 ** _index_bits(grid) // DRAWS if small else DRAW_ROUNDS

    def try_round(carry: Any) -> Any:
        turn, own = carry[:2]
        makers = [
            lambda: bits.below(bits.words(own, (DRAWS, grid.n)), grid.cardinalities),
            lambda: _in_turn(seed, grid, turn - 1) if small else _lopsided(own, grid),
            *([] if near is None else [lambda: _two_changed(own, grid, near)]),
        ]
        is_special = turn > 0 if small else (turn >= _UNIFORM_ROUNDS) & (turn % 2 == 1)
        rows = jax.lax.switch(jnp.where(turn < 0, 2, is_special.astype(jnp.int32)), makers)
        rows = grid.repair(own, rows)
        found = accepts(rows)
        return turn + 1, bits.fork(own, turn), jnp.any(found), rows[jnp.argmax(found)]

    first = jnp.int32(0 if near is None else -_NEAR_ROUNDS)
    start = first, seed, jnp.zeros((), bool), jnp.zeros(grid.n, jnp.int32)
    *_, found, x = jax.lax.while_loop(lambda c: wanted & (c[0] < rounds) & ~c[2], try_round, start)
    return x, found


def _two_changed(seed: jax.Array, grid: Grid, x: jax.Array) -> jax.Array:
    """Rows like x [n], but for two slots. In half of them, the second makes up for the first."""
    word = bits.words(seed, (5, DRAWS, 1))
    first, second = grid.random_slot(word[:2])
    sizes, slots = jnp.asarray(grid.cardinalities), np.arange(grid.n, dtype=np.int32)[None]
    item, other = bits.below(word[2:4], sizes[jnp.stack([first, second])])
    balancing = jnp.clip(x[second] + x[first] - item, 0, sizes[second] - 1)
    other = jnp.where(bits.chance(word[4], 0.5), balancing, other)
    return jnp.where(slots == first, item, jnp.where(slots == second, other, x[None]))


def _index_bits(grid: Grid) -> int:
    return (max(DRAWS, math.prod(grid.sizes)) - 1).bit_length()


def _in_turn(seed: jax.Array, grid: Grid, turn: jax.Array) -> jax.Array:
    """One round of a walk through all index vectors, in an order that the seed shuffles."""
    width, keys = _index_bits(grid), bits.words(seed, (4,))
    index = turn.astype(jnp.uint32) * DRAWS + jnp.arange(DRAWS, dtype=jnp.uint32)
    for key in keys[:3]:  # each step permutes the numbers of this width
        index = (index * (key | 1) + (key >> 12)) & np.uint32(2**width - 1)
        index ^= index >> (width // 2)
    # The walk may have more steps than there are vectors, and the shift varies which come twice.
    number = (index + (keys[3] >> 2)).astype(jnp.int32)
    strides = np.cumprod([1, *grid.sizes[:-1]], dtype=np.int32)
    return number[:, None] // strides[None] % grid.cardinalities[None]


def _lopsided(seed: jax.Array, grid: Grid) -> jax.Array:
    """Rows whose indices are mostly low, mostly high, mostly alike, or in order.

    Rules on a sum, a count or an order allow such points, which uniform draws almost never are.
    """
    luck = bits.unit(bits.words(seed, (DRAWS, 2 * grid.n + 3)))
    place, pull, kind, centre, strength = jnp.split(luck, np.cumsum([grid.n, grid.n, 1, 1]), axis=1)
    centre = jnp.clip(3 * centre - 1, 0, 1)
    gathered = centre + (place - centre) * pull ** (np.float32(16 * grid.n) ** strength)
    sums = jnp.cumsum(place, axis=1)
    rising = sums / (sums[:, -1:] + pull[:, :1] + 1e-6)
    share = jnp.where(kind < 0.8, gathered, jnp.where(kind < 0.9, rising, 1 - rising))
    sizes = grid.cardinalities[None]
    return jnp.minimum((share * sizes.astype(np.float32)).astype(jnp.int32), sizes - 1)
