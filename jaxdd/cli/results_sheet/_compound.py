"""A cell that holds several items: an order, a subset, a mixture or a sequence.

It reads what `as_text` writes, with any usual sign between the parts. Names may hold those signs
too, so a parser gives every way in which it can go on, and the first that ends the cell counts.
"""

import functools
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any

from jaxdd import catalogs
from jaxdd.catalogs import quote
from jaxdd.cli.results_sheet._items import Choice, Listed, Mistyped, Outside, read_real
from jaxdd.cli.results_sheet._numbers import Numbers, Unreadable
from jaxdd.space import Kind, Mixture, Plain, Real, Record, Sequence, When, as_text, unconditional

Parser = Callable[[str, int], Iterator[tuple[Choice, int]]]
"""From a text and a place in it to each value that may begin there, and its end."""

_WITHIN, _BETWEEN = " =:,", " ,;+|>→"
_END = re.compile(f"[{re.escape(_WITHIN + _BETWEEN)})]|$")  # where a word may end
_IN_A_NUMBER = 3  # the most such places that a number spans, as 1,5 mm does
_MOST_WAYS = 1000


class Compound:
    def __init__(self, kind: Kind, numbers: Numbers) -> None:
        self._kind, self._numbers = kind, numbers
        self._outside: list[tuple[int, Outside]] = []  # each with its place in the cell
        self._parse = self._parser(kind)

    def read(self, cell: str) -> Choice:
        self._outside.clear()
        text = cell.removeprefix("'").replace("->", ">").rstrip()
        ways = list(self._parse(text, 0))
        whole = [one for one, end in ways if not text[end:].strip(_BETWEEN)]
        if isinstance(self._kind, Sequence) and catalogs.is_missing(text):
            whole.append(Choice([], []))
        for choice in whole:
            if self._is_offered(self._kind, choice.item, len(text)):
                return choice
        # Ways that were refused before the furthest place did not matter.
        furthest = max((end for _, end in ways), default=0)
        for place, outside in reversed(self._outside):
            if place >= furthest:
                raise outside
        example = as_text(self._kind, self._kind.decode(self._kind.block.rest.tolist()))
        refusal = Mistyped if ways else Unreadable  # if it began well, it is no remark
        raise refusal(f"{quote(cell)} cannot be read. Type listed items, like {quote(example)}")

    def _parser(self, kind: Kind) -> Parser:
        if isinstance(kind, Real):
            return self._word(lambda text: read_real(text, self._numbers, kind))
        if isinstance(kind, Mixture):
            return self._mixture(kind)
        if isinstance(kind, Sequence):
            return _many(self._element(kind.element))
        assert kind.choice is not None
        if kind.choice is not kind:
            return _many(self._parser(kind.choice))
        listed = Listed(kind.choice, self._numbers)
        ends = max((len(_END.findall(name)) for name in listed.names), default=1)
        return self._word(listed.read_part, max(ends, _IN_A_NUMBER * listed.has_numbers))

    def _element(self, record: Record) -> Parser:
        fields, names = _in_turn([self._field(one) for one in record.slots]), record.names

        def named(values: list[Any]) -> Any:
            return dict(zip(names, values, strict=True)) if names else values[0]

        def parse(text: str, at: int) -> Iterator[tuple[Choice, int]]:
            # Unused fields are left out, so only their conditions tell which is which.
            return (way for way in fields(text, at) if self._is_offered(record, way[0].item, at))

        return _as(parse, named)

    def _is_offered(self, kind: Kind, value: Any, place: int) -> bool:
        try:
            kind.encode("the slot", value)
        except (TypeError, ValueError) as fault:
            self._outside.append((place, Outside(str(fault))))
            return False
        return True

    def _field(self, kind: Kind) -> Parser:
        inner = self._parser(own := unconditional(kind))

        def parse(text: str, at: int) -> Iterator[tuple[Choice, int]]:
            if isinstance(own, Plain | Real):
                yield from inner(text, at)
            elif text.startswith("(", at):
                ways = inner(text, at + 1)
                yield from ((one, end + 1) for one, end in ways if text.startswith(")", end))
            if isinstance(kind, When):
                yield Choice(None, None), at

        return parse

    def _mixture(self, kind: Mixture) -> Parser:
        def share(text: str) -> Choice | None:
            read = self._numbers.read(text)
            return read and Choice(read[0], read[0])

        name = self._parser(Plain("a part", kind.parts))
        amount = self._word(share)
        ways = _in_turn([name, amount]), _as(_in_turn([amount, name]), lambda pair: pair[::-1])

        def parse(text: str, at: int) -> Iterator[tuple[Choice, int]]:
            for pairs, end in itertools.chain.from_iterable(_many(way)(text, at) for way in ways):
                if len(given := dict(pairs.item)) == len(pairs.item):
                    shares = {part: given.get(part, 0) for part in kind.parts}
                    yield Choice(shares, shares), end

        return parse

    def _word(self, read: Callable[[str], Choice | None], ends: int = _IN_A_NUMBER) -> Parser:
        """One item or number, up to one of the next `ends`. 1,5 comes before 1."""
        read = functools.cache(read)

        def parse(text: str, at: int) -> Iterator[tuple[Choice, int]]:
            with_units = []
            for place in reversed(list(itertools.islice(_END.finditer(text, at), ends))):
                word = text[at : place.start()]
                try:
                    found = read(word) if word and word == word.strip(" ,") else None
                except Outside as outside:
                    self._outside.append((at, outside))
                    continue
                if found and " " in word and not isinstance(found.item, str):
                    with_units.append((found, place.start()))
                elif found:
                    yield found, place.start()
            yield from with_units  # last, since the unit may be the next word's name

        return parse


def _starts(text: str, at: int, signs: str) -> Iterator[int]:
    """A place, and those that follow it across these signs."""
    yield at
    while at < len(text) and text[at] in signs:
        yield (at := at + 1)


def _joined(parts: tuple[Choice, ...]) -> Choice:
    return Choice([part.typed for part in parts], [part.item for part in parts])


def _as(parser: Parser, convert: Callable[[Any], Any]) -> Parser:
    return lambda text, at: ((Choice(*map(convert, one)), end) for one, end in parser(text, at))


def _in_turn(parsers: list[Parser]) -> Parser:
    def parse(text: str, at: int) -> Iterator[tuple[Choice, int]]:
        ways: list[tuple[tuple[Choice, ...], int]] = [((), at)]
        for parser in parsers:
            ways = [
                ((*parts, one), end)
                for parts, place in ways[:_MOST_WAYS]
                for start in _starts(text, place, _WITHIN)
                for one, end in parser(text, start)
                if end > start or start == place
            ]
        return ((_joined(parts), end) for parts, end in ways)

    return parse


def _many(parser: Parser) -> Parser:
    def parse(text: str, at: int) -> Iterator[tuple[Choice, int]]:
        reached: set[tuple[int, int]] = set()
        stack: list[tuple[tuple[Choice, ...], int]] = [((), at)]
        while stack:
            parts, place = stack.pop()
            if (place, len(parts)) not in reached:
                reached.add((place, len(parts)))
                if parts:
                    yield _joined(parts), place
                ways = [
                    way for start in _starts(text, place, _BETWEEN) for way in parser(text, start)
                ]
                stack += [((*parts, one), end) for one, end in reversed(ways)]

    return parse
