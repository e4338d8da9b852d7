"""The one item or number that a cell names."""

import bisect
import difflib
import functools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxdd import catalogs
from jaxdd.catalogs import quote
from jaxdd.cli.results_sheet._numbers import Numbers, Unreadable
from jaxdd.cli.results_sheet._table import plain
from jaxdd.space import Plain, Real

_TRUTHS = {True: ("true", "yes", "y", "1", "on"), False: ("false", "no", "n", "0", "off")}
_REACH = 0.25  # of a range: how far beyond its end a number still counts as that end
_TYPO = 0.8  # how alike a name is to another, if it is only mistyped


class Outside(ValueError):
    """A cell that can be read, but names what the problem does not offer."""


class Unlisted(Outside):
    """A name that is not among the items, or any other text."""


class Mistyped(Unreadable):
    """A cell that nearly names an item."""


class Choice(NamedTuple):
    """What a cell says, and the nearest that the slot offers."""

    typed: Any
    item: Any


class Listed:
    """Reads the items of a list, whatever their case, and numbers that lie between them."""

    def __init__(self, kind: Plain, numbers: Numbers) -> None:
        self._items, self._numbers = kind.items or range(kind.size), numbers

    @property
    def has_numbers(self) -> bool:
        return bool(self._levels)

    def read_part(self, text: str) -> Choice | None:
        """The item that a text names, or the nearest to its number, if there is one."""
        if (item := self._find(text)) is not None:
            return Choice(item, item)
        levels = self._levels
        if not levels or (value := _amount(text, self._numbers, levels[0], levels[-1])) is None:
            return None
        above = min(bisect.bisect(levels, value), len(levels) - 1)
        item = min(levels[max(above - 1, 0) : above + 1], key=lambda one: abs(one - value))
        return Choice(item if abs(item - value) <= 1e-9 * abs(item) else value, item)

    def read(self, cell: str) -> Choice | None:
        """As `read_part`, but a name that is not listed is refused, with the reason."""
        if (choice := self.read_part(cell)) or len(self._levels) == len(self._items):
            return choice
        if len(alike := self._spellings.get(plain(cell), [])) > 1:
            raise Mistyped(f"{quote(cell)} may be any of {catalogs.some(list(map(str, alike)))}")
        # L7 is no slip for L1, and a # before a name says that it is no slip either.
        digits = re.findall(r"\d+", plain(cell))
        known = [key for key in self._spellings if re.findall(r"\d+", key) == digits]
        for key in difflib.get_close_matches(plain(cell), known, 1, _TYPO) * (cell[0] != "#"):
            raise Mistyped(
                f"{quote(cell)} is not listed. Did you mean {quote(str(self._spellings[key][0]))}? "
                "If not, put # before it to leave the row out"
            )
        raise Unlisted(f"{quote(cell)} is not listed")

    def _find(self, cell: str) -> Any:
        """The one item that a cell names, or None. A spreadsheet may have made 7 of 007."""
        if (item := self.names.get(cell.removeprefix("'"), self.names.get(cell))) is not None:
            return item
        if len(alike := self._spellings.get(plain(cell), [])) == 1:
            return alike[0]
        read = self._numbers.read(cell) if catalogs.is_number(cell) else None
        if read is None:
            return None
        if isinstance(self._items, range):
            return int(read[0]) if read[0] % 1 == 0 and int(read[0]) in self._items else None
        return self._values.get(read[0])

    @functools.cached_property
    def names(self) -> dict[str, str]:
        texts = [] if isinstance(self._items, range) else self._items
        texts = [item for item in texts if isinstance(item, str)]
        former = {name: item for item in texts for name in getattr(item, "formerly", ())}
        return former | {catalogs.tidy(item): item for item in texts}

    @functools.cached_property
    def _spellings(self) -> dict[str, list[Any]]:
        spellings: dict[str, list[Any]] = {}
        for item in () if isinstance(self._items, range) else self._items:
            if isinstance(item, bool | str):
                for key in _TRUTHS[item] if isinstance(item, bool) else [plain(item)]:
                    spellings.setdefault(key, []).append(item)
        return spellings

    @functools.cached_property
    def _levels(self) -> Sequence[float]:
        """The items that are numbers, ascending."""
        if isinstance(self._items, range):
            return self._items
        return sorted(item for item in self._items if not isinstance(item, bool | str))

    @functools.cached_property
    def _values(self) -> dict[float, Any]:
        named = [(catalogs.number(name, "."), item) for name, item in self.names.items()]
        return {**dict(named), **{level: level for level in self._levels}}


def read_real(text: str, numbers: Numbers, kind: Real) -> Choice | None:
    if (value := _amount(text, numbers, kind.low, kind.high)) is None:
        return None
    return Choice(value, min(max(value, kind.low), kind.high))


def _amount(cell: str, numbers: Numbers, low: float, high: float) -> float | None:
    """A cell's number, if it has one, for a slot from `low` to `high`. 5% is 5 or 0.05."""
    if (read := numbers.read(cell)) is None:
        return None
    value, unit = read
    reach = _REACH * (high - low) + 1e-9 * abs(high)
    for meant in (value, value / 100) if unit == "%" else (value,):
        if low - reach <= meant <= high + reach:
            return meant
    raise Outside(f"{value:g} is far outside the range from {low:g} to {high:g}")
