"""Distances that are a norm over the slots' item distances."""

import dataclasses
import functools
import math
import zlib
from collections.abc import Sequence
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import checks
from jaxdd._core.lanes import in_turn
from jaxdd._core.pytree import find, pytree, static
from jaxdd.catalogs import unlikeness
from jaxdd.space import Record, Space, in_slot_order

Kind = Literal["matrix", "features", "cosine", "tanimoto", "labels"]
Distance = Any
"""A function of two int32[n] vectors; after `read_distance`, one that is also a pytree."""

_WIDE = 16  # the most features of a narrow table
# The most features of one gather. XLA allocates their differences anew each time, and from 128 kB
# up, glibc may hand that memory back in between. Page faults then take most of the time.
_GATHERED = 2**14


def fingerprint(items: Sequence[Any] | None) -> np.ndarray | None:
    """uint32[]: a hash of items that are all strings, in their order. It is never 0."""
    if items is None or not all(isinstance(item, str) for item in items):
        return None
    return np.array(zlib.crc32("\0".join(items).encode(errors="replace")) or 1, np.uint32)


def _look_up(table: jax.Array, index: jax.Array) -> jax.Array:
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _between_rows(kind: Kind, rows: jax.Array, a: jax.Array, b: jax.Array) -> jax.Array:
    u, v = _look_up(rows, a), _look_up(rows, b)
    if kind == "features":
        return jnp.sum(jnp.square(u - v), axis=-1)
    return jnp.square(u[..., 0] * unlikeness(kind, u[..., 1:], v[..., 1:]))


