"""A cell that holds several items: an order, a subset, a mixture or a sequence.

It reads what `as_text` writes, with any usual sign between the parts. Names may hold those signs
too, so a parser gives every way in which it can go on, and the first that ends the cell counts.
"""

import itertools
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
_LONGEST_NUMBER, _MOST_WAYS = 40, 1000


class Compound:
    def __init__(self, kind: Kind, numbers: Numbers) -> None:
        self._kind, self._numbers = kind, numbers
        self._outside: list[Outside] = []
        self._parse = self._parser(kind)

    def read(self, cell: str) -> Choice:
        self._outside.clear()
        text = cell.removeprefix("'").replace("->", ">").rstrip()
        ways = list(self._parse(text, 0))
        whole = [one for one, end in ways if not text[end:].strip(_BETWEEN)]
        if isinstance(self._kind, Sequence) and catalogs.is_missing(text):
            whole.append(Choice([], []))
        for choice in whole:
            if self._is_offered(self._kind, choice.item):
                return choice
        if self._outside:
            raise self._outside[-1]
        example = as_text(self._kind, self._kind.decode(self._kind.block.rest.tolist()))
        refusal = Mistyped if ways else Unreadable  # if it began well, it is no remark
        raise refusal(f"{quote(cell)} cannot be read. Type listed items, like {quote(example)}")

    def _parser(self, kind: Kind) -> Parser:
        if isinstance(kind, Real):
            return self._word(lambda text: read_real(text, self._numbers, kind), _LONGEST_NUMBER)
        if isinstance(kind, Mixture):
            return self._mixture(kind)
        if isinstance(kind, Sequence):
            return _many(self._element(kind.element))
        assert kind.choice is not None
        if kind.choice is not kind:
            return _many(self._parser(kind.choice))
        listed = Listed(kind.choice, self._numbers)
        return self._word(listed.read_part, listed.longest + _LONGEST_NUMBER)

    def _element(self, record: Record) -> Parser:
        fields, names = _in_turn([self._field(one) for one in record.slots]), record.names

        def parse(text: str, at: int) -> Iterator[tuple[Choice, int]]:
            for one, end in fields(text, at):
                # Unused fields are left out, so only their conditions tell which is which.
                if self._is_offered(record, one.item):
                    yield (
                        Choice(*(dict(zip(names, v, strict=True)) if names else v[0] for v in one)),
                        end,
                    )

        return parse

    def _is_offered(self, kind: Kind, value: Any) -> bool:
        try:
            kind.encode("the slot", value)
        except (TypeError, ValueError) as fault:
            self._outside.append(Outside(str(fault)))
            return False
        return True

    def _field(self, kind: Kind) -> Parser:
        inner = self._parser(own := unconditional(kind))

        def parse(text: str, at: int) -> Iterator[tuple[Choice, int]]:
            if isinstance(own, Plain | Real):
                yield from inner(text, at)
            elif text.startswith("(", at):
                yield from (
                    (one, end + 1) for one, end in inner(text, at + 1) if text[end:][:1] == ")"
                )
            if isinstance(kind, When):
                yield Choice(None, None), at

        return parse

    def _mixture(self, kind: Mixture) -> Parser:
        def share(text: str) -> Choice | None:
            read = self._numbers.read(text)
            return read and Choice(read[0], read[0])

        name = self._parser(Plain("a part", kind.parts))
        amount = self._word(share, _LONGEST_NUMBER)
        ways = _in_turn([name, amount]), _as(_in_turn([amount, name]), lambda pair: pair[::-1])

        def parse(text: str, at: int) -> Iterator[tuple[Choice, int]]:
            for pairs, end in itertools.chain.from_iterable(_many(way)(text, at) for way in ways):
                if len(given := dict(pairs.item)) == len(pairs.item):
                    shares = {part: given.get(part, 0) for part in kind.parts}
                    yield Choice(shares, shares), end

        return parse

    def _word(self, read: Callable[[str], Choice | None], longest: int) -> Parser:
        """One item or number: the longest first, so that 1,5 is not 1 and 5."""

        def parse(text: str, at: int) -> Iterator[tuple[Choice, int]]:
            ways = []
            for end in range(min(len(text), at + longest), at, -1):
                word = text[at:end]
                if text[end : end + 1] in f"{_WITHIN}{_BETWEEN})" and word == word.strip(" ,"):
                    try:
                        ways += [(found, end)] if (found := read(word)) else []
                    except Outside as outside:
                        self._outside.append(outside)
            # What follows a number after a space is its unit only if it can be nothing else.
            return iter(
                sorted(
                    ways,
                    key=lambda way: " " in text[at : way[1]] and not isinstance(way[0].item, str),
                )
            )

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
