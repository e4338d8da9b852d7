"""A space as compiled code sees it: index vectors, without the items they stand for."""

import dataclasses
import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Grid:
    """The index vectors x with 0 ≤ xᵢ < sizes[i], and the ways to draw and mend them."""

    sizes: tuple[int, ...]
    distinct: bool = False
    unordered: bool = False

    @property
    def n(self) -> int:
        return len(self.sizes)

    @property
    def cardinalities(self) -> np.ndarray:
        return np.array(self.sizes, np.int32)

    @property
    def free(self) -> np.ndarray:
        """bool[n]: the slots that have more than one value."""
        return self.cardinalities > 1

    @property
    def n_free(self) -> int:
        """The n of rates such as 1/n: slots of one value do not count."""
        return max(1, int(self.free.sum()))

    @property
    def mean_size(self) -> float:
        """The mean number of items of the slots that have more than one."""
        return float(self.cardinalities[self.free].sum() / self.n_free)

    @property
    def is_small(self) -> bool:
        """Whether its items can be drawn with the cheaper form of `bits.below`."""
        return max(self.sizes) <= 2**16

    def sizes_of(self, slots: jax.Array) -> jax.Array:
        """int32[...]: how many items each of `slots` [...] has."""
        if len(set(self.sizes)) == 1:
            return jnp.full(jnp.shape(slots), self.sizes[0], jnp.int32)
        return jnp.asarray(self.cardinalities).at[slots].get(mode="promise_in_bounds")

    @functools.cached_property
    def size(self) -> int:
        """How many different points there are."""
        n, c = self.n, self.sizes[0]
        if self.unordered:
            return math.comb(c, n) if self.distinct else math.comb(c + n - 1, n)
        return math.perm(c, n) if self.distinct else math.prod(self.sizes)

    @property
    def point(self) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct((self.n,), jnp.int32)

    def sample(self, key: jax.Array, shape: tuple[int, ...] = ()) -> jax.Array:
        """int32[*shape, n]: uniform draws."""
        return self.sample_from(bits.seed_from(key), shape)

    def sample_from(self, seed: jax.Array, shape: tuple[int, ...] = ()) -> jax.Array:
        """`sample` for a seed of `bits`."""
        x = bits.below(bits.words(seed, (*shape, self.n)), self.cardinalities, small=self.is_small)
        return self.repair(bits.fork(seed, 0), x)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """int32[count, n]: uniform points from NumPy, which compile nothing."""
        if self.distinct:
            rows = [rng.choice(self.sizes[0], self.n, replace=False) for _ in range(count)]
            return np.array(rows, np.int32)
        return rng.integers(self.cardinalities, size=(count, self.n), dtype=np.int32)

    def contains(self, x: jax.Array) -> jax.Array:
        """bool[...]: whether each row of x [..., n] is a point of the grid."""
        inside = jnp.all((x >= 0) & (x < np.broadcast_to(self.cardinalities, x.shape)), axis=-1)
        if self.distinct:
            inside &= ~jnp.any(_repeats(x, jnp.zeros(x.shape, bool)), axis=-1)
        return inside

    def identity(self, x: np.ndarray) -> bytes:
        """What is equal just for the same point x [n]. Compiled code has `fingerprint`."""
        return np.asarray(np.sort(x) if self.unordered else x, np.int32).tobytes()

    def same(self, x: jax.Array, y: jax.Array) -> jax.Array:
        """bool[...]: whether rows y [..., n] are the point x [n], in any order if unordered."""
        if not self.unordered:
            return jnp.all(y == jnp.broadcast_to(x, y.shape), axis=-1)
        # Sorting is slow in XLA, and the rare false match only costs one candidate.
        return self.fingerprint(y) == self.fingerprint(x)

    def fingerprint(self, x: jax.Array) -> jax.Array:
        """uint32[...]: a hash of each row of x [..., n] that is equal for the same point."""
        word = bits.scramble(x.astype(jnp.uint32) + 1)
        if not self.unordered:
            word = bits.scramble(word + jax.lax.broadcasted_iota(jnp.uint32, x.shape, x.ndim - 1))
        return jnp.sum(word, axis=-1, dtype=jnp.uint32)

    def repair(self, seed: jax.Array, x: jax.Array, keep: jax.Array | None = None) -> jax.Array:
        """Give each repeated item of x [..., n] a uniform unused one, if the grid is distinct.

        Of several slots with one item, a slot in `keep` (bool[..., n]) holds on to it.
        """
        if not self.distinct:
            return x

        def redraw(carry: Any) -> Any:
            turn, x, repeated = carry
            held = ~repeated
            unused = self.sizes[0] - jnp.sum(held, axis=-1, keepdims=True, dtype=jnp.int32)
            rank = bits.below(bits.words(bits.fork(seed, turn), x.shape), unused)
            x = jnp.where(held, x, _unused_item(rank, x, held))
            # Two slots can draw the same item; over half of them settle in each turn.
            return turn + 1, x, _repeats(x, held)

        keep = jnp.zeros(x.shape, bool) if keep is None else keep
        start = (jnp.int32(0), x.astype(jnp.int32), _repeats(x, keep))
        return jax.lax.while_loop(lambda carry: jnp.any(carry[2]), redraw, start)[1]

    def put(self, x: jax.Array, slot: jax.Array, item: jax.Array) -> jax.Array:
        """x [n] with `item` in `slot`. In a distinct grid, a slot that held it gets the old one."""
        swapped = jnp.where(x == item, x[slot], x) if self.distinct else x
        return jnp.where(jnp.arange(self.n, dtype=jnp.int32) == slot, item, swapped)

    def taken(self, x: jax.Array, slot: jax.Array) -> jax.Array:
        """int32[k]: the items that would not make x [n] another point, if `slot` took them."""
        return x if self.distinct and self.unordered else x[slot, None]

    def random_slot(self, word: jax.Array) -> jax.Array:
        """A uniform slot among those with more than one value, for each random word."""
        index = bits.below(word, self.n_free, small=self.n_free <= 2**16)
        if self.free.all() or not self.free.any():
            return index
        return jnp.asarray(np.flatnonzero(self.free), jnp.int32)[index]

    def other_item(self, word: jax.Array, x: jax.Array) -> jax.Array:
        """int32[n]: for each slot of x [n] a uniform item that would make it another point."""
        if self.size == 1:
            return x
        if self.distinct and self.unordered:
            rank = bits.below(word, self.sizes[0] - self.n)
            return _unused_item(rank, x, jnp.ones(self.n, bool))
        return (x + 1 + bits.below(word, self.cardinalities - 1)) % self.cardinalities

    def finish(self, seed: jax.Array, x: jax.Array, y: jax.Array) -> jax.Array:
        """Make y [n] a mutant of x [n]: repaired, and changed in one slot if it still is x."""
        y = self.repair(bits.fork(seed, 0), y, keep=y != x)
        slot = self.random_slot(bits.words(bits.fork(seed, 1), ()))
        item = self.other_item(bits.words(bits.fork(seed, 2), (self.n,)), x)[slot]
        return jnp.where(self.same(x, y), self.put(x, slot, item), y)


def _pairs(a: jax.Array, b: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Line a [..., n] up with b [..., n], so that summing the last axis runs over b."""
    return a[..., :, None], b[..., None, :]


def _repeats(x: jax.Array, keep: jax.Array) -> jax.Array:
    """bool[..., n]: the slots whose item another slot has a better claim to."""
    n = x.shape[-1]
    claim = jax.lax.broadcasted_iota(jnp.int32, x.shape, x.ndim - 1)
    item, other = _pairs(x, x)
    mine, theirs = _pairs(*[jnp.where(keep, claim, claim + n)] * 2)
    return jnp.any((item == other) & (theirs < mine), axis=-1)


def _unused_item(rank: jax.Array, x: jax.Array, held: jax.Array) -> jax.Array:
    """The rank-th smallest item that no held slot of x [..., n] has. The cost is free of c."""
    beyond = np.iinfo(np.int32).max
    item, other = _pairs(x, jnp.where(held, x, beyond))
    unused_below = x - jnp.sum(other < item, axis=-1, dtype=jnp.int32)
    wanted, passed = _pairs(rank, jnp.where(held, unused_below, beyond))
    return rank + jnp.sum(passed <= wanted, axis=-1, dtype=jnp.int32)
