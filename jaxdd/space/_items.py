"""Find an item in a slot's list."""

import contextlib
import dataclasses
import decimal
import heapq
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from jaxdd._core.spelling import suggest
from jaxdd.catalogs import Catalog

ROUNDING = 1e-6  # a few steps of float32, which a told number may have passed through
_CLEARLY_NEARER = 1e-3


class ItemFinder:
    """Looks items up in one list: by their hashes where they have any."""

    def __init__(self, items: Sequence[Any]) -> None:
        self._items = items
        self._equals: dict[Any, list[int]] | None = None  # made on first use

    def __reduce__(self) -> tuple[Any, ...]:
        return ItemFinder, (self._items,)

    def find(self, item: Any) -> int | None:
        """The index of an equal item, else of one that had this name or differs by rounding."""
        items = self._items
        if isinstance(items, Catalog):
            return items.index(item) if item in items else None
        if not isinstance(items, range) and (index := self._equal(item)) is not None:
            return index
        if (number := _number(item)) is not None:
            return _rounded(number, items)
        if isinstance(items, range):
            return None
        if isinstance(item, str):
            found = [i for i, other in enumerate(items) if item in getattr(other, "formerly", ())]
        else:
            found = [i for i, other in enumerate(items) if same_item(other, item, ROUNDING)]
        return found[0] if len(found) == 1 else None

    def _equal(self, item: Any) -> int | None:
        with contextlib.suppress(TypeError):
            alike = self._by_hash().get(item, ())
            if (index := self._closest(item, alike)) is not None:
                return index
        return self._closest(item, range(len(self._items)))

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
    if (number := _number(item)) is not None:
        for _, index in _nearest(number, items)[:1]:
            return f" Did you mean {items[index]!r}?"
    names = [] if isinstance(items, range) else [name for name in items if isinstance(name, str)]
    hint = suggest(str(item), names)
    if isinstance(item, str) and not hint and _nearest(0, items):
        with contextlib.suppress(ValueError):
            return f" It is text, not a number.{nearest_hint(float(item), items)}"
        return "" if names else " It is text, not a number."
    return hint


def same_item(a: Any, b: Any, rounding: float = 0) -> bool:
    """Equality that looks into arrays and containers, and for which NaN equals NaN."""
    if a is b:
        return True
    if isinstance(a, np.ndarray | jax.Array) or isinstance(b, np.ndarray | jax.Array):
        with contextlib.suppress(ValueError):  # from parts of uneven lengths
            if np.shape(a) != np.shape(b) or np.array_equal(a, b):
                return np.shape(a) == np.shape(b)
        return same_item(_listed(a), _listed(b), rounding)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(same_item, a, b, [rounding] * len(a)))
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return a.keys() == b.keys() and all(same_item(a[key], b[key], rounding) for key in a)
    if type(a) is type(b) and dataclasses.is_dataclass(a) and type(a).__eq__ is not object.__eq__:
        compared = [field.name for field in dataclasses.fields(a) if field.compare]
        return all(same_item(getattr(a, name), getattr(b, name), rounding) for name in compared)
    with contextlib.suppress(TypeError, ValueError, ArithmeticError):  # as data frames raise
        if a == b:
            return True
        x, y = _number(a), _number(b)
        if x is not None and y is not None:
            return (x != x and y != y) or _is_close(x, y, rounding * abs(x))
    return False


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | jax.Array) else value


def _number(item: Any) -> float | None:
    """An item as a Python int or float, if it is a number."""
    item = _listed(item) if getattr(item, "ndim", None) == 0 else item
    if isinstance(item, numbers.Integral):
        return int(item)
    return float(item) if isinstance(item, numbers.Real | decimal.Decimal) else None


def _is_close(x: float, y: float, tolerance: float) -> bool:
    """Whole numbers that differ were not rounded, unless they are too large for a float."""
    whole = x % 1 == y % 1 == 0 and abs(x) < 2**53
    return abs(x - y) <= (0 if whole else tolerance) < math.inf


def _rounded(number: float, items: Sequence[Any]) -> int | None:
    """The index of the one item that differs from a number by no more than rounding."""
    nearest = _nearest(number, items)
    if not nearest:
        return None
    (gap, index), (next_gap, _) = [*nearest, (math.inf, 0)][:2]
    found = _number(items[index]) or 0
    # Zero has no digits to round: its errors come from the numbers around it.
    size = abs(found) if found and number else min(next_gap, 1)
    close = _is_close(found, number, ROUNDING * size) and gap <= _CLEARLY_NEARER * next_gap
    return index if close else None


def _nearest(number: float, items: Sequence[Any]) -> list[tuple[float, int]]:
    """The gaps to the two nearest numbers among the items, with their indices."""

    def gaps() -> Iterator[tuple[float, int]]:
        among = range(len(items))
        if isinstance(items, range):
            below = min(max(int((number - items.start) // items.step), 0), len(items) - 1)
            among = among[max(below - 1, 0) : below + 2]
        for index in among:
            if (other := _number(items[index])) is not None and other == other:
                yield abs(other - number), index

    with contextlib.suppress(ValueError, OverflowError):  # beyond what a float holds
        return heapq.nsmallest(2, gaps()) if number == number else []
    return []
