"""What the distance says about the space: learnt from probes, and shared by all the moves."""

import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.compiling import quick_jit
from jaxdd._core.pytree import only_if, pytree
from jaxdd.distances import BuiltIn, Distance, Usage, is_wide
from jaxdd.models import Atlas, Part, Progress, Survey, embed, mapped_sizes, sets_of
from jaxdd.schemes.portfolio._settings import EFFORTS, Effort
from jaxdd.space import INSERTION, REVERSAL, SWAP, Grid, Role

_FEWEST_PAIRS, _MOST_PAIRS = 8, 32  # of points, from which a distance is sized up
_UNEVEN = 0.05  # the relative difference between two measures that counts as entangled
_MOST_PROFILES = 2**18
_MOST_LARGE, _LARGE_LANDMARKS = 8, 16  # slots without a map that the model still measures


def is_arranged(grid: Grid) -> bool:
    """Whether it has a permutation or a sequence, whose slots mean little one by one."""
    return bool(grid.has(Role.PLACE | Role.LENGTH).any())


@pytree
class Geometry:
    """The items' maps, and what the first probes showed.

    Attributes:
        atlas: Where each slot's items lie.
        progress: The survey of the next slot.
        profiles: For each set float32[c, l], the items' distances to l landmarks.
        entangled: Whether the same change of one slot measures differently as the others vary.
            What is known about single items is then of little use.
        kinds: float32[3], the odds of a swap, an insertion and a reversal. Near ones are likelier.
        extent: float32[2], the shortest and the longest distance among the first probes.
    """

    atlas: Atlas
    progress: Progress
    profiles: tuple[jax.Array, ...]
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
        sizes = [int(mapped_sizes(grid)[at.start]) for at, _ in sets_of(grid)]
        shapes = [(c, max(min(c, landmarks, _MOST_PROFILES // c), 1)) for c in sizes]
        profiles = tuple(jnp.zeros(shape, jnp.float32) for shape in shapes)
        geometry = Geometry(
            atlas, progress, profiles, entangled & (not survey.is_free), kinds, extent
        )
        usage = Usage.start(survey.distance, x).add(lengths.size, lengths)
        if survey.is_free:
            return geometry.survey_on(seed, survey, usage, x)
        return geometry, usage

    def relates_items(self, grid: Grid) -> jax.Array:
        """False once it is clear that the distance tells nothing of an item from another."""
        known = self.atlas.regions if self.profiles else self.atlas.places
        has_numbers = bool(grid.has(Role.NUMBER).any())
        return self.entangled | ~self.atlas.ready | jnp.any(known != 0) | has_numbers

    def parts(self, grid: Grid, distance: Distance, effort: Effort, x: jax.Array) -> list[Part]:
        """The embedding of points x [m, n]."""
        profiles = [own[:, : effort.landmarks] for own in self.profiles]
        parts = embed(grid, self.atlas, profiles, x, effort.width)
        large = np.flatnonzero(grid.has(Role.ITEM) & (mapped_sizes(grid) < grid.cardinalities))
        if isinstance(distance, BuiltIn) and 0 < len(large) <= _MOST_LARGE:
            closeness = [_closeness(grid, distance, slot, x) for slot in large.tolist()]
            parts.append(Part(jnp.stack(closeness, 1), "regions", tuple(large.tolist())))
        return parts

    def survey_on(
        self, seed: jax.Array, survey: Survey, usage: Usage, x: jax.Array
    ) -> tuple["Geometry", Usage]:
        """Map more items around x [n], as far as the survey's calls reach."""
        atlas, progress, usage = survey.advance(seed, self.atlas, self.progress, usage, x)
        geometry = dataclasses.replace(self, atlas=atlas, progress=progress)

        def profile(slot: int, c: int, count: int) -> jax.Array:
            items = jnp.arange(c, dtype=jnp.int32)
            landmarks = jnp.argsort(bits.words(seed, (c,)))[:count].astype(jnp.int32)
            slots = jnp.full_like(landmarks, slot)
            gaps = geometry.gaps(survey.distance, x, slots, landmarks, items)
            return jnp.nan_to_num(gaps.T / jnp.mean(gaps), posinf=0)

        profiles = tuple(
            only_if(
                (self.atlas.surveyed <= at.start) & (atlas.surveyed > at.start),
                functools.partial(profile, at.start, *old.shape),
                old,
            )
            for (at, _), old in zip(sets_of(survey.grid), self.profiles, strict=True)
        )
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


def _closeness(grid: Grid, distance: BuiltIn, slot: int, x: jax.Array) -> jax.Array:
    """float32[m, l]: how close the items in a slot of x [m, n] are to some random ones."""
    landmarks = np.random.default_rng(slot).choice(grid.sizes[slot], _LARGE_LANDMARKS).astype("i4")
    items = jnp.concatenate([x[:, slot], landmarks])
    gaps = jax.vmap(lambda one: distance.along(jnp.full_like(x[0], one), jnp.int32(slot), items))
    found, among = jnp.split(gaps(landmarks).astype(jnp.float32).T, [len(x)])
    return jnp.exp(-found / (jnp.mean(among) + 1e-30))


def _probe(
    seed: jax.Array, grid: Grid, distance: Distance, pairs: int
) -> tuple[jax.Array, jax.Array]:
    """Lengths [3 or 5, pairs], and for which pairs the first two measure the very same change.

    The rows are one change of a point a, that change of a point b, the way from a to b, and in an
    order also an insertion and a reversal.
    """
    a, b = grid.sample_from(bits.fork(seed, -1), (2, pairs))
    words, ordered = bits.words(bits.fork(seed, 1), (pairs,)), grid.has(Role.PICK | Role.PLACE)
    slots = grid.random_slot(words, a)
    if ordered.any():
        slots = jnp.int32(np.flatnonzero(ordered))[
            bits.below(words, int(ordered.sum()), small=True)
        ]
    rows = jnp.arange(pairs, dtype=jnp.int32)
    new = jax.vmap(grid.other_item)(bits.words(bits.fork(seed, 2), a.shape), a)[rows, slots]
    put, change = jax.vmap(grid.put), jax.vmap(grid.put, (0, 0, 0, None))
    b = put(b, slots, a[rows, slots])
    starts, ends = [a, b, a], [put(a, slots, new), put(b, slots, new), b]
    if ordered.any():
        starts += [a, a]
        ends += [change(a, slots, new, kind) for kind in (INSERTION, REVERSAL)]
    lengths = jax.vmap(distance)(jnp.concatenate(starts), jnp.concatenate(ends))
    # A change is a swap if another slot held the new item.
    swap_a, swap_b = (jnp.any(x == new[:, None], axis=1) & (not grid.is_plain) for x in (a, b))
    return lengths.astype(jnp.float32).reshape(-1, pairs), swap_a == swap_b
