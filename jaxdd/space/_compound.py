"""The kinds of slot that hold other slots: a condition, a sequence, and a row of slots."""

import graphlib
import itertools
from collections import abc
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxdd._core import checks
from jaxdd._core.spelling import suggest, unknown
from jaxdd.space._kinds import Entry, Kind, Plain, as_list, read_kind
from jaxdd.space._points import in_slot_order
from jaxdd.space.blocks._block import Amounts, Block, Choices
from jaxdd.space.blocks._row import Gate, Row
from jaxdd.space.blocks._stack import Stack

MOST_ENTRIES = 100_000
_MOST_ELEMENTS = 100  # an edit distance compares every pair of them
_MOST_CONDITIONAL = 200
_ABSENT = object()


class UnpackedWhen(NamedTuple):
    """The slot's `value`, which means nothing unless it is `active`."""

    value: Any
    active: jax.Array


class UnpackedSequence(NamedTuple):
    """The `elements`, as many as there can be. `mask` is true for the first `length` of them."""

    elements: Any
    length: jax.Array
    mask: jax.Array


class When(Kind):
    """The `inner` slot, if others hold certain items. The `Record` around it sees to that."""

    inner: Kind
    conditions: list[tuple[Any, Any]]

    def __init__(self, label: str, conditions: Any, slot: Any) -> None:
        if not isinstance(conditions, abc.Mapping) or not conditions:
            raise TypeError(
                f"{label} needs a condition such as {{'bypass': True}}, not {conditions!r}"
            )
        given = read_kind(label, slot)
        self.inner = unconditional(given)
        self.conditions = list(conditions.items())
        self.conditions += given.conditions if isinstance(given, When) else []
        self.block, self.items, self.choice = self.inner.block, self.inner.items, self.inner.choice

    def __repr__(self) -> str:
        return f"when({dict(self.conditions)}, {self.inner})"

    def entries(self, label: str) -> list[Entry]:
        return self.inner.entries(label)

    def decode(self, codes: list[int]) -> Any:
        return self.inner.decode(codes)

    def encode(self, label: str, value: Any) -> list[int]:
        return self.inner.encode(label, value)

    def as_typed(self, codes: list[int], value: Any) -> Any:
        return self.inner.as_typed(codes, value)

    def unpack(self, x: jax.Array) -> Any:
        return self.inner.unpack(x)


def unconditional(kind: Kind) -> Kind:
    """What a slot is while it is in use."""
    return kind.inner if isinstance(kind, When) else kind


class Sequence(Kind):
    """Its `element` is a record, with no names if it was given as one bare slot."""

    block: Stack

    def __init__(self, label: str, element: Any, length: Any) -> None:
        ends = [length] * 2 if checks.is_integer(length) else length
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise TypeError(f"the length of {label} must be (shortest, longest), not {length!r}")
        longest = checks.integer(f"the longest length of {label}", ends[1], 1, _MOST_ELEMENTS)
        shortest = checks.integer(f"the shortest length of {label}", ends[0], 0, longest)
        self.element = Record(element if isinstance(element, abc.Mapping) else [element], label)
        if any(isinstance(unconditional(kind), Sequence) for kind in self.element.slots):
            raise ValueError(f"{label} has a sequence within a sequence, which is nested too deep")
        self.block = Stack.of(self.element.block, shortest, longest)
        self.choice = None if self.element.names else self.element.slots[0].choice

    def __repr__(self) -> str:
        return f"sequence({self.each}, length={self.block.shortest, self.block.longest})"

    @property
    def each(self) -> Kind:
        """The kind of one element's value."""
        return self.element if self.element.names else self.element.slots[0]

    def entries(self, label: str) -> list[Entry]:
        places = (self.element.entries(_element(at, label)) for at in range(self.block.longest))
        return [Entry(f"the length of {label}", None), *itertools.chain.from_iterable(places)]

    def decode(self, codes: list[int]) -> list[Any]:
        x = np.array(codes)
        found = map(self.element.decode, self.block.elements(x)[: self.block.length(x)].tolist())
        return [one if self.element.names else one[0] for one in found]

    def encode(self, label: str, value: Any) -> list[int]:
        stack, listed = self.block, as_list(label, value, "a list of elements")
        if not stack.shortest <= len(listed) <= stack.longest:
            raise ValueError(
                f"{label} takes {stack.shortest} to {stack.longest} elements, not {len(listed)}"
            )
        codes = [len(listed) - stack.shortest]
        for place, one in enumerate(listed):
            codes += self.element.encode(
                _element(place, label), one if self.element.names else [one]
            )
        return codes + stack.rest[len(codes) :].tolist()

    def as_typed(self, codes: list[int], value: Any) -> list[Any]:
        elements = self.block.elements(np.array(codes)).tolist()
        return list(map(self.each.as_typed, elements, value))

    def unpack(self, x: jax.Array) -> UnpackedSequence:
        elements = self.element.unpack(self.block.elements(x))
        elements = elements if self.element.names else elements[0]
        return UnpackedSequence(elements, self.block.length(x), self.block.mask(x))


