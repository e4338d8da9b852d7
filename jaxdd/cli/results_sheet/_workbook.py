"""New rows for a workbook, put into its worksheet's XML.

Saving with openpyxl would drop charts, pictures and the values of formulas. Here all else is copied
as it is.
"""

import io
import itertools
import posixpath
import re
import zipfile
from collections.abc import Callable, Sequence
from xml.parsers import expat
from xml.sax.saxutils import escape

from jaxdd.catalogs import letter
from jaxdd.cli.results_sheet._cells import Added, Cell, Cells, Unsuitable
from jaxdd.cli.results_sheet._outputs import is_waiting
from jaxdd.cli.results_sheet._table import PERCENT, Table

_STRANGE = "is not laid out as spreadsheets usually save it"


def new_workbook(titles: Sequence[str], sheet: str | None) -> bytes:
    import openpyxl  # slow to load

    book, data = openpyxl.Workbook(), io.BytesIO()
    page = book.active
    page.title, page.freeze_panes = sheet or "results", "A2"
    for column, title in enumerate(titles):
        cell = page.cell(1, column + 1, title or None)
        cell.data_type, cell.font = "s", openpyxl.styles.Font(bold=True)  # text, whatever it says
        page.column_dimensions[letter(column)].width = max(14, len(title) + 2)
    book.save(data)
    return data.getvalue()


def append_workbook(table: Table, rows: Sequence[Cells], below: int) -> Added:
    """Fill the first free rows `below` a row's number."""
    numbers, part = _free_rows(table, below, len(rows)), table.sheet.part
    with zipfile.ZipFile(io.BytesIO(table.data)) as old:
        names = old.namelist()
        if any(name.startswith("_xmlsignatures/") for name in names):
            raise Unsuitable("is signed, and would lose its signature")
        try:
            by_number = dict(zip(numbers, rows, strict=True))
            changed = {part: _filled(old.read(part).decode(), by_number, table.sheet.format_of)}
            for name in _tables(old, part):
                changed[name] = _grown(old.read(name).decode(), table.header.number, numbers)
            if (book := "xl/workbook.xml") in names:  # so that formulas take the new rows in
                changed[book] = re.sub(
                    r"(<(?:\w+:)?calcPr)(?![^>]*fullCalcOnLoad)",
                    r'\1 fullCalcOnLoad="1"',
                    old.read(book).decode(),
                )
            for xml in changed.values():
                expat.ParserCreate().Parse(xml, True)
        except (ValueError, LookupError, expat.ExpatError):
            raise Unsuitable(f"{_STRANGE}, or cannot hold an item's name") from None
        with zipfile.ZipFile(data := io.BytesIO(), "w") as new:
            for entry in old.infolist():
                new.writestr(entry, changed.get(entry.filename) or old.read(entry))
    return Added(data.getvalue(), numbers)


def _free_rows(table: Table, below: int, count: int) -> list[int]:
    """Rows may be prepared, with a running number or a formula that waits for its cells."""
    columns, taken = set(table.columns.values()), set()
    for row in table.sheet.rows:
        if row.number > below and not all(
            is_waiting(c) for i, c in enumerate(row.cells) if i in columns
        ):
            taken.add(row.number)
    merged = [down for down, across in table.sheet.merged if any(c in across for c in columns)]
    free = (
        n
        for n in itertools.count(below + 1)
        if n not in taken and not any(n in down for down in merged)
    )
    return list(itertools.islice(free, count))


