"""A worksheet of an .xlsx file, which `openpyxl` parses."""

import contextlib
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from jaxdd._core.spelling import suggest
from jaxdd.catalogs._numbers import STORED, is_number
from jaxdd.catalogs._sheet import MOST_BYTES, Sheet, collect, tidy
from jaxdd.catalogs._words import some

_MOST_SQUEEZED = 100  # real workbooks unpack to about ten times their size


def read_workbook(source: str, data: bytes, sheet: str | None) -> Sheet:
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
        page = _choose(source, book.worksheets, sheet)
        source = f"{source}, sheet {page.title!r}" if len(book.worksheets) > 1 else source
        rows = collect(source, _records(source, page))
    return Sheet(source, rows, None, [f"The table is on sheet {page.title!r}."])


@contextlib.contextmanager
def _parsing(source: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a damaged file can raise nearly anything
        cause = f"{type(error).__name__}: {error}".partition("\n")[0]
        raise ValueError(
            f"{source} is no readable .xlsx workbook ({cause}): save it again as .xlsx or CSV"
        ) from error


def _choose(source: str, pages: list[Any], wanted: str | None) -> Any:
    titles = [page.title for page in pages]
    if wanted in titles:
        return pages[titles.index(wanted)]
    if wanted is not None or not pages:
        hint = suggest(str(wanted), titles)
        raise ValueError(f"{source} has no sheet {wanted!r}.{hint} Its sheets: {some(titles)}")

    def has_numbers(page: Any) -> bool:
        top = itertools.islice(_records(source, page), 100)
        return any(is_number(cell) for cells in top for cell in cells if cell)

    shown = [page for page in pages if page.sheet_state == "visible"] or pages
    tables = list(filter(has_numbers, shown)) or shown[:1]
    if len(tables) > 1:
        titles = [page.title for page in tables]
        raise ValueError(f"{source} has several tables: set sheet to one of {some(titles)}")
    return tables[0]


def _records(source: str, page: Any) -> Iterator[list[str]]:
    with _parsing(source):
        page.reset_dimensions()  # some programs state a wrong size, which would cut the table
        for values in page.iter_rows(values_only=True):
            yield list(map(_text, values))


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{STORED}{value!r}"
    return "" if value is None else tidy(str(value))
