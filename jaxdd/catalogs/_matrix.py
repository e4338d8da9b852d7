"""A table of distances, with the items' names along both edges."""

import numpy as np

from jaxdd._core.rounding import slack_of
from jaxdd._core.spelling import suggest
from jaxdd.catalogs import _numbers
from jaxdd.catalogs._catalog import Catalog
from jaxdd.catalogs._marks import decimal_mark
from jaxdd.catalogs._names import check_names, read_names
from jaxdd.catalogs._paths import MOST_MATRIX_ITEMS
from jaxdd.catalogs._rows import is_remark
from jaxdd.catalogs._sheet import Row
from jaxdd.catalogs._table import Table
from jaxdd.catalogs._words import quote


def with_corner(source: str, head: Row, body: list[Row]) -> Row:
    """The header, with a cell above the names even if the file has none, as when R wrote it."""
    if max(len(body), head.extent - 1) > MOST_MATRIX_ITEMS:
        raise ValueError(
            f"{source} is too large for a matrix: the limit is {MOST_MATRIX_ITEMS:,} items. "
            "Describe them by features"
        )
    first = {row.text.partition("\n")[0] for row in body}
    lacking = set(head.cells[: head.extent]) == first
    return Row(head.number, "\n" + head.text) if lacking else head


def read_matrix(table: Table, symmetrize: bool, decimal: str | None) -> Catalog:
    naming = table.used[0]
    titles = set(table.titles)
    remarks = [
        item
        for item, name in enumerate(table.stored(naming))
        if name not in titles
        and is_remark(name)
        and not any(map(_numbers.is_number, table.row(item)))
    ]
    if remarks:
        table.findings.note(f"Skipped {table.lines(remarks)}: notes.")
        table.remove(remarks)
    columns = table.used[1:]
    rows = table.stored(naming)
    check_names(table, rows, naming)
    table.findings.stop_if_in_doubt()
    for column in columns:
        if not table.titles[column]:
            item = next(item for item, cell in enumerate(table.cells(column)) if cell)
            raise ValueError(f"{table.at(item, column)}: the header has no name for this column")
        first = table.titles.index(table.titles[column], columns[0])
        if first != column:
            raise ValueError(
                f"{table.source}, row {table.head.number}, columns {table.place(first)} and "
                f"{table.place(column)}: both are called {quote(table.titles[column])}. "
                "Rename one, or set header if the names are in another row"
            )
    row_of = {name: item for item, name in enumerate(rows)}
    column_of = {table.titles[column]: column for column in columns}

    # A triangle without its diagonal may lack one item's row, and another's column.
    rowless = [name for name in column_of if name not in row_of]
    names = rowless + rows if rowless[:1] == list(column_of)[:1] else rows + rowless
    position = {name: index for index, name in enumerate(names)}
    if len(rowless) > 1 or len(rows) != len(columns):
        raise _unmatched(table, row_of, column_of)

    mark, down = decimal_mark(table, columns, decimal), [position[name] for name in rows]
    matrix = np.full((len(names), len(names)), np.nan)
    for name, column in column_of.items():
        cells = table.cells(column)
        matrix[down, position[name]] = values = _numbers.numbers(cells, mark)
        for item in np.flatnonzero(np.isnan(values)).tolist():
            crossed_out = rows[item] == name and cells[item] in ("x", "X")
            if cells[item] and not _numbers.is_missing(cells[item]) and not crossed_out:
                raise ValueError(f"{table.at(item, column)}: {quote(cells[item])} is no distance")

    if rowless and not _is_triangle(~np.isnan(matrix)):
        raise _unmatched(table, row_of, column_of)

    def at(i: int, j: int) -> str:
        return table.at(row_of[names[i]], column_of[names[j]])

    slack = slack_of(matrix)
    for j, i in _first((matrix < -slack.pair).T):
        cell = table.row(row_of[names[i]])[column_of[names[j]]]
        raise ValueError(f"{at(i, j)}: {quote(cell)} is no distance")
    for i in np.flatnonzero(np.diag(matrix) > slack.diagonal)[:1]:
        raise ValueError(
            f"{at(i, i)}: the distance from {quote(names[i])} to itself is {matrix[i, i]:g}, "
            "not 0. Is this a table of similarities?"
        )
    np.fill_diagonal(matrix, 0)
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    for i, j in _first(np.isnan(matrix)):
        raise ValueError(
            f"{at(i, j)}: the distance between {quote(names[i])} and {quote(names[j])} is missing, "
            "in both directions"
        )
    for i, j in [] if symmetrize else _first(matrix - matrix.T > slack.pair):
        raise ValueError(
            f"{at(i, j)}: from {quote(names[i])} to {quote(names[j])} is {matrix[i, j]:g}, but the "
            f"way back is {matrix[j, i]:g}. Mend one, or set symmetrize to take their mean"
        )
    matrix /= 2
    matrix += matrix.T
    shown = dict(zip(rows, read_names(table, [naming]), strict=True))
    names = [shown.get(name, name) for name in names]
    return Catalog(names, matrix=np.maximum(matrix, 0, out=matrix))


def _is_triangle(given: np.ndarray) -> bool:
    """Whether each pair of different items is given exactly once, and nothing else is."""
    return not np.any(given & given.T) and 2 * given.sum() == given.size - len(given)


def _first(wrong: np.ndarray) -> list[tuple[int, int]]:
    return [divmod(int(wrong.argmax()), len(wrong))] if wrong.any() else []


def _unmatched(table: Table, row_of: dict[str, int], column_of: dict[str, int]) -> ValueError:
    rowless = [name for name in column_of if name not in row_of]
    for name, item in row_of.items():
        if name not in column_of:
            return ValueError(
                f"{table.at(item, table.used[0])}: {quote(name)} has a row but no column."
                f"{suggest(name, rowless)} A matrix has the same names along both edges"
            )
    return ValueError(
        f"{table.at(0, column_of[rowless[0]])}: {quote(rowless[0])} has a column but no row. "
        "A matrix has the same names along both edges"
    )
