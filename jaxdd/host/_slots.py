"""A slot's items as a journal knows them, and where an item of an earlier list is now."""

import collections
import functools
import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from jaxdd.host._labels import digest, label
from jaxdd.host._marks import Marker, firm_part, is_vague
from jaxdd.host._outline import Path, lists_of
from jaxdd.space import Space

Marks = list[str | None]


class EarlierSlot(NamedTuple):
    """What a header says of a list of items.

    If it is of the `first_version`, a catalog's names may have been read differently then.
    """

    size: int
    digest: str | None
    marks: Marks | None
    first_version: bool
    same_python: bool


class Slot:
    """Labels and marks are taken when it is made, before an objective can change an item."""

    def __init__(self, size: int, items: Sequence[Any] | None) -> None:
        self.size, self._items = size, range(size) if items is None else items
        self._mark = Marker()
        listed = isinstance(items, tuple)  # ranges and catalogs are their own labels
        self.labels: Sequence[Any] = list(map(label, self._items)) if listed else self._items
        self.digest = None if items is None else digest(self.labels)
        self.marks = self._marks() if listed else None

    @staticmethod
    def all_of(space: Space) -> dict[Path, "Slot"]:
        """One for each list of items. Slots that share their items share one."""
        kinds = dict(lists_of(space.record))
        lists = {(kind.size, id(kind.items)): kind.items for kind in kinds.values()}
        made = {key: Slot(key[0], items) for key, items in lists.items()}
        return {path: made[kind.size, id(kind.items)] for path, kind in kinds.items()}

    def reads_as(self, earlier: EarlierSlot) -> bool:
        """Whether the same labels stand in the same order."""
        return earlier.size == self.size and (
            earlier.digest == self.digest
            or (earlier.first_version and earlier.digest == self._former_digest)
        )

    def has_lookalikes(self, earlier: EarlierSlot) -> bool:
        """Whether items could have changed places unseen."""
        if self.marks is None:
            return False
        marks = earlier.marks or [None] * self.size
        vague = [place for place, item in enumerate(self._items) if is_vague(item)]
        return len({(_text(self.labels[place]), marks[place]) for place in vague}) < len(vague)

    def find(self, earlier: EarlierSlot, index: int, name: Any) -> int | None:
        """Where the item is now that had this index and this label, if it surely is the same."""
        mark = earlier.marks[index] if earlier.marks else None
        if self.reads_as(earlier) and mark in (None, self.marks and self.marks[index]):
            return index
        found = self._named(name, earlier.first_version)
        vague = any(is_vague(self._items[place]) for place in found)
        if mark is None:
            alike = len({self._mark(self._items[place]) for place in found}) == 1
            return found[0] if alike and not vague else None
        found = [place for place in found if self._mark(self._items[place]) == mark]
        alone = len(found) == 1 == (earlier.marks or []).count(mark)
        return found[0] if found and (alone or not vague) else None

    def may_be_changed_inside(self, earlier: EarlierSlot, index: int) -> bool:
        """Whether the item at this index may be the earlier one, with other attributes."""
        if not (self.reads_as(earlier) and earlier.marks and (old := earlier.marks[index])):
            return False
        new = self._mark(self._items[index])
        same_code = firm_part(new) == firm_part(old) or not earlier.same_python
        return same_code and new not in earlier.marks

    def _marks(self) -> Marks | None:
        """For the items whose label is vague, or is also another's."""
        if all(isinstance(item, str | int | float | None) for item in self._items):
            return None
        texts = list(map(_text, self.labels))
        counts = collections.Counter(texts)
        marks = [
            self._mark(item) if counts[text] > 1 or is_vague(item) else None
            for item, text in zip(self._items, texts, strict=True)
        ]
        return marks if any(marks) else None

    def _named(self, name: Any, first_version: bool) -> list[int]:
        if isinstance(self._items, range):
            number = _rounded(name)
            found = type(number) is int and number in self._items
            return [self._items.index(number)] if found else []
        now, formerly = self._places.get(_text(name)), self._former_places.get(_text(name))
        exact = (formerly or now) if first_version else (now or formerly)
        return exact or self._rounded_places.get(_text(_rounded(name)), [])

    @functools.cached_property
    def _places(self) -> dict[str, list[int]]:
        return self._indexed(lambda name: [name])

    @functools.cached_property
    def _former_places(self) -> dict[str, list[int]]:
        return self._indexed(lambda name: getattr(name, "formerly", ()))

    @functools.cached_property
    def _rounded_places(self) -> dict[str, list[int]]:
        return self._indexed(lambda name: [_rounded(name)])

    @functools.cached_property
    def _former_digest(self) -> str | None:
        if isinstance(self.labels, range) or not self._former_places:
            return self.digest
        return digest([(*getattr(name, "formerly", ()), name)[0] for name in self.labels])

    def _indexed(self, names: Callable[[Any], Sequence[Any]]) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, own in enumerate(self.labels):
            for name in names(own):
                places.setdefault(_text(name), []).append(place)
        return places


def _text(name: Any) -> str:
    return json.dumps(name, sort_keys=True)


def _rounded(name: Any) -> Any:
    """A label in which 2.0 is 2, and 0.1 + 0.2 is 0.3, as a wider range may compute them."""
    if isinstance(name, float):
        number = name if name.is_integer() else float(f"{name:.13g}")
        return int(number) if number.is_integer() else number
    if isinstance(name, list):
        return list(map(_rounded, name))
    if isinstance(name, dict):
        return {key: _rounded(part) for key, part in name.items()}
    return name
