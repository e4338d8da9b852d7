"""The atlas: a few coordinates for each slot's items, found from distances alone.

A slot is surveyed by pivoted multidimensional scaling. Each *row* holds the distances from one
pivot item to all items, with the other slots held fixed, and adds one axis. The next pivot is the
item that the axes so far explain worst or, once they are complete, the one furthest from all
pivots. A last row, from a random item, tests the map.

A slot that holds a number needs no map: its code is its coordinate.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.pytree import pytree, select, static
from jaxdd.distances import BuiltIn, Distance, Usage, along
from jaxdd.space import Grid, Role

_AXES = 6
_MOST_PIVOTS = 20  # where rows cost no calls, and while they fit in _MOST_ENTRIES
_MOST_ENTRIES = 2**17
_MOST_ITEMS = 2**21  # over all slots, padded to one size; the largest slots go without a map
_EXACT = 1e-4  # the share of a slot's squared size that may stay unexplained
_DECAY = 1.3  # of closeness, over the mean distance between items
_TRUSTED = 0.6  # the correlation that the test row must reach


@pytree
class Atlas:
    """Where the items lie. Each slot is centred and has a mean squared radius of 1.

    Attributes:
        places: float32[n, k, c]. All zero for a slot whose distances no such map describes.
        regions: float32[n, p, c], how close each item is to each pivot. These are true to a
            distance that no flat map fits, such as a graph's.
        surveyed: How many slots are done.
    """

    places: jax.Array
    regions: jax.Array
    surveyed: jax.Array

    @property
    def ready(self) -> jax.Array:
        return self.surveyed >= len(self.places)

    def locate(self, grid: Grid, x: jax.Array) -> jax.Array:
        """float32[n, k]: the coordinates of the items of x [n]."""
        places = jnp.take_along_axis(self.places, x[:, None, None], axis=2, mode="clip")[..., 0]
        return self.with_numbers(grid, places, coordinates(grid.cardinalities, x))

    def with_numbers(self, grid: Grid, by_axis: jax.Array, value: Any) -> jax.Array:
        """`by_axis` [n, k], with `value` ([n] or one) on the first axis of each number."""
        if not (numbers := grid.has(Role.NUMBER)).any():
            return by_axis
        return by_axis.at[:, 0].set(jnp.where(numbers, jnp.float32(value), by_axis[:, 0]))


@pytree
class Progress:
    """The work in progress on one slot."""

    axes: jax.Array  # [k, c]
    rows: jax.Array  # [p, c], the squared distances from the pivots; the first is the origin
    pivot: jax.Array
    rows_done: jax.Array
    items_done: jax.Array


@pytree
class Survey:
    """Fills the atlas in probes of `width` calls, at most `probes` of them at a time."""

    grid: Grid
    distance: Distance
    width: int = static()
    probes: int = static()

    @staticmethod
    def within(grid: Grid, distance: Distance, calls: int) -> "Survey":
        """The survey that makes at most `calls` distance calls at a time."""
        c = int(mapped_sizes(grid).max())
        if isinstance(distance, BuiltIn):  # its tables cost no calls
            return Survey(grid, distance, c, grid.n * _MOST_PIVOTS)
        width = -(-c // -(-c // min(calls, 4096)))
        return Survey(grid, distance, width, calls // width)

    @property
    def is_free(self) -> bool:
        return isinstance(self.distance, BuiltIn)

    def init(self) -> tuple[Atlas, Progress]:
        c = int(mapped_sizes(self.grid).max())
        k, zero = max(1, min(_AXES, c - 1)), jnp.int32(0)
        pivots = min(c, _MOST_PIVOTS, _MOST_ENTRIES // (self.grid.n * c)) if self.is_free else 0
        pivots = max(pivots, k + 2)
        places, regions = (jnp.zeros((self.grid.n, rows, c), jnp.float32) for rows in (k, pivots))
        atlas = Atlas(places, regions, zero + self.grid.n * (c == 1))
        return atlas, Progress(places[0], regions[0], zero, zero, zero)

    def advance(
        self, seed: jax.Array, atlas: Atlas, progress: Progress, usage: Usage, x: jax.Array
    ) -> tuple[Atlas, Progress, Usage]:
        """Survey on around x [n], until the probes are spent or the atlas is ready."""
        sizes, c = mapped_sizes(self.grid), atlas.places.shape[2]
        if c == 1:
            return atlas, progress, usage

        def probe(carry: Any) -> Any:
            turn, atlas, progress, usage = carry
            slot, stream = atlas.surveyed, bits.fork(seed, turn)
            size = jnp.asarray(sizes)[slot]
            pivot = jnp.where(
                progress.rows_done + progress.items_done == 0, x[slot], progress.pivot
            )
            pivot = jnp.minimum(pivot, size - 1)
            first = jnp.minimum(progress.items_done, c - self.width)
            items = jnp.minimum(first + jnp.arange(self.width, dtype=jnp.int32), size - 1)
            lengths, calls = self._between(stream, x, slot, pivot, items)
            rows = jax.lax.dynamic_update_slice(
                progress.rows, jnp.where(size > 1, lengths**2, 0)[None], (progress.rows_done, first)
            )
            progress = Progress(progress.axes, rows, pivot, progress.rows_done, first + self.width)
            progress, done, (places, regions) = _absorb(stream, progress, size, self.is_free)
            atlas = Atlas(
                atlas.places.at[slot].set(places),
                atlas.regions.at[slot].set(regions),
                slot + done.astype(jnp.int32),
            )
            return turn + 1, atlas, progress, usage.add(calls, lengths)

        start = (jnp.int32(0), atlas, progress, usage)
        return jax.lax.while_loop(lambda c: (c[0] < self.probes) & ~c[1].ready, probe, start)[1:]

    def _between(
        self, seed: jax.Array, x: jax.Array, slot: jax.Array, pivot: jax.Array, items: jax.Array
    ) -> tuple[jax.Array, int]:
        """float32[m]: the distances from `pivot` to `items` [m], and the calls that took."""
        grid = self.grid
        if self.is_free:
            return along(self.distance, grid, x.at[slot].set(pivot), slot, items)
        x = grid.edit(seed, grid.using(x, slot), slot, pivot, None)

        def measure(item: jax.Array) -> jax.Array:
            # A swap would change two slots, so the item's holder moves aside in both points.
            base = grid.vacate(bits.words(seed, x.shape), x, slot, item)
            ends = base, grid.edit(seed, base, slot, item, None)
            return self.distance(*map(grid.canonical, ends))

        return jax.vmap(measure)(items).astype(jnp.float32), len(items)


def _absorb(
    seed: jax.Array, progress: Progress, size: jax.Array, thorough: bool
) -> tuple[Progress, jax.Array, tuple[jax.Array, jax.Array]]:
    """Use the last row if it is complete: the progress, whether the slot is done, and its maps.

    Unless the survey is `thorough`, a slot is done as soon as its axes explain it exactly.
    """
    k, c = progress.axes.shape
    listed = jnp.arange(c, dtype=jnp.int32) < size
    rows = jnp.where(listed[None], progress.rows, 0)
    radii, row = rows[0], rows[progress.rows_done]

    # One step of a pivoted Cholesky factorisation of the items' inner products.
    explained = jnp.sum(progress.axes * progress.axes[:, progress.pivot, None], axis=0)
    product = (radii + radii[progress.pivot] - row) / 2 - explained
    height, negligible = product[progress.pivot], _EXACT * jnp.max(radii)
    axis = jnp.where(listed & (height > negligible), product * jax.lax.rsqrt(height), 0)
    is_new = jnp.arange(k, dtype=jnp.int32) == progress.rows_done - 1
    axes = jnp.where(is_new[:, None], axis[None], progress.axes)

    rest = radii - jnp.sum(jnp.square(axes), axis=0)
    exact = ~(jnp.max(jnp.abs(rest)) > negligible)  # NaN ends the slot too
    tested = progress.rows_done == len(rows) - 1
    mapped = jnp.sum(jnp.square(axes - axes[:, progress.pivot, None]), axis=0)
    others = listed & (jnp.arange(c, dtype=jnp.int32) != progress.pivot)
    trusted = exact | (_correlation(mapped, row, others) > _TRUSTED)
    complete = progress.items_done >= size
    done = complete & (tested | (exact & (not thorough)))

    measured = jnp.arange(len(rows), dtype=jnp.int32)[:, None] <= progress.rows_done
    remoteness = jnp.min(rows, axis=0, where=measured, initial=jnp.inf)
    unexplained = jnp.where(remoteness > 0, rest, 0)
    needs_axis = (progress.rows_done < k) & (jnp.max(unexplained) > negligible)
    need = jnp.where(needs_axis, unexplained, remoteness)
    testing = progress.rows_done == len(rows) - 2
    choices = jnp.where(testing, remoteness > 0, need == jnp.max(need))
    pivot = bits.pick(bits.fork(seed, 0), listed & choices)
    zero = jnp.int32(0)
    onward = Progress(axes, rows, pivot, progress.rows_done + 1, zero)
    fresh = Progress(jnp.zeros_like(axes), rows, pivot, zero, zero)

    gaps, counted = jnp.sqrt(rows), measured & listed[None]
    closeness = jnp.where(counted, jnp.exp(-_DECAY * gaps / jnp.mean(gaps, where=counted)), 0)
    # If all items differ equally, closeness would only single the pivots out.
    varied = jnp.min(rows, where=counted & (rows > 0), initial=jnp.inf) < 0.99 * jnp.max(rows)
    places, regions = _standardise(axes, listed), _standardise(closeness, listed)
    maps = (
        jnp.where(done & trusted & jnp.isfinite(jnp.sum(places)), places, 0),
        jnp.where(done & (varied | trusted) & jnp.isfinite(jnp.sum(regions)), regions, 0),
    )
    return select(done, fresh, select(complete, onward, progress)), done, maps


def _standardise(axes: jax.Array, listed: jax.Array) -> jax.Array:
    """Centre the listed items [k, c] and scale them, so that a slot's units do not matter."""
    count = jnp.sum(listed, dtype=jnp.float32)
    axes = jnp.where(listed[None], axes - jnp.sum(axes, axis=1, keepdims=True) / count, 0)
    return axes * jax.lax.rsqrt(jnp.sum(jnp.square(axes)) / count)


