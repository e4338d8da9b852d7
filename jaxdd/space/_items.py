"""Find an item in a slot's list."""

import contextlib
import numbers
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxdd._core.spelling import suggest
from jaxdd.catalogs import Catalog


class ItemFinder:
    """Looks items up in one list: by their hashes where they have any."""

    def __init__(self, items: Sequence[Any]) -> None:
        self._items = items
        self._equals: dict[Any, list[int]] | None = None  # made on first use

    def __reduce__(self) -> tuple[Any, ...]:
        return ItemFinder, (self._items,)

    def find(self, item: Any) -> int | None:
        items = self._items
        if isinstance(items, range):
            with contextlib.suppress(TypeError, ValueError, OverflowError):
                return items.index(int(item)) if int(item) == item else None
            return None
        if isinstance(items, Catalog):
            return items.index(item) if item in items else None
        with contextlib.suppress(TypeError):
            alike = self._by_hash().get(item, ())
            if (index := self._closest(item, alike)) is not None:
                return index
        return self._closest(item, range(len(items)))

    def _by_hash(self) -> dict[Any, list[int]]:
        if self._equals is None:
            equals: dict[Any, list[int]] = {}
            for index, item in enumerate(self._items):
                with contextlib.suppress(TypeError):
                    equals.setdefault(item, []).append(index)
            self._equals = equals
        return self._equals

    def _closest(self, item: Any, among: Sequence[int]) -> int | None:
        # 1, 1.0 and True are equal, so the closest kind of match wins.
        for matches in (
            lambda other: other is item,
            lambda other: type(other) is type(item) and same_item(other, item),
            lambda other: same_item(other, item),
        ):
            for index in among:
                if matches(self._items[index]):
                    return index
        return None


def nearest_hint(item: Any, items: Sequence[Any]) -> str:
    """The hint for an unknown item: the nearest number, or the nearest name."""
    if isinstance(item, numbers.Real):
        number: Any = item
        with contextlib.suppress(ValueError, OverflowError):  # NaN, or no number to compare with
            if isinstance(items, range):
                steps = int((number - items.start + items.step // 2) // items.step)
                return f" Did you mean {items[min(max(steps, 0), len(items) - 1)]}?"
            known = (other for other in items if isinstance(other, numbers.Real))
            return f" Did you mean {min(known, key=lambda other: abs(number - other))!r}?"
    if isinstance(items, range):
        return ""
    return suggest(str(item), (other for other in items if isinstance(other, str)))


def same_item(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray | jax.Array) or isinstance(b, np.ndarray | jax.Array):
        return np.array_equal(a, b)
    return a is b or bool(a == b)
