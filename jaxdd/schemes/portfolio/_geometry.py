"""What the distance says about the space: learnt from probes, and shared by all the moves."""

import dataclasses

import jax
import jax.numpy as jnp

from jaxdd._core import bits
from jaxdd._core.compiling import quick_jit
from jaxdd._core.pytree import only_if, pytree
from jaxdd.distances import BuiltIn, Distance, Usage, is_wide
from jaxdd.models import Atlas, Progress, Survey, can_map
from jaxdd.schemes.portfolio._settings import EFFORTS
from jaxdd.space import Grid

_FEWEST_PAIRS, _MOST_PAIRS = 8, 32  # of points, from which a distance is sized up
_UNEVEN = 0.05  # the relative difference between two measures that counts as entangled
_MOST_PROFILES = 2**18

SWAP, INSERTION, REVERSAL = range(3)


def is_order(grid: Grid) -> bool:
    return grid.distinct and not grid.unordered


def is_permutation(grid: Grid) -> bool:
    return grid.distinct and grid.sizes[0] == grid.n


def rearrange(
    grid: Grid, x: jax.Array, slot: jax.Array, item: jax.Array, kind: jax.Array
) -> jax.Array:
    """x [n] with `item` in `slot`. In an order, the `kind` says how the items between give way."""
    swapped = grid.put(x, slot, item)
    if not is_order(grid):
        return swapped
    index, source = jnp.arange(grid.n, dtype=jnp.int32), jnp.argmax(x == item).astype(jnp.int32)
    between = (index >= jnp.minimum(slot, source)) & (index <= jnp.maximum(slot, source))
    shifted = jnp.where(index == slot, source, index + jnp.sign(slot - source))
    moved = x[
        jnp.where(between, jnp.where(kind == REVERSAL, slot + source - index, shifted), index)
    ]
    return jnp.where((kind == SWAP) | (x[source] != item), swapped, moved)


