"""Where in a sheet the table is: below any title, and with a header or without."""

import itertools
import statistics
from collections.abc import Callable, Sequence

from jaxdd.catalogs._first_row import Verdict, is_corner, weigh
from jaxdd.catalogs._numbers import is_missing, is_number, is_word
from jaxdd.catalogs._quantities import is_quantity
from jaxdd.catalogs._sheet import Row, Sheet

Test = Callable[[str], bool]

TOP = 100  # the rows among which the header must be
_LEFT = 200  # the columns that are looked at
_DETAILS = 3  # more rows with numbers above the header may be a table of their own


def align_first_row(sheet: Sheet) -> None:
    """Add the cell above the names that R leaves out, or drop the `#` that NumPy puts there."""
    head, body = sheet.rows[0], [row for row in sheet.rows[1:] if row.extent > 1]
    extents = {row.extent for row in body}
    # Between commas, a decimal comma in every row would look the same.
    if sheet.delimiter in (None, ",") or not body or not any(map(is_quantity, body[0].cells)):
        return
    if extents == {head.length + 1}:
        sheet.rows[0] = Row(head.number, "\n" + head.text)
    elif extents == {head.length - 1} and head.text.startswith("#\n") and sheet.delimiter == " ":
        sheet.rows[0] = Row(head.number, head.text[2:])


def columns_of(rows: Sequence[list[str]], test: Test) -> list[int]:
    """The columns in which most cells pass a test, in the rows that are surely items."""
    return [
        index
        for index, cells in enumerate(itertools.zip_longest(*_lower(rows, test), fillvalue=""))
        if 2 * sum(map(test, cells)) > sum(not is_missing(cell) for cell in cells)
    ]


def _lower(rows: Sequence[list[str]], test: Test) -> list[list[str]]:
    passing = [cells for cells in rows if any(map(test, cells))]
    return passing[len(passing) // 2 :] if len(passing) > 3 else passing[-2:]


def find_header(sheet: Sheet) -> tuple[int, bool]:
    """The index of the table's first row, and whether that is a header."""
    top = [row.cells[:_LEFT] for row in sheet.rows[:TOP]]
    test = is_number if columns_of(top, is_number) else is_quantity  # 400 nm may be a title
    if not (measures := columns_of(top, test)):
        return widest_row(sheet), True
    lower = _lower(top, test)  # taken to be items
    corner = min(index for cells in lower for index, cell in enumerate(cells) if cell)

    def among(cells: list[str], columns: list[int]) -> list[str]:
        return [cells[index] if index < len(cells) else "" for index in columns]

    def numbers(cells: list[str]) -> int:
        return sum(map(test, cells))

    def words(cells: list[str]) -> int:
        return sum(not is_missing(cell) and not test(cell) for cell in cells)

    # The first column may hold names, of which any can be a number.
    telling = [index for index in measures if index != corner] or measures
    found = [among(cells, telling) for cells in top]
    half = statistics.median(numbers(among(cells, telling)) for cells in lower) / 2
    items = [i for i, cells in enumerate(found) if numbers(cells) > max(half, words(cells))]
    if not items:
        return widest_row(sheet), True
    first = items[0]
    if any(is_word(top[index][corner]) for index in items[1:] if corner < len(top[index])):
        measures = telling
    name, *names = ("".join(top[index][corner : corner + 1]) for index in items)
    verdict = weigh([name, *names], [among(top[index], measures) for index in items])

    def merit(index: int) -> tuple[int, bool]:
        unbroken = sheet.rows[first].number - sheet.rows[index].number == first - index
        return len({cell for cell in top[index][corner + 1 :] if not is_missing(cell)}), unbroken

    # Of a title, a row of groups, the header and a row of units, the header is the most varied.
    wordy = [i for i in range(first) if words(found[i]) and _filled(found[i]) > half]
    if wordy:
        header = max(wordy, key=merit)
        if sum(any(map(is_number, cells)) for cells in found[:first]) > _DETAILS:
            return _doubt(sheet, header)
        # Below a row of groups, a row of numbers may be the header. One corner is then empty.
        groups = len(set(found[header])) < len(telling) or (not name and not all(found[header]))
        above = "".join(top[header][corner : corner + 1])
        below_groups = groups and (not above or name in ("", above) or verdict == Verdict.HEADER)
        if below_groups and header == first - 1 and (not name or verdict > Verdict.UNCLEAR):
            return first, True
        if verdict >= Verdict.UNCLEAR and (below_groups or (name and is_corner(name))):
            return _doubt(sheet, first)
        return header, True
    if is_corner(name) or verdict == Verdict.HEADER:
        return first, True
    if verdict == Verdict.UNCLEAR or (verdict < Verdict.UNCLEAR and any(map(any, found[:first]))):
        return _doubt(sheet, first)
    at, number = f"{sheet.source}, row", sheet.rows[first].number
    if verdict != Verdict.ITEM:
        role = "the header" if verdict == Verdict.LIKELY_HEADER else "an item"
        sheet.findings.warn(
            f"{at} {number}: this was taken for {role}, but that is not certain. Set header to "
            f"{number} if it is the header, or to false if there is none"
        )
    return first, verdict == Verdict.LIKELY_HEADER


def widest_row(sheet: Sheet) -> int:
    """The index of the first row that spans the table, except perhaps for its corner."""
    counts = [_filled(row.cells) for row in sheet.rows[:TOP]]
    enough = min(max(max(counts) - 1, 2), max(counts))
    return next(index for index, count in enumerate(counts) if count >= enough)


def first_full_row(sheet: Sheet) -> int:
    """The index of the first row that is no title, which has one cell."""
    return next((i for i, row in enumerate(sheet.rows[:TOP]) if _filled(row.cells) > 1), 0)


def _doubt(sheet: Sheet, index: int) -> tuple[int, bool]:
    """Go on as if the row were the header, to find the other doubts."""
    number = sheet.rows[index].number
    sheet.findings.doubt(
        f"{sheet.source}, row {number}: this may be the header or an item. Set header to {number} "
        "if it is the header, to another row's number, or to false if there is none"
    )
    return index, True


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))
