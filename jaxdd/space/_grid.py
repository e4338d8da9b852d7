"""A space as compiled code sees it: vectors of codes, without the items they stand for."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd.space.blocks._block import Block, Choices, Role, with_code
from jaxdd.space.blocks._distinct import Bag, Distinct, Order, Set
from jaxdd.space.blocks._row import Row


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Grid(Row):
    """The ways to draw, change and compare points, whatever blocks they are made of.

    The search knows no names, and calls each entry of a point a slot and each code an item. The
    points that these methods return are valid, and canonical except from `wake`, `align` and
    `vacate`.
    """

    @staticmethod
    def flat(sizes: Sequence[int], distinct: bool = False, unordered: bool = False) -> "Grid":
        """Of plain slots, with the options of `Space`."""
        sizes = tuple(sizes)
        block: Block
        if unordered:
            block = Set(sizes, sorted=False) if distinct else Bag(sizes)
        else:
            block = Order(sizes) if distinct else Choices(sizes)
        return Grid.of([block])

    @staticmethod
    def of_row(row: Row) -> "Grid":
        return Grid(row.sizes, row.blocks, row.gates)

    @property
    def unordered(self) -> bool:
        """Whether a design has several points: any order of its slots."""
        first = self.blocks[0]
        return isinstance(first, Bag) or (isinstance(first, Set) and not first.sorted)

    @property
    def has_moves(self) -> bool:
        """Whether changing slots and then repairing the point would miss some natural moves."""
        return self.varies or any(block.by for _, block in self.blocks_of(Order))

    def has(self, role: Role) -> np.ndarray:
        """bool[n]: the slots that have this role, or one of these."""
        return self.roles & int(role) > 0

    @property
    def n_free(self) -> int:
        """The n of rates such as 1/n: slots that cannot change do not count."""
        return max(1, int(self.free.sum()))

    @property
    def mean_size(self) -> float:
        """The mean number of items of the slots that can change."""
        return float(self.cardinalities[self.free].sum() / self.n_free)

    @property
    def most_items(self) -> int:
        """The size of the largest slot whose items have no order of their own."""
        return int(self.cardinalities[~self.has(Role.NUMBER)].max(initial=1))

    @property
    def is_small(self) -> bool:
        """Whether its items can be drawn with the cheaper form of `bits.below`."""
        return max(self.sizes) <= 2**16

    @property
    def point(self) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct((self.n,), jnp.int32)

    def sizes_of(self, slots: jax.Array) -> jax.Array:
        """int32[...]: how many items each of `slots` [...] has."""
        if len(set(self.sizes)) == 1:
            return jnp.full(jnp.shape(slots), self.sizes[0], jnp.int32)
        return jnp.asarray(self.cardinalities).at[slots].get(mode="promise_in_bounds")

    # Drawing and mending

    def sample(self, key: jax.Array, shape: tuple[int, ...] = ()) -> jax.Array:
        """int32[*shape, n]: random points."""
        return self.sample_from(bits.seed_from(key), shape)

    def sample_from(self, seed: jax.Array, shape: tuple[int, ...] = ()) -> jax.Array:
        """`sample` for a seed of `bits`."""
        x = self._codes(seed, shape)
        return x if self.is_plain else self.canonical(self.scatter(bits.fork(seed, 0), x))

    def repair(self, seed: jax.Array, x: jax.Array, keep: jax.Array | None = None) -> jax.Array:
        """Make points of any codes x [..., n], if possible without changing the slots in `keep`."""
        if self.is_plain:
            return x
        keep = jnp.zeros(x.shape, bool) if keep is None else keep
        return self.canonical(self.mend(seed, x.astype(jnp.int32), keep))

    def wake(self, seed: jax.Array, x: jax.Array) -> jax.Array:
        """x [..., n] with random codes where it uses none, so that no item is first in line."""
        if not self.varies:
            return x
        codes, gated = self._codes(seed, x.shape[:-1]), [self.spans[g.block] for g in self.gates]

        def fresh(block: Block, own: jax.Array, at: slice) -> jax.Array:
            return block.scatter(own, codes[..., at]) if block.varies or at in gated else x[..., at]

        return jnp.where(self.active(x), x, self._each(bits.fork(seed, 0), fresh))

    # Comparing

    def contains(self, x: jax.Array) -> jax.Array:
        """bool[...]: whether each row of x [..., n] is a point of the grid."""
        inside = jnp.all((x >= 0) & (x < np.broadcast_to(self.cardinalities, x.shape)), axis=-1)
        return inside if self.is_plain else inside & self.holds(x)

    def identity(self, x: np.ndarray) -> bytes:
        """What is equal just for the same point x [n]. Compiled code has `fingerprint`."""
        return self.sorted_out(x).tobytes()

    def sorted_out(self, x: np.ndarray) -> np.ndarray:
        """int32[..., n]: the one vector whose bytes are the `identity` of each of x [..., n]."""
        x = self.canonical(np.asarray(x, np.int32))
        return np.sort(x) if self.unordered else x

    def same(self, x: jax.Array, y: jax.Array) -> jax.Array:
        """bool[...]: whether rows y [..., n] are the point x [n]."""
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

    def align(self, x: jax.Array, like: jax.Array) -> jax.Array:
        """x [n], no longer canonical: the members of its sets stay where `like` [n] has them."""
        for at, block in self.blocks_of(Set):
            x = x.at[at].set(block.align(x[at], like[at])) if block.sorted else x
        return x

    # Changing

    def changeable(self, x: jax.Array) -> Any:
        """bool[n]: the slots that can change, and that x [n] uses."""
        return self.active(x) & self.free if self.varies else self.free

    def random_slot(self, word: jax.Array, x: jax.Array | None = None) -> jax.Array:
        """For each word [...] a slot that can change. Given points [..., n], it is one in use."""
        if x is not None and self.varies:
            sums = jnp.cumsum(jnp.where(self.active(x), self.odds(x), 0), axis=-1)
            sums = jnp.broadcast_to(sums, (*word.shape, self.n))
            level = bits.unit(word)[..., None] * sums[..., -1:]
            return jnp.argmax((sums > level) | (sums == sums[..., -1:]), axis=-1).astype(jnp.int32)
        index = bits.below(word, self.n_free, small=self.n_free <= 2**16)
        if self.free.all() or not self.free.any():
            return index
        return jnp.asarray(np.flatnonzero(self.free), jnp.int32)[index]

    def other_item(self, word: jax.Array, x: jax.Array) -> jax.Array:
        """int32[n]: for each slot of x [n] a uniform item that would make it another point."""
        return x if self.size == 1 else self.others(word, x)

    def nudge(
        self, word: jax.Array, slots: jax.Array, held: jax.Array, items: jax.Array
    ) -> jax.Array:
        """`items` [...] for `slots`, but a slot that holds a number gets one near the one `held`.

        Half of the steps are under 4% of the range, and one in twenty is under 0.01%.
        """
        if not (numbers := self.has(Role.NUMBER)).any():
            return items
        last = self.sizes_of(slots) - 1
        reach = jnp.square(bits.unit(word) * bits.unit(bits.scramble(word)))
        step = 1 + (reach * last.astype(jnp.float32)).astype(jnp.int32)
        rises = (held == 0) | ((word & 1 > 0) & (held < last))
        near = jnp.clip(held + jnp.where(rises, step, -step), 0, last)
        return jnp.where(jnp.asarray(numbers)[slots], near, items)

    def taken(self, x: jax.Array, slot: jax.Array) -> jax.Array:
        """int32[k]: the items that would not make x [n] another point, if `slot` took them."""
        sets = [
            jnp.where((at.start <= slot) & (slot < at.stop), x[at], x[slot])
            for at, _ in self.blocks_of(Set)
        ]
        return jnp.concatenate(sets) if sets else x[slot, None]

    def vacate(self, word: jax.Array, x: jax.Array, slot: jax.Array, item: jax.Array) -> jax.Array:
        """x [n], no longer canonical, such that `slot` can take `item` and change no other slot.

        That cannot be done in an order of all items.
        """
        for at, block in self.blocks_of(Distinct):
            if block.n < block.sizes[0]:
                holds = (at.start <= slot) & (slot < at.stop) & (x[at] == item) & (x[slot] != item)
                x = x.at[at].set(jnp.where(holds, block.unused(word[at], x[at]), x[at]))
        return x

    def put(
        self,
        x: jax.Array,
        slot: jax.Array,
        item: jax.Array,
        kind: Any = None,
        seed: jax.Array | None = None,
    ) -> jax.Array:
        """x [n] after the move that gives `slot` this `item`: see the blocks' `edit`.

        Without a seed, what the move leaves to chance depends on its other arguments alone.
        """
        if self.is_plain:
            return with_code(x, slot, item)
        if seed is None:
            seed = bits.fork(jnp.stack([self.fingerprint(x), jnp.uint32(item)]), slot)
        return self.canonical(self.edit(seed, self.wake(seed[::-1], x), slot, item, kind))

    def move(self, seed: jax.Array, x: jax.Array, slot: jax.Array, item: jax.Array) -> jax.Array:
        """`put` by any of the moves that are natural to the slot."""
        return self.put(x, slot, item, bits.below(seed[0], 3) if self.has_moves else None, seed)

    def put_all(
        self, seed: jax.Array, x: jax.Array, chosen: jax.Array, items: jax.Array
    ) -> jax.Array:
        """A mutant of x [n] whose `chosen` [n] slots have taken their `items` [n]."""
        if not self.has_moves:
            return self.finish(seed, x, jnp.where(chosen, items, x))

        def put_last(carry: Any) -> Any:
            # Backward, so that no element of a sequence shifts before its turn.
            waiting, y = carry
            slot = (self.n - 1 - jnp.argmax(waiting[::-1])).astype(jnp.int32)
            y = self.move(bits.fork(seed, slot + 3), y, slot, items[slot])
            return waiting.at[slot].set(False), y

        _, y = jax.lax.while_loop(lambda carry: jnp.any(carry[0]), put_last, (chosen, x))
        return self.finish(seed, x, y)

    def finish(self, seed: jax.Array, x: jax.Array, y: jax.Array) -> jax.Array:
        """Make y [n] a mutant of x [n]: repaired, and changed in one slot if it still is x."""
        y = self.repair(bits.fork(seed, 0), y, keep=y != x)
        slot = self.random_slot(bits.words(bits.fork(seed, 1), ()), x)
        item = self.other_item(bits.words(bits.fork(seed, 2), (self.n,)), x)[slot]
        return jnp.where(self.same(x, y), self.put(x, slot, item), y)

    def _codes(self, seed: jax.Array, shape: tuple[int, ...]) -> jax.Array:
        words = bits.words(seed, (*shape, self.n))
        return bits.below(words, self.cardinalities, small=self.is_small)

    def blocks_of(self, kind: Any) -> list[tuple[slice, Any]]:
        """The blocks of this kind, however deep they lie, each with its slots."""
        found = ((start, block) for start, block in self.leaves() if isinstance(block, kind))
        return [(slice(start, start + block.n), block) for start, block in found]
