"""Where in a sheet the table is: below any title, and with a header or without."""

import itertools
import statistics

import numpy as np

from jaxdd.catalogs._numbers import is_missing, is_number, is_word, number
from jaxdd.catalogs._sheet import Row, Sheet

_TOP = 100  # the rows among which the header must be
_LEFT = 200  # the columns that are enough to tell
_DETAILS = 3  # more rows with numbers above the header may be a table of their own
_CORNERS = {"", "name", "names", "item", "id", "label", "sample"}


def add_corner(sheet: Sheet) -> None:
    """Put a cell above the names if the first row lacks just that, as when R wrote the file."""
    head, *body = sheet.rows
    # Between commas, a decimal comma in every row would look the same.
    if sheet.delimiter not in (None, ",") and {row.extent for row in body} == {head.length + 1}:
        sheet.rows[0] = Row(head.number, "\n" + head.text)


def find_header(sheet: Sheet) -> tuple[int, bool]:
    """The index of the table's first row, and whether that is a header."""
    top = [row.cells[:_LEFT] for row in sheet.rows[:_TOP]]
    lower = top[len(top) // 2 :]  # taken to be items
    numeric = [
        index
        for index, cells in enumerate(itertools.zip_longest(*lower, fillvalue=""))
        if sum(map(is_number, cells)) > sum(map(is_word, cells))
    ]

    def among_numbers(cells: list[str]) -> list[str]:
        return [cells[index] if index < len(cells) else "" for index in numeric]

    half = statistics.median(sum(map(is_number, among_numbers(cells))) for cells in lower) / 2

    def is_item(cells: list[str]) -> bool:
        found = among_numbers(cells)
        return sum(map(is_number, found)) > max(half, sum(map(is_word, found)))

    first = next((index for index, cells in enumerate(top) if is_item(cells)), None)
    if first is None:
        return widest_row(sheet), True

    def is_wordy(cells: list[str]) -> bool:
        found = among_numbers(cells)
        return any(map(is_word, found)) and _filled(found) > half

    def merit(index: int) -> tuple[int, bool]:
        unbroken = sheet.rows[first].number - sheet.rows[index].number == first - index
        return len({cell for cell in top[index][corner + 1 :] if not is_missing(cell)}), unbroken

    corner = min(index for cells in lower for index, cell in enumerate(cells) if cell)
    cornered = "".join(top[first][corner : corner + 1]).casefold() in _CORNERS
    head, *others = map(among_numbers, top[first:])
    labelled, mixed = _look_like_labels(head, others), any(map(is_word, head))
    # Of a title, a row of groups, the header and a row of units, the header is the most varied.
    wordy = [index for index in range(first) if is_wordy(top[index])]
    if wordy:
        header = max(wordy, key=merit)
        if sum(any(map(is_number, cells)) for cells in top[:first]) > _DETAILS:
            raise _doubt(sheet, header)
        groups = len(set(among_numbers(top[header]))) < len(numeric)
        if labelled and (cornered or groups):
            raise _doubt(sheet, first)
        return header, True
    if cornered or (labelled and mixed):
        return first, True
    if labelled or mixed or any(_filled(among_numbers(cells)) for cells in top[:first]):
        raise _doubt(sheet, first)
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


def _doubt(sheet: Sheet, index: int) -> ValueError:
    return ValueError(
        f"{sheet.source}, row {sheet.rows[index].number}: this may be the header or an item. Set "
        "header to the header's row number, or to false if there is none"
    )


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _look_like_labels(head: list[str], others: list[list[str]]) -> bool:
    """Whether a row's numbers are like years or wavelengths, and unlike those below."""
    values = np.array([[_value(cell) for cell in cells] for cells in (head, *others)])
    labels, below = values[0, ~np.isnan(values[0])], values[1:, ~np.isnan(values[0])]
    if not others:
        return False
    steps = np.diff(labels)
    low, high = np.fmin.reduce(below), np.fmax.reduce(below)
    apart = np.all((labels < low - (high - low)) | (labels > high + (high - low)))
    even = len(steps) >= 2 and steps[0] != 0 and np.allclose(steps, steps[0])
    ordered = len(steps) >= 3 and (np.all(steps > 0) or np.all(steps < 0))
    alone = ordered and not np.all(np.diff(below) * steps > 0, axis=1).any()
    return bool(apart or even or alone)


def _value(cell: str) -> float:
    return float(np.fmin(number(cell, "."), number(cell, ",")))
