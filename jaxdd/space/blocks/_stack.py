"""A sequence: its length, and then room for the most elements that it can have."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd.space.blocks._block import Block, Codes, Role
from jaxdd.space.blocks._row import Row

_RESIZES = 1 / 3  # moves that insert or drop an element, for each that changes one
_SWAPS = 1 / 8  # of the moves that pick an element, those that swap it with another


@dataclasses.dataclass(frozen=True)
class Stack(Block):
    """Entry 0 counts the elements beyond the `shortest` length."""

    element: Row
    shortest: int
    longest: int

    @classmethod
    def of(cls, element: Row, shortest: int, longest: int) -> Self:
        return cls((longest - shortest + 1, *element.sizes * longest), element, shortest, longest)

    @property
    def roles(self) -> np.ndarray:
        return self._repeated(int(Role.LENGTH), self.element.roles)

    @property
    def free(self) -> np.ndarray:
        return self._repeated(self.sizes[0] > 1, self.element.free)

    @property
    def rest(self) -> np.ndarray:
        return self._repeated(0, self.element.rest)

    @property
    def varies(self) -> bool:
        return True

    @functools.cached_property
    def size(self) -> int:
        return sum(self.element.size**length for length in range(self.shortest, self.longest + 1))

    def length(self, x: Codes) -> Codes:
        """[...]: how many elements x [..., n] has."""
        return x[..., 0] + self.shortest

    def elements(self, x: Codes) -> Codes:
        """[..., longest, e]: all of them, in use or not."""
        return x[..., 1:].reshape(*x.shape[:-1], self.longest, self.element.n)

    def mask(self, x: Codes) -> Codes:
        """bool[..., longest]: the elements that are in use."""
        places = np.arange(self.longest, dtype=np.int32)
        return self.length(x)[..., None] > np.broadcast_to(places, (*x.shape[:-1], self.longest))

    def leaves(self, start: int = 0) -> Iterator[tuple[int, Block]]:
        for place in range(self.longest):
            yield from self.element.leaves(start + 1 + place * self.element.n)

    def every(self) -> Iterator[tuple[int, ...]]:
        for length in range(self.shortest, self.longest + 1):
            unused = self.element.rest.tolist() * (self.longest - length)
            for chosen in itertools.product(self.element.every(), repeat=length):
                yield (length - self.shortest, *itertools.chain(*chosen), *unused)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        lengths = rng.integers(self.sizes[0], size=(count, 1), dtype=np.int32)
        return self.canonical(self._joined(lengths, self.element.draw(rng, count * self.longest)))

    def fault(self, x: np.ndarray) -> str | None:
        return next(filter(None, map(self.element.fault, self.elements(x))), None)

    def holds(self, x: jax.Array) -> jax.Array | bool:
        sound = self.element.holds(self.elements(x))
        return sound if isinstance(sound, bool) else jnp.all(sound, axis=-1)

    def canonical(self, x: Codes) -> Codes:
        elements = self.element.canonical(self.elements(x))
        rest = np.broadcast_to(self.element.rest, elements.shape)
        used = x.__array_namespace__().where(self.mask(x)[..., None], elements, rest)
        return self._joined(x, used)

    def active(self, x: Codes) -> Codes:
        used = self.element.active(self.elements(x)) & self.mask(x)[..., None]
        return self._joined(super().active(x), used)

    def using(self, x: jax.Array, entry: jax.Array) -> jax.Array:
        field = (entry - 1) % self.element.n
        elements = jax.vmap(self.element.using, (0, None))(self.elements(x), field)
        return self._joined(jnp.full_like(x, self.sizes[0] - 1), elements)

    def odds(self, x: jax.Array) -> jax.Array:
        changes = jnp.float32(self.length(x)[..., None]) * int(self.element.free.sum())
        resizes = jnp.maximum(_RESIZES * changes, 1) * int(self.sizes[0] > 1)
        return self._joined(resizes, self.element.odds(self.elements(x)))

    def mend(self, seed: jax.Array, x: jax.Array, keep: jax.Array) -> jax.Array:
        return self._joined(x, self.element.mend(seed, self.elements(x), self.elements(keep)))

    def scatter(self, seed: jax.Array, x: jax.Array) -> jax.Array:
        return self._joined(x, self.element.scatter(seed, self.elements(x)))

    def others(self, word: jax.Array, x: jax.Array) -> jax.Array:
        inner = jax.vmap(self.element.others)(self.elements(word), self.elements(x))
        return self._joined(super().others(word, x), inner)

    def edit(
        self, seed: jax.Array, x: jax.Array, entry: jax.Array, code: jax.Array, kind: Any
    ) -> jax.Array:
        """A greater length inserts the first unused element anywhere, and a smaller one drops any.

        Unless the edit is to be the plainest, an element now and then changes places instead.
        """
        elements, length = self.elements(x), self.length(x)
        place, inner = jnp.divmod(jnp.maximum(entry - 1, 0), self.element.n)
        for_place, for_partner, for_swap = bits.words(bits.fork(seed, 0), (3,))
        index = jnp.arange(self.longest, dtype=jnp.int32)

        growth = jnp.where(entry == 0, jnp.sign(code - x[0]), 0)
        at = bits.below(for_place, length + jnp.maximum(growth, 0))
        resized = jnp.where(index < at, index, index - growth)
        resized = jnp.where((index == at) & (growth > 0), length, resized)

        swaps = (kind is not None) & (entry > 0) & (length > 1) & bits.chance(for_swap, _SWAPS)
        partner = (place + 1 + bits.below(for_partner, length - 1)) % jnp.maximum(length, 1)
        swapped = jnp.where(index == place, partner, jnp.where(index == partner, place, index))

        edited = self.element.edit(bits.fork(seed, 1), elements[place], inner, code, kind)
        moved = elements.at[jnp.where(swaps, swapped, resized)].get(mode="clip")
        changes = (index == place) & (entry > 0) & ~swaps
        return self._joined(x[:1] + growth, jnp.where(changes[:, None], edited[None], moved))

    def _repeated(self, first: Any, each: np.ndarray) -> np.ndarray:
        return np.concatenate([np.array([first], each.dtype), np.tile(each, self.longest)])

    def _joined(self, head: Codes, elements: Codes) -> Codes:
        """[..., n]: the first entry of `head` [..., ·], and then the elements."""
        flat = elements.reshape(*head.shape[:-1], self.n - 1)
        return flat.__array_namespace__().concatenate([head[..., :1], flat], axis=-1)
