"""The `[slots]` of a problem file."""

import dataclasses
import inspect
import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from jaxdd import slots
from jaxdd.catalogs import read_catalog
from jaxdd.cli.problem_file._ranges import MAX_ITEMS, read_ranges
from jaxdd.cli.problem_file._toml import Section, show
from jaxdd.space import Slot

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
_PLAIN = {
    **{kind: [kind, *_READER_OPTIONS] for kind in _FILE_KINDS},
    "from": ["from", "to", "step"],
    "items": ["items"],
}
_KEYS = {
    **_PLAIN,
    "real": ["real", "log"],
    "permutation": ["permutation", "cyclic", "by"],
    "subset": ["subset", "size"],
    "mixture": ["mixture", "total", "step"],
    "sequence": ["sequence", "length"],
}
_OF_ANY_SLOT = ["copies", "when"]


@dataclasses.dataclass(frozen=True)
class Definition:
    """One `table` under `[slots]`: the `names` of the slots that it makes, each a `slot`."""

    names: list[str]
    slot: Slot
    table: Section
    files: list[Path]


def read_slots(top: Section) -> dict[str, Definition]:
    if not top.table("slots").values:
        raise top.error(
            "slots", 'there are none. Add a table like [slots.colour] with items = ["red", "blue"]'
        )
    # All keys and counts are checked first, since reading a catalog can take seconds.
    plans = _plan_row(top.table("slots"), _KEYS)
    every = [inner for plan in plans.values() for inner in plan.walk()]
    ranges = read_ranges({plan.table.place: plan.table for plan in every if plan.kind == "from"})
    return {
        key: Definition(
            plan.names,
            plan.build(ranges),
            plan.table,
            [inner.file for inner in plan.walk() if inner.kind in _FILE_KINDS],
        )
        for key, plan in plans.items()
    }


def by_name(definitions: dict[str, Definition]) -> dict[str, Definition]:
    return {name: one for one in definitions.values() for name in one.names}


def identity(item: Any) -> tuple[bool, Any]:
    """1 and 1.0 are one item, but true is another."""
    return isinstance(item, bool), item


@dataclasses.dataclass(frozen=True)
class _Plan:
    """A slot's table, whose keys are checked.

    Attributes:
        inner: What a permutation, a subset or a sequence is made of, if that is one slot.
        fields: The slots of a sequence's elements, if they have several.
    """

    table: Section
    kind: str
    names: list[str]
    inner: "_Plan | None" = None
    fields: tuple["_Plan", ...] = ()

    @property
    def file(self) -> Path:
        return self.table.locate(self.kind, self.table.get(self.kind, str))

    def walk(self) -> Iterator["_Plan"]:
        yield self
        for part in [self.inner] if self.inner else self.fields:
            yield from part.walk()

    def build(self, ranges: dict[str, Sequence[float]]) -> Slot:
        slot = self._unconditional(ranges)
        if "when" not in self.table:
            return slot
        if not (conditions := self.table.values["when"]) or not isinstance(conditions, dict):
            raise self.table.error("when", "must be a table like { bypass = true }")
        return slots.when(conditions, slot)

    def _unconditional(self, ranges: dict[str, Sequence[float]]) -> Slot:
        table, kind = self.table, self.kind
        given = table.values[kind]
        options = {key: table.values[key] for key in _KEYS[kind][1:] if key in table}
        if kind in _FILE_KINDS:
            with table.blame(None):
                return read_catalog(self.file, kind=_FILE_KINDS[kind], **options)
        if kind in _PLAIN:
            return ranges[table.place] if kind == "from" else _items(table)
        if kind == "real":
            if not isinstance(given, list) or len(given) != 2:
                raise table.error(kind, f"must be [low, high], like [0.7, 1.1], not {show(given)}")
            return slots.real(*given, **options)
        if self.inner:
            given = self.inner.build(ranges)
        elif self.fields:
            built = [(field.names, field.build(ranges)) for field in self.fields]
            given = {name: slot for names, slot in built for name in names}
        elif kind == "mixture" and isinstance(given, dict):  # TOML has no None
            given = {part: None if bounds == [] else bounds for part, bounds in given.items()}
        return getattr(slots, kind)(given, **options)


