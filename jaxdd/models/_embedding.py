"""Points as vectors, in parts that each describe one way in which two points can differ."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.pytree import pytree, static
from jaxdd.models._atlas import Atlas, coordinates
from jaxdd.space import Bag, Grid, Order, Role, Set, Stack

_FEW_ITEMS = 16  # that an element's description names one by one


@pytree
class Part:
    """Parts of one `name` share a weight in the model.

    Attributes:
        values: float32[m, s, ·] if it goes slot by slot, and else float32[m, ·].
        slots: The s slots that it describes.
        expected: Whether it should matter, if the space says that it does or does not.
    """

    values: jax.Array
    name: str = static()
    slots: tuple[int, ...] = static()
    expected: bool | None = static(default=None)


def sets_of(grid: Grid) -> list[tuple[slice, Any]]:
    return grid.blocks_of(Set | Bag)


def embed(
    grid: Grid, atlas: Atlas, profiles: Sequence[jax.Array], x: jax.Array, width: int
) -> list[Part]:
    """The parts of points x [m, n], given `profiles` for each set. What is not in use is zero."""
    slots, elsewise = np.arange(grid.n), np.zeros(grid.n, bool)
    parts: list[Part] = []

    def add(found: dict[str, jax.Array], among: Any, expected: bool | None = None) -> None:
        own = tuple(slots[among].tolist())
        parts.extend(Part(values, name, own, expected) for name, values in found.items())

    for at, order in grid.blocks_of(Order):
        elsewise[at] = order.by not in (None, "position")
        for name, values in order_parts(order, x[:, at], width).items():
            suits = (order.by == "adjacency") == (name == "adjacency")
            add({name: values}, at, suits and order.by is not None)
    for (at, block), own in zip(sets_of(grid), profiles, strict=True):
        add(set_parts(block.sizes[0], own, x[:, at], width // 2), at)
    for block, at in zip(grid.blocks, grid.spans, strict=True):
        if isinstance(block, Stack):
            add(sequence_parts(block, atlas.places[at], x[:, at]), at)

    placed, numbers = grid.has(Role.ITEM | Role.PICK | Role.PLACE), grid.has(Role.NUMBER)
    for among, expected in ((placed & ~elsewise, None), (elsewise, False)):
        if among.any():
            add(slot_parts(grid, atlas, x, slots[among], width), among, expected)
    if numbers.any():
        add({"amounts": coordinates(grid.cardinalities, x)[:, numbers, None]}, numbers)
    return list(_masked(parts, grid.active(x))) if grid.varies else parts


def _masked(parts: list[Part], active: jax.Array) -> Iterator[Part]:
    for part in parts:
        on = active[:, part.slots, None] if part.values.ndim == 3 else active[:, part.slots[:1]]
        yield dataclasses.replace(part, values=jnp.where(on, part.values, 0))


def slot_parts(
    grid: Grid, atlas: Atlas, x: jax.Array, among: np.ndarray, width: int
) -> dict[str, jax.Array]:
    """For points [m, n], the parts [m, s, ·] that compare the slots `among` [s] one by one.

    They are where each item lies by the distance, on a map and among the pivots, and which item it
    is. The last makes all items differ equally, which serves where the distance misleads. It has
    about `width` numbers in all, and the pivots have at most twice as many.
    """
    c, each = int(grid.cardinalities[among].max()), max(width // grid.n, 4)
    slots, x = among.astype(np.int32)[None], x if len(among) == grid.n else x[:, among]
    if c <= each:
        identity = _indicators(x, c)
    else:  # random signs keep the distances of those indicators, on average
        shifts = jnp.arange(min(each, 32), dtype=jnp.uint32)[None, None]
        word = bits.scramble((x * grid.n + slots + 1).astype(jnp.uint32))
        identity = (word[..., None] >> shifts & 1).astype(jnp.float32)
    items = jnp.minimum(x, atlas.places.shape[2] - 1)
    places, regions = atlas.places[slots, :, items], atlas.regions[slots, : 2 * each, items]
    return {"places": places, "regions": regions, "identity": identity}


def order_parts(order: Order, x: jax.Array, width: int) -> dict[str, jax.Array]:
    """For orders [m, n], the parts [m, ·]: which items are adjacent, and how early each comes.

    One that is alike by precedence also has which of each two comes first, if there is room.
    """
    c, after = order.sizes[0], jnp.roll(x, -1, axis=1)
    low, high, pairs = jnp.minimum(x, after), jnp.maximum(x, after), c * (c - 1) // 2
    lead = jnp.arange(order.n, 0, -1, dtype=jnp.float32)[None]
    is_edge = np.arange(order.n) < order.n - (order.by is not None and not order.cyclic)
    parts = {
        "adjacency": _tally(high * (high - 1) // 2 + low, is_edge[None], pairs, width),
        "position": _tally(x, lead, c, width),
    }
    if order.by == "precedence" and 0 < pairs <= width:
        first, second = np.triu_indices(c, 1)
        parts["precedence"] = jnp.sign(parts["position"][:, first] - parts["position"][:, second])
    return parts


def set_parts(c: int, profiles: jax.Array, x: jax.Array, width: int) -> dict[str, jax.Array]:
    """For sets [m, n] of c items, the parts [m, ·], none of which depends on the members' order.

    `profiles` [c, l] holds the items' distances to some landmarks, with a mean of 1. A set is known
    by its members, by its gap to each landmark, and by how densely it crowds around each.
    """

    def join(pooled: tuple[jax.Array, jax.Array], items: jax.Array) -> tuple[tuple, None]:
        gaps = profiles[jnp.minimum(items, len(profiles) - 1)]
        return (jnp.minimum(pooled[0], gaps), pooled[1] + jnp.exp(-3 * gaps)), None

    empty = jnp.zeros((len(x), profiles.shape[1]), jnp.float32)
    (coverage, density), _ = jax.lax.scan(join, (empty + np.inf, empty), x.T)
    return {"members": _tally(x, 1.0, c, width), "coverage": coverage, "density": density}


def sequence_parts(stack: Stack, places: jax.Array, x: jax.Array) -> dict[str, jax.Array]:
    """For sequences [m, n], the parts [m, ·] that an insertion shifts less than it does the slots.

    They are the sum of the elements, and the elements counted from the end. An element is known by
    its numbers, and by its items with their `places` [n, k, c] in the first element.
    """
    element, codes = stack.element, stack.elements(x)
    in_use, numbers = stack.elements(stack.active(x)), coordinates(element.cardinalities, codes)
    fields = []
    for field, (size, role) in enumerate(zip(element.sizes, element.roles.tolist(), strict=True)):
        own = [numbers[..., field, None]]
        if Role(role) not in Role.NUMBER:
            own = [places[1 + field].T.at[codes[..., field]].get(mode="clip")]
            own += [_indicators(codes[..., field], size)] if size <= _FEW_ITEMS else []
        fields.append(jnp.where(in_use[..., field, None], jnp.concatenate(own, axis=2), 0))
    elements = jnp.concatenate(fields, axis=2)
    back = stack.length(x)[:, None] - 1 - np.arange(stack.longest, dtype=np.int32)[None]
    reverse = jnp.take_along_axis(elements, back[..., None] % stack.longest, axis=1)
    return {"contents": jnp.sum(elements, axis=1), "ending": reverse.reshape(len(x), -1)}


def _indicators(x: jax.Array, c: int) -> jax.Array:
    """float32[m, s, c]: which of c items each of x [m, s] is."""
    return (x[..., None] == jnp.arange(c, dtype=jnp.int32)[None, None]).astype(jnp.float32)


def _tally(ids: jax.Array, amounts: Any, kinds: int, width: int) -> jax.Array:
    """float32[m, ≤ width]: each row's amounts [m, n], summed by their ids [m, n] below `kinds`.

    If there are too many kinds, they share columns with random signs, as in a count sketch.
    """
    amounts = jnp.broadcast_to(jnp.float32(amounts), ids.shape)
    if kinds > width:
        word = bits.scramble(ids.astype(jnp.uint32) + 1)
        ids, amounts = bits.below(word, width, small=True), jnp.where(word & 1, amounts, -amounts)
    rows = jnp.arange(len(ids), dtype=jnp.int32)[:, None]
    return jnp.zeros((len(ids), max(min(kinds, width), 1)), jnp.float32).at[rows, ids].add(amounts)