@pytree
class Geometry:
    """The items' maps, and what the first probes showed.

    Attributes:
        atlas: Where each slot's items lie.
        progress: The survey of the next slot.
        profiles: float32[c, l] for an unordered space: the items' distances to l landmarks.
        entangled: Whether the same change of one slot measures differently as the others vary.
            What is known about single items is then of little use.
        kinds: float32[3], the odds of a swap, an insertion and a reversal. Near ones are likelier.
        extent: float32[2], the shortest and the longest distance among the first probes.
    """

    atlas: Atlas
    progress: Progress
    profiles: jax.Array | None
    entangled: jax.Array
    kinds: jax.Array
    extent: jax.Array

    @staticmethod
    def probe(
        key: jax.Array, grid: Grid, survey: Survey, landmarks: int, x: jax.Array
    ) -> tuple["Geometry", Usage]:
        """Size the distance up in at most 160 calls. A built-in one is mapped at once."""
        seed = bits.seed_from(key)
        # A few pairs may all measure alike by chance, so there are more if the calls allow.
        affordable = 0 if survey.is_free else survey.width * survey.probes // 50
        pairs = min(max(affordable, _FEWEST_PAIRS), _MOST_PAIRS)
        lengths, comparable = _probe(seed, grid, survey.distance, pairs)
        here, there, _, *others = lengths
        unevenness = jnp.abs(here - there) / (here + there + 1e-30)
        entangled = ~(jnp.mean(unevenness, where=comparable) <= _UNEVEN)
        usable = (lengths > 0) & (lengths < jnp.inf)
        longest = jnp.where(jnp.any(usable), jnp.max(jnp.where(usable, lengths, 0)), 1)
        extent = jnp.stack([jnp.min(jnp.where(usable, lengths, longest)), longest])
        kinds = jnp.float32([1, 0, 0])
        if others:
            usual = jnp.mean(jnp.stack([here, *others]), axis=1) / longest
            kinds = jnp.where(usual > 1e-6, usual, 1) ** -3
            # The other two change more slots than a swap, so they cannot be nearer slot by slot.
            entangled |= jnp.min(usual) < (1 - _UNEVEN) * usual[SWAP]

        atlas, progress = survey.init()
        if not can_map(grid):
            atlas = dataclasses.replace(atlas, surveyed=jnp.int32(grid.n))
        c = atlas.places.shape[2]
        shape = (c, max(min(c, landmarks, _MOST_PROFILES // c), 1))
        profiles = jnp.zeros(shape, jnp.float32) if grid.unordered else None
        geometry = Geometry(
            atlas, progress, profiles, entangled & (not survey.is_free), kinds, extent
        )
        usage = Usage.start(survey.distance, x).add(lengths.size, lengths)
        if survey.is_free:
            return geometry.survey_on(seed, survey, usage, x)
        return geometry, usage

    @property
    def relates_items(self) -> jax.Array:
        """False once it is clear that the distance tells nothing of an item from another."""
        known = self.atlas.places if self.profiles is None else self.atlas.regions
        return self.entangled | ~self.atlas.ready | jnp.any(known != 0)

    def survey_on(
        self, seed: jax.Array, survey: Survey, usage: Usage, x: jax.Array
    ) -> tuple["Geometry", Usage]:
        """Map more items around x [n], as far as the survey's calls reach."""
        atlas, progress, usage = survey.advance(seed, self.atlas, self.progress, usage, x)
        geometry = dataclasses.replace(self, atlas=atlas, progress=progress)
        if (old := self.profiles) is None:
            return geometry, usage

        def profile() -> jax.Array:
            c, count = old.shape
            items = jnp.arange(c, dtype=jnp.int32)
            landmarks = jnp.argsort(bits.words(seed, (c,)))[:count].astype(jnp.int32)
            gaps = geometry.gaps(survey.distance, x, jnp.zeros_like(landmarks), landmarks, items)
            return jnp.nan_to_num(gaps.T / jnp.mean(gaps), posinf=0)

        first_slot_done = (self.atlas.surveyed == 0) & (atlas.surveyed > 0)
        profiles = only_if(first_slot_done, profile, old)
        return dataclasses.replace(geometry, profiles=profiles), usage

    def gaps(
        self, distance: Distance, x: jax.Array, slots: jax.Array, held: jax.Array, items: jax.Array
    ) -> jax.Array:
        """float32[m, t]: how far `items` [t] or [m, t] lie from the items `held` [m] in `slots`.

        It costs no call: the gaps come from a built-in distance's narrow tables, or from the atlas.
        """
        exact = isinstance(distance, BuiltIn) and not is_wide(distance)

        def measure(slot: jax.Array, item: jax.Array, items: jax.Array) -> jax.Array:
            if exact:
                return distance.along(jnp.full_like(x, item), slot, items).astype(jnp.float32)
            places = self.atlas.places.at[slot, :, jnp.append(items, item)].get(mode="clip")
            return jnp.sqrt(jnp.sum(jnp.square(places[:-1] - places[-1:]), axis=1))

        return jax.vmap(measure, (0, 0, 0 if items.ndim == 2 else None))(slots, held, items)


@quick_jit
def shared_geometry(grid: Grid, distance: BuiltIn) -> tuple[Geometry, Usage]:
    """All that is to know of a built-in distance, whose tables are the same for every run."""
    key, landmarks = jax.random.key(0), max(effort.landmarks for effort in EFFORTS.values())
    return Geometry.probe(key, grid, Survey.within(grid, distance, 0), landmarks, grid.sample(key))


def _probe(
    seed: jax.Array, grid: Grid, distance: Distance, pairs: int
) -> tuple[jax.Array, jax.Array]:
    """Lengths [3 or 5, pairs], and for which pairs the first two measure the very same change.

    The rows are one change of a point a, that change of a point b, the way from a to b, and in an
    order also an insertion and a reversal.
    """
    a, b = grid.sample_from(bits.fork(seed, -1), (2, pairs))
    slots = grid.random_slot(bits.words(bits.fork(seed, 1), (pairs,)))
    rows = jnp.arange(pairs, dtype=jnp.int32)
    new = jax.vmap(grid.other_item)(bits.words(bits.fork(seed, 2), a.shape), a)[rows, slots]
    change = jax.vmap(lambda *given: rearrange(grid, *given), (0, 0, 0, None))
    put = jax.vmap(grid.put)
    b = put(b, slots, a[rows, slots])
    starts, ends = [a, b, a], [put(a, slots, new), put(b, slots, new), b]
    if is_order(grid):
        starts += [a, a]
        ends += [change(a, slots, new, kind) for kind in (INSERTION, REVERSAL)]
    lengths = jax.vmap(distance)(jnp.concatenate(starts), jnp.concatenate(ends))
    # A change is a swap if another slot held the new item.
    swap_a, swap_b = (jnp.any(x == new[:, None], axis=1) & grid.distinct for x in (a, b))
    return lengths.astype(jnp.float32).reshape(-1, pairs), swap_a == swap_b