def _plan_row(row: Section, kinds: Collection[str]) -> dict[str, _Plan]:
    """The slots of the space, or the fields of an element."""
    plans: dict[str, _Plan] = {}
    taken: set[str] = set()
    for key in row.values:
        plans[key] = plan = _plan(row, key, kinds, _OF_ANY_SLOT)
        for name in plan.names:
            if name in taken or (name != key and name in row):
                raise plan.table.error(None, f"the name {show(name)} is used twice")
            if not name.strip():
                raise plan.table.error(None, "a slot needs a name")
            taken.add(name)
        if len(taken) > MAX_SLOTS:
            raise row.error(None, f"there are more than the limit of {MAX_SLOTS:,}")
    return plans


def _plan(around: Section, key: str, kinds: Collection[str], extra: Sequence[str] = ()) -> _Plan:
    """The plan of the slot under `key`, which must be of one of the `kinds`."""
    table = _as_table(around, key)
    kind = _kind(table, kinds, extra)
    plan = _Plan(table, kind, _names(key, table))
    if kind in ("subset", "sequence"):
        table.require(_KEYS[kind][1], "3" if kind == "subset" else "[1, 8]")
    if kind not in ("permutation", "subset", "sequence") or type(table.values[kind]) is int:
        return plan
    if kind != "sequence":
        return dataclasses.replace(plan, inner=_plan(table, kind, _PLAIN))
    within = [other for other in _KEYS if other != "sequence"]
    if isinstance(table.get(kind, dict, list), list) or _is_slot(table.values[kind]):
        return dataclasses.replace(plan, inner=_plan(table, kind, within))
    fields = _plan_row(table.table(kind), within)
    return dataclasses.replace(plan, fields=tuple(fields.values()))


def _is_slot(values: dict[str, Any]) -> bool:
    """Whether a table is one slot, and not fields, which may have names such as `matrix`."""
    return any(
        not isinstance(values[kind], dict | list)
        or (kind not in (*_FILE_KINDS, "from") and set(values) <= set(_KEYS[kind]))
        for kind in _KEYS
        if kind in values
    )


def _as_table(around: Section, key: str) -> Section:
    value = around.values[key]
    if not isinstance(value, dict | list):
        around.refuse_setting(key)
    if key in ("length", "copies") and around.path[-1] == "sequence" and type(value) is int:
        raise around.error(key, "belongs to the slot's own table, beside the key sequence")
    if isinstance(around.get(key, dict, list), list):
        return dataclasses.replace(around, values={key: {"items": value}}).table(key)
    return around.table(key)


def _kind(slot: Section, allowed: Collection[str], extra: Sequence[str]) -> str:
    kinds = [kind for kind in _KEYS if kind in slot]
    for kind in kinds:
        if kind not in allowed:
            raise slot.error(kind, f"is nested too deep. Here, choose from: {', '.join(allowed)}")
    known = dict.fromkeys(key for kind in kinds or allowed for key in _KEYS[kind])
    slot.allow([*known, *extra])
    if len(kinds) != 1:
        raise slot.error(None, f"needs exactly one of the keys {', '.join(allowed)}")
    return kinds[0]


def _names(key: str, slot: Section) -> list[str]:
    if "copies" not in slot:
        return [key]
    if isinstance(slot.get("copies", int, list), list):
        return slot.texts("copies")
    return [f"{key} {number + 1}" for number in range(slot.integer("copies", 1, MAX_SLOTS))]


def _items(slot: Section) -> list[Any]:
    items = slot.get("items", list)
    if not 1 <= len(items) <= MAX_ITEMS:
        raise slot.error("items", f"must have from 1 to {MAX_ITEMS:,} items, not {len(items):,}")
    for item in items:
        if not isinstance(item, str | int | float) or item in (math.inf, -math.inf) or item != item:
            raise slot.error("items", f"{show(item)} is not text, a finite number, true or false")
    for (_, item), times in Counter(map(identity, items)).items():
        if times > 1:
            raise slot.error("items", f"{show(item)} appears more than once")
    return items
