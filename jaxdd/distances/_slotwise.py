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
from jaxdd._core.placement import moved_here
from jaxdd._core.pytree import equal, pytree, static
from jaxdd._core.tracing import read_function
from jaxdd.catalogs import unlikeness
from jaxdd.functions import OnHost
from jaxdd.space import Space, check_space, in_slot_order

Kind = Literal["matrix", "features", "cosine", "tanimoto", "labels"]
Distance = Any
"""A function of two int32[n] vectors; after `read_distance`, one that is also a pytree."""

_WIDE, _GATHERED = 16, 2**16  # the most features of a narrow table, and of one gather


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
            return np.arange(n, dtype=np.int32), np.zeros(n, np.int32)
        return np.array(self.slots, np.int32), np.array(self.which, np.int32)


@pytree
class Slotwise:
    """(Σ (wᵢdᵢ)ᵖ)^(1/p) over the slots, or its minimum over one-to-one matchings of them.

    Attributes:
        fingerprints: uint32[] or [n], of the names that the tables were made for, or 0 where they
            are unknown. It is a leaf, and `fit` drops it, so that other names compile nothing.
    """

    groups: tuple[Tables, ...]
    weights: jax.Array | None = None
    norm: float = static(default=2.0)
    matching: bool = static(default=False)
    names: tuple[str, ...] | None = static(default=None)
    fingerprints: Any = None

    def __call__(self, x: jax.Array, y: jax.Array) -> jax.Array:
        x, y = jnp.asarray(x, jnp.int32), jnp.asarray(y, jnp.int32)
        if x.ndim != 1 or x.shape != y.shape or self.n not in (None, len(x)):
            raise ValueError(
                f"this distance takes two vectors of {self.n or 'equally many'} indices, not "
                f"shapes {x.shape} and {y.shape}; use jax.vmap for batches"
            )
        if self.matching:
            return self._combine(self._matched(x, y))
        parts = []
        for group in self.groups:
            slots, which = group.served(len(x))
            pick = slice(None) if np.array_equal(slots, np.arange(len(x))) else slots
            squared = group.squared(which if which.any() else 0, x[pick], y[pick])
            parts.append(squared if self.weights is None else squared * self.weights[pick] ** 2)
        return self._combine(jnp.concatenate(parts))

    @property
    def n(self) -> int | None:
        """The number of slots, if the tables or the weights fix it."""
        if self.groups[0].slots is not None:
            return sum(len(group.slots or ()) for group in self.groups)
        return None if self.weights is None else len(self.weights)

    def along(self, x: jax.Array, slot: jax.Array, items: jax.Array) -> jax.Array:
        """float[m]: how far x [n] moves when `slot` takes each of `items` [m]."""

        def measure(group: Tables) -> jax.Array:
            slots, which = group.served(len(x))
            table = np.zeros(len(x), np.int32)
            table[slots] = which
            mine = jnp.asarray(table)[slot] if which.any() else 0
            squared = jax.vmap(lambda item: group.squared(mine, x[slot], item))(items)
            return jnp.where(jnp.any(slots == slot), squared, 0)

        length = jnp.sqrt(sum(measure(group) for group in self.groups))
        return length if self.weights is None else length * self.weights[slot]

    def _combine(self, squared: jax.Array) -> jax.Array:
        if self.norm == 2:
            return jnp.sqrt(jnp.sum(squared))
        if self.norm == 1:
            return jnp.sum(jnp.sqrt(squared))
        largest = jnp.max(squared)
        if self.norm == math.inf:
            return jnp.sqrt(largest)
        relative = squared / jnp.where(largest > 0, largest, 1)  # or a high power overflows
        return jnp.sqrt(largest) * jnp.sum(relative ** (self.norm / 2)) ** (1 / self.norm)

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
        """Check the tables against `space`, and put named slots in its order."""
        fitted, order = self, list(range(len(space)))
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
        if fitted.n not in (None, len(space)):
            what = "weights" if self.groups[0].slots is None else "tables"
            raise ValueError(
                f"distance has {fitted.n} {what}, but the space has {len(space)} slots"
            )
        for group in fitted.groups:
            for slot in group.served(len(space))[0]:
                if group.data is not None and group.data.shape[1] != space.cardinalities[slot]:
                    raise ValueError(
                        f"the distance's table for {space.label(slot)} has {group.data.shape[1]} "
                        f"items, but that slot has {space.cardinalities[slot]}"
                    )
        if self.fingerprints is None:
            return fitted
        if not checks.is_traced(self.fingerprints):
            _check_names(np.broadcast_to(self.fingerprints, len(space))[order].tolist(), space)
        return dataclasses.replace(fitted, fingerprints=None)


def is_wide(distance: Distance) -> bool:
    """Whether it is a built-in distance with a wide table of features."""
    return isinstance(distance, Slotwise) and any(group.is_wide for group in distance.groups)


def _check_names(expected: list[int], space: Space) -> None:
    lists = {id(items): items for items in space.items}
    found = {key: fingerprint(items) for key, items in lists.items()}
    for slot, items in enumerate(space.items):
        if expected[slot] and found[id(items)] is not None and found[id(items)] != expected[slot]:
            raise ValueError(
                f"the distance's table for {space.label(slot)} was made for other items, or for "
                "another order of them: use the same catalog or list in both"
            )


HAMMING = Slotwise((Tables(None, "labels"),), norm=1.0)


def read_distance(distance: Distance | None, space: Space) -> Distance:
    """A user's distance as a pytree, checked against `space`. None means Hamming."""
    point = check_space(space).grid.point
    if distance is None or isinstance(distance, Slotwise):
        return moved_here(distance or HAMMING).fit(space)
    if isinstance(distance, np.ndarray | jax.Array | list):
        raise TypeError("distance must be a function: wrap a table in jaxdd.distances.from_matrix")
    if isinstance(distance, OnHost):
        return distance.as_distance(space)
    return read_function("distance", distance, point, point, may_be_on_host=True)


def check_same_distance(role: str, own: Distance, given: Distance | None, space: Space) -> None:
    """Refuse a ready part that was made for another distance than the one given beside it."""
    if given is None or checks.is_traced((own, given)):
        return
    if not equal(own, read_distance(given, space)):
        raise ValueError(f"the {role} was made for another distance: pass the same one to both")
