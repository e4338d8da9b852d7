"""What is searched: slots, and the items that each can hold."""

import itertools
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits, checks
from jaxdd.catalogs import MOST_ITEMS, Catalog
from jaxdd.space._copies import own_copy
from jaxdd.space._grid import Grid
from jaxdd.space._items import ItemFinder, nearest_hint, same_item
from jaxdd.space._points import check_point, in_slot_order

Slot = int | Iterable[Any]

_MOST_SLOTS = 100_000
_MOST_DISTINCT = 10_000  # a repair compares every pair of slots
_MOST_CHOICES = 2**30  # the sum of two indices must fit an int32


class Space:
    """Vectors of discrete choices. A point is an int32 vector with one index for each slot.

    Args:
        slots: A list of slots, or a dict of them by name. A slot is a cardinality, a list of
            items, or a catalog.
        distinct: No item may appear twice in a point.
        unordered: The order of the slots means nothing. Like `distinct`, this needs one item
            list shared by all slots.

    Attributes:
        cardinalities: The number of choices in each slot.
        names: The slots' names, or None.
        items: For each slot its items, or None where it is a bare cardinality. A catalog or a range
            is kept as it is.

    Example:
        >>> space = jaxdd.Space({"beam": ["W8", "W10", "W12"], "bolts": 4})
        >>> space.decode([2, 0])
        {'beam': 'W12', 'bolts': 0}
    """

    def __init__(
        self,
        slots: Iterable[Slot] | Mapping[str, Slot],
        *,
        distinct: bool = False,
        unordered: bool = False,
    ) -> None:
        self.names: tuple[str, ...] | None = None
        if isinstance(slots, Mapping):
            if not all(isinstance(name, str) for name in slots):
                raise TypeError(f"slot names must be strings, not {list(slots)!r}")
            self.names, slots = tuple(slots), slots.values()
        elif isinstance(slots, str | bytes | Set | Catalog) or not isinstance(slots, Iterable):
            raise TypeError(
                f"slots must be a list or a dict, such as [100] * 40, not {type(slots).__name__}"
            )
        given = list(itertools.islice(slots, _MOST_SLOTS + 1))
        if len(given) > _MOST_SLOTS:
            raise ValueError(f"slots is too long: a space has at most {_MOST_SLOTS:,} slots")
        if not given:
            raise ValueError("slots is empty: a space needs at least one slot")

        ranges: dict[range, range] = {}  # equal ones become one, and so share a distance's table
        given = [ranges.setdefault(s, s) if isinstance(s, range) else s for s in given]
        read: dict[int, tuple[int, Sequence[Any] | None]] = {}  # [towns] * 20 is read once
        for index, slot in enumerate(given):
            if id(slot) not in read:
                read[id(slot)] = read_slot(self.label(index), slot)
        self.cardinalities = tuple(read[id(slot)][0] for slot in given)
        self.items = tuple(read[id(slot)][1] for slot in given)
        self.distinct = checks.flag("distinct", distinct)
        self.unordered = checks.flag("unordered", unordered)
        if self.distinct and len(given) > _MOST_DISTINCT:
            raise ValueError(f"distinct=True takes at most {_MOST_DISTINCT:,} slots")
        if self.distinct or self.unordered:
            self._check_shared_items()
        self.grid = Grid(self.cardinalities, self.distinct, self.unordered)
        finders = {key: items and ItemFinder(items) for key, (_, items) in read.items()}
        self._finders: list[Any] = [finders[id(slot)] for slot in given]

    def __len__(self) -> int:
        return len(self.cardinalities)

    def __repr__(self) -> str:
        sizes = self.cardinalities
        slots = f"[{sizes[0]}] * {len(sizes)}" if len(set(sizes)) == 1 else str(list(sizes))
        if self.names:
            slots = str(dict(zip(self.names, sizes, strict=True)))
        flags = "".join(f", {f}=True" for f in ("distinct", "unordered") if getattr(self, f))
        return f"Space({slots}{flags})"

    @property
    def size(self) -> int:
        """The number of different points."""
        return self.grid.size

    def label(self, slot: int) -> str:
        """How messages refer to a slot."""
        return f"slot {self.names[slot]!r}" if self.names else f"slot {slot}"

    def sample(self, key: jax.Array, shape: tuple[int, ...] = ()) -> jax.Array:
        """Draw points, int32[*shape, n], with a uniform item in each slot."""
        return self.grid.sample(key, shape)

    def repair(self, key: jax.Array, x: jax.Array) -> jax.Array:
        """Replace repeated items in x, int32[..., n], with unused ones if the space is distinct."""
        return self.grid.repair(bits.seed_from(key), jnp.asarray(x, jnp.int32))

    def decode(self, x: Any) -> Any:
        """Turn a point's indices into what they stand for.

        Returns:
            A dict if the slots have names, else a list if any slot has items, else a NumPy vector.
            Items that are mutable values, such as lists, dicts and arrays, are copies.
        """
        return self.items_at(check_point(self.grid, x, "x", self.names))

    def items_at(self, indices: np.ndarray) -> Any:
        """`decode` without its checks, for an integer vector that is known to be a point."""
        if self.names is None and all(items is None for items in self.items):
            return indices.astype(np.int64)
        pairs = zip(self.items, indices.tolist(), strict=True)
        chosen = [index if items is None else own_copy(items[index]) for items, index in pairs]
        return dict(zip(self.names, chosen, strict=True)) if self.names else chosen

    def encode(self, point: Any) -> np.ndarray:
        """The inverse of `decode`: the int32[n] indices of a `point`, a dict or list of items.

        A number matches an item that differs from it only by rounding, and NaN matches NaN.
        """
        if isinstance(point, Mapping):
            point = in_slot_order("the point", point, self.names)
        if isinstance(point, str) or not isinstance(point, Iterable):
            raise TypeError(f"a point is a list or dict with an item for each slot, not {point!r}")
        chosen = list(point)
        if len(chosen) != len(self):
            raise ValueError(f"the point has {len(chosen)} items, but there are {len(self)} slots")
        indices = [self._index(slot, item) for slot, item in enumerate(chosen)]
        return check_point(self.grid, indices, "the point", self.names)

    def _index(self, slot: int, item: Any) -> int:
        items = self.items[slot]
        if items is None:
            return checks.integer(self.label(slot), item, 0, self.cardinalities[slot] - 1)
        index = self._finders[slot].find(item)
        if index is None:
            hint = nearest_hint(item, items)
            raise ValueError(f"{self.label(slot)} has no item {item!r}{hint and '.'}{hint}")
        return index

    def _check_shared_items(self) -> None:
        option = "distinct" if self.distinct else "unordered"
        size, first = self.cardinalities[0], self.items[0]
        for slot, items in enumerate(self.items):
            shared = self.cardinalities[slot] == size and (
                items is first
                or (isinstance(items, range) and items == first)
                or (items and first and all(map(same_item, items, first)))
            )
            if not shared:
                raise ValueError(
                    f"{option}=True needs one item list shared by all slots, but "
                    f"{self.label(slot)} differs from {self.label(0)}"
                )
        if self.distinct and len(self) > size:
            raise ValueError(f"distinct=True cannot fill {len(self)} slots from {size} items")


