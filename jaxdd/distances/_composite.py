"""The distance of a space whose slots are not all plain. Each kind has its own way to differ."""

import dataclasses
import itertools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.compiling import quick_jit
from jaxdd._core.pytree import pytree, static
from jaxdd.distances._slotwise import BuiltIn, Slotwise, combine_squares
from jaxdd.space import (
    Amounts,
    Block,
    Choices,
    Grid,
    Mixture,
    Order,
    Real,
    Record,
    Sequence,
    Set,
    Space,
    Stack,
    unconditional,
)

_PAIRS = 64  # of random values, from which a slot's typical distance is taken


@pytree
class Composite(BuiltIn):
    """(Σ (wᵢdᵢ)ᵖ)^(1/p) over the slots, each with the dᵢ of its kind.

    Attributes:
        items: One table for each slot, of the distances between its items. It has no weights.
        weights: float[slots]. Those of reals and mixtures include the size of a step.
        elements: For each block that is a sequence, the distance between its elements.
        absent: float[blocks], how far a block that is in use lies from the same one that is not.
        slots: For each block, the first of its slots and the one after the last.
    """

    grid: Grid
    items: Slotwise
    weights: jax.Array
    elements: tuple["Composite | None", ...]
    absent: jax.Array
    slots: tuple[tuple[int, int], ...] = static()

    def __call__(self, x: jax.Array, y: jax.Array) -> jax.Array:
        x, y = jnp.asarray(x, jnp.int32), jnp.asarray(y, jnp.int32)
        if not x.shape == y.shape == (self.grid.n,):
            raise ValueError(
                f"this distance takes two vectors of {self.grid.n} codes, not shapes {x.shape} "
                f"and {y.shape}; use jax.vmap for batches"
            )
        lengths, uses = self.by_block(x, y), zip(*map(self.grid.in_use, (x, y)), strict=True)
        for index, (in_x, in_y) in enumerate(uses):
            if in_x is not True:
                one_sided = jnp.where(in_x | in_y, self.absent[index], 0)
                lengths[index] = jnp.where(in_x & in_y, lengths[index], one_sided)
        return combine_squares(jnp.square(jnp.stack(lengths)), self.items.norm)

    def by_block(self, x: jax.Array, y: jax.Array) -> list[jax.Array]:
        """The weighted distance within each block of x and y [n], whether it is in use or not."""
        return [self._within(index, x[at], y[at]) for index, at in enumerate(self.grid.spans)]

    def along(self, x: jax.Array, slot: jax.Array, items: jax.Array) -> jax.Array:
        lengths = jnp.abs(items - x[slot]).astype(float)  # in steps, for the numbers
        for index, (block, at) in enumerate(zip(self.grid.blocks, self.grid.spans, strict=True)):
            inner, first, (low, end) = slot - at.start, 0, self.slots[index]
            if isinstance(block, Stack) and (element := self.elements[index]) is not None:
                place, field = jnp.divmod(inner - 1, block.element.n)
                own, first = element.along(block.elements(x[at])[place], field, items), 1
            elif isinstance(block, Choices):
                own = self._plain(index).along(x[at], inner, items)
            elif isinstance(block, Order | Set):
                own = self.items.of_slot(low).along(x[at], inner, items)
            else:
                own = lengths * self.weights[jnp.clip(low + inner, low, end - 1)].astype(float)
            lengths = jnp.where((first <= inner) & (inner < block.n), own, lengths)
        return lengths

    def weighted(self, factors: jax.Array) -> "Composite":
        """With each slot's weight multiplied by its factor."""
        absent = self.absent * factors[np.array(self.slots)[:, 0]]
        return dataclasses.replace(self, weights=self.weights * factors, absent=absent)

    def fit(self, space: Space) -> "Composite":
        if self.grid != space.grid or self.items.names not in (None, space.names):
            raise ValueError(f"the distance was made for another space than {space}")
        return self

    def _plain(self, index: int) -> Slotwise:
        first, end = self.slots[index]
        return dataclasses.replace(self.items.among(first, end), weights=self.weights[first:end])

    def _within(self, index: int, x: jax.Array, y: jax.Array) -> jax.Array:
        block, (first, end) = self.grid.blocks[index], self.slots[index]
        if isinstance(block, Choices):
            return self._plain(index)(x, y)
        if isinstance(block, Amounts):
            steps = (x - y).astype(float) * self.weights[first:end]
            return combine_squares(jnp.square(steps), self.items.norm)
        if isinstance(block, Order):
            length = _BETWEEN_ORDERS[block.by](x, y, block.cyclic)
        elif isinstance(block, Set):
            length = _between_sets(self.items.of_slot(first), x, y)
        elif isinstance(block, Stack):
            length = _edit_distance(block, self.elements[index], x, y)
        else:  # how much of a mixture has gone to other parts
            length = jnp.sum(jnp.maximum(x - y, 0))
        return self.weights[first] * length.astype(float)


def _places(x: jax.Array) -> jax.Array:
    """int32[n]: where each item stands in the order x [n]."""
    return jnp.zeros_like(x).at[x].set(jnp.arange(len(x), dtype=jnp.int32))


def _by_position(x: jax.Array, y: jax.Array, cyclic: bool) -> jax.Array:
    """Spearman's footrule: how many places the items have moved, in all."""
    return jnp.sum(jnp.abs(_places(x) - _places(y)))