def _element(place: int, label: str) -> str:
    return f"element {place} of {label}"


class Record(Kind):
    """Slots side by side: a whole space, whose label is "", or the element of a sequence.

    Attributes:
        spans: Each slot's entries.
        homes: For each slot, which of the row's blocks it is in. Plain neighbours share one.
        gates: The conditions, by the numbers of slots and not of blocks.
    """

    block: Row

    def __init__(self, slots: Any, label: str = "") -> None:
        self.names: tuple[str, ...] | None = None
        if isinstance(slots, abc.Mapping):
            if not all(isinstance(name, str) for name in slots):
                within = label and f" in {label}"
                raise TypeError(f"slot names{within} must be strings, not {list(slots)!r}")
            self.names, slots = tuple(slots), slots.values()
        given = list(itertools.islice(slots, MOST_ENTRIES + 1))
        if len(given) > MOST_ENTRIES:
            raise ValueError(f"slots is too long: a space has at most {MOST_ENTRIES:,} slots")
        if not given:
            what = f"the element of {label} is empty: it" if label else "slots is empty: a space"
            raise ValueError(f"{what} needs at least one slot")

        ranges: dict[range, range] = {}  # equal ones become one, and so share a distance's table
        given = [ranges.setdefault(s, s) if isinstance(s, range) else s for s in given]
        read: dict[int, Kind] = {}  # [towns] * 20 is read once
        ends = [0]
        for index, slot in enumerate(given):
            if id(slot) not in read:
                read[id(slot)] = read_kind(self.label(index, label), slot)
            ends.append(ends[-1] + read[id(slot)].block.n)
            if ends[-1] > MOST_ENTRIES:
                raise ValueError(
                    f"{self.label(index, label)} takes a point past {MOST_ENTRIES:,} entries"
                )
        self.slots = tuple(read[id(slot)] for slot in given)
        self.spans = tuple(itertools.starmap(slice, itertools.pairwise(ends)))
        self.gates = self._read_conditions(label)
        self.block, self.homes = self._row()

    def __repr__(self) -> str:
        if self.names:
            return str(dict(zip(self.names, self.slots, strict=True)))
        shown = list(map(repr, self.slots))
        return f"[{shown[0]}] * {len(shown)}" if len(set(shown)) == 1 else f"[{', '.join(shown)}]"

    def label(self, slot: int, within: str = "") -> str:
        """How messages refer to one of its slots."""
        if within:
            return f"field {self.names[slot]!r} of {within}" if self.names else within
        return f"slot {self.names[slot]!r}" if self.names else f"slot {slot}"

    def entries(self, label: str) -> list[Entry]:
        each = (kind.entries(self.label(at, label)) for at, kind in enumerate(self.slots))
        return list(itertools.chain.from_iterable(each))

    def decode(self, codes: list[int]) -> Any:
        on = self.block.in_use(np.array(codes) if self.gates else None)
        slots = zip(self.slots, self.spans, self.homes, strict=True)
        return self._named(
            [kind.decode(codes[at]) if on[home] else None for kind, at, home in slots]
        )

    def encode(self, label: str, value: Any) -> list[int]:
        """What is given for a slot that is not in use is ignored, and may be left out."""
        what = label or "the point"
        if isinstance(value, abc.Mapping):
            optional = {self.names[gate.block]: _ABSENT for gate in self.gates if self.names}
            value = in_slot_order(what, optional | dict(value), self.names)
        if isinstance(value, str) or not isinstance(value, abc.Iterable):
            whole = label or "a point"
            raise TypeError(f"{whole} is a list or dict with an item for each slot, not {value!r}")
        if len(values := list(value)) != len(self.slots):
            raise ValueError(
                f"{what} has {len(values)} items, but there are {len(self.slots)} slots"
            )

        codes = self.block.rest
        conditional = dict.fromkeys(gate.block for gate in self.gates)  # each after its switches
        for slot in (*(at for at in range(len(values)) if at not in conditional), *conditional):
            if slot in conditional and not self.block.in_use(codes)[self.homes[slot]]:
                continue
            if values[slot] is _ABSENT:
                raise ValueError(f"{what} has nothing for {self.label(slot)}, which is in use")
            codes[self.spans[slot]] = self.slots[slot].encode(self.label(slot, label), values[slot])
        return codes.tolist()

    def as_typed(self, codes: list[int], value: Any) -> Any:
        given = map(value.get, self.names or ()) if isinstance(value, abc.Mapping) else value
        on = self.block.in_use(np.array(codes))
        slots = zip(self.slots, self.spans, self.homes, given, strict=True)
        return self._named(
            [kind.as_typed(codes[at], one) if on[home] else None for kind, at, home, one in slots]
        )

    def unpack(self, x: jax.Array) -> Any:
        on, values = self.block.in_use(x), []
        for kind, at, home in zip(self.slots, self.spans, self.homes, strict=True):
            value = kind.unpack(x[..., at])
            values.append(UnpackedWhen(value, on[home]) if isinstance(kind, When) else value)
        return self._named(values)

    def _named(self, values: list[Any]) -> Any:
        return dict(zip(self.names, values, strict=True)) if self.names else values

    def _read_conditions(self, within: str) -> list[Gate]:
        """The gates between slots, those of a switch first."""
        gates: dict[int, list[Gate]] = {}
        for slot, kind in enumerate(self.slots):
            if isinstance(kind, When):
                label = self.label(slot, within)
                if len(gates) == _MOST_CONDITIONAL:
                    raise ValueError(f"{label} is past the limit of {len(gates)} conditional slots")
                gates[slot] = [
                    Gate(slot, *self._read_one(label, within, *one)) for one in kind.conditions
                ]
        needs = {slot: [gate.switch for gate in own] for slot, own in gates.items()}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = ", which depends on ".join(
                self.label(at, within) for at in error.args[1][::-1]
            )
            raise ValueError(f"conditions go in a circle: {circle}") from None
        return [gate for slot in order for gate in gates.get(slot, ())]

    def _read_one(
        self, label: str, within: str, name: Any, wanted: Any
    ) -> tuple[int, tuple[int, ...]]:
        """The slot that a condition is on, and the codes that meet it."""
        if within and name not in (self.names or ()):
            hint = suggest(str(name), self.names or ())
            raise ValueError(
                f"{label} depends on {name!r}, which is no other field of the same element.{hint}"
            )
        if self.names is None:
            raise ValueError(f"{label} has a condition, so the slots need names: use a dict")
        if name not in self.names:
            raise ValueError(f"{label} depends on an {unknown('slot', name, self.names)}")
        switch = unconditional(self.slots[self.names.index(name)])
        if not isinstance(switch, Plain):
            raise ValueError(f"{label} depends on {name!r}, which is no plain list of items")
        about = f"{label} depends on {name!r}, which"
        try:
            codes = {switch.index(about, wanted)}
        except (TypeError, ValueError):
            if callable(wanted):
                raise TypeError(
                    f"{label} has a function as its condition: list items of {name!r}"
                ) from None
            wanted = wanted.tolist() if isinstance(wanted, np.ndarray) else wanted
            if not isinstance(wanted, list | tuple | range | abc.Set) or not wanted:
                raise
            codes = {switch.index(about, item) for item in wanted}
        return self.names.index(name), tuple(sorted(codes))

    def _row(self) -> tuple[Row, list[int]]:
        alone = {slot for gate in self.gates for slot in gate[:2]}

        def run(slot: int) -> Any:
            kind = type(self.slots[slot].block)
            return kind if kind in (Choices, Amounts) and slot not in alone else slot

        blocks: list[Block] = []
        homes: list[int] = []
        for kind, slots in itertools.groupby(range(len(self.slots)), run):
            own = [self.slots[slot].block for slot in slots]
            homes += [len(blocks)] * len(own)
            blocks.append(kind(tuple(one.sizes[0] for one in own)) if own[1:] else own[0])
        gates = [Gate(homes[block], homes[switch], codes) for block, switch, codes in self.gates]
        return Row.of(blocks, gates), homes