def _correlation(a: jax.Array, b: jax.Array, among: jax.Array) -> jax.Array:
    a, b = (_standardise(jnp.where(among, jnp.sqrt(v), 0)[None], among) for v in (a, b))
    return jnp.sum(a * b) / jnp.sum(among, dtype=jnp.float32)


def mapped_sizes(grid: Grid) -> np.ndarray:
    """int32[n]: each slot's size, or 1 if it has no map: it holds a number, or is too large."""
    has_map = ~grid.has(Role.NUMBER) & (grid.cardinalities <= _MOST_ITEMS // grid.n)
    return np.where(has_map, grid.cardinalities, np.int32(1))


def can_map(grid: Grid) -> bool:
    """Whether no slot is too large for a map."""
    return grid.n * grid.most_items <= _MOST_ITEMS


def listed_items(grid: Grid) -> np.ndarray:
    """bool[n, c]: which of the atlas's columns are items of each slot."""
    sizes = mapped_sizes(grid)
    return np.arange(sizes.max())[None] < sizes[:, None]


def coordinates(sizes: np.ndarray, x: jax.Array) -> jax.Array:
    """float32[..., n]: codes x [..., n] as numbers that are centred and scaled like a map."""
    middle, step = (np.broadcast_to(one, x.shape) for one in _ruler(sizes))
    return (x.astype(jnp.float32) - middle) * step


def nearest_codes(sizes: np.ndarray, wanted: jax.Array) -> jax.Array:
    """int32[..., n]: the inverse of `coordinates`, within the codes that there are."""
    middle, step = (np.broadcast_to(one, wanted.shape) for one in _ruler(sizes))
    return jnp.round(jnp.clip(middle + wanted / step, 0, 2 * middle)).astype(jnp.int32)


def _ruler(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    last = (sizes - 1).astype(np.float32)
    return last / 2, np.float32(12**0.5) / np.maximum(last, 1)
