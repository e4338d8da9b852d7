"""A worksheet of an .xlsx file, which `openpyxl` parses."""

import contextlib
import functools
import io
import itertools
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from jaxdd._core.spelling import suggest
from jaxdd.catalogs._findings import Findings
from jaxdd.catalogs._numbers import STORED
from jaxdd.catalogs._sheet import MOST_BYTES, Sheet, check_size, collect, tidy
from jaxdd.catalogs._words import some

Sign = Callable[[list[str]], bool]
"""Whether a row shows that the table is on its worksheet."""

_MOST_SQUEEZED = 100  # real workbooks unpack to about ten times their size


def read_workbook(source: str, data: bytes, sheet: str | None, signs: Sequence[Sign]) -> Sheet:
    import openpyxl  # slow to load

    with _parsing(source), zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
    if unpacked > min(MOST_BYTES, max(_MOST_SQUEEZED * len(data), 10**7)):
        raise ValueError(
            f"{source} unpacks to {unpacked / 1e6:,.0f} MB: the limit is {MOST_BYTES // 10**6} MB, "
            f"and {_MOST_SQUEEZED} times the file's size. Save the table as CSV"
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it cannot keep
        with _parsing(source):
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
        page = _choose(source, book.worksheets, sheet, signs)
        source = f"{source}, sheet {page.title!r}" if len(book.worksheets) > 1 else source
        merged: list[tuple[range, range]] = []
        formats: dict[int, tuple[str, ...]] = {}
        rows = collect(source, _records(source, page, formats, merged))
    rows = [row._replace(formats=formats.get(row.number, ())) for row in rows]
    check_size(source, 0, sum(min(len(down), len(rows)) for down, _ in merged))
    findings = Findings(notes=[f"The table is on sheet {page.title!r}."])
    return Sheet(
        source, rows, None, findings, merged, part=page._worksheet_path, format_of=_formats(page)
    )


@contextlib.contextmanager
def _parsing(source: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a damaged file can raise nearly anything
        cause = f"{type(error).__name__}: {error}".partition("\n")[0]
        raise ValueError(
            f"{source} is no readable .xlsx workbook ({cause}): save it again as .xlsx or CSV"
        ) from error


def _choose(source: str, pages: list[Any], wanted: str | None, signs: Sequence[Sign]) -> Any:
    titles = [page.title for page in pages]
    if wanted in titles:
        return pages[titles.index(wanted)]
    if wanted is not None or not pages:
        hint = suggest(str(wanted), titles)
        raise ValueError(f"{source} has no sheet {wanted!r}.{hint} Its sheets: {some(titles)}")

    def holds(page: Any, sign: Sign) -> bool:
        return any(map(sign, itertools.islice(_records(source, page, {}, []), 100)))

    shown = [page for page in pages if page.sheet_state == "visible"] or pages
    candidates = ([page for page in shown if holds(page, sign)] for sign in signs)
    tables = next(filter(None, candidates), shown[:1])
    if len(tables) > 1:
        titles = [page.title for page in tables]
        raise ValueError(f"{source} has several tables: set sheet to one of {some(titles)}")
    return tables[0]


def _records(
    source: str, page: Any, formats: dict[int, tuple[str, ...]], merged: list[tuple[range, range]]
) -> Iterator[list[str]]:
    """Each row's cells. On the way, this fills in the rows' `formats` and the `merged` cells."""
    # The worksheet's own iterator knows no merged cells, and pads each row to its last style.
    from openpyxl.worksheet._reader import INLINE_STRING, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> Any:
            """openpyxl is several times slower on text within a cell than on all else."""
            inline = element.find(INLINE_STRING) if element.get("t") == "inlineStr" else None
            if inline is None or len(inline) != 1 or not inline[0].tag.endswith("}t"):
                return super().parse_cell(element)
            element.remove(inline)
            return super().parse_cell(element) | {"value": inline[0].text or ""}

    shared = functools.cache(lambda codes: codes)  # most rows have the same formats
    book, done, format_of = page.parent, 0, _formats(page)
    with _parsing(source), page._get_source() as xml:
        dates = book.epoch, book._date_formats, book._timedelta_formats
        parser = Parser(xml, page._shared_strings, True, *dates)
        for number, found in parser.parse():
            found = [cell for cell in found if cell["value"] is not None]
            if not found or number <= done:
                continue
            yield from itertools.repeat([], number - done - 1)
            width, done = max(cell["column"] for cell in found), number
            cells, codes = [""] * width, [""] * width
            for cell in found:
                cells[cell["column"] - 1] = _text(cell["value"])
                if cell["style_id"] and cell["data_type"] in "nd":
                    codes[cell["column"] - 1] = format_of(cell["style_id"])
            if any(codes):
                formats[number] = shared(tuple(codes))
            yield cells
        for span in parser.merged_cells.mergeCell if parser.merged_cells else ():
            left, top, right, bottom = span.bounds
            merged.append((range(top, bottom + 1), range(left - 1, right)))


def _formats(page: Any) -> Callable[[int], str]:
    from openpyxl.cell.read_only import ReadOnlyCell

    @functools.cache
    def format_of(style: int) -> str:
        code = ReadOnlyCell(page, 1, 1, None, style_id=style).number_format
        return "" if code in ("General", "@") else code

    return format_of


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{STORED}{value!r}"
    return "" if value is None else tidy(str(value))
