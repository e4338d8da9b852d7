"""Points as vectors, in parts that each describe one way in which two points can differ."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd.models._atlas import Atlas
from jaxdd.space import Grid


def slot_parts(grid: Grid, atlas: Atlas, x: jax.Array, width: int) -> dict[str, jax.Array]:
    """For points [m, n], the parts [m, n, ·] that compare them slot by slot.

    They are where each item lies by the distance, on a map and among the pivots, and which item it
    is. The last makes all items differ equally, which serves where the distance misleads. It has
    about `width` numbers in all, and the pivots have at most twice as many.
    """
    c, each = max(grid.sizes), max(width // grid.n, 4)
    slots = jnp.arange(grid.n, dtype=jnp.int32)[None]
    if c <= each:
        identity = (x[..., None] == jnp.arange(c, dtype=jnp.int32)[None, None]).astype(jnp.float32)
    else:  # random signs keep the distances of those indicators, on average
        shifts = jnp.arange(min(each, 32), dtype=jnp.uint32)[None, None]
        word = bits.scramble((x * grid.n + slots + 1).astype(jnp.uint32))
        identity = (word[..., None] >> shifts & 1).astype(jnp.float32)
    items = jnp.minimum(x, atlas.places.shape[2] - 1)
    places, regions = atlas.places[slots, :, items], atlas.regions[slots, : 2 * each, items]
    return {"places": places, "regions": regions, "identity": identity}


def order_parts(grid: Grid, x: jax.Array, width: int) -> dict[str, jax.Array]:
    """For orders [m, n], the parts [m, ·]: which items are adjacent, and how early each comes."""
    c, after = grid.sizes[0], jnp.roll(x, -1, axis=1)
    low, high = jnp.minimum(x, after), jnp.maximum(x, after)
    lead = jnp.arange(grid.n, 0, -1, dtype=jnp.float32)[None]
    return {
        "adjacency": _tally(high * (high - 1) // 2 + low, 1.0, c * (c - 1) // 2, width),
        "position": _tally(x, lead, c, width),
    }


def set_parts(grid: Grid, profiles: jax.Array, x: jax.Array, width: int) -> dict[str, jax.Array]:
    """For sets [m, n], the parts [m, ·], none of which depends on the order of the slots.

    `profiles` [c, l] holds the items' distances to some landmarks, with a mean of 1. A set is known
    by its members, by its gap to each landmark, and by how densely it crowds around each.
    """

    def join(pooled: tuple[jax.Array, jax.Array], items: jax.Array) -> tuple[tuple, None]:
        gaps = profiles[jnp.minimum(items, len(profiles) - 1)]
        return (jnp.minimum(pooled[0], gaps), pooled[1] + jnp.exp(-3 * gaps)), None

    empty = jnp.zeros((len(x), profiles.shape[1]), jnp.float32)
    (coverage, density), _ = jax.lax.scan(join, (empty + np.inf, empty), x.T)
    members = _tally(x, 1.0, grid.sizes[0], width)
    return {"members": members, "coverage": coverage, "density": density}


def _tally(ids: jax.Array, amounts: jax.Array | float, kinds: int, width: int) -> jax.Array:
    """float32[m, ≤ width]: each row's amounts [m, n], summed by their ids [m, n] below `kinds`.

    If there are too many kinds, they share columns with random signs, as in a count sketch.
    """
    amounts = jnp.broadcast_to(jnp.float32(amounts), ids.shape)
    if kinds > width:
        word = bits.scramble(ids.astype(jnp.uint32) + 1)
        ids, amounts = bits.below(word, width, small=True), jnp.where(word & 1, amounts, -amounts)
    rows = jnp.arange(len(ids), dtype=jnp.int32)[:, None]
    return jnp.zeros((len(ids), max(min(kinds, width), 1)), jnp.float32).at[rows, ids].add(amounts)