def check_space(space: Any) -> Space:
    """Refuse anything but a `Space`."""
    if not isinstance(space, Space):
        raise TypeError(
            f"space must be a jaxdd.Space, such as Space([100] * 40), not {type(space).__name__}"
        )
    return space


def read_slot(label: str, slot: Any) -> tuple[int, Sequence[Any] | None]:
    if checks.is_integer(slot):
        return checks.integer(f"the cardinality of {label}", slot, 1, _MOST_CHOICES), None
    if isinstance(slot, Set):
        raise TypeError(f"{label} is a set, whose order can change between runs: use sorted(...)")
    if isinstance(slot, str | bytes | Mapping) or not isinstance(slot, Iterable):
        raise TypeError(f"{label} must be a cardinality or a list of items, not {slot!r}")
    if isinstance(slot, np.ndarray | jax.Array) and slot.ndim < 2:
        return read_slot(label, slot.tolist())
    most = _MOST_CHOICES if isinstance(slot, range) else MOST_ITEMS
    items = slot if isinstance(slot, range | Catalog) else tuple(itertools.islice(slot, most + 1))
    if items[most:]:
        raise ValueError(f"{label} has too many items: the limit is {most:,}")
    if not items:
        raise ValueError(f"{label} has no items")
    return len(items), items


def read_start(space: Space, start: Any) -> Any:
    """A start as indices [n], or [s, n] for s seeds. Only a dict is taken for items."""
    if isinstance(start, list | tuple) and any(isinstance(one, Mapping) for one in start):
        return np.array([read_start(space, one) for one in start])
    return space.encode(start) if isinstance(start, Mapping) else start
