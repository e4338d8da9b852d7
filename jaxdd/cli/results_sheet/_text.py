"""New rows for a text file, in its own encoding and style. Its bytes stay, and these follow."""

import codecs
import csv
import io
import re
from collections.abc import Sequence

from jaxdd.cli.results_sheet._cells import Added, Cells, Unsuitable, guarded
from jaxdd.cli.results_sheet._table import Table

_ORDERS = {
    "utf-16": (codecs.BOM_UTF16_BE, "utf-16-be", "utf-16-le"),
    "utf-32": (codecs.BOM_UTF32_BE, "utf-32-be", "utf-32-le"),
    "utf-8-sig": (b"", "utf-8", "utf-8"),
}


def new_text(titles: Sequence[str], delimiter: str, encoding: str | None) -> bytes:
    return _joined(b"", _lines([titles], delimiter, "\r\n"), encoding or "utf-8")


def append_text(table: Table, rows: Sequence[Cells]) -> Added:
    encoding, delimiter = codecs.lookup(table.sheet.encoding).name, table.sheet.delimiter or ","
    if encoding in _ORDERS:  # which would write a second mark of the byte order
        big, *ways = _ORDERS[encoding]
        encoding = ways[not table.data.startswith(big)]
    text = table.data.decode(encoding)
    end = found[0] if (found := re.search("\r\n|\n|\r", text)) else "\r\n"
    # Spaces cannot set off an empty cell, so those at the end are left out.
    width = max(map(max, rows)) + 1 if delimiter == " " else table.header.length
    texts = [[str(row.get(column, "")) for column in range(width)] for row in rows]
    if delimiter == " " and not all(map(all, texts)):
        raise Unsuitable("is separated by spaces, and cannot hold an empty cell")
    lines = end * (not text.endswith(("\n", "\r"))) + _lines(texts, delimiter, end)
    try:
        data = _joined(table.data, lines, encoding)
    except UnicodeEncodeError as error:
        raise Unsuitable(f"is {encoding} text, which has no {lines[error.start]!r}") from None
    records = csv.reader(
        io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
    )
    first = sum(1 for _ in records) + 1
    return Added(data, list(range(first, first + len(rows))))


def _lines(rows: Sequence[Sequence[str]], delimiter: str, end: str) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=end)
    writer.writerows(map(guarded, row) for row in rows)
    return text.getvalue()


def _joined(data: bytes, lines: str, encoding: str) -> bytes:
    # Without a mark before it, Excel takes UTF-8 for another encoding.
    needs_mark = encoding == "utf-8" and data.isascii() and not lines.isascii()
    return codecs.BOM_UTF8 * needs_mark + data + lines.encode(encoding)
