"""A sheet's table: labelled columns, a row for each item, and the place of every cell."""

import collections
import functools
import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from jaxdd._core.spelling import suggest
from jaxdd.catalogs._formats import shown
from jaxdd.catalogs._numbers import is_missing, is_number
from jaxdd.catalogs._quantities import is_quantity
from jaxdd.catalogs._sheet import Row, Sheet, tidy
from jaxdd.catalogs._titles import Header
from jaxdd.catalogs._words import letter, numbered, quote, some

_IDENTIFIER = re.compile(
    r"(?i:(.*[ _.-])?(id|no\.?|nr\.?)|#|index|unnamed: 0(\.\d)*|level_0|sku|part.?number)"
    r"|.*[a-z]I[Dd]"
)
_SAMPLE = 40


class Line(NamedTuple):
    """What a table keeps of a sheet's row, whose text would be a second copy of the file."""

    number: int
    length: int
    extent: int
    formats: tuple[str, ...]


class Table:
    """The cells below a header, or beside it if the items are the sheet's columns.

    Attributes:
        titles: The columns' names, empty where there is none.
        labels: The same, but all different: a column without a name has its letter, as in a
            spreadsheet, and one whose name is shared has both.
        used: The columns that hold anything, the header included.
        head: The header's row, or else the first item's.
        body: The rows below the header.
        banners: The numbers of the rows in which a cell is merged across columns.
    """

    def __init__(
        self, sheet: Sheet, head: Row | None, body: list[Row], transpose: bool = False
    ) -> None:
        self.source, self.findings, self.delimiter = sheet.source, sheet.findings, sheet.delimiter
        rows = [head or Row(0, ""), *body]
        self._rows = [Line(row.number, row.length, row.extent, row.formats) for row in rows]
        self.transposed, self.head, self.body = transpose, self._rows[not head], self._rows[1:]
        width = max(row.extent for row in self._rows)
        cells = np.empty((len(self._rows), width), np.dtypes.StringDType())
        filled = np.zeros(width, bool)
        for index, row in enumerate(rows):
            own = row.cells[:width]
            cells[index, : len(own)] = own
            filled |= cells[index] != ""
        self.banners = {down.start for down, across in sheet.merged if len(across) > 1}
        self._fill_merged(cells, sheet)
        if transpose:
            first, *self._items = np.flatnonzero(filled).tolist()
            self._cells, self.used = cells.T, list(range(len(self._rows)))
        else:
            first, self._items = 0, list(range(1, len(self._rows)))
            self._cells, self.used = cells, np.flatnonzero(filled).tolist()
        self.titles = [title.strip() for title in self._cells[first].tolist()]
        self._aliases = [{title} for title in self.titles]
        self._label()

    def retitle(self, header: Header) -> None:
        """Take the titles from a header of one or more rows, as the spreadsheet shows them."""
        for column in range(min(len(header.titles), len(self.titles))):
            self.titles[column] = header.titles[column]
            self._aliases[column] |= header.aliases[column]
        self._label()

    def __len__(self) -> int:
        return len(self._items)

    @property
    def places(self) -> list[int]:
        """For each item, an index that stays the same when others are removed."""
        return self._items

    def cells(self, column: int) -> list[str]:
        every = self._cells[:, column].tolist()
        return [every[index] for index in self._items]

    def cell(self, item: int, column: int) -> str:
        return self._cells[self._items[item], column]

    def row(self, item: int) -> list[str]:
        return self._cells[self._items[item]].tolist()

    def shown(self, column: int) -> list[str]:
        """A column as the spreadsheet shows it, which for numbers depends on their formats."""
        if self.delimiter:
            return self.cells(column)
        places = ((column, i) if self.transposed else (i, column) for i in self._items)
        origins = (self._merged.get(place, place) for place in places)
        codes = ("".join(self._rows[row].formats[left : left + 1]) for row, left in origins)
        return list(map(shown, self.cells(column), codes))

    def stored(self, column: int) -> list[str]:
        """A column without its formats, and with a merged cell's text only at its top."""
        cells = zip(self._items, self.cells(column), strict=True)
        return ["" if (index, column) in self._merged else cell.strip() for index, cell in cells]

    def source_row(self, item: int) -> Line:
        """An item's row of the sheet, in a table that is not transposed."""
        return self._rows[self._items[item]]

    def remove(self, items: Collection[int]) -> None:
        if not items:
            return
        gone = set(items)
        self._items = [index for item, index in enumerate(self._items) if item not in gone]
        if not self._items:
            raise ValueError(f"{self.source} has no other items")
        self.used = [c for c in self.used if self.titles[c] or any(self.cells(c))]
        for judged in ("_sample", "numeric", "measures"):
            vars(self).pop(judged, None)

    def refuse(self, items: Sequence[int], fault: str, otherwise: str = "") -> None:
        """Doubt rows that have the same fault as the first, and say how to leave them out."""
        if items and self.transposed:
            alike = f". The same goes for {self.lines(items[1:])}" if items[1:] else ""
            self.findings.doubt(f"{fault} delete it{otherwise}{alike}")
        elif items:
            self.findings.doubt_rows([self.source_row(i).number for i in items], fault, otherwise)

    def lines(self, items: Sequence[int]) -> str:
        """Where some items are in the file."""
        if self.transposed:
            return numbered("column", [letter(self._items[item]) for item in items])
        return numbered("row", [self.source_row(item).number for item in items])

    def line(self, item: int) -> str:
        return self.lines([item])

    def at(self, item: int, column: int) -> str:
        """Where a cell is, as the start of a message."""
        title = f" ({quote(self.titles[column])})" if self.titles[column] else ""
        if self.transposed:
            return f"{self.source}, row {self.place(column)}{title}, {self.line(item)}"
        return f"{self.source}, {self.line(item)}, column {self.place(column)}{title}"

    def place(self, column: int) -> str:
        """A column's letter, or its row's number if the table is transposed."""
        return str(self._rows[column].number) if self.transposed else letter(column)

    def find(self, option: str, label: str) -> int:
        """The column that an option names. Case matters only where it tells two apart."""
        label = tidy(label)

        def by_place(column: int) -> bool:
            plain = self._aliases[column] == {self.labels[column]}
            return self.place(column) == label and not plain

        tests: list[Callable[[int], bool]] = [
            lambda c: self.labels[c] == label,
            lambda c: self.labels[c].casefold() == label.casefold(),
            lambda c: label in self._aliases[c],
            by_place,
            lambda c: label.casefold() in map(str.casefold, self._aliases[c]),
        ]
        for test in tests:
            found = list(filter(test, self.used))
            if len(found) == 1:
                return found[0]
            if found:
                raise ValueError(
                    f"{self.source} has several columns called {quote(label)}. Set {option} to "
                    f"one of {some([self.labels[column] for column in found])}"
                )
        known = [self.labels[column] for column in self.used]
        raise ValueError(
            f"{self.source} has no column {label!r}, which {option} asks for."
            f"{suggest(label, known)} Its columns: {some(known)}"
        )

    def is_identifier(self, column: int) -> bool:
        """Whether a column's whole numbers stand for its items, and measure nothing."""
        title = self.titles[column]
        if not self.has_identifier_title(column):
            return False
        if self.counts_rows(column) and (title or column == self.used[0] or len(self) > 3):
            return True
        # Further right, an ID may be an inner diameter. A first column without a name, below a
        # header, is the index that pandas and R write.
        leading = column == self.used[0] and any(self.titles)
        if not leading and not title.startswith("Unnamed: 0"):
            return False
        cells = self.cells(column)
        return all(map(str.isdecimal, cells)) and (not title or len(set(cells)) == len(cells))

    def has_identifier_title(self, column: int) -> bool:
        return not self.titles[column] or bool(_IDENTIFIER.fullmatch(self.titles[column]))

    def counts_rows(self, column: int) -> bool:
        cells, counting = self.cells(column), [str(index) for index in range(len(self) + 1)]
        return cells in (counting[:-1], counting[1:])

    @functools.cached_property
    def numeric(self) -> list[int]:
        """The columns in which numbers outnumber words, to judge by a sample."""
        return self._mostly(is_number)

    @functools.cached_property
    def measures(self) -> list[int]:
        """The same, where fractions and numbers with units count as numbers."""
        return self._mostly(is_quantity)

    @functools.cached_property
    def _sample(self) -> list[list[str]]:
        rows = [self.row(item) for item in range(0, len(self), len(self) // _SAMPLE + 1)]
        return [cells for cells in rows if any(map(is_quantity, cells))]

    def _mostly(self, test: Callable[[str], bool]) -> list[int]:
        def holds(column: int) -> bool:
            cells = [row[column] for row in self._sample if not is_missing(row[column])]
            return 2 * sum(map(test, cells)) > len(cells)

        return list(filter(holds, self.used))

    def _label(self) -> None:
        labels = [title or self.place(column) for column, title in enumerate(self.titles)]
        times = collections.Counter(labels[column] for column in self.used)
        self.labels = []
        for column, label in enumerate(labels):
            self._aliases[column].add(label)
            self.labels.append(f"{label} ({self.place(column)})" if times[label] > 1 else label)

    def _fill_merged(self, cells: np.ndarray, sheet: Sheet) -> None:
        """Give a merged cell's value to every row that it spans, and a number to every column."""
        self._merged: dict[tuple[int, int], tuple[int, int]] = {}
        numbers = np.array([row.number for row in self._rows] if sheet.merged else [])
        for rows, columns in sheet.merged:
            top, end = np.searchsorted(numbers, [rows.start, rows.stop]).tolist()
            left = columns.start
            if not 0 < top < end or numbers[top] != rows.start or left >= cells.shape[1]:
                continue
            across = columns if is_number(cells[top, left]) else columns[:1]
            for row in range(top, end):
                for column in across[: cells.shape[1] - left]:
                    if cells[top, left] and not cells[row, column]:
                        cells[row, column] = cells[top, left]
                        self._merged[row, column] = top, left
