"""The atlas: a few coordinates for each slot's items, found from distances alone.

A slot is surveyed by pivoted multidimensional scaling. Each *row* holds the distances from one
pivot item to all items, with the other slots held fixed, and adds one axis. The next pivot is the
item that the axes so far explain worst. A last row, from a random item, tests the map.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.pytree import only_if, pytree, select, static
from jaxdd.distances import Distance, Slotwise, Usage, along
from jaxdd.space import Grid

_AXES = 6
_MOST_ITEMS = 2**21  # over all slots; a larger space goes without an atlas
_EXACT = 1e-4  # the share of a slot's squared size that may stay unexplained
_TRUSTED = 0.6  # the correlation that the test row must reach


@pytree
class Atlas:
    """Where the items lie. Each slot is centred and has a mean squared radius of 1.

    Attributes:
        places: float32[n, k, c]. All zero for a slot whose distances no such map describes.
        surveyed: How many slots are done.
    """

    places: jax.Array
    surveyed: jax.Array

    @property
    def ready(self) -> jax.Array:
        return self.surveyed >= len(self.places)

    def locate(self, x: jax.Array) -> jax.Array:
        """float32[n, k]: the coordinates of the items of x [n]."""
        return jnp.take_along_axis(self.places, x[:, None, None], axis=2, mode="clip")[..., 0]


@pytree
class Survey:
    """The work in progress on one slot."""

    axes: jax.Array  # [k, c]
    radii: jax.Array  # [c], the squared distances from the first pivot, which is the origin
    row: jax.Array  # [c], the squared distances from the present pivot
    pivot: jax.Array
    rows_done: jax.Array
    items_done: jax.Array


@pytree
class Surveyor:
    """Fills the atlas in probes of `width` calls, at most `probes` of them at a time."""

    grid: Grid
    distance: Distance
    width: int = static()
    probes: int = static()

    @staticmethod
    def within(grid: Grid, distance: Distance, calls: int) -> "Surveyor":
        """The surveyor that makes at most `calls` distance calls at a time."""
        if grid.n * max(grid.sizes) > _MOST_ITEMS:
            grid = Grid((1,) * grid.n)
        c = max(grid.sizes)
        if isinstance(distance, Slotwise):  # its tables cost no calls
            return Surveyor(grid, distance, c, grid.n * (_AXES + 2))
        width = -(-c // -(-c // min(calls, 4096)))
        return Surveyor(grid, distance, width, calls // width)

    def init(self) -> tuple[Atlas, Survey]:
        c = max(self.grid.sizes)
        k, zero = max(1, min(_AXES, c - 1)), jnp.int32(0)
        places, row = jnp.zeros((self.grid.n, k, c), jnp.float32), jnp.zeros(c, jnp.float32)
        return Atlas(places, zero), Survey(places[0], row, row, zero, zero, zero)

    def advance(
        self, seed: jax.Array, atlas: Atlas, survey: Survey, usage: Usage, x: jax.Array
    ) -> tuple[Atlas, Survey, Usage]:
        """Survey on around x [n], until the probes are spent or the atlas is ready."""
        c = max(self.grid.sizes)

        def probe(carry: Any) -> Any:
            turn, atlas, survey, usage = carry
            slot, stream = atlas.surveyed, bits.fork(seed, turn)
            size = jnp.asarray(self.grid.cardinalities)[slot]
            pivot = jnp.where(survey.rows_done + survey.items_done == 0, x[slot], survey.pivot)
            first = jnp.minimum(survey.items_done, c - self.width)
            items = jnp.minimum(first + jnp.arange(self.width, dtype=jnp.int32), size - 1)
            lengths, calls = self._between(stream, x, slot, pivot, items)
            row = jax.lax.dynamic_update_slice(survey.row, jnp.square(lengths), (first,))
            survey = dataclasses.replace(
                survey, row=row, pivot=pivot, items_done=first + self.width
            )
            unfinished = survey, jnp.zeros((), bool), jnp.zeros_like(survey.axes)
            survey, done, places = only_if(
                survey.items_done >= size, lambda: _absorb(stream, survey, size), unfinished
            )
            atlas = Atlas(atlas.places.at[slot].set(places), slot + done.astype(jnp.int32))
            return turn + 1, atlas, survey, usage.add(calls, lengths)

        start = (jnp.int32(0), atlas, survey, usage)
        return jax.lax.while_loop(lambda c: (c[0] < self.probes) & ~c[1].ready, probe, start)[1:]

    def _between(
        self, seed: jax.Array, x: jax.Array, slot: jax.Array, pivot: jax.Array, items: jax.Array
    ) -> tuple[jax.Array, int]:
        """float32[m]: the distances from `pivot` to `items` [m], and the calls that took."""
        grid = self.grid
        x = grid.put(x, slot, pivot)
        if grid.size == 1:
            return jnp.zeros(len(items), jnp.float32), 0
        if isinstance(self.distance, Slotwise) or not grid.distinct or grid.sizes[0] == grid.n:
            return along(self.distance, grid, x, slot, items)

        # A swap would change two slots. Move the item's holder out of the way in both points.
        spare = dataclasses.replace(grid, unordered=True).other_item(bits.words(seed, x.shape), x)

        def measure(item: jax.Array) -> jax.Array:
            base = jnp.where((x == item) & (item != pivot), spare, x)
            return self.distance(base, base.at[slot].set(item))

        return jax.vmap(measure)(items).astype(jnp.float32), len(items)


def _absorb(
    seed: jax.Array, survey: Survey, size: jax.Array
) -> tuple[Survey, jax.Array, jax.Array]:
    """Use a complete row: the next survey, whether the slot is done, and then its map [k, c]."""
    k, c = survey.axes.shape
    listed = jnp.arange(c, dtype=jnp.int32) < size
    row = jnp.where(listed, survey.row, 0)
    radii = jnp.where(survey.rows_done == 0, row, survey.radii)

    # One step of a pivoted Cholesky factorisation of the items' inner products.
    explained = jnp.sum(survey.axes * survey.axes[:, survey.pivot, None], axis=0)
    product = (radii + radii[survey.pivot] - row) / 2 - explained
    height, negligible = product[survey.pivot], _EXACT * jnp.max(radii)
    axis = jnp.where(listed & (height > negligible), product * jax.lax.rsqrt(height), 0)
    is_new = jnp.arange(k, dtype=jnp.int32) == survey.rows_done - 1
    axes = jnp.where(is_new[:, None], axis[None], survey.axes)

    rest = radii - jnp.sum(jnp.square(axes), axis=0)
    exact = ~(jnp.max(jnp.abs(rest)) > negligible)  # NaN ends the slot too
    tested = survey.rows_done > k
    mapped = jnp.sum(jnp.square(axes - axes[:, survey.pivot, None]), axis=0)
    others = listed & (jnp.arange(c, dtype=jnp.int32) != survey.pivot)
    trusted = exact | (_correlation(mapped, row, others) > _TRUSTED)
    done = exact | tested

    worst = listed & (rest == jnp.max(jnp.where(listed, rest, -jnp.inf)))
    pivot = bits.pick(bits.fork(seed, 0), jnp.where(survey.rows_done == k, listed, worst))
    zero = jnp.int32(0)
    onward = Survey(axes, radii, row, pivot, survey.rows_done + 1, zero)
    fresh = Survey(jnp.zeros_like(axes), radii, row, pivot, zero, zero)
    places = _standardise(axes, listed)
    usable = done & trusted & jnp.all(jnp.isfinite(places))
    return select(done, fresh, onward), done, jnp.where(usable, places, 0)


def _standardise(axes: jax.Array, listed: jax.Array) -> jax.Array:
    """Centre the listed items [k, c] and scale them, so that a slot's units do not matter."""
    count = jnp.sum(listed, dtype=jnp.float32)
    axes = jnp.where(listed[None], axes - jnp.sum(axes, axis=1, keepdims=True) / count, 0)
    return axes * jax.lax.rsqrt(jnp.sum(jnp.square(axes)) / count)


def _correlation(a: jax.Array, b: jax.Array, among: jax.Array) -> jax.Array:
    a, b = (_standardise(jnp.where(among, jnp.sqrt(v), 0)[None], among) for v in (a, b))
    return jnp.sum(a * b) / jnp.sum(among, dtype=jnp.float32)


def listed_items(grid: Grid) -> np.ndarray:
    """bool[n, c]: which of the atlas's columns are items of each slot."""
    return np.arange(max(grid.sizes))[None] < grid.cardinalities[:, None]
