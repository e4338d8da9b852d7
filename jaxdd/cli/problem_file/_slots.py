"""The `[slots]` and the `[start]` of a problem file."""

import dataclasses
import inspect
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jaxdd.catalogs import Catalog, read_catalog
from jaxdd.cli.problem_file._ranges import MAX_ITEMS, read_ranges
from jaxdd.cli.problem_file._toml import Section, show, suggest_key

MAX_SLOTS = 1000

_FILE_KINDS: dict[str, Any] = {
    "catalog": "features",
    "matrix": "matrix",
    "places": "places",
    "graph": "graph",
}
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
    ranges = read_ranges({key: tables[key] for key in tables if kinds[key] == "from"})
    return {
        key: Definition(names[key], ranges[key])
        if key in ranges
        else _define(tables[key], kinds[key], names[key])
        for key in tables
    }


def read_start_items(top: Section, definitions: dict[str, Definition]) -> dict[str, Any] | None:
    """An item for every slot. A definition's own key may list those of all its copies.

    A slot that has only one item may be left out.
    """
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
            first = definition.items[0]
            for name in names if len(definition.items) > 1 else ():
                start.require(name, show(first))
            given = [(name, start.values.get(name, first)) for name in names]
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
    if kind == "items":
        return Definition(names, _items(slot))
    path = slot.locate(kind, slot.get(kind, str))
    options = {key: slot.values[key] for key in _READER_OPTIONS if key in slot}
    with slot.blame(None):
        return Definition(names, read_catalog(path, kind=_FILE_KINDS[kind], **options), path)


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
    if isinstance(items, Catalog):
        if str(wanted) in items:  # the part number 6204 is text, and a former name counts too
            return items[items.index(str(wanted))]
    elif isinstance(items, range):
        if type(wanted) in (int, float) and wanted % 1 == 0 and int(wanted) in items:
            return int(wanted)
    else:
        for candidate in (wanted, str(wanted)):
            for item in items:
                if item == candidate and _identity(item) == _identity(candidate):
                    return item
    texts = (item for item in items if isinstance(item, str))
    raise start.error(key, f"the slot has no item {show(wanted)}.{suggest_key(str(wanted), texts)}")
