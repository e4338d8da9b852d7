"""One column's numbers, or the first cell that keeps it from being a feature."""

from typing import NamedTuple

import numpy as np

from jaxdd.catalogs import _numbers, _quantities
from jaxdd.catalogs._marks import find_mark
from jaxdd.catalogs._table import Table
from jaxdd.catalogs._words import quote

DAYS = "days since 1970"


class Flaw(NamedTuple):
    item: int
    fault: str

    def at(self, table: Table, column: int) -> str:
        return f"{table.at(self.item, column)}: {self.fault}"


class Column(NamedTuple):
    values: np.ndarray
    flaw: Flaw | None
    unit: str = ""

    @property
    def gaps(self) -> list[int]:
        return np.flatnonzero(np.isnan(self.values)).tolist()


def read_column(table: Table, column: int, mark: str, decimal: str | None, chosen: bool) -> Column:
    """Read plain numbers with the file's `mark`, else fractions, one shared unit, or dates.

    Whether a date measures anything is for the user to say, so only a `chosen` one is read.
    """
    cells = table.cells(column)
    values, flaw = read_plain(table, column, cells, mark)
    if not flaw:
        return Column(values, None)
    if _quantities.is_date(cells[flaw.item]) and (days := _quantities.as_days(cells)):
        unasked = Flaw(flaw.item, f"{quote(cells[flaw.item])} is a date")
        values, flaw = read_plain(table, column, days, mark)
        return Column(values, flaw or (None if chosen else unasked), DAYS)

    figures, units = _quantities.without_units(cells)
    if column not in table.numeric:
        mark, doubt = find_mark(table, [column], decimal)
        if doubt:
            return Column(values, Flaw(doubt[0], doubt[2]))
    values, flaw = read_plain(table, column, figures, mark)
    for item, unit in enumerate([] if flaw else units):
        if unit != units[0]:
            fault = "has another unit" if unit else "has no unit"
            return Column(values, Flaw(item, f"{quote(cells[item])} {fault}"))
    return Column(values, flaw, units[0] or "")


def read_plain(
    table: Table, column: int, cells: list[str], mark: str
) -> tuple[np.ndarray, Flaw | None]:
    values = _numbers.numbers(cells, mark)
    for item in np.flatnonzero(np.isnan(values))[:1].tolist():
        if _numbers.is_missing(cells[item]):
            return values, Flaw(item, "a value is missing")
        return values, Flaw(item, f"{quote(table.cell(item, column))} is not a number")
    for symbol in _numbers.symbols(cells)[1:2]:
        item = next(item for item, cell in enumerate(cells) if symbol in cell)
        return values, Flaw(item, f"{quote(cells[item])} has another unit")
    return values, None


def no_measure(table: Table, column: int) -> str | None:
    """Why a column plainly holds no numbers, so that dropping it needs no warning."""
    if column in table.measures:
        return None
    filled = [cell for cell in table.cells(column) if not _numbers.is_missing(cell)][:1000]
    if not filled:
        return "empty" if table.delimiter else "empty, or formulas that were never calculated"
    if 2 * sum(map(_quantities.resembles_number, filled)) < len(filled):
        return "text"
    return "constant" if len(table) > 1 and len(set(table.cells(column))) == 1 else None
