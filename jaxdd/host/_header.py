"""A journal's headers. Each describes the space to which the indices below it refer."""

import sys
from typing import Any

import numpy as np

from jaxdd.goals import Goals
from jaxdd.host._slots import EarlierSlot, Marks, Slot
from jaxdd.space import Grid, Space, check_point

FORMAT, VERSION = "jaxdd journal", 2

_PYTHON = "{}.{}".format(*sys.version_info)  # marks cover bytecode, which changes with it


class Header:
    """That of the space which is searched now. `entry` is its line."""

    def __init__(self, space: Space, maximize: bool, goals: Goals | None = None) -> None:
        self.space, self.slots = space, Slot.all_of(space)
        self.entry: dict[str, Any] = {
            "format": FORMAT,
            "version": VERSION,
            "direction": "maximize" if maximize else "minimize",
            **({"goals": goals.stated()} if goals else {}),
            "distinct": space.distinct,
            "unordered": space.unordered,
            "names": space.names and list(space.names),
            "sizes": list(space.cardinalities),
            "items": [slot.digest for slot in self.slots],
        }
        if any(slot.marks for slot in self.slots):
            first: dict[Slot, int] = {}  # a list that slots share is written once
            marks = [
                slot.marks and (slot.marks if first.setdefault(slot, at) == at else first[slot])
                for at, slot in enumerate(self.slots)
            ]
            self.entry |= {"marks": marks, "python": _PYTHON}

    def point(self, x: np.ndarray) -> Any:
        """The labels of the items at x [n]."""
        labels = [slot.labels[index] for slot, index in zip(self.slots, x.tolist(), strict=True)]
        return dict(zip(self.space.names, labels, strict=True)) if self.space.names else labels

    def conflict(self, earlier: dict[str, Any]) -> str | None:
        """Why no result below an earlier header can carry over, in words."""
        # Under goals, every earlier answer is judged anew from its outputs.
        if "goals" in earlier and "goals" not in self.entry:
            return f"its goals were {earlier['goals']}, and now there are none"
        for key in ("direction",) * ("goals" not in self.entry) + ("distinct", "unordered"):
            if earlier.get(key) != self.entry[key]:
                return f"its {key} was {earlier.get(key)}, not {self.entry[key]}"
        names: Any = earlier.get("names")
        own = self.entry["names"]
        if names != own and not (own and _is_list(names, str) and sorted(names) == sorted(own)):
            return f"its names were {names}, not {own}"
        if isinstance(sizes := earlier.get("sizes"), list) and len(sizes) != len(self.space):
            return f"it had {len(sizes)} slots, not {len(self.space)}"
        return None


class Section:
    """The lines below a header that is in no `conflict`, and their points in today's space.

    Attributes:
        changed: The slots whose items have changed since.
        unsure: Those in which an item was taken for the one that had its place.
    """

    def __init__(self, entry: dict[str, Any], now: Header) -> None:
        self._now, self._names = now, entry.get("names")
        self.is_current = entry | {"version": VERSION} == now.entry
        places = {name: place for place, name in enumerate(self._names or ())}
        self._order = [places[name] for name in now.space.names or ()] or range(len(now.space))
        earlier = _earlier_slots(entry)
        self._grid = Grid.flat(tuple(slot.size for slot in earlier), now.space.distinct)
        self._earlier = [earlier[place] for place in self._order]
        self._labels: dict[tuple[int, int], Any] = {}  # by slot and earlier index
        self._found: dict[tuple[int, int], int | None] = {}

        pairs = list(enumerate(zip(now.slots, self._earlier, strict=True)))
        self.changed = [at for at, (slot, old) in pairs if not slot.reads_as(old)]
        kept = {slot: (at, old) for at, (slot, old) in pairs if slot.reads_as(old)}
        self.unsure = {at for slot, (at, old) in kept.items() if slot.has_lookalikes(old)}

    def learn_from(self, following: "Section") -> None:
        """Version 1 has no marks. The next header's serve, where the same labels stood."""
        for at, (own, later) in enumerate(zip(self._earlier, following._earlier, strict=True)):
            if own.first_version and later.marks and own[:2] == later[:2]:
                self._earlier[at] = later._replace(first_version=True)
                self.unsure.discard(at)

    def read(self, x: Any, point: Any) -> np.ndarray:
        """int32[n]: a line's indices, checked, in today's order of slots. `point` may be None."""
        x = check_point(self._grid, x, "x")[self._order]
        if point is not None and not self.is_current:
            if type(point) is not (dict if self._names else list) or len(point) != len(x):
                raise ValueError("its point does not have an item for each slot")
            keys: Any = self._now.space.names or range(len(x))
            names = [point[key] for key in keys]
            self._labels.update(zip(enumerate(x.tolist()), names, strict=True))
        return x

    def carry_over(self, x: np.ndarray) -> np.ndarray | None:
        """int32[n]: the same items as x [n] from `read`, or None if any of them is gone."""
        if self.is_current:
            return x
        for key in enumerate(x.tolist()):
            if key not in self._found:
                self._found[key] = self._find(*key)
        found = [self._found[key] for key in enumerate(x.tolist())]
        if None in found or (self._grid.distinct and len(set(found)) < len(found)):
            return None
        return np.array(found, np.int32)

    def _find(self, at: int, index: int) -> int | None:
        slot, earlier = self._now.slots[at], self._earlier[at]
        if earlier.digest is None:  # a bare cardinality
            return slot.find(earlier, index, index)
        # A pending point of version 1 has no labels, but other lines may have its items'.
        if (at, index) not in self._labels and not slot.reads_as(earlier):
            return None
        name = slot.labels[index] if slot.reads_as(earlier) else self._labels[at, index]
        found = slot.find(earlier, index, name)
        if found is None and slot.may_be_changed_inside(earlier, index):
            self.unsure.add(at)
            return index
        return found


def _earlier_slots(entry: dict[str, Any]) -> list[EarlierSlot]:
    sizes, digests = entry["sizes"], entry["items"]
    if not (_is_list(sizes, int) and all(0 < size < 2**31 for size in sizes)):
        raise ValueError("its sizes are no numbers of items")
    listed = entry.get("marks", [None] * len(sizes))
    for name, given, kind in (("items", digests, str | None), ("marks", listed, object)):
        if not _is_list(given, kind) or len(given) != len(sizes):
            raise ValueError(f"its {name} do not have an entry for each slot")
    marks: list[Marks | None] = []
    for size, given in zip(sizes, listed, strict=True):
        shared = isinstance(given, int) and 0 <= given < len(marks)
        marks.append(own := marks[given] if shared else given)
        if own is not None and not ((shared or _is_list(own, str | None)) and len(own) == size):
            raise ValueError("its marks do not have an entry for each item")
    flags = entry["version"] == 1, entry.get("python") == _PYTHON
    return [EarlierSlot(*slot, *flags) for slot in zip(sizes, digests, marks, strict=True)]


def _is_list(found: Any, kind: Any) -> bool:
    return isinstance(found, list) and all(isinstance(part, kind) for part in found)