def _by_precedence(x: jax.Array, y: jax.Array, cyclic: bool) -> jax.Array:
    """Kendall's distance: how many pairs of items stand the other way round."""
    in_y = _places(y)[x]
    return jnp.sum(jnp.triu(in_y[:, None] > in_y[None]))


def _by_adjacency(x: jax.Array, y: jax.Array, cyclic: bool) -> jax.Array:
    """How many neighbours were parted. Those that only changed sides count 1/n, to stay apart."""
    n, in_y = len(x), _places(y)[x]
    steps = (jnp.roll(in_y, -1) - in_y + 1) % n - 1 if cyclic else jnp.diff(in_y)
    return jnp.sum(jnp.where(steps == 1, 0, jnp.where(steps == -1, 1 / n, 1)))


_BETWEEN_ORDERS: dict[Any, Callable[..., jax.Array]] = {
    "position": _by_position,
    "precedence": _by_precedence,
    "adjacency": _by_adjacency,
}


def _between_sets(items: Slotwise, x: jax.Array, y: jax.Array) -> jax.Array:
    """The sum of the gaps from each member to the nearest of the other set, averaged both ways."""
    (table,) = items.groups
    squared = table.squared(table.which[0], *jnp.broadcast_arrays(x[:, None], y[None]))
    return sum(jnp.sum(jnp.sqrt(jnp.min(squared, axis))) for axis in (0, 1)) / jnp.array(2.0)


def _edit_distance(stack: Stack, between: Any, x: jax.Array, y: jax.Array) -> jax.Array:
    """Inserting or dropping an element costs 1, and changing one the distance `between` the two."""
    changes = jax.vmap(jax.vmap(between, (None, 0)), (0, None))(*map(stack.elements, (x, y)))
    counts = jnp.arange(stack.longest + 1, dtype=changes.dtype)

    def next_row(costs: jax.Array, given: Any) -> tuple[jax.Array, None]:
        change, in_use = given
        new = (costs + 1).at[1:].min(costs[:-1] + change)
        # Any run of insertions at once. It is kept apart, as its rounding would hide small changes.
        new = new.at[1:].min(jax.lax.cummin(new - counts)[:-1] + counts[1:])
        return jnp.where(in_use, new, costs), None

    return jax.lax.scan(next_row, counts, (changes, stack.mask(x)))[0][stack.length(y)]


def compose(record: Record, tables: Slotwise, default: Callable[[Record], Composite]) -> Composite:
    """From a fitted table and weight for each slot. `default` measures elements without a table."""
    kinds, grid = list(map(unconditional, record.slots)), Grid.of_row(record.block)
    firsts = np.searchsorted(record.homes, np.arange(len(grid.blocks) + 1)).tolist()
    items = dataclasses.replace(tables, weights=None, balanced=False)

    def between_elements(slot: int) -> Composite | None:
        if not isinstance(kind := kinds[slot], Sequence):
            return None
        if (table := items.of_slot(slot)).groups[0].data is None:
            return default(kind.element)
        # A change must be in scale with an insertion, whatever the table's units.
        bare = compose(kind.element, table, default)
        return dataclasses.replace(bare, weights=bare.weights / _or_one(_typical(bare))[0])

    def unit(kind: Any) -> float:
        if isinstance(kind, Real) and tables.balanced:
            return 6**0.5 / kind.block.size  # two uniform numbers differ by 1/√6 of their range
        return kind.step if isinstance(kind, Real | Mixture) else 1.0

    weights = jnp.array(list(map(unit, kinds))) * (1 if tables.weights is None else tables.weights)
    elements = tuple(map(between_elements, firsts[:-1]))
    absent = jnp.ones(len(grid.blocks))
    distance = Composite(grid, items, weights, elements, absent, tuple(itertools.pairwise(firsts)))
    if grid.is_plain:
        return distance
    typical = _typical(distance)
    if not tables.balanced:
        return dataclasses.replace(distance, absent=typical)
    # Plain slots and reals are balanced already, and exactly.
    scales = jnp.where(np.array([block.has_rule for block in grid.blocks]), _or_one(typical), 1)
    return dataclasses.replace(distance, weights=weights / scales[np.array(record.homes)])


def _typical(distance: Composite) -> jax.Array:
    """float[blocks]: the root-mean-square distance between random values that differ, or 0."""
    rng, blocks = np.random.default_rng(0), distance.grid.blocks
    return _mean_lengths(distance, *(_side_by_side(blocks, rng) for _ in range(2)))


def _side_by_side(blocks: tuple[Block, ...], rng: np.random.Generator) -> np.ndarray:
    return np.hstack([block.draw(rng, _PAIRS) for block in blocks])


@quick_jit
def _mean_lengths(distance: Composite, x: jax.Array, y: jax.Array) -> jax.Array:
    lengths = jnp.stack(jax.lax.map(lambda pair: distance.by_block(*pair), (x, y)))
    mean = jnp.sum(jnp.square(lengths), 1) / jnp.maximum(jnp.sum(lengths > 0, 1, dtype=float), 1)
    return jnp.sqrt(mean)


def _or_one(lengths: jax.Array) -> jax.Array:
    return jnp.where(lengths > 0, lengths, 1)
