"""The `[slots]` and the `[start]` of a problem file."""

import dataclasses
import inspect
import math
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from jaxdd.catalogs import read_catalog
from jaxdd.cli.problem_file._toml import Section, show, suggest_key

MAX_SLOTS = 1000
MAX_ITEMS = 100_000

_FILE_KINDS: dict[str, Any] = {"catalog": "features", "matrix": "matrix", "places": "places"}
_READER_OPTIONS = [
    name for name in inspect.signature(read_catalog).parameters if name not in ("path", "kind")
]
_KEYS = {
    **{kind: [kind, *_READER_OPTIONS] for kind in _FILE_KINDS},
    "from": ["from", "to", "step"],
    "items": ["items"],
}


@dataclasses.dataclass(frozen=True)
class Definition:
    """One table under `[slots]`: the `names` of the slots that share its `items`."""

    names: list[str]
    items: Sequence[Any]
    file: Path | None = None


def read_slots(top: Section, top_keys: Sequence[str]) -> dict[str, Definition]:
    slots = top.table("slots")
    if not slots.values:
        raise top.error(
            "slots", 'there are none. Add a table like [slots.colour] with items = ["red", "blue"]'
        )
    # All keys and counts are checked first, since reading a catalog can take seconds.
    tables = {key: _as_table(slots, key, top_keys) for key in slots.values}
    kinds = {key: _kind(table, top_keys) for key, table in tables.items()}
    names: dict[str, list[str]] = {}
    taken: set[str] = set()
    for key, table in tables.items():
        names[key] = _names(key, table)
        for name in names[key]:
            if name in taken or (name != key and name in tables):
                raise table.error(None, f"the name {show(name)} is used twice")
            if not name.strip():
                raise table.error(None, "a slot needs a name")
            taken.add(name)
        if len(taken) > MAX_SLOTS:
            raise top.error("slots", f"there are more than the limit of {MAX_SLOTS:,}")
    return {key: _define(tables[key], kinds[key], names[key]) for key in tables}


def read_start_items(top: Section, definitions: dict[str, Definition]) -> dict[str, Any] | None:
    """An item for every slot. A definition's own key may list those of all its copies."""
    if "start" not in top:
        return None
    start, point = top.table("start"), {}
    for key, definition in definitions.items():
        names = definition.names
        if key in start and key not in names:
            chosen = start.get(key, list)
            if len(chosen) != len(names) or any(name in start for name in names):
                raise start.error(
                    key,
                    f"must list {len(names)} items, in place of a key for each copy",
                )
            given = [(key, item) for item in chosen]
        else:
            for name in names:
                start.require(name, show(definition.items[0]))
            given = [(name, start.values[name]) for name in names]
        for name, (place, item) in zip(names, given, strict=True):
            point[name] = _find_item(start, place, item, definition.items)
    return point


def _as_table(slots: Section, key: str, top_keys: Sequence[str]) -> Section:
    value = slots.values[key]
    if key in top_keys and not isinstance(value, dict | list):
        slots.allow(set(slots.values) - {key}, top_keys)
    if isinstance(slots.get(key, dict, list), list):
        return dataclasses.replace(slots, values={key: {"items": value}}).table(key)
    return slots.table(key)


def _kind(slot: Section, top_keys: Sequence[str]) -> str:
    kinds = [kind for kind in _KEYS if kind in slot]
    known = dict.fromkeys(key for kind in kinds or _KEYS for key in _KEYS[kind])
    slot.allow([*known, "copies"], top_keys)
    if len(kinds) != 1:
        raise slot.error(None, f"needs exactly one of the keys {', '.join(_KEYS)}")
    return kinds[0]


def _names(key: str, slot: Section) -> list[str]:
    if "copies" not in slot:
        return [key]
    if isinstance(slot.get("copies", int, list), list):
        return slot.texts("copies")
    return [f"{key} {number + 1}" for number in range(slot.integer("copies", 1, MAX_SLOTS))]


def _define(slot: Section, kind: str, names: list[str]) -> Definition:
    if kind not in _FILE_KINDS:
        return Definition(names, _range(slot) if kind == "from" else _items(slot))
    path = slot.locate(kind, slot.get(kind, str))
    options = {key: slot.values[key] for key in _READER_OPTIONS if key in slot}
    with slot.blame(None):
        return Definition(names, read_catalog(path, kind=_FILE_KINDS[kind], **options), path)


def _range(slot: Section) -> list[Any]:
    """From `from` to at most `to`, counted in decimal so that 0.1 + 2 × 0.1 is 0.3."""
    slot.require("to", "10")
    first, last, step = slot.number("from"), slot.number("to"), slot.number("step", above=0)
    whole = isinstance(first, int) and isinstance(step or last, int)
    if not whole:
        slot.require("step", "0.1")
    if last < first:
        raise slot.error("to", f"must be at least from = {first}, not {last}")
    low, high, stride = (Decimal(str(number)) for number in (first, last, step or 1))
    count = int((high - low) / stride) + 1
    if count > MAX_ITEMS:
        raise slot.error("step", f"gives more numbers than the limit of {MAX_ITEMS:,}: raise it")
    if whole:
        return [first + index * (step or 1) for index in range(count)]
    numbers = [float(low + index * stride) for index in range(count)]
    if len(set(numbers)) < count:
        raise slot.error("step", "is too small to tell numbers of this size apart")
    return numbers


def _items(slot: Section) -> list[Any]:
    items = slot.get("items", list)
    if not 1 <= len(items) <= MAX_ITEMS:
        raise slot.error("items", f"must have from 1 to {MAX_ITEMS:,} items, not {len(items):,}")
    for item in items:
        if not isinstance(item, str | int | float) or item in (math.inf, -math.inf) or item != item:
            raise slot.error("items", f"{show(item)} is not text, a finite number, true or false")
    for (_, item), times in Counter(map(_identity, items)).items():
        if times > 1:
            raise slot.error("items", f"{show(item)} appears more than once")
    return items


def _identity(item: Any) -> tuple[bool, Any]:
    """1 and 1.0 are one item, but true is another."""
    return isinstance(item, bool), item


def _find_item(start: Section, key: str, wanted: Any, items: Sequence[Any]) -> Any:
    for candidate in (wanted, str(wanted)):  # a catalog's part number 6204 is text
        for item in items:
            if _identity(item) == _identity(candidate):
                return item
    texts = (item for item in items if isinstance(item, str))
    raise start.error(key, f"the slot has no item {show(wanted)}.{suggest_key(str(wanted), texts)}")
