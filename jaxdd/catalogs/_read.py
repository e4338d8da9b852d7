"""`read_catalog`: from a file and its options to a `Catalog`."""

import os
import warnings
from collections.abc import Sequence
from typing import Literal

from jaxdd.catalogs import _layout, _names, _naming
from jaxdd.catalogs._catalog import MOST_ITEMS, Catalog
from jaxdd.catalogs._features import read_features
from jaxdd.catalogs._file import read_bytes, read_cells
from jaxdd.catalogs._graph import find_edges, read_graph
from jaxdd.catalogs._matrix import read_matrix, with_corner
from jaxdd.catalogs._metrics import Metric
from jaxdd.catalogs._options import check_options, labels
from jaxdd.catalogs._places import read_places
from jaxdd.catalogs._rows import keep_items
from jaxdd.catalogs._sheet import Sheet
from jaxdd.catalogs._summaries import drop_summaries
from jaxdd.catalogs._table import Table
from jaxdd.catalogs._titles import read_header
from jaxdd.catalogs._words import numbered, some


def read_catalog(
    path: str | os.PathLike[str],
    *,
    kind: Literal["features", "matrix", "places", "graph"] = "features",
    name: str | Sequence[str] | Literal[False] | None = None,
    columns: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    log: Sequence[str] | bool = (),
    standardize: bool = True,
    metric: Metric | None = None,
    nodes: Sequence[str | int] | None = None,
    transpose: bool = False,
    symmetrize: bool = False,
    header: int | bool | None = None,
    skip_rows: Sequence[int] = (),
    sheet: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Catalog:
    """Read named items from a CSV, TSV, text or .xlsx file.

    Columns go by their names in the header, or else by their letters, and rows by their numbers
    from 1, all as in a spreadsheet. An option that is None is worked out from the file.

    Args:
        path: The file. Its content tells its format.
        kind: "features" has a row of numbers for each item. "matrix" has the distances between
            items, or a triangle of them, with names along both edges. "places" has latitudes and
            longitudes in degrees, which become three features in km. "graph" has a row for each
            edge of a network, whose nodes are the items and differ by their shortest paths.
        name: The column of names, or several to join. False numbers the items from "1".
        columns: The features; the latitude and longitude; or an edge's two nodes and its length.
            By default, every column of numbers that has no gap and is neither constant nor an
            identifier.
        exclude: Columns to leave out.
        log: Columns to take the logarithm of, or True for all.
        standardize: Give each feature mean 0 and variance 1, after any logarithm. Matrices and
            places keep their units.
        metric: "cosine" or "tanimoto", in place of the Euclidean distance. The features are then
            not standardised, and constant ones are kept.
        nodes: The nodes of a graph that are items. By default, all.
        transpose: The items are the file's columns, and the features its rows.
        symmetrize: Where a matrix has two distances for a pair, take their mean.
        header: The header's row number, True for the first row, or False if there is none.
        skip_rows: The numbers of rows to ignore, such as totals and footnotes.
        sheet: The worksheet's name.
        delimiter: The character between cells.
        decimal: "." or ",".
        encoding: Such as "cp1251".

    Raises:
        ValueError: The file is ambiguous, faulty or too large. The message names every place
            that is in doubt.

    Warns:
        UserWarning: A column of numbers was dropped, or a guess about a row is not certain.

    Example:
        >>> with open("bolts.csv", "w") as file:
        ...     print("bolt;grams;finish", "M4;1,5;zinc", "M6;4,5;zinc", sep="\\n", file=file)
        >>> bolts = jaxdd.read_catalog("bolts.csv")
        >>> bolts.names, bolts.raw.tolist(), bolts.dropped
        (('M4', 'M6'), [[1.5], [4.5]], {'finish': 'text'})
    """
    check_options(locals())
    naming = None if name is None else [] if name is False else labels("name", name)
    columns = None if columns is None else labels("columns", columns)
    exclude = labels("exclude", exclude)
    log = log if isinstance(log, bool) else labels("log", log)

    cells = read_cells(os.fsdecode(path), read_bytes(path), sheet, delimiter, encoding)
    findings = cells.findings
    findings.skipped = set(map(int, skip_rows))
    cells.rows = [row for row in cells.rows if row.number not in findings.skipped]
    with findings.settled(cells.source):
        table = _table(cells, header, transpose, kind)
        del cells  # or a second copy of the file would stay in memory
        if kind == "matrix":
            catalog = read_matrix(table, symmetrize, decimal)
        elif kind == "graph":
            catalog = read_graph(table, columns, nodes, decimal)
        elif kind == "places":
            catalog = read_places(table, *_items(table, naming, decimal), columns, decimal)
        else:
            items = _items(table, naming, decimal)
            catalog = read_features(
                table, *items, columns, exclude, log, standardize, metric or "euclidean", decimal
            )
    for text in findings.warnings:
        warnings.warn(text, stacklevel=2)
    catalog.notes = (*findings.notes, *(f"Warning: {text}." for text in findings.warnings))
    return catalog


def _items(
    table: Table, name: list[str] | None, decimal: str | None
) -> tuple[list[str], list[int]]:
    """Leave only the items in the table. Returns their names, and the columns that hold these."""
    given = None if name is None else [table.find("name", label) for label in name]
    expected = _naming.expected_columns(table) if given is None else given
    keep_items(table, expected)
    numbers = {place: str(item + 1) for item, place in enumerate(table.places)}
    drop_summaries(table, expected, decimal)
    naming = _naming.choose_columns(table) if given is None else given
    if not naming:  # journals hold these numbers, so skipping a summary must not shift them
        return [numbers[place] for place in table.places], []
    names = _names.read_names(table, naming)
    if given is None and (former := _naming.former_column(table, naming)) is not None:
        names = _names.also_known_as(names, table.stored(former))
    _names.check_names(table, names, naming[0], _naming.advice)
    table.findings.note(f"The names are from {some([table.labels[c] for c in naming])}.")
    return names, naming


def _table(sheet: Sheet, header: int | bool | None, transpose: bool, kind: str) -> Table:
    """Find the header, unless it is given, and take the rows below it for the items."""
    if not sheet.rows:
        raise ValueError(f"{sheet.source} is empty")
    if header is not False:
        _layout.align_first_row(sheet)
    labelled = transpose or kind == "matrix"
    if header is None and kind == "graph":
        start, headed = find_edges(sheet)
    elif header is None:
        start, headed = (
            (_layout.widest_row(sheet), True) if labelled else _layout.find_header(sheet)
        )
    elif isinstance(header, bool):
        start, headed = 0 if header else _layout.first_full_row(sheet), header
    else:
        places = (index for index, row in enumerate(sheet.rows) if row.number == header)
        start, headed = next(places, -1), True
        if start < 0:
            raise ValueError(f"{sheet.source}, row {header}: the header is empty or skipped")
    first = sheet.rows[start]
    joined = headed and not labelled and kind != "graph"  # its header may have several rows
    titles = read_header(sheet, start, header is None) if joined else None
    span = titles.rows if titles else range(start, start + headed)
    body = sheet.rows[span.stop :]
    no_items = f"{sheet.source} has a header in row {first.number}, but no items"
    if not body or (transpose and first.extent < 2):
        raise ValueError(no_items)
    if len(body) > MOST_ITEMS:
        raise ValueError(f"{sheet.source} has too many rows: the limit is {MOST_ITEMS:,} items")
    where = numbered("Row", [sheet.rows[index].number for index in span or [start]])
    role = ["is the first item: there is no header", "is the header", "are the header"]
    above = " What is above it was skipped." if span.start else ""
    sheet.findings.note(f"{where} {role[min(len(span), 2)]}.{above}")
    if kind == "matrix":
        first = with_corner(sheet.source, first, body)
    elif len(span) > 1:  # the longest of its rows tells how many cells an item has
        lacking = max(sheet.rows[index].length for index in span) - first.length
        first = first._replace(text=first.text + "\n" * lacking)
    table = Table(sheet, first if headed else None, body, transpose)
    if not len(table):  # transposed, and all in one column
        raise ValueError(no_items)
    if titles:
        table.retitle(titles)
    return table
