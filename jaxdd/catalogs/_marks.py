"""Whether a table's numbers have a decimal point or a decimal comma."""

from collections.abc import Iterable, Sequence

from jaxdd.catalogs import _numbers, _quantities
from jaxdd.catalogs._table import Table
from jaxdd.catalogs._words import quote


def decimal_mark(table: Table, columns: Sequence[int], given: str | None) -> str:
    """The file's decimal mark, as far as it matters to `columns`."""
    mark, doubt = find_mark(table, columns, given)
    if doubt:
        item, column, words = doubt
        raise ValueError(f"{table.at(item, column)}: {words}")
    return mark


def find_mark(
    table: Table, columns: Sequence[int], given: str | None
) -> tuple[str, tuple[int, int, str] | None]:
    """The decimal mark of `columns`, and the item, the column and the words of any doubt."""
    if given:
        return given, None
    found = _witnesses(table, columns)
    if "." in found and "," in found:
        comma, point = found[","], found["."]
        return ".", (
            *comma,
            f"{quote(table.cell(*comma))} has a decimal comma, but {quote(table.cell(*point))} in "
            f"{table.line(point[0])} has a decimal point. Mend one, or set decimal",
        )
    if set(found) == {"both"}:
        item, column = found["both"]
        found = _witnesses(table, table.measures)
        if table.delimiter == "," and not any("," in "".join(table.cells(c)) for c in columns):
            found.setdefault(".", (item, column))  # where commas separate, 1.234 is plain
        if ("." in found) == ("," in found):
            cell = _figures(table, column)[item]
            readings = " or ".join(f"{_numbers.number(cell, mark):g}" for mark in ".,")
            return ".", (
                item,
                column,
                f"{quote(cell)} may be {readings}. Set decimal to '.' or ','",
            )
    if "," in found:
        table.findings.note("Numbers have a decimal comma.")
    return "," if "," in found else ".", None


def _witnesses(table: Table, columns: Iterable[int]) -> dict[str, tuple[int, int]]:
    found: dict[str, tuple[int, int]] = {}
    for column in columns:
        for mark, item in _numbers.witnesses(_figures(table, column)).items():
            found.setdefault(mark, (item, column))
    return found


def _figures(table: Table, column: int) -> list[str]:
    cells = table.cells(column)
    return cells if column in table.numeric else _quantities.without_units(cells)[0]
