"""A sheet's table: labelled columns, a row for each item, and the place of every cell."""

import functools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from jaxdd._core.spelling import suggest
from jaxdd.catalogs import _numbers
from jaxdd.catalogs._sheet import Row, Sheet, tidy
from jaxdd.catalogs._words import letter, quote, some

_IDENTIFIER = re.compile(
    r"(?i:(.*[ _.-])?(id|no\.?|nr\.?)|#|index|unnamed: 0|sku|part.?number)|.*[a-z]I[Dd]"
)


class Table:
    """The cells below a header, or beside it if the items are the sheet's columns.

    Attributes:
        labels: The columns' names. One without a name has its letter, as in a spreadsheet.
        titles: The same, but empty where there is no name.
        used: The columns that hold anything, the header included.
    """

    def __init__(self, sheet: Sheet, head: Row | None, body: list[Row], transpose: bool) -> None:
        self.source, self.notes, self._transposed = sheet.source, sheet.notes, transpose
        self.delimiter = sheet.delimiter
        rows = [head or Row(0, ""), *body]
        width = max(row.extent for row in rows)
        cells = np.empty((len(rows), width), np.dtypes.StringDType())
        filled = np.zeros(width, bool)
        for index, row in enumerate(rows):
            own = row.cells[:width]
            cells[index, : len(own)] = own
            filled |= cells[index] != ""
        self._numbers = [row.number for row in rows]
        if transpose:
            first, *self._items = np.flatnonzero(filled).tolist()
            self._cells, self.used = cells.T, list(range(len(rows)))
        else:
            first, self._items = 0, list(range(1, len(rows)))
            self._cells, self.used = cells, np.flatnonzero(filled).tolist()
        self.titles = [title.strip() for title in self._cells[first].tolist()]
        self.labels = [
            title or (str(self._numbers[column]) if transpose else letter(column))
            for column, title in enumerate(self.titles)
        ]

    def __len__(self) -> int:
        return len(self._items)

    def cells(self, column: int) -> list[str]:
        every = self._cells[:, column].tolist()
        return [every[index] for index in self._items]

    def row(self, item: int) -> list[str]:
        return self._cells[self._items[item]].tolist()

    def remove(self, item: int) -> None:
        del self._items[item]

    def line(self, item: int) -> str:
        """Where an item is in the file."""
        index = self._items[item]
        return f"column {letter(index)}" if self._transposed else f"row {self._numbers[index]}"

    def at(self, item: int, column: int) -> str:
        """Where a cell is, as the start of a message."""
        title = f" ({quote(self.titles[column])})" if self.titles[column] else ""
        if self._transposed:
            return f"{self.source}, row {self._numbers[column]}{title}, {self.line(item)}"
        return f"{self.source}, {self.line(item)}, column {letter(column)}{title}"

    def way_out(self, item: int) -> str:
        """How to leave an item out."""
        if self._transposed:
            return "delete it"
        return f"add {self._numbers[self._items[item]]} to skip_rows"

    def find(self, option: str, label: str) -> int:
        """The column that an option names. Case matters only where it tells two apart."""
        label = tidy(label)
        for spell in (str, str.casefold):
            found = [c for c in self.used if spell(self.labels[c]) == spell(label)]
            if found:
                self.check_labels(found, same=True)
                return found[0]
        known = [self.labels[column] for column in self.used]
        raise ValueError(
            f"{self.source} has no column {label!r}, which {option} asks for."
            f"{suggest(label, known)} Its columns: {some(known)}"
        )

    def check_labels(self, columns: Iterable[int], same: bool = False) -> None:
        """Refuse columns that their labels cannot tell apart."""
        seen: dict[str, int] = {}
        for column in columns:
            first = seen.setdefault("" if same else self.labels[column], column)
            if first != column:
                both = (
                    f"rows {self._numbers[first]} and {self._numbers[column]}"
                    if self._transposed
                    else f"row {self._numbers[0]}, columns {letter(first)} and {letter(column)}"
                )
                raise ValueError(
                    f"{self.source}, {both}: both are called {quote(self.labels[column])}. "
                    "Rename one, or set header if the names are in another row"
                )

    def is_identifier(self, column: int) -> bool:
        """Whether a column's whole numbers stand for its items, and measure nothing."""
        title = self.titles[column]
        if title and not _IDENTIFIER.fullmatch(title):
            return False
        cells, counting = self.cells(column), [str(index) for index in range(len(self) + 1)]
        if cells in (counting[:-1], counting[1:]):
            return True
        # Further right, an ID may be an inner diameter. A first column without a name, below a
        # header, is the index that pandas and R write.
        leading = column == self.used[0] and any(self.titles)
        return leading and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)

    @functools.cached_property
    def numeric(self) -> list[int]:
        """The columns in which numbers outnumber words, to judge by a sample."""
        sample = [self.row(item) for item in range(0, len(self), len(self) // 40 + 1)]
        return [
            column
            for column in self.used
            if sum(_numbers.is_number(row[column]) for row in sample)
            > sum(_numbers.is_word(row[column]) for row in sample)
        ]

    def names(self, columns: Sequence[int], *, fixed: bool = False) -> list[str]:
        """The items' names, which must be there and differ. No option moves `fixed` columns."""
        parts = zip(*map(self.cells, columns), strict=True)
        names = [" ".join(cell.strip() for cell in cells if cell) for cells in parts]
        seen: dict[str, int] = {}
        for item, name in enumerate(names):
            if not name:
                fault = f"the item has no name. Give it one, or {self.way_out(item)}"
            elif seen.setdefault(name, item) != item:
                fault = f"{quote(name)} is also in {self.line(seen[name])}. Rename one, or "
                fault += self.way_out(item)
            else:
                continue
            if not fixed:
                others = [self.labels[c] for c in self.used if self._could_name(c)]
                fault += "; or set name to one or more columns that tell the items apart"
                fault += f", such as {some(others, 3)}" if others else ""
            raise ValueError(f"{self.at(item, columns[0])}: {fault}")
        return names

    def decimal_mark(self, columns: Sequence[int], given: str | None) -> str:
        """The file's decimal mark, as far as it matters to `columns`."""
        if given:
            return given
        found = self._witnesses(columns)
        if "." in found and "," in found:
            (item, column), other = found[","], found["."]
            raise ValueError(
                f"{self.at(item, column)}: {quote(self.row(item)[column])} has a decimal comma, "
                f"but {quote(self.row(other[0])[other[1]])} in {self.line(other[0])} has a decimal "
                "point. Mend one, or set decimal"
            )
        if set(found) == {"both"}:
            item, column = found["both"]
            cell = self.row(item)[column]
            found = self._witnesses(self.numeric)
            if self.delimiter == "," and not any("," in "".join(self.cells(c)) for c in columns):
                found.setdefault(".", (item, column))  # where commas separate, 1.234 is plain
            if ("." in found) == ("," in found):
                readings = " or ".join(f"{_numbers.number(cell, mark):g}" for mark in ".,")
                raise ValueError(
                    f"{self.at(item, column)}: {quote(cell)} may be {readings}. "
                    "Set decimal to '.' or ','"
                )
        if "," in found:
            self.notes.append("Numbers have a decimal comma.")
        return "," if "," in found else "."

    def _witnesses(self, columns: Iterable[int]) -> dict[str, tuple[int, int]]:
        found: dict[str, tuple[int, int]] = {}
        for column in columns:
            for mark, item in _numbers.witnesses(self.cells(column)).items():
                found.setdefault(mark, (item, column))
        return found

    def _could_name(self, column: int) -> bool:
        cells = self.cells(column)
        whole = column not in self.numeric or all(map(str.isdecimal, cells))
        return whole and all(cells) and len(set(cells)) == len(cells)
