"""What is searched: slots, and the items that each can hold."""

import contextlib
import functools
from collections.abc import Iterable, Mapping, Set
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits, checks
from jaxdd.catalogs import Catalog
from jaxdd.space._compound import Record
from jaxdd.space._grid import Grid
from jaxdd.space._items import same_item
from jaxdd.space._kinds import MOST_DISTINCT, Entry, Plain, Recipe
from jaxdd.space._points import check_point
from jaxdd.space.blocks._block import Role

Slot = int | Iterable[Any] | Recipe


class Space:
    """The designs to choose from. Each is a point: an int32 vector of length n = `len(space)`.

    A plain slot is one entry of that vector, the index of its item. The slots of `jaxdd.slots` may
    take several entries, which `decode` and `unpack` read.

    Args:
        slots: A list of slots, or a dict of them by name. A slot is a cardinality, a list of
            items, a catalog, or one from `jaxdd.slots`.
        distinct: No item may appear twice in a point.
        unordered: The order of the slots means nothing. Like `distinct`, this needs one item
            list shared by all slots.

    Attributes:
        cardinalities: The number of codes of each entry.
        names: The slots' names, or None.
        items: For each slot its items, or None if it has no list of them. A catalog or a range is
            kept as it is.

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
        if isinstance(slots, Recipe):
            raise TypeError(f"slots must be a list or a dict, even of one slot: Space([{slots}])")
        if isinstance(slots, str | bytes | Set | Catalog) or not isinstance(slots, Iterable):
            raise TypeError(
                f"slots must be a list or a dict, such as [100] * 40, not {type(slots).__name__}"
            )
        self.record = record = Record(slots)
        self.names, self.slots, self.spans = record.names, record.slots, record.spans
        self.cardinalities = record.block.sizes
        self.items = tuple(kind.items for kind in self.slots)
        self.distinct = checks.flag("distinct", distinct)
        self.unordered = checks.flag("unordered", unordered)
        self.grid = Grid.of_row(record.block)
        if self.distinct or self.unordered:
            self._check_shared_items()
            self.grid = Grid.flat(self.cardinalities, self.distinct, self.unordered)

    def __len__(self) -> int:
        return len(self.cardinalities)

    def __repr__(self) -> str:
        flags = "".join(f", {f}=True" for f in ("distinct", "unordered") if getattr(self, f))
        return f"Space({self.record}{flags})"

    @functools.cached_property
    def is_flat(self) -> bool:
        """Whether all its slots are plain."""
        return all(isinstance(kind, Plain) for kind in self.slots)

    @functools.cached_property
    def has_amounts(self) -> bool:
        """Whether it has reals or shares, which may be typed between their codes."""
        return bool(self.grid.has(Role.AMOUNT | Role.SHARE).any())

    @functools.cached_property
    def entries(self) -> list[Entry]:
        return self.record.entries("")

    @property
    def size(self) -> int:
        """The number of different points."""
        return self.grid.size

    def label(self, slot: int) -> str:
        """How messages refer to a slot."""
        return self.record.label(slot)

    def sample(self, key: jax.Array, shape: tuple[int, ...] = ()) -> jax.Array:
        """Draw points, int32[*shape, n], with a uniform value in each slot."""
        return self.grid.sample(key, shape)

    def repair(self, key: jax.Array, x: jax.Array) -> jax.Array:
        """Make points of any codes x, int32[..., n], that are within the cardinalities.

        Repeated items give way to unused ones, shares are brought to their total, and each design
        gets its one code.
        """
        return self.grid.repair(bits.seed_from(key), jnp.asarray(x, jnp.int32))

    def decode(self, x: Any) -> Any:
        """Turn a point's codes into the design that they stand for, in plain Python.

        Returns:
            A dict if the slots have names, else a list, but a NumPy vector if all slots are bare
            cardinalities. Items that are mutable values, such as lists and dicts, are copies.
        """
        return self.items_at(check_point(self.grid, x, "x", self.names))

    def items_at(self, indices: np.ndarray, typed: Any = None) -> Any:
        """`decode` without its checks, for an integer vector that is known to be a point.

        Given the design that was `typed` for it, reals and shares are those, and not the codes'.
        """
        if typed is not None and self.has_amounts:
            return self.record.as_typed(indices.tolist(), typed)
        if self.names is None and self.is_flat and all(items is None for items in self.items):
            return indices.astype(np.int64)
        return self.record.decode(indices.tolist())

    def encode(self, point: Any) -> np.ndarray:
        """The inverse of `decode`: the int32[n] codes of a `point`, a dict or list of values.

        A number matches an item that differs from it only by rounding, and NaN matches NaN. A real
        or a share goes to the nearest code.
        """
        return check_point(self.grid, self.record.encode("", point), "the point", self.names)

    def unpack(self, x: jax.Array) -> Any:
        """`decode` for JAX functions: the slots of points x [..., n] as arrays, in a dict or list.

        A plain slot is an index, and a real is a float. A permutation and a subset are vectors of
        indices, and a mixture is one of shares. A sequence has `elements`, `length` and `mask`,
        and a conditional slot has `value` and `active`.

        Example:
            >>> space = jaxdd.Space({"kw": jaxdd.slots.real(0, 8), "gear": ["low", "high"]})
            >>> parts = space.unpack(space.encode({"kw": 2, "gear": "high"}))
            >>> float(parts["kw"]), int(parts["gear"])
            (2.0, 1)
        """
        x = jnp.asarray(x)
        if x.shape[-1:] != (len(self),) or not jnp.issubdtype(x.dtype, jnp.integer):
            raise ValueError(f"x must hold {len(self)} integers a point, not {x.dtype}{[*x.shape]}")
        return self.record.unpack(x.astype(jnp.int32))

    def _check_shared_items(self) -> None:
        option = "distinct" if self.distinct else "unordered"
        for slot, kind in enumerate(self.slots):
            if not isinstance(kind, Plain):
                raise ValueError(
                    f"{option}=True is for plain slots, unlike {self.label(slot)}: "
                    "use slots.permutation or slots.subset beside it"
                )
        if self.distinct and len(self) > MOST_DISTINCT:
            raise ValueError(f"distinct=True takes at most {MOST_DISTINCT:,} slots")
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


def read_start(space: Space, start: Any) -> Any:
    """A start as codes [n], or [s, n] for s seeds.

    A dict is a design. So is a list, in a space without names whose slots are not all plain.
    """
    is_codes = start is None or np.issubdtype(getattr(start, "dtype", float), np.integer)
    if space.names is None and not space.is_flat and not is_codes:
        try:
            return space.encode(start)
        except (TypeError, ValueError):
            with contextlib.suppress(TypeError, ValueError):  # one for each seed
                return np.stack([read_start(space, one) for one in start if len(one)])
            raise
    if isinstance(start, list | tuple) and any(isinstance(one, Mapping) for one in start):
        return np.array([read_start(space, one) for one in start])
    return space.encode(start) if isinstance(start, Mapping) else start
