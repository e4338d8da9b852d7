"""The `[start]` of a problem file."""

from collections.abc import Sequence
from typing import Any

from jaxdd import space as kinds
from jaxdd.catalogs import Catalog
from jaxdd.cli.problem_file._slots import Definition, identity
from jaxdd.cli.problem_file._toml import Section, show, suggest_key
from jaxdd.space import Kind, Space, unconditional


def read_start(start: Section, space: Space, definitions: dict[str, Definition]) -> dict[str, Any]:
    """A value for every slot. A definition's own key may list those of all its copies.

    A slot that has only one value, or that is not in use, may be left out.
    """
    point: dict[str, Any] = {}
    slots = dict(zip(space.names or (), space.slots, strict=True))
    for key, definition in definitions.items():
        names = definition.names
        kind = slots[names[0]]
        if key in start and key not in names:
            chosen = start.get(key, list)
            if len(chosen) != len(names) or any(name in start for name in names):
                raise start.error(
                    key, f"must list {len(names)} items, in place of a key for each copy"
                )
            for name, value in zip(names, chosen, strict=True):
                point[name] = _checked(start, key, kind, value)
            continue
        for name in names:
            if name in start:
                point[name] = _checked(start, name, kind, start.values[name])
            elif kind.block.size == 1:
                point[name] = kind.decode(kind.block.rest.tolist())
            elif not isinstance(kind, kinds.When):
                start.require(name, _as_toml(kind.decode(kind.block.rest.tolist())))
    with start.blame(None):
        space.encode(point)
    return point


def _checked(start: Section, key: str, kind: Kind, given: Any) -> Any:
    value = _with_items(start, key, kind, given)
    with start.blame(key):
        kind.encode("the slot", value)
    return value


def _with_items(start: Section, key: str, kind: Kind, given: Any) -> Any:
    """A value with the slot's own items in it. What has another shape is left to be refused."""
    kind = unconditional(kind)
    if isinstance(kind, kinds.Plain):
        return _find_item(start, key, given, kind.items or range(kind.size))
    if isinstance(kind, kinds.Record) and isinstance(given, dict):
        fields = dict(zip(kind.names or (), kind.slots, strict=True))
        return {
            name: _with_items(start, key, fields[name], one) if name in fields else one
            for name, one in given.items()
        }
    if isinstance(kind, kinds.Permutation | kinds.Subset) and isinstance(given, list):
        return [_with_items(start, key, kind.choice, one) for one in given]
    if isinstance(kind, kinds.Sequence) and isinstance(given, list):
        return [_with_items(start, key, kind.each, one) for one in given]
    return given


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
                if item == candidate and identity(item) == identity(candidate):
                    return item
    texts = () if isinstance(items, range) else (item for item in items if isinstance(item, str))
    raise start.error(key, f"the slot has no item {show(wanted)}.{suggest_key(str(wanted), texts)}")


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{show(key)} = {_as_toml(one)}" for key, one in value.items() if one is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join([*map(_as_toml, value[:4]), *['...'] * (len(value) > 4)])}]"
    return show(value)
