"""Set aside the rows that are no items: units, headings, footnotes, and what cannot be told."""

import collections
import re
from collections.abc import Sequence

from jaxdd.catalogs._numbers import is_missing, is_word
from jaxdd.catalogs._quantities import is_quantity, is_unit, is_unitless
from jaxdd.catalogs._table import Line, Table
from jaxdd.catalogs._words import quote, shape

_RULE = re.compile(r"[-–—=_:+*`\s]*")
_ABOUT_COLUMNS = re.compile(
    r"(units?|symbols?|uom|einheit(en)?|unités?|unidad(es)?)\W*|[(\[].*[)\]]", re.IGNORECASE
)
_REMARK = re.compile(
    r"[*#†‡©¹²³]|//|\(?\w\) |\(\d+ rows?|[^:]{2,30}: |(sources?|notes?|quelle|page \d+)\b",
    re.IGNORECASE,
)
_SAMPLE, _FOOTER = 200, 5  # rows


def is_remark(text: str) -> bool:
    """Whether text reads like a footnote or a source line."""
    return bool(_REMARK.match(text)) or text.count(" ") >= 3


def keep_items(table: Table, naming: Sequence[int]) -> None:
    """Leave only rows with numbers. `naming` is where the names are expected."""
    measures = [column for column in table.measures if column not in naming]
    if not measures:
        table.remove(uneven_rows(table, set(), 0))
        return
    rows = _Rows(table, naming, measures)
    by_role = collections.defaultdict(list)
    for item in sorted(rows.bare):
        by_role[rows.role(item)].append(item)
    if doubtful := by_role.pop(None, []):
        rows.refuse(doubtful)
    for role, items in by_role.items():
        table.findings.note(f"Skipped {table.lines(items)}: {role}.")
    table.remove([*rows.bare, *uneven_rows(table, rows.bare, max(measures))])


