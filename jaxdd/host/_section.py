"""The lines below one of a journal's headers, and their points in today's space."""

from typing import Any, TypeVar

import numpy as np

from jaxdd.host._events import Asked, Evaluated
from jaxdd.host._header import PYTHON, VERSION, Header, indexed_space, is_list, outlines_by_key
from jaxdd.host._outline import Path, lists_of, walk
from jaxdd.host._slots import EarlierSlot, Marks
from jaxdd.space import Kind, Mixture, Plain, check_point

E = TypeVar("E", Asked, Evaluated)

_NO_LIST = EarlierSlot(0, "", None, False, True)  # stands for a real that has become a list


class Section:
    """Carries the points below a header over. That header must have no `conflict` with today's.

    Attributes:
        changed: The slots that have changed since.
        unsure: Those in which an item was taken for the one that had its place.
    """

    def __init__(self, entry: dict[str, Any], now: Header) -> None:
        self._now, self.is_current = now, entry | {"version": VERSION} == now.entry
        earlier = _earlier_slots(entry)
        self._space = indexed_space(entry)
        paths = [path for path, _ in lists_of(self._space.record)]
        if len(paths) != len(earlier):
            raise ValueError("its sizes do not have an entry for each list of items")
        self._earlier = dict(zip(paths, earlier, strict=True))
        self._labels: dict[tuple[Path, int], Any] = {}  # by list and earlier index
        self._found: dict[tuple[Path, int], int | None] = {}

        before, today = outlines_by_key(entry), outlines_by_key(now.entry)
        self._places = {key: place for place, key in enumerate(today)}
        changed, kept = {key for key in today if before[key] != today[key]}, {}
        for path, slot in now.slots.items():
            if slot.reads_as(old := self._earlier.get(path, _NO_LIST)):
                kept[slot] = self._places[path[0]], old
            else:
                changed.add(path[0])
        self.changed = sorted(self._places[key] for key in changed)
        self.unsure = {at for slot, (at, old) in kept.items() if slot.has_lookalikes(old)}

    def learn_from(self, following: "Section") -> None:
        """Version 1 has no marks, so take those of the next header, where its labels are equal."""
        for path, own in self._earlier.items():
            later = following._earlier.get(path, _NO_LIST)
            if own.first_version and later.marks and own[:2] == later[:2]:
                self._earlier[path] = later._replace(first_version=True)
                self.unsure.discard(self._places[path[0]])

    def read(self, x: Any, point: Any) -> tuple[np.ndarray, Any]:
        """A line's codes [n], checked, and its point if that may hold typed numbers."""
        x, has_amounts = check_point(self._space.grid, x, "x"), self._now.space.has_amounts
        if point is not None and (has_amounts or not self.is_current):
            walk(self._space.record, self._learn, self._space.record.decode(x.tolist()), point)
        return x, point if has_amounts else None

    def carry_over(self, event: E) -> E | None:
        """An event from `read` at the same design in today's space, or None if that is gone."""
        space = self._now.space
        if self.is_current and not space.has_amounts:
            return event
        indices = self._space.record.decode(event.x.tolist())
        design = walk(space.record, self._today, indices, event.typed or indices)
        try:
            x = self._now.indexed.encode(design)
        except (TypeError, ValueError):
            return None
        return event._replace(x=x, typed=design if space.has_amounts else None)

    def _learn(self, kind: Kind, path: Path, index: Any, shown: Any) -> None:
        if isinstance(kind, Plain):
            self._labels[path, index] = shown
        else:
            kind.encode(f"{path[-1]!r} in its point", shown)

    def _today(self, kind: Kind, path: Path, index: Any, shown: Any) -> Any:
        """An item's index or None, or else the number or the shares as they were typed."""
        if isinstance(kind, Mixture):  # a part of which there was none may be gone
            return {part: share for part, share in shown.items() if share}
        if (earlier := self._earlier.get(path)) is None:
            return (
                self._now.slots[path].find(_NO_LIST, 0, shown) if isinstance(kind, Plain) else shown
            )
        if not isinstance(kind, Plain):  # a list of numbers has become a real
            return index if earlier.digest is None else self._labels.get((path, index))
        if self.is_current:
            return index
        if (path, index) not in self._found:
            self._found[path, index] = self._find(path, index)
        return self._found[path, index]

    def _find(self, path: Path, index: int) -> int | None:
        slot, earlier = self._now.slots[path], self._earlier[path]
        if earlier.digest is None:  # a bare cardinality
            return slot.find(earlier, index, index)
        # A pending point of version 1 has no labels, but other lines may have its items'.
        if (path, index) not in self._labels and not slot.reads_as(earlier):
            return None
        name = slot.labels[index] if slot.reads_as(earlier) else self._labels[path, index]
        found = slot.find(earlier, index, name)
        if found is None and slot.may_be_changed_inside(earlier, index):
            self.unsure.add(self._places[path[0]])
            return index
        return found


def _earlier_slots(entry: dict[str, Any]) -> list[EarlierSlot]:
    sizes, digests = entry["sizes"], entry["items"]
    if not (is_list(sizes, int) and all(0 < size < 2**31 for size in sizes)):
        raise ValueError("its sizes are no numbers of items")
    listed = entry.get("marks", [None] * len(sizes))
    for name, given, kind in (("items", digests, str | None), ("marks", listed, object)):
        if not is_list(given, kind) or len(given) != len(sizes):
            raise ValueError(f"its {name} do not have an entry for each slot")
    marks: list[Marks | None] = []
    for size, given in zip(sizes, listed, strict=True):
        shared = isinstance(given, int) and 0 <= given < len(marks)
        marks.append(own := marks[given] if shared else given)
        if own is not None and not ((shared or is_list(own, str | None)) and len(own) == size):
            raise ValueError("its marks do not have an entry for each item")
    flags = entry["version"] == 1, entry.get("python") == PYTHON
    return [EarlierSlot(*slot, *flags) for slot in zip(sizes, digests, marks, strict=True)]
