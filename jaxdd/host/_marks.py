"""Tell apart the items that their labels do not describe, such as two lambdas.

A mark is two digests, "firm.whole". The firm one covers code and the constants bound into it, so a
change there makes another item. The whole one covers attributes too, which may change with use.
"""

import contextlib
import dataclasses
import enum
import functools
import hashlib
import inspect
import types
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

_DEPTH = 6  # of the parts of parts that are looked into
_PLAIN = str | bytes | int | float | complex | enum.Enum | None


def is_vague(item: Any) -> bool:
    """Whether an item of another meaning could easily have this one's label."""
    if isinstance(item, _PLAIN | type) or hasattr(item, "tolist"):
        return False
    if callable(item) and hasattr(item, "__name__"):
        bound = inspect.ismethod(item) or getattr(inspect.unwrap(item), "__closure__", None)
        return bool(bound) or item.__name__ == "<lambda>"
    if isinstance(item, list | tuple | Set | Mapping):
        return any(map(is_vague, item.values() if isinstance(item, Mapping) else item))
    if dataclasses.is_dataclass(item):
        return any(is_vague(getattr(item, f.name)) for f in dataclasses.fields(item) if f.repr)
    return " at 0x" in repr(item)


def firm_part(mark: str) -> str:
    return mark.partition(".")[0]


class Marker:
    """Marks items. What several of them share is looked into once."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int, bool], tuple[Any, str]] = {}  # kept alive, for its id

    def __call__(self, item: Any) -> str:
        return f"{self._digest(item, _DEPTH, True)[:8]}.{self._digest(item, _DEPTH, False)}"

    def _digest(self, item: Any, depth: int, firm: bool) -> str:
        if isinstance(item, _PLAIN | np.generic):
            return _hashed(repr(item))
        if (key := (id(item), depth, firm)) not in self._known:
            parts = [self._digest(part, depth - 1, firm) for part in _parts(item, firm) if depth]
            ordered = sorted(parts) if isinstance(item, Set) else parts
            self._known[key] = item, _hashed(" ".join([type(item).__name__, *ordered]))
        return self._known[key][1]


def _parts(item: Any, firm: bool) -> Iterable[Any]:
    if isinstance(item, tuple | frozenset):
        return item
    if isinstance(item, type | types.ModuleType):
        return [item.__name__]
    if isinstance(item, types.CodeType):
        return item.co_code, item.co_names, item.co_freevars, *item.co_consts
    if isinstance(item, types.FunctionType):
        defaults = *(item.__defaults__ or ()), *(item.__kwdefaults__ or {}).values()
        return item.__code__, *defaults, *_enclosed(item)
    if isinstance(item, types.MethodType):
        return item.__func__, item.__self__
    if isinstance(item, functools.partial):
        return item.func, *item.args, *item.keywords.items()
    if callable(item) and hasattr(item, "__name__"):  # built in, or wrapped as by jax.jit
        home = getattr(item, "__module__", None)
        return item.__name__, getattr(item, "__wrapped__", home)
    if firm:
        return ()
    if isinstance(item, list | Set):
        return item
    if isinstance(item, Mapping):
        return [part for pair in item.items() for part in pair]
    with contextlib.suppress(Exception):  # an object can refuse to show its state in any way
        if hasattr(item, "__array__") and (array := np.asarray(item)).dtype != object:
            return array.shape, hashlib.sha256(array.tobytes()).digest()
        return item.__reduce_ex__(2)[1:3]
    return list(getattr(item, "__dict__", {}).values())


def _enclosed(function: types.FunctionType) -> Iterable[Any]:
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            yield cell.cell_contents


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:12]