class _Rows:
    """Tells what a row is from where it stands, and from how it differs from the items.

    Attributes:
        bare: The rows without numbers, and those at either end whose numbers are part of a text.
        first: The first of the other rows.
        last: The last of them.
    """

    def __init__(self, table: Table, naming: Sequence[int], measures: list[int]) -> None:
        self.table, self.naming, self.measures = table, naming, measures
        bare = list(range(len(table)))
        for column in measures:
            test = is_unitless if column in table.numeric else is_quantity
            bare = [item for item in bare if not test(table.cell(item, column))]
        self.bare = set(bare)
        items = [item for item in range(len(table)) if item not in self.bare]
        if len(items) > 1 and self._has_scaled_units(items[0]):
            self.bare.add(items.pop(0))

        full = len(items)  # without those at the end that have few numbers
        while full > max(len(items) - _FOOTER, 1) and self._is_sparse(items[full - 1]):
            full -= 1
        sample = items[: full : full // _SAMPLE + 1]
        names = [self._name(item) for item in sample]
        self._shapes = set(map(shape, names))
        self._wordy_names = any(map(is_remark, names))
        self._spaced = 2 * sum(map(self._follows_gap, sample[1:])) > len(sample[1:])
        while len(items) > full and self._is_dated_note(items[-1], items[full - 1]):
            self.bare.add(items.pop())
        self.first, self.last = items[0], items[-1]
        self._headings = [table.titles, *map(table.row, range(min(self.first, _FOOTER)))]

    def role(self, item: int) -> str | None:
        """What a bare row is, or None if it may be an item that lacks its numbers."""
        cells, name = self.table.row(item), self._name(item)
        texts = [cell.strip() for cell in cells if cell]
        words = [cell for cell in self._values(item) if not is_missing(cell)]
        if all(map(_RULE.fullmatch, texts)):
            return "rules"
        if item < self.first:
            # What stands between the header and the units is about the columns too.
            below = range(item, self.first)[: _FOOTER if words else 1]
            if any(map(self._is_about_columns, below)):
                return "units or symbols"
        elif self._repeats_heading(cells):
            return "the header again"
        remark = is_remark(texts[0]) and not self._wordy_names
        if item > self.last:
            unlike = len(texts) == 1 or shape(name) not in self._shapes or _REMARK.match(texts[0])
            return "notes" if remark or (unlike and self._is_apart(item, self.last)) else None
        if len(texts) == 1 and not words and (remark or self._is_heading(item)):
            return "headings or notes"
        return None

    def refuse(self, items: list[int]) -> None:
        table, item, column = self.table, items[0], self.measures[0]
        cell, line = table.cell(item, column), table.line(item)
        if is_missing(cell):
            fault, otherwise = f"a value is missing, and {line} has no number", ""
        else:
            fault = f"{quote(cell)} is not a number, and {line} has none"
            otherwise = "; if it names the columns, set header" * (item <= self.first + _FOOTER)
            if self.first < item < self.last and self._follows_gap(item):
                otherwise = f", and the rows below it too if they are another table{otherwise}"
        table.refuse(items, f"{table.at(item, column)}: {fault}. If it is no item,", otherwise)

    def _name(self, item: int) -> str:
        return " ".join(self.table.cell(item, column) for column in self.naming).strip()

    def _values(self, item: int) -> list[str]:
        cells = self.table.row(item)
        return [cells[column] for column in self.measures]

    def _has_scaled_units(self, item: int) -> bool:
        """Whether a row is one of units, although some have numbers, as 1000 mm4 has."""
        cells = self.table.row(item)
        labels = [cells[c] for c in self.table.used if c not in self.measures]
        unnamed = all(not cell.strip("-–—") or _ABOUT_COLUMNS.fullmatch(cell) for cell in labels)
        plain = (cells[column] for column in self.measures if column in self.table.numeric)
        return bool(labels) and unnamed and any(map(is_word, plain))

    def _is_sparse(self, item: int) -> bool:
        return 2 * sum(map(is_quantity, self._values(item))) <= len(self.measures)

    def _is_dated_note(self, item: int, last: int) -> bool:
        """Whether a row is a note in which a number stands alone, as in `Source: Acme,2021`."""
        text = next(filter(None, self.table.row(item)))
        prose = _REMARK.match(text) or (text.count(" ") > 1 and shape(text) not in self._shapes)
        return bool(prose) and not self._wordy_names and self._is_apart(item, last)

    def _is_about_columns(self, item: int) -> bool:
        """Units, or a different symbol for every column. An item would say `on request`."""
        name, words = self._name(item), [c for c in self._values(item) if not is_missing(c)]
        if not words:
            return not name.strip("-–—")
        symbols = len(set(words)) == len(words) == len(self.measures) > 1
        unnamed = is_missing(name) or bool(_ABOUT_COLUMNS.fullmatch(name))
        return unnamed or all(map(is_unit, words)) or (symbols and max(map(len, words)) <= 4)

    def _repeats_heading(self, cells: list[str]) -> bool:
        def same(heading: list[str]) -> bool:  # a title may be joined from several rows
            pairs = [(cells[c].strip(), heading[c]) for c in self.measures if cells[c]]
            return bool(pairs) and all(f" {cell} " in f" {title} " for cell, title in pairs)

        return any(map(same, self._headings))

    def _is_heading(self, item: int) -> bool:
        """Whether a lone cell is set off: merged, after a gap, or a word among coded names."""
        row = None if self.table.transposed else self.table.source_row(item)
        if row and row.number in self.table.banners:
            return True
        form = shape(self._name(item))
        coded = "9" not in form and all("9" in other for other in self._shapes)
        undelimited = row and self.table.delimiter and row.length == 1
        apart = coded or undelimited or self._is_apart(item, item - 1)
        return bool(apart) and form not in self._shapes

    def _is_apart(self, item: int, above: int) -> bool:
        """Whether an empty row lies between two rows, where none lies between the items."""
        between = range(above + 1, item + 1)[:_SAMPLE]
        return not self._spaced and any(map(self._follows_gap, between))

    def _follows_gap(self, item: int) -> bool:
        if self.table.transposed or not item:
            return False
        above, row = (self.table.source_row(i).number for i in (item - 1, item))
        return any(n not in self.table.findings.skipped for n in range(above + 1, row))


def uneven_rows(table: Table, gone: set[int], last_measure: int) -> list[int]:
    """Doubt rows in which a delimiter too many or too few has moved cells to other columns."""
    if table.delimiter is None:
        return []
    head = table.head
    length, extent = head.length, head.extent
    if table.transposed:  # where a row of one cell is a note, and no feature
        rows = ((-1, row) for row in table.body if row.extent > 1)
    else:
        rows = ((item, table.source_row(item)) for item in range(len(table)) if item not in gone)
    # Some programs leave out the empty cells at the end, which is harmless after the numbers.
    needed = min(last_measure + 1, extent) if last_measure and not table.transposed else extent

    def fits(item: int, row: Line) -> bool:
        if row.length < extent:
            return row.length >= needed and is_quantity(table.cell(item, needed - 1))
        return row.length <= length or row.extent <= extent

    uneven = [(item, row) for item, row in rows if not fits(item, row)]
    for _, row in uneven[:1]:
        quoted = f"Put a cell that holds {table.delimiter!r} in quotation marks"
        table.findings.doubt_rows(
            [row.number for _, row in uneven],
            f"{table.source}, row {row.number}: the number of cells is {row.length}, but {length} "
            f"in row {head.number}. {quoted if row.length > length else 'Fill it up'}, or",
            "; or set delimiter or header",
        )
    return [item for item, _ in uneven if item >= 0]
