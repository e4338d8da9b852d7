"""A space's kinds of slot as JSON, and the same space again with indices in place of its items.

An outline leaves the lists of items out. They go by their paths: a slot's name or place, and in a
sequence that of the field.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from jaxdd import slots
from jaxdd.space import (
    Kind,
    Mixture,
    Permutation,
    Plain,
    Real,
    Record,
    Sequence,
    Slot,
    Subset,
    unconditional,
)

Path = tuple[str | int, ...]
Outline = dict[str, Any]

PLAIN: Outline = {"kind": "plain"}


def keys_of(record: Record) -> Any:
    return record.names or range(len(record.slots))


def lists_of(record: Record, path: Path = ()) -> Iterator[tuple[Path, Plain]]:
    """Its lists of items, in the order in which `indexed` takes their sizes."""
    for key, kind in zip(keys_of(record), map(unconditional, record.slots), strict=True):
        if isinstance(kind, Sequence):
            yield from lists_of(kind.element, (*path, key))
        elif isinstance(kind, Plain | Permutation | Subset):
            yield (*path, key), kind if isinstance(kind, Plain) else kind.choice


def outlines_of(record: Record) -> list[Outline]:
    outlines = [_outline(unconditional(kind)) for kind in record.slots]
    for slot, switch, codes in record.gates:
        outlines[slot].setdefault("when", []).append([keys_of(record)[switch], list(codes)])
    return outlines


def indexed(names: Any, outlines: list[Outline], sizes: Iterator[int]) -> Any:
    """The slots that these outlines describe, with bare cardinalities for their items."""
    made = []
    for outline in outlines:
        slot = _indexed(outline, sizes)
        for switch, codes in outline.get("when", ()):
            slot = slots.when({switch: codes}, slot)
        made.append(slot)
    return made if names is None else dict(zip(names, made, strict=True))


def shape(outline: Outline) -> str:
    """In words, what must stay the same for a slot's values to carry over."""
    kind = outline["kind"]
    if kind != "sequence":
        return (
            "one value"
            if kind in ("plain", "real")
            else f"a {'cyclic ' * outline.get('cyclic', 0)}{kind}"
        )
    fields = zip(outline["names"] or ["element"], map(shape, outline["slots"]), strict=True)
    return f"a sequence with {', '.join(sorted(f'{what} as {name!r}' for name, what in fields))}"


def walk(kind: Kind, visit: Callable[..., Any], indices: Any, shown: Any, path: Path = ()) -> Any:
    """A design with `visit(kind, path, index, shown)` in place of each item, real and mixture.

    The design is given twice: with `indices` for its items, and as it is `shown`.
    """
    kind = unconditional(kind)
    if indices is None:  # not in use
        return None
    if isinstance(kind, Record):
        if not isinstance(shown, Mapping if kind.names else list) or len(shown) != len(indices):
            raise ValueError("its point does not have an item for each slot")
        parts = zip(keys_of(kind), kind.slots, strict=True)
        values = [walk(one, visit, indices[key], shown[key], (*path, key)) for key, one in parts]
        return dict(zip(kind.names, values, strict=True)) if kind.names else values
    if not isinstance(kind, Permutation | Subset | Sequence):
        return visit(kind, path, indices, shown)
    if not isinstance(shown, list) or len(shown) != len(indices):
        raise ValueError(f"its point and its x differ in the length of {path[-1]!r}")
    if isinstance(kind, Sequence):
        inner, path = kind.each, path if kind.element.names else (*path, 0)
    else:
        inner = kind.choice
    return [walk(inner, visit, *pair, path) for pair in zip(indices, shown, strict=True)]


def _outline(kind: Kind) -> Outline:
    if isinstance(kind, Real):
        return {"kind": "real", "low": kind.low, "high": kind.high, "log": kind.log}
    if isinstance(kind, Permutation):
        return {"kind": "permutation", "cyclic": kind.block.cyclic}
    if isinstance(kind, Subset):
        return {"kind": "subset", "size": kind.block.n}
    if isinstance(kind, Mixture):
        parts = [[part, *bounds] for part, bounds in kind.bounds.items()]
        return {"kind": "mixture", "parts": parts, "total": kind.total, "step": kind.step}
    if isinstance(kind, Sequence):
        return {
            "kind": "sequence",
            "length": [kind.block.shortest, kind.block.longest],
            "names": kind.element.names and list(kind.element.names),
            "slots": outlines_of(kind.element),
        }
    return dict(PLAIN)


def _indexed(outline: Outline, sizes: Iterator[int]) -> Slot:
    match outline["kind"]:
        case "plain":
            return next(sizes, 0)
        case "real":
            return slots.real(outline["low"], outline["high"], log=outline["log"])
        case "permutation":
            return slots.permutation(next(sizes, 0), cyclic=outline["cyclic"])
        case "subset":
            return slots.subset(next(sizes, 0), outline["size"])
        case "mixture":
            parts = {part: (low, high) for part, low, high in outline["parts"]}
            return slots.mixture(parts, total=outline["total"], step=outline["step"])
        case "sequence":
            fields = indexed(outline["names"], outline["slots"], sizes)
            return slots.sequence(fields if outline["names"] else fields[0], outline["length"])
    raise ValueError(f"the kind of slot {outline['kind']!r} is unknown")
