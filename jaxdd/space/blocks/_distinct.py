"""Orders and sets: entries that all choose from one list of items."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd.space.blocks._block import Block, Codes, Role, pairs

SWAP, INSERTION, REVERSAL = range(3)


@dataclasses.dataclass(frozen=True)
class Distinct(Block):
    """No item appears twice."""

    @property
    def free(self) -> np.ndarray:
        return np.full(self.n, self.size > 1)

    @property
    def rest(self) -> np.ndarray:
        return np.arange(self.n, dtype=np.int32)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        rows = [rng.choice(self.sizes[0], self.n, replace=False) for _ in range(count)]
        return self.canonical(np.array(rows, np.int32).reshape(count, self.n))

    def fault(self, x: np.ndarray) -> str | None:
        if len(set(x.tolist())) == self.n:
            return None
        return f"repeats an item, but the items must be distinct: {x.tolist()}"

    def holds(self, x: jax.Array) -> jax.Array:
        return ~jnp.any(_repeats(x, jnp.zeros(x.shape, bool)), axis=-1)

    def mend(self, seed: jax.Array, x: jax.Array, keep: jax.Array) -> jax.Array:
        """Each repeated item gives way to a uniform unused one."""

        def redraw(carry: Any) -> Any:
            turn, x, repeated = carry
            held = ~repeated
            unused = self.sizes[0] - jnp.sum(held, axis=-1, keepdims=True, dtype=jnp.int32)
            rank = bits.below(bits.words(bits.fork(seed, turn), x.shape), unused)
            x = jnp.where(held, x, _unused_item(rank, x, held))
            # Two entries can draw the same item; over half of them settle in each turn.
            return turn + 1, x, _repeats(x, held)

        start = (jnp.int32(0), x, _repeats(x, keep))
        return jax.lax.while_loop(lambda carry: jnp.any(carry[2]), redraw, start)[1]

    def edit(
        self, seed: jax.Array, x: jax.Array, entry: jax.Array, code: jax.Array, kind: Any
    ) -> jax.Array:
        """An entry that held the item gets the old one."""
        return super().edit(seed, jnp.where(x == code, x[entry], x), entry, code, kind)

    def unused(self, word: jax.Array, x: jax.Array) -> jax.Array:
        """int32[n]: uniform items that x [n] does not hold."""
        return _unused_item(bits.below(word, self.sizes[0] - self.n), x, jnp.ones(self.n, bool))


@dataclasses.dataclass(frozen=True)
class Order(Distinct):
    """n of the items, in an order that matters.

    Attributes:
        cyclic: Whether rotations are one design. It then begins with item 0.
        by: What makes two orders alike, if that was said: "precedence", "position" or "adjacency".
    """

    cyclic: bool = False
    by: str | None = None

    @property
    def roles(self) -> np.ndarray:
        return np.full(self.n, int(Role.PLACE if self.n == self.sizes[0] else Role.PICK))

    @functools.cached_property
    def size(self) -> int:
        return math.perm(self.sizes[0], self.n) // (self.n if self.cyclic else 1)

    def every(self) -> Iterator[tuple[int, ...]]:
        # Those that begin with item 0 come first.
        orders = itertools.permutations(range(self.sizes[0]), self.n)
        return itertools.takewhile(lambda x: not (self.cyclic and x[0]), orders)

    def canonical(self, x: Codes) -> Codes:
        if not self.cyclic:
            return x
        xp = x.__array_namespace__()
        first = xp.argmin(x, axis=-1, keepdims=True).astype(np.int32)
        return xp.take_along_axis(x, (first + np.broadcast_to(self.rest, x.shape)) % self.n, -1)

    def edit(
        self, seed: jax.Array, x: jax.Array, entry: jax.Array, code: jax.Array, kind: Any
    ) -> jax.Array:
        """The `kind` says how the items between the old place and the new one give way."""
        swapped = super().edit(seed, x, entry, code, kind)
        if kind is None:
            return swapped
        index, source = jnp.arange(self.n, dtype=jnp.int32), jnp.argmax(x == code).astype(jnp.int32)
        between = (index >= jnp.minimum(entry, source)) & (index <= jnp.maximum(entry, source))
        shifted = jnp.where(index == entry, source, index + jnp.sign(entry - source))
        moved = x[
            jnp.where(between, jnp.where(kind == REVERSAL, entry + source - index, shifted), index)
        ]
        return jnp.where((kind == SWAP) | (x[source] != code), swapped, moved)


@dataclasses.dataclass(frozen=True)
class Set(Distinct):
    """n of the items. They are kept `sorted`, unless the set is a whole `unordered` space."""

    sorted: bool = True

    role = Role.MEMBER

    @functools.cached_property
    def size(self) -> int:
        return math.comb(self.sizes[0], self.n)

    def every(self) -> Iterator[tuple[int, ...]]:
        return itertools.combinations(range(self.sizes[0]), self.n)

    def canonical(self, x: Codes) -> Codes:
        return x.__array_namespace__().sort(x, axis=-1) if self.sorted else x

    def others(self, word: jax.Array, x: jax.Array) -> jax.Array:
        return self.unused(word, x) if self.size > 1 else x

    def align(self, x: jax.Array, like: jax.Array) -> jax.Array:
        """The members x [n], with those that `like` [n] has too in the entries that it has them."""
        equal = jnp.equal(*pairs(like, x))
        vacant, new = ~jnp.any(equal, axis=1), ~jnp.any(equal, axis=0)
        turns = pairs(*(jnp.cumsum(mask, dtype=jnp.int32) for mask in (vacant, new)))
        return jnp.where(vacant, x[jnp.argmax(jnp.equal(*turns) & new[None], axis=1)], like)


@dataclasses.dataclass(frozen=True)
class Bag(Block):
    """A whole `unordered` space in which items may repeat."""

    role, has_rule = Role.MEMBER, False

    @functools.cached_property
    def size(self) -> int:
        return math.comb(self.sizes[0] + self.n - 1, self.n)

    def every(self) -> Iterator[tuple[int, ...]]:
        return itertools.combinations_with_replacement(range(self.sizes[0]), self.n)


def _repeats(x: jax.Array, keep: jax.Array) -> jax.Array:
    """bool[..., n]: the entries whose item another entry has a better claim to."""
    n = x.shape[-1]
    claim = jax.lax.broadcasted_iota(jnp.int32, x.shape, x.ndim - 1)
    item, other = pairs(x, x)
    mine, theirs = pairs(*[jnp.where(keep, claim, claim + n)] * 2)
    return jnp.any((item == other) & (theirs < mine), axis=-1)


def _unused_item(rank: jax.Array, x: jax.Array, held: jax.Array) -> jax.Array:
    """The rank-th smallest item that no held entry of x [..., n] has. The cost is free of c."""
    beyond = np.iinfo(np.int32).max
    item, other = pairs(x, jnp.where(held, x, beyond))
    unused_below = x - jnp.sum(other < item, axis=-1, dtype=jnp.int32)
    wanted, passed = pairs(rank, jnp.where(held, unused_below, beyond))
    return rank + jnp.sum(passed <= wanted, axis=-1, dtype=jnp.int32)
