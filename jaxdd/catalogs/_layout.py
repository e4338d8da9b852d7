"""Where in a sheet the table is: below any title, and with a header or without."""

import itertools
import statistics

import numpy as np

from jaxdd.catalogs._numbers import is_missing, is_number, is_word, number
from jaxdd.catalogs._sheet import Row, Sheet

_TOP = 100  # the rows among which the header must be
_LEFT = 200  # the columns that are enough to tell
_CORNERS = {"", "name", "names", "item", "id", "label", "sample"}


def find_header(sheet: Sheet) -> tuple[int, bool]:
    """The index of the table's first row, and whether that is a header."""
    top = [row.cells[:_LEFT] for row in sheet.rows[:_TOP]]
    lower = top[len(top) // 2 :]  # taken to be items
    numeric = [
        index
        for index, cells in enumerate(itertools.zip_longest(*lower, fillvalue=""))
        if sum(map(is_number, cells)) > sum(map(is_word, cells))
    ]
    typical = statistics.median(map(_filled, lower))

    def among_numbers(cells: list[str]) -> list[str]:
        return [cells[index] if index < len(cells) else "" for index in numeric]

    def is_item(cells: list[str]) -> bool:
        found = among_numbers(cells)
        return _filled(cells) > typical / 2 and sum(map(is_number, found)) > sum(
            map(is_word, found)
        )

    first = next((index for index, cells in enumerate(top) if is_item(cells)), None)
    if first is None:
        return widest_row(sheet), True

    def merit(index: int) -> tuple[int, bool]:
        unbroken = sheet.rows[first].number - sheet.rows[index].number == first - index
        return sum(not is_missing(cell) for cell in top[index]), unbroken

    # Of a title, a row of groups, the header and a row of units, the header is the fullest.
    wordy = [
        i for i in range(first) if 2 * sum(map(is_word, among_numbers(top[i]))) >= len(numeric)
    ]
    if wordy:
        return max(wordy, key=merit), True

    head, *others = map(among_numbers, top[first:])
    column = next(index for cells in lower for index, cell in enumerate(cells) if cell)
    corner = top[first][column].casefold()
    labelled = _look_like_labels(head, others)
    if corner in _CORNERS or (labelled and any(map(is_word, head))):
        return first, True
    if labelled or any(map(is_word, head)) or (first and _filled(top[first - 1]) > typical / 2):
        row = sheet.rows[first].number
        raise ValueError(
            f"{sheet.source}, row {row}: this may be the header or the first item. Set header to "
            "the header's row number, or to false if there is none"
        )
    return first, False


def widest_row(sheet: Sheet) -> int:
    """The index of the first row that spans the table, except perhaps for its corner."""
    counts = [_filled(row.cells) for row in sheet.rows[:_TOP]]
    enough = min(max(max(counts) - 1, 2), max(counts))
    return next(index for index, count in enumerate(counts) if count >= enough)


def first_full_row(sheet: Sheet) -> int:
    """The index of the first row that is no title, which has one cell."""
    return next((i for i, row in enumerate(sheet.rows[:_TOP]) if _filled(row.cells) > 1), 0)


def check_lengths(sheet: Sheet, head: Row, body: list[Row]) -> None:
    """Refuse text in which a delimiter too many or too few has moved cells to other columns."""
    if sheet.delimiter is None:
        return
    length, extent = head.length, head.extent
    for row in body:
        if row.length < extent or (row.length > length and row.extent > extent):
            mend = (
                f"Put a cell that holds {sheet.delimiter!r} in quotation marks"
                if row.length > length
                else f"Fill it up, or add {row.number} to skip_rows"
            )
            raise ValueError(
                f"{sheet.source}, row {row.number}: the number of cells is {row.length}, but "
                f"{length} in row {head.number}. {mend}; or set delimiter or header"
            )


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _look_like_labels(head: list[str], others: list[list[str]]) -> bool:
    """Whether a row's numbers are like years or wavelengths: in order, and unlike those below."""
    values = np.array([[_value(cell) for cell in cells] for cells in (head, *others)])
    labels, below = values[0, ~np.isnan(values[0])], values[1:, ~np.isnan(values[0])]
    steps = np.diff(labels)
    if not others or not (np.all(steps > 0) or np.all(steps < 0)):
        return False
    if len(steps) >= 2 and np.allclose(steps, steps[0]):
        return True
    low, high = np.fmin.reduce(below), np.fmax.reduce(below)
    apart = (labels < low - (high - low)) | (labels > high + (high - low))
    rare_order = len(steps) >= 3 and not np.all(np.diff(below) * steps > 0, axis=1).any()
    return bool(apart.all() or rare_order)


def _value(cell: str) -> float:
    return float(np.fmin(number(cell, "."), number(cell, ",")))
