"""A mixture: entries that count steps, and have a fixed sum."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd.space.blocks._block import Block, Role, pairs
from jaxdd.space.blocks._distinct import Set


@dataclasses.dataclass(frozen=True)
class Shares(Block):
    """The codes sum to `total`. Every code of every entry occurs in some design."""

    total: int

    role = Role.SHARE

    @functools.cached_property
    def size(self) -> int:
        ways = [1] + [0] * self.total  # to reach each sum with the entries so far
        for size in self.sizes:
            sums = [0] * size + list(itertools.accumulate(ways))
            ways = [high - low for low, high in zip(sums, sums[size:], strict=False)]
        return ways[-1]

    @property
    def rest(self) -> np.ndarray:
        return self.filled(np.arange(self.n))

    def filled(self, order: np.ndarray, x: np.ndarray | int = 0) -> np.ndarray:
        """int32[n]: codes x whose sum was too low, after its entries filled up in `order` [n]."""
        x = np.zeros(self.n, np.int32) + x
        room = (self.cardinalities - 1 - x)[order]
        x[order] += np.clip(self.total - x.sum() - (np.cumsum(room) - room), 0, room)
        return x

    def every(self) -> Iterator[tuple[int, ...]]:
        def fill(sizes: tuple[int, ...], left: int) -> Iterator[tuple[int, ...]]:
            if not sizes:
                yield ()
                return
            room = sum(sizes[1:]) - len(sizes[1:])
            for code in range(max(left - room, 0), min(left + 1, sizes[0])):
                yield from ((code, *later) for later in fill(sizes[1:], left - code))

        return fill(self.sizes, self.total)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        x = np.minimum(self._between(self._cuts.draw(rng, count)), self.cardinalities - 1)
        return np.array([self.filled(rng.permutation(self.n), row) for row in x]).reshape(x.shape)

    def fault(self, x: np.ndarray) -> str | None:
        if x.sum() == self.total:
            return None
        return f"has shares whose codes sum to {x.sum()}, not {self.total}"

    def holds(self, x: jax.Array) -> jax.Array:
        return jnp.sum(x, axis=-1, dtype=jnp.int32) == self.total

    def mend(self, seed: jax.Array, x: jax.Array, keep: jax.Array) -> jax.Array:
        """The entries make up the difference in a random order, each as far as it can."""
        missing = self.total - jnp.sum(x, axis=-1, keepdims=True, dtype=jnp.int32)
        room = jnp.where(missing > 0, np.broadcast_to(self.cardinalities - 1, x.shape) - x, x)
        luck = bits.below(bits.words(seed, x.shape), 2**16, small=True)
        index = jax.lax.broadcasted_iota(jnp.int32, x.shape, x.ndim - 1)  # which breaks ties
        mine, theirs = pairs(*[jnp.where(keep, luck + 2**16, luck) * self.n + index] * 2)
        before = jnp.sum(jnp.where(theirs < mine, room[..., None, :], 0), -1, dtype=jnp.int32)
        return x + jnp.sign(missing) * jnp.clip(jnp.abs(missing) - before, 0, room)

    def scatter(self, seed: jax.Array, x: jax.Array) -> jax.Array:
        """Uniform over all mixtures, but that what exceeds a bound goes to other entries."""
        cuts, first, second = self._cuts, bits.branch(seed[::-1], 1), bits.branch(seed[::-1], 2)
        places = bits.below(bits.words(first, (*x.shape[:-1], cuts.n)), cuts.sizes[0])
        x = self._between(cuts.canonical(cuts.scatter(second, places)))
        x = jnp.minimum(x, np.broadcast_to(self.cardinalities - 1, x.shape))
        return super().scatter(seed, x)

    def edit(
        self, seed: jax.Array, x: jax.Array, entry: jax.Array, code: jax.Array, kind: Any
    ) -> jax.Array:
        """The share moves to or from a random other entry."""
        here = jnp.arange(self.n, dtype=jnp.int32) == entry
        return self.mend(seed, jnp.where(here, code, x), here)

    @property
    def _cuts(self) -> Set:
        """A mixture is a row of `total` steps with n − 1 cuts among them."""
        return Set((self.total + self.n - 1,) * (self.n - 1))

    def _between(self, cuts: Any) -> Any:
        """[..., n]: the steps between sorted `cuts` [..., n − 1]."""
        xp, end = cuts.__array_namespace__(), np.ones((*cuts.shape[:-1], 1), np.int32)
        edges = xp.concatenate([-end, cuts, end * (self.total + self.n - 1)], axis=-1)
        return edges[..., 1:] - edges[..., :-1] - 1
