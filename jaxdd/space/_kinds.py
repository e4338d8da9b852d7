"""The kinds of slot, as people see them. Here are those that hold listed items."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxdd._core import checks
from jaxdd._core.spelling import unknown
from jaxdd.catalogs import MOST_ITEMS, Catalog
from jaxdd.space._copies import own_copy
from jaxdd.space._items import ItemFinder, nearest_hint
from jaxdd.space.blocks import _distinct
from jaxdd.space.blocks._block import Block, Choices

MOST_DISTINCT = 10_000  # a repair compares every pair of entries
_MOST_CHOICES = 2**30  # the sum of two indices must fit an int32
_LIKENESSES = ("precedence", "position", "adjacency")


class Entry(NamedTuple):
    """One entry of a point: how messages refer to it, and the items that it indexes, if any."""

    label: str
    items: Sequence[Any] | None


class Kind:
    """Turns a slot's codes into its value, and back. `label` is how messages refer to the slot.

    Attributes:
        choice: The one list from which all its entries choose, if there is one.
    """

    block: Block
    items: Sequence[Any] | None = None
    choice: "Plain | None" = None

    def entries(self, label: str) -> list[Entry]:
        return [Entry(label, self.items)] * self.block.n

    def decode(self, codes: list[int]) -> Any:
        raise NotImplementedError

    def encode(self, label: str, value: Any) -> list[int]:
        """Valid codes, which need not be canonical yet."""
        raise NotImplementedError

    def as_typed(self, codes: list[int], value: Any) -> Any:
        """`decode`, but with the reals and the shares of a `value` that was encoded to these."""
        return self.decode(codes)

    def unpack(self, x: jax.Array) -> Any:
        """What compiled code makes of the codes x [..., n]."""
        return x


class Recipe:
    """A slot from `jaxdd.slots`. It is checked by the space, which can name it in an error."""

    def __init__(self, kind: Callable[..., Kind], *arguments: Any) -> None:
        self.kind, self.arguments = kind, arguments

    def __repr__(self) -> str:
        return f"slots.{self.kind.__name__.lower()}(...)"


def read_kind(label: str, slot: Any) -> Kind:
    return slot.kind(label, *slot.arguments) if isinstance(slot, Recipe) else Plain(label, slot)


class Plain(Kind):
    """One of a list of items, or of the numbers below a cardinality."""

    def __init__(self, label: str, items: Any) -> None:
        self.size, self.items = read_slot(label, items)
        self.block, self.choice = Choices((self.size,)), self
        self._finder = ItemFinder(self.items or ())

    def __repr__(self) -> str:
        return str(self.size)

    def item(self, index: int) -> Any:
        return index if self.items is None else own_copy(self.items[index])

    def index(self, label: str, item: Any) -> int:
        if self.items is None:
            return checks.integer(label, item, 0, self.size - 1)
        if (index := self._finder.find(item)) is None:
            hint = nearest_hint(item, self.items)
            raise ValueError(f"{label} has no item {item!r}{hint and '.'}{hint}")
        return index

    def decode(self, codes: list[int]) -> Any:
        return self.item(codes[0])

    def encode(self, label: str, value: Any) -> list[int]:
        return [self.index(label, value)]

    def unpack(self, x: jax.Array) -> jax.Array:
        return x[..., 0]


class _Several(Kind):
    """Different items of one list."""

    choice: Plain

    def __init__(self, label: str, items: Any) -> None:
        self.choice = Plain(label, items)
        self.items = self.choice.items
        seen = set()
        for item in self.items if isinstance(self.items, tuple) else ():
            with contextlib.suppress(TypeError):  # items without a hash are taken to differ
                if (type(item), item) in seen:
                    raise ValueError(f"{label} lists {item!r} twice, but its items must differ")
                seen.add((type(item), item))

    def decode(self, codes: list[int]) -> list[Any]:
        return list(map(self.choice.item, codes))

    def encode(self, label: str, value: Any) -> list[int]:
        chosen = as_list(label, value, "a list of items")
        if len(chosen) != self.block.n:
            raise ValueError(f"{label} takes {self.block.n} items, not {len(chosen)}: {value!r}")
        codes: dict[int, None] = {}
        for item in chosen:
            if (index := self.choice.index(label, item)) in codes:
                raise ValueError(f"{label} has {item!r} twice")
            codes[index] = None
        return list(codes)


class Permutation(_Several):
    block: _distinct.Order

    def __init__(self, label: str, items: Any, cyclic: bool, by: str | None) -> None:
        super().__init__(label, items)
        if (size := self.choice.size) > MOST_DISTINCT:
            raise ValueError(f"{label} orders {size:,} items, and the limit is {MOST_DISTINCT:,}")
        cyclic = checks.flag(f"`cyclic` of {label}", cyclic)
        if by is not None and by not in _LIKENESSES:
            raise ValueError(f"{label} has an {unknown('`by`', by, _LIKENESSES)}")
        if cyclic and by not in (None, "adjacency"):
            raise ValueError(f"{label} is cyclic, so its orders have no {by}: use by='adjacency'")
        by = by or ("adjacency" if cyclic else "precedence")
        self.block = _distinct.Order((size,) * size, cyclic, by)

    def __repr__(self) -> str:
        return f"permutation({self.choice}{', cyclic=True' * self.block.cyclic})"


class Subset(_Several):
    def __init__(self, label: str, items: Any, size: int) -> None:
        super().__init__(label, items)
        size = checks.integer(f"the size of {label}", size, 1, MOST_DISTINCT)
        if size > self.choice.size:
            raise ValueError(f"{label} cannot choose {size} of {self.choice.size} items")
        self.block = _distinct.Set((self.choice.size,) * size)

    def __repr__(self) -> str:
        return f"subset({self.choice}, {self.block.n})"

    def encode(self, label: str, value: Any) -> list[int]:
        return super().encode(label, list(value) if isinstance(value, Set) else value)


def as_list(label: str, value: Any, wanted: str) -> list[Any]:
    """Anything that has its parts in an order."""
    if isinstance(value, np.ndarray | jax.Array):
        value = value.tolist()
    if isinstance(value, str | bytes | Set | Mapping) or not isinstance(value, Iterable):
        raise TypeError(f"{label} takes {wanted}, not {value!r}")
    return list(value)


def read_slot(label: str, slot: Any) -> tuple[int, Sequence[Any] | None]:
    """The size and the items of a plain slot."""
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
    if isinstance(items, tuple) and Recipe in set(map(type, items)):
        raise TypeError(f"{label} has a slot among its items: put slots in a dict, by name")
    return len(items), items
