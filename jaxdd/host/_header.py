"""A journal's headers. Each describes the space to which the indices below it refer."""

import contextlib
import functools
import sys
from typing import Any

import numpy as np

from jaxdd.goals import Goals
from jaxdd.host._outline import PLAIN, Outline, Path, indexed, outlines_of, shape, walk
from jaxdd.host._slots import Slot
from jaxdd.space import Kind, Plain, Space

FORMAT, VERSION = "jaxdd journal", 2

PYTHON = "{}.{}".format(*sys.version_info)  # marks cover bytecode, which changes with it


class Header:
    """The header of the problem that is searched now. `entry` is its JSON object."""

    def __init__(self, space: Space, maximize: bool, goals: Goals | None = None) -> None:
        self.space, self.goals, self.slots = space, goals, Slot.all_of(space)
        lists = self.slots.values()
        self.entry: dict[str, Any] = {
            "format": FORMAT,
            "version": VERSION,
            "direction": "maximize" if maximize else "minimize",
            **({"goals": goals.stated()} if goals else {}),
            "distinct": space.distinct,
            "unordered": space.unordered,
            "names": space.names and list(space.names),
            **({} if space.is_flat else {"slots": outlines_of(space.record)}),
            "sizes": [slot.size for slot in lists],
            "items": [slot.digest for slot in lists],
        }
        if any(slot.marks for slot in lists):
            first: dict[Slot, int] = {}  # a list that slots share is written once
            marks = [
                slot.marks and (slot.marks if first.setdefault(slot, at) == at else first[slot])
                for at, slot in enumerate(lists)
            ]
            self.entry |= {"marks": marks, "python": PYTHON}

    @functools.cached_property
    def indexed(self) -> Space:
        return indexed_space(self.entry)

    def point(self, x: np.ndarray, typed: Any) -> Any:
        """The design at x [n], with labels for its items, and with any numbers as `typed`."""
        record, codes = self.space.record, x.tolist()
        if self.space.is_flat:  # which is several times faster
            labels = [slot.labels[at] for slot, at in zip(self.slots.values(), codes, strict=True)]
            return dict(zip(record.names, labels, strict=True)) if record.names else labels

        def labelled(kind: Kind, path: Path, index: Any, shown: Any) -> Any:
            return self.slots[path].labels[index] if isinstance(kind, Plain) else shown

        shown = self.space.items_at(x, typed)
        return walk(record, labelled, self.indexed.record.decode(codes), shown)

    def conflict(self, earlier: dict[str, Any]) -> str | None:
        """Why no result below an earlier header can carry over, in words."""
        if "goals" in earlier and not self.goals:
            return f"its goals were {earlier['goals']}, and now there are none"
        # Goals judge every earlier answer anew from its outputs, so the direction may then change.
        for key in (
            ("distinct", "unordered") if self.goals else ("direction", "distinct", "unordered")
        ):
            if earlier.get(key) != self.entry[key]:
                return f"its {key} was {earlier.get(key)}, not {self.entry[key]}"
        names: Any = earlier.get("names")
        own = self.entry["names"]
        if names != own and not (own and is_list(names, str) and sorted(names) == sorted(own)):
            return f"its names were {names}, not {own}"
        with contextlib.suppress(LookupError, TypeError, ValueError, AttributeError):  # if damaged
            return self._other_kinds(outlines_by_key(earlier))
        return None

    def _other_kinds(self, before: dict[Any, Outline]) -> str | None:
        today = outlines_by_key(self.entry)
        if len(before) != len(today):
            return f"it had {len(before)} slots, not {len(today)}"
        for place, key in enumerate(today):
            if (old := shape(before[key])) != (new := shape(today[key])):
                return f"{self.space.label(place)} was {old}, not {new}"
        return None


def indexed_space(entry: dict[str, Any]) -> Space:
    """The space of a header, with indices in place of its items."""
    slots = indexed(entry.get("names"), _outlines(entry), iter(entry["sizes"]))
    return Space(slots, distinct=entry["distinct"])


def outlines_by_key(entry: dict[str, Any]) -> dict[Any, Outline]:
    outlines = _outlines(entry)
    return dict(zip(entry.get("names") or range(len(outlines)), outlines, strict=True))


def _outlines(entry: dict[str, Any]) -> list[Outline]:
    return entry.get("slots") or [PLAIN] * len(entry["sizes"])


def is_list(found: Any, kind: Any) -> bool:
    return isinstance(found, list) and all(isinstance(part, kind) for part in found)
