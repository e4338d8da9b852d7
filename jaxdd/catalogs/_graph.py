"""A table with a row for each edge of a network, whose nodes are the items."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from jaxdd.catalogs._catalog import Catalog
from jaxdd.catalogs._columns import read_column
from jaxdd.catalogs._layout import widest_row
from jaxdd.catalogs._marks import decimal_mark
from jaxdd.catalogs._names import read_names
from jaxdd.catalogs._numbers import is_number
from jaxdd.catalogs._rows import is_remark, uneven_rows
from jaxdd.catalogs._sheet import Sheet
from jaxdd.catalogs._table import Table
from jaxdd.catalogs._words import quote, some

_START, _END, _LENGTH = (
    re.compile(rf"(?<![a-z])({words})(?![a-z])", re.IGNORECASE)
    for words in (
        r"from(node)?|source|src|start|origin|u|node.?1",
        r"to(node)?|target|dst|end|destination|v|node.?2",
        r"length|distance|weight",
    )
)


def find_edges(sheet: Sheet) -> tuple[int, bool]:
    """The index of the first row, and whether it is a header, whose cells no edge repeats."""
    start = widest_row(sheet)
    first, others = set(filter(None, sheet.rows[start].cells)), sheet.rows[start + 1 :]
    again = {cell for row in others for cell in row.cells if cell in first}
    # A node may well be called "source", too.
    titled = all(any(map(title.fullmatch, first)) for title in (_START, _END))
    allowed = 1 if titled and not any(map(is_number, first)) else 0
    return start, bool(others) and len(again) <= allowed


def read_graph(
    table: Table,
    columns: Sequence[str] | None,
    nodes: Sequence[str | int] | None,
    decimal: str | None,
) -> Catalog:
    texts = ([cell for cell in table.row(item) if cell] for item in range(len(table)))
    if notes := [item for item, row in enumerate(texts) if len(row) == 1 and is_remark(row[0])]:
        table.findings.note(f"Skipped {table.lines(notes)}: notes.")
        table.remove(notes)
    table.remove(uneven_rows(table, set(), 0))
    start, end, *length = _edge_columns(table, columns)
    parts: list = [_ends(table, start), _ends(table, end)]
    parts += [_lengths(table, column, decimal) for column in length]
    table.findings.stop_if_in_doubt()
    first, second, *third = (quote(table.labels[column]) for column in (start, end, *length))
    measure = f"Their lengths are from {third[0]}" if third else "Each has the length 1"
    table.findings.note(f"The edges join {first} and {second}. {measure}.")
    edges = list(zip(*parts, strict=True))
    every = dict.fromkeys(node for edge in edges for node in edge[:2])
    _warn_of_lookalikes(table, every)
    try:
        return Catalog(every if nodes is None else map(str, nodes), edges=edges)
    except ValueError as error:
        hint = " (set nodes to those that are items)" * (nodes is None)
        raise ValueError(f"{table.source}: {error}{hint}") from error


def _edge_columns(table: Table, columns: Sequence[str] | None) -> list[int]:
    """The columns of the two ends, and that of the length if there is one."""

    def titled(title: re.Pattern[str], among: list[int]) -> list[int]:
        return [column for column in among if title.search(table.titles[column])]

    starts, ends = titled(_START, table.used), titled(_END, table.used)
    if columns is not None:
        found = [table.find("columns", label) for label in columns]
    elif len(starts) == len(ends) == 1:
        rest = [c for c in table.used if c not in starts + ends]
        measures = [c for c in rest if c in table.measures and not table.has_identifier_title(c)]
        found = starts + ends + (titled(_LENGTH, rest) or measures)
    else:  # by their places, unless the first one names the edges
        named = any(table.titles) and table.has_identifier_title(table.used[0])
        found = table.used[named:]
    if len(found) not in (2, 3) or len(set(found)) < len(found):
        raise ValueError(
            f"{table.source} has no clear edges: set columns to the two nodes, and then the length "
            f"if there is one. Its columns: {some([table.labels[c] for c in table.used], 20)}"
        )
    return found


def _ends(table: Table, column: int) -> list[str]:
    names = [name.strip() for name in read_names(table, [column])]
    if nameless := [item for item, name in enumerate(names) if not name]:
        table.refuse(nameless, f"{table.at(nameless[0], column)}: a node is missing. Name it, or")
    return names


def _warn_of_lookalikes(table: Table, nodes: Iterable[str]) -> None:
    """A slip in one name makes a new node, and silently cuts its edge off the right one."""
    seen: dict[str, str] = {}
    for node in nodes:
        key = re.sub(r"\s|\.0*$", "", unicodedata.normalize("NFKC", node).casefold())
        if (other := seen.setdefault(key, node)) != node:
            return table.findings.warn(
                f"{table.source}: {quote(other)} and {quote(node)} are taken for two nodes. If "
                "they are one, spell them alike"
            )
    return None


def _lengths(table: Table, column: int, decimal: str | None) -> list[float]:
    read = read_column(table, column, decimal_mark(table, [column], decimal), decimal, False)
    if read.flaw:
        table.findings.doubt(
            f"{read.flaw.at(table, column)}. Mend this length, or set columns to the two nodes "
            "and the length"
        )
    for item in np.flatnonzero(read.values < 0)[:1]:
        table.findings.doubt(f"{table.at(item, column)}: a length cannot be negative")
    return read.values.tolist()
