"""Blocks side by side, some of which are in use only if a condition holds."""

import collections
import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd.space.blocks._block import Block, Codes


class Gate(NamedTuple):
    """A block is in use only while another, of one entry, is in use and has one of the `codes`."""

    block: int
    switch: int
    codes: tuple[int, ...]


@dataclasses.dataclass(frozen=True)
class Row(Block):
    """The gates of a switch come before those that depend on it."""

    blocks: tuple[Block, ...]
    gates: tuple[Gate, ...]

    @classmethod
    def of(cls, blocks: Sequence[Block], gates: Sequence[Gate] = ()) -> Self:
        sizes = tuple(itertools.chain.from_iterable(block.sizes for block in blocks))
        return cls(sizes, tuple(blocks), tuple(gates))

    @functools.cached_property
    def spans(self) -> list[slice]:
        """Each block's entries."""
        ends = itertools.accumulate((block.n for block in self.blocks), initial=0)
        return list(itertools.starmap(slice, itertools.pairwise(ends)))

    @property
    def roles(self) -> np.ndarray:
        return np.concatenate([block.roles for block in self.blocks])

    @property
    def free(self) -> np.ndarray:
        return np.concatenate([block.free for block in self.blocks])

    @property
    def rest(self) -> np.ndarray:
        return np.concatenate([block.rest for block in self.blocks])

    @property
    def varies(self) -> bool:
        return bool(self.gates) or any(block.varies for block in self.blocks)

    @property
    def is_plain(self) -> bool:
        """Whether every vector of codes is a design as it stands."""
        return not (self.gates or any(block.has_rule for block in self.blocks))

    @functools.cached_property
    def size(self) -> int:
        ways = {frozenset[int](): 1}  # by the later blocks that are switched off
        for index in self._switches_first():
            before, ways = ways, collections.Counter()
            for off, count in before.items():
                for closed, designs in self._outcomes(index, index in off).items():
                    ways[(off | closed) - {index}] += count * designs
        return sum(ways.values())

    def leaves(self, start: int = 0) -> Iterator[tuple[int, Block]]:
        for block, span in zip(self.blocks, self.spans, strict=True):
            yield from block.leaves(start + span.start)

    def every(self) -> Iterator[tuple[int, ...]]:
        if len(self.blocks) == 1:
            return self.blocks[0].every()
        order = self._switches_first()

        def extend(found: Any, index: int) -> Iterator[Any]:
            block = self.blocks[index]
            for parts, off in found:
                if index in off:
                    yield parts | {index: block.rest.tolist()}, off | self._closed_by(index, None)
                    continue
                for part in block.every():
                    yield parts | {index: part}, off | self._closed_by(index, part[0])

        found: Any = functools.reduce(extend, order, iter([({}, frozenset())]))
        return (tuple(code for at in sorted(parts) for code in parts[at]) for parts, _ in found)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.canonical(np.hstack([block.draw(rng, count) for block in self.blocks]))

    def fault(self, x: np.ndarray) -> str | None:
        return next(filter(None, (block.fault(x[at]) for block, at in self._parts())), None)

    def holds(self, x: jax.Array) -> jax.Array | bool:
        return functools.reduce(
            lambda a, b: a & b, (block.holds(x[..., at]) for block, at in self._parts())
        )

    def in_use(self, x: Codes) -> list[Any]:
        """For each block bool[...], or True if it has no gate."""
        on: list[Any] = [True] * len(self.blocks)
        for gate in self.gates:
            code = x[..., self.spans[gate.switch].start, None]
            codes = np.broadcast_to(
                np.array(gate.codes, np.int32), (*x.shape[:-1], len(gate.codes))
            )
            on[gate.block] = on[gate.block] & on[gate.switch] & (code == codes).any(axis=-1)
        return on

    def canonical(self, x: Codes) -> Codes:
        if self.is_plain:
            return x
        xp, parts = x.__array_namespace__(), []
        for (block, at), on in zip(self._parts(), self.in_use(x), strict=True):
            part = block.canonical(x[..., at])
            rest = np.broadcast_to(block.rest, part.shape)
            parts.append(part if on is True else xp.where(on[..., None], part, rest))
        return xp.concatenate(parts, axis=-1)

    def active(self, x: Codes) -> Codes:
        masks = [
            block.active(x[..., at]) & (True if on is True else on[..., None])
            for (block, at), on in zip(self._parts(), self.in_use(x), strict=True)
        ]
        return x.__array_namespace__().concatenate(masks, axis=-1)

    def using(self, x: jax.Array, entry: jax.Array) -> jax.Array:
        x = jnp.concatenate([block.using(x[at], entry - at.start) for block, at in self._parts()])
        needed = [(at.start <= entry) & (entry < at.stop) for at in self.spans]
        for block, switch, codes in reversed(self.gates):
            place = self.spans[switch].start
            x = x.at[place].set(jnp.where(needed[block], codes[0], x[place]))
            needed[switch] |= needed[block]
        return x

    def odds(self, x: jax.Array) -> jax.Array:
        return jnp.concatenate([block.odds(x[..., at]) for block, at in self._parts()], axis=-1)

    def mend(self, seed: jax.Array, x: jax.Array, keep: jax.Array) -> jax.Array:
        return self._each(seed, lambda block, own, at: block.mend(own, x[..., at], keep[..., at]))

    def scatter(self, seed: jax.Array, x: jax.Array) -> jax.Array:
        return self._each(seed, lambda block, own, at: block.scatter(own, x[..., at]))

    def others(self, word: jax.Array, x: jax.Array) -> jax.Array:
        return jnp.concatenate([block.others(word[at], x[at]) for block, at in self._parts()])

    def edit(
        self, seed: jax.Array, x: jax.Array, entry: jax.Array, code: jax.Array, kind: Any
    ) -> jax.Array:
        def one(block: Block, own: jax.Array, at: slice) -> jax.Array:
            inner = jnp.clip(entry - at.start, 0, block.n - 1)
            edited = block.edit(own, x[at], inner, code, kind)
            return jnp.where(inner == entry - at.start, edited, x[at])

        if self.is_plain:
            return super().edit(seed, x, entry, code, kind)
        if len(self.blocks) == 1:
            return self.blocks[0].edit(seed, x, entry, code, kind)
        return self._each(seed, one)

    def _parts(self) -> Iterator[tuple[Block, slice]]:
        return zip(self.blocks, self.spans, strict=True)

    def _each(
        self, seed: jax.Array, make: Callable[[Block, jax.Array, slice], jax.Array]
    ) -> jax.Array:
        """The blocks' parts [..., ·] side by side. Each is made with a seed of its own."""
        parts = [
            make(block, bits.branch(seed, index), at)
            for index, (block, at) in enumerate(self._parts())
        ]
        return jnp.concatenate(parts, axis=-1)

    def _closed_by(self, index: int, code: int | None) -> frozenset[int]:
        """The blocks that are off because block `index` has this code, or None."""
        return frozenset(g.block for g in self.gates if g.switch == index and code not in g.codes)

    def _outcomes(self, index: int, is_off: bool) -> dict[frozenset[int], int]:
        """How many of a block's designs switch off each set of others."""
        named = {code for gate in self.gates if gate.switch == index for code in gate.codes}
        if is_off:
            return {self._closed_by(index, None): 1}
        counts = collections.Counter(self._closed_by(index, code) for code in named)
        counts[self._closed_by(index, None)] += self.blocks[index].size - len(named)
        return +counts

    def _switches_first(self) -> list[int]:
        """The blocks, each as soon after its switches as can be, so that few are ever in doubt."""
        order: dict[int, None] = {}

        def visit(index: int) -> None:
            switches = (gate.switch for gate in self.gates if gate.block == index)
            if index not in order and all(switch in order for switch in switches):
                order[index] = None
                for gate in self.gates:
                    if gate.switch == index:
                        visit(gate.block)

        reach = collections.Counter(gate.switch for gate in self.gates)
        for index in sorted(range(len(self.blocks)), key=lambda index: -reach[index]):
            visit(index)
        return list(order)