@pytree
class Tables:
    """Item tables of one kind and shape, stacked so that one gather serves all of their slots.

    Attributes:
        data: [tables, c, c] distances, [tables, c, f] features, or None for bare labels. Cosine
            and Tanimoto rows start with their unit, so that scaling any table scales its distances.
        slots: The slots served, or None for every slot, however many there are.
        which: The table of each slot served.
    """

    data: jax.Array | None
    kind: Kind = static()
    slots: tuple[int, ...] | None = static(default=None)
    which: tuple[int, ...] = static(default=(0,))

    @property
    def is_wide(self) -> bool:
        """Whether a look-up reads so many features that it takes real time."""
        return self.kind != "matrix" and self.data is not None and self.data.shape[2] > _WIDE

    def squared(self, table: Any, a: jax.Array, b: jax.Array) -> jax.Array:
        """The squared distances between items a and b, all three of one shape."""
        if self.data is None:
            return (a != b).astype(float)
        _, c, width = self.data.shape
        if self.kind == "matrix":
            return jnp.square(_look_up(self.data.ravel(), (table * c + a) * c + b))
        if width == 1:  # gathering scalars is several times faster than gathering rows
            line = self.data.ravel()
            return jnp.square(_look_up(line, table * c + a) - _look_up(line, table * c + b))
        pair = self.data.reshape(-1, width), table * c + a, table * c + b
        between = functools.partial(_between_rows, self.kind)
        if not self.is_wide:
            return between(*pair)
        # A CPU would gather the rows of all lanes before it subtracts any.
        return in_turn(between, max(_GATHERED // (width * jnp.size(a)), 1))(*pair)

    def served(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """The slots served among n, and the table of each."""
        if self.slots is None:
            return np.arange(n, dtype=np.int32), np.full(n, self.which[0], np.int32)
        return np.array(self.slots, np.int32), np.array(self.which, np.int32)


class BuiltIn:
    """A distance from tables, which also tell how far items lie apart, and at no call."""

    def __call__(self, x: jax.Array, y: jax.Array) -> jax.Array:
        raise NotImplementedError

    def along(self, x: jax.Array, slot: jax.Array, items: jax.Array) -> jax.Array:
        """float[m]: how far each of `items` [m] lies from the one in this `slot` of x [n]."""
        raise NotImplementedError

    def fit(self, space: Space) -> "BuiltIn":
        """The distance for `space`, or an error that says why it does not suit."""
        raise NotImplementedError


@pytree
class Slotwise(BuiltIn):
    """(Σ (wᵢdᵢ)ᵖ)^(1/p) over the slots, or its minimum over one-to-one matchings of them.

    Attributes:
        fingerprints: uint32[] or [n], of the names that the tables were made for, or 0 where they
            are unknown. It is a leaf, and `fit` drops it, so that other names compile nothing.
        balanced: Whether slots that have no table, such as reals, are to be balanced too.
    """

    groups: tuple[Tables, ...]
    weights: jax.Array | None = None
    norm: float = static(default=2.0)
    matching: bool = static(default=False)
    names: tuple[str, ...] | None = static(default=None)
    fingerprints: Any = None
    balanced: bool = static(default=False)

    def __call__(self, x: jax.Array, y: jax.Array) -> jax.Array:
        x, y = jnp.asarray(x, jnp.int32), jnp.asarray(y, jnp.int32)
        if x.ndim != 1 or x.shape != y.shape or self.n not in (None, len(x)):
            raise ValueError(
                f"this distance takes two vectors of {self.n or 'equally many'} indices, not "
                f"shapes {x.shape} and {y.shape}; use jax.vmap for batches"
            )
        if self.matching:
            return combine_squares(self._matched(x, y), self.norm)
        parts = []
        for group in self.groups:
            slots, which = group.served(len(x))
            pick = slice(None) if np.array_equal(slots, np.arange(len(x))) else slots
            squared = group.squared(which if which.any() else 0, x[pick], y[pick])
            parts.append(squared if self.weights is None else squared * self.weights[pick] ** 2)
        return combine_squares(jnp.concatenate(parts), self.norm)

    @property
    def n(self) -> int | None:
        """The number of slots, if the tables or the weights fix it."""
        if self.groups[0].slots is not None:
            return sum(len(group.slots or ()) for group in self.groups)
        return None if self.weights is None else len(self.weights)

    def along(self, x: jax.Array, slot: jax.Array, items: jax.Array) -> jax.Array:
        def measure(group: Tables) -> jax.Array:
            slots, which = group.served(len(x))
            table = np.zeros(len(x), np.int32)
            table[slots] = which
            mine = jnp.asarray(table)[slot] if which.any() else 0
            squared = jax.vmap(lambda item: group.squared(mine, x[slot], item))(items)
            return jnp.where(jnp.any(slots == slot), squared, 0)

        length = jnp.sqrt(sum(measure(group) for group in self.groups))
        return length if self.weights is None else length * self.weights[slot]

    def among(self, first: int, end: int) -> "Slotwise":
        """The tables of the slots from `first` to before `end`, without weights."""
        groups = []
        for group in self.groups:
            slots, which = group.served(end)
            if (mine := (first <= slots) & (slots < end)).any():
                own = (tuple(part[mine].tolist()) for part in (slots - first, which))
                groups.append(Tables(group.data, group.kind, *own))
        return Slotwise(tuple(groups), norm=self.norm)

    def of_slot(self, slot: int) -> "Slotwise":
        """The table of one slot, as one that any number of slots share."""
        (group,) = self.among(slot, slot + 1).groups
        return Slotwise((dataclasses.replace(group, slots=None),), norm=self.norm)

    def weighted(self, factors: jax.Array) -> "Slotwise":
        """With each slot's weight multiplied by its factor."""
        own = 1 if self.weights is None else self.weights
        return dataclasses.replace(self, weights=factors * own)

    @property
    def matches_by_sorting(self) -> bool:
        """On a line, sorted order is the best matching for every convex cost."""
        (group, *_) = self.groups
        on_line = group.kind == "features" and group.data is not None and group.data.shape[2] == 1
        return on_line and self.weights is None and self.norm >= 1

    def _matched(self, x: jax.Array, y: jax.Array) -> jax.Array:
        """The squared distances [n] of the best matching's pairs."""
        (group,) = self.groups
        if self.matches_by_sorting and group.data is not None:
            line = group.data[0, :, 0]
            return jnp.square(jnp.sort(line[x]) - jnp.sort(line[y]))
        squared = group.squared(0, *jnp.broadcast_arrays(x[:, None], y[None, :]))
        if self.weights is not None:
            squared *= self.weights[:, None] ** 2
        cost = (squared / jnp.maximum(jnp.max(squared), 1e-30)) ** (self.norm / 2)
        import optax  # which is slow to import, and needed only here

        # The solver would never end on NaN; the NaN itself still reaches the result.
        rows, columns = optax.assignment.hungarian_algorithm(jnp.nan_to_num(cost))
        return squared[rows, columns]

    def fit(self, space: Space) -> "Slotwise":
        return dataclasses.replace(self.fit_slots(space.record), balanced=False)

    def fit_slots(self, space: Record) -> "Slotwise":
        """Check the tables against the slots, and put named ones in their order."""
        n = len(space.slots)
        fitted, order = self, list(range(n))
        if self.names is not None:
            positions = {name: index for index, name in enumerate(self.names)}
            order = in_slot_order("distance", positions, space.names)
            groups = tuple(
                dataclasses.replace(
                    group, slots=group.slots and tuple(map(order.index, group.slots))
                )
                for group in self.groups
            )
            weights = None if self.weights is None else self.weights[np.array(order)]
            fitted = dataclasses.replace(self, groups=groups, weights=weights, names=space.names)
        if fitted.n not in (None, n):
            what = "weights" if self.groups[0].slots is None else "tables"
            raise ValueError(f"distance has {fitted.n} {what}, but the space has {n} slots")
        for group in fitted.groups:
            for slot in group.served(n)[0]:
                choice = space.slots[slot].choice
                if group.data is not None and group.data.shape[1] != (choice and choice.size):
                    raise ValueError(
                        f"the distance's table for {space.label(slot)} has {group.data.shape[1]} "
                        f"items, but that slot has {choice.size if choice else 'no list of them'}"
                    )
        if self.fingerprints is None:
            return fitted
        if not checks.is_traced(self.fingerprints):
            _check_names(np.broadcast_to(self.fingerprints, n)[order].tolist(), space)
        return dataclasses.replace(fitted, fingerprints=None)


def combine_squares(squared: jax.Array, norm: float) -> jax.Array:
    """The p-norm of the lengths whose squares are `squared` [m]."""
    if norm == 2:
        return jnp.sqrt(jnp.sum(squared))
    if norm == 1:
        return jnp.sum(jnp.sqrt(squared))
    largest = jnp.max(squared)
    if norm == math.inf:
        return jnp.sqrt(largest)
    relative = squared / jnp.where(largest > 0, largest, 1)  # or a high power overflows
    return jnp.sqrt(largest) * jnp.sum(relative ** (norm / 2)) ** (1 / norm)


def is_wide(distance: Distance) -> bool:
    """Whether it is a built-in distance with a wide table of features."""
    return isinstance(distance, BuiltIn) and any(one.is_wide for one in find(Tables, distance))


def _check_names(expected: list[int], space: Record) -> None:
    listed = [kind.choice.items if kind.choice else None for kind in space.slots]
    lists = {id(items): items for items in listed}
    found = {key: fingerprint(items) for key, items in lists.items()}
    for slot, items in enumerate(listed):
        if expected[slot] and found[id(items)] is not None and found[id(items)] != expected[slot]:
            raise ValueError(
                f"the distance's table for {space.label(slot)} was made for other items, or for "
                "another order of them: use the same catalog or list in both"
            )


HAMMING = Slotwise((Tables(None, "labels"),), norm=1.0)