def _filled(xml: str, rows: dict[int, Cells], format_of: Callable[[int], str]) -> str:
    """The worksheet with these rows, by their numbers."""
    xml = re.sub(r"<((?:\w+:)?sheetData)\s*/>", r"<\1></\1>", xml, count=1)
    if not (end := re.search(r"</(\w+:|)sheetData>", xml)):
        raise Unsuitable(_STRANGE)
    tag = end[1]
    if re.search(rf'<{tag}sheetProtection[^>]* sheet="(1|true)"', xml[end.end() :]):
        raise Unsuitable("is protected")
    starts, number = {}, 0
    for row in re.finditer(rf"<{tag}row\b([^>]*)>", xml):
        number = int(_attribute(row[1], "r") or number + 1)
        starts[number] = row.start()
    later = sorted({*rows, *(number for number in starts if number > min(rows))})
    places = [*(starts[number] for number in later if number in starts), end.start()]
    pieces = iter([xml[a:b] for a, b in itertools.pairwise(places)])
    body = []
    for number in later:
        old = next(pieces) if number in starts else f'<{tag}row r="{number}"/>'
        body.append(_row(old, tag, number, rows[number], format_of) if number in rows else old)
    head = re.sub(
        rf'(<{tag}dimension ref="[A-Z]+\d+:[A-Z]+)(\d+)',
        lambda found: f"{found[1]}{max(int(found[2]), *rows)}",
        xml[: places[0]],
        count=1,
    )
    return head + "".join(body) + xml[end.start() :]


def _row(xml: str, tag: str, number: int, values: Cells, format_of: Callable[[int], str]) -> str:
    """A row with these values too. Its empty cells may have a style already, which they keep."""
    opening = re.match(rf"<{tag}row\b([^>]*?)/?>", xml)
    assert opening
    cells = {}
    for cell in re.finditer(rf"<{tag}c\b([^>]*?)(?:/>|>.*?</{tag}c>)", xml, re.DOTALL):
        if not (address := _attribute(cell[1], "r")):
            raise Unsuitable(_STRANGE)
        cells[address] = cell[0]
        if f"<{tag}f" in cell[0]:  # LibreOffice would show its old value, if it has one
            cells[address] = re.sub(rf"<{tag}v>[^<]*</{tag}v>", "", cell[0])
    for column, value in values.items():
        old = cells.get(address := f"{letter(column)}{number}", "")
        if re.search(rf"<{tag}(f|v|is)\b", old):
            raise Unsuitable(f"has something in cell {address}, where a new row would go")
        style = int(_attribute(old, "s") or 0)
        style = 0 if PERCENT.match(format_of(style)) else style  # or 5 would show as 500%
        cells[address] = f'<{tag}c r="{address}" s="{style}" {_content(value, tag)}</{tag}c>'
    ordered = "".join(cells[one] for one in sorted(cells, key=lambda one: (len(one), one)))
    attributes = re.sub(r'\sspans="[^"]*"', "", opening[1])
    return f"<{tag}row{attributes}>{ordered}</{tag}row>"


def _content(value: Cell, tag: str) -> str:
    if isinstance(value, str):
        text = f'<{tag}t xml:space="preserve">{escape(value)}</{tag}t>'
        return f't="inlineStr"><{tag}is>{text}</{tag}is>'
    kind, figure = ("b", int(value)) if isinstance(value, bool) else ("n", value)
    return f't="{kind}"><{tag}v>{figure!r}</{tag}v>'


def _tables(archive: zipfile.ZipFile, part: str) -> list[str]:
    """The parts that describe the ranges of a worksheet which are formatted as tables."""
    folder, name = posixpath.split(part)
    if (links := f"{folder}/_rels/{name}.rels") not in archive.namelist():
        return []
    targets = re.findall(r'Target="([^"]*\btables/[^"/]*\.xml)"', archive.read(links).decode())
    return [posixpath.normpath(posixpath.join("/", folder, one))[1:] for one in targets]


def _grown(xml: str, header: int, rows: list[int]) -> str:
    """A table that begins at the header takes in the new rows, or sorting it would miss them."""

    def grow(found: re.Match[str]) -> str:
        joins = set(range(int(found[2]) + 1, rows[-1] + 1)) <= set(rows)
        return f"{found[1]}{max(int(found[2]), rows[-1])}" if joins else found[0]

    if _attribute(xml, "totalsRowCount") not in (None, "0"):
        return xml
    return re.sub(rf'( ref="[A-Z]+{header}:[A-Z]+)(\d+)', grow, xml)


def _attribute(xml: str, name: str) -> str | None:
    found = re.search(rf"""\s{name}=["']([^"']*)""", xml)
    return found[1] if found else None
