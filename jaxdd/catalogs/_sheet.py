"""A file's cells, as tidy text, and the limits on how many there may be."""

import dataclasses
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from jaxdd.catalogs._catalog import MOST_ITEMS
from jaxdd.catalogs._findings import Findings
from jaxdd.catalogs._formats import shown

MOST_BYTES = 500 * 10**6
MOST_ROWS = MOST_ITEMS + 100_000  # a full worksheet fits, with its empty rows
MOST_CELLS = 26_000_000  # the largest matrix fits, with its labels

_INVISIBLE = re.compile("[\0\x1a\u200b\ufeff]")
_ODD_SPACE = re.compile("[\t\n\r\xa0\u2009\u202f]+")


class Row(NamedTuple):
    """A row that is not empty. Its cells are joined, since a string for each would fill memory."""

    number: int  # from 1, as a spreadsheet shows it
    text: str
    formats: tuple[str, ...] = ()  # of a worksheet's numbers and dates, as far as they have any

    @property
    def shown(self) -> list[str]:
        """The cells as the spreadsheet shows them."""
        return [
            shown(*cell) for cell in itertools.zip_longest(self.cells, self.formats, fillvalue="")
        ]

    @property
    def cells(self) -> list[str]:
        return self.text.split("\n")

    @property
    def length(self) -> int:
        return self.text.count("\n") + 1

    @property
    def extent(self) -> int:
        """The length without the empty cells at the end."""
        return self.text.rstrip("\n").count("\n") + 1


@dataclasses.dataclass
class Sheet:
    """The rows of a text file or a worksheet.

    Attributes:
        source: How messages name it.
        delimiter: None for a worksheet, whose cells cannot slip into the wrong column.
        merged: The row numbers and the column indices that each merged cell spans.
        encoding: Of a text file.
        part: Where a worksheet lies in its workbook's archive.
        format_of: A workbook's number format for the index of a style; empty if it is plain.
    """

    source: str
    rows: list[Row]
    delimiter: str | None
    findings: Findings
    merged: list[tuple[range, range]] = dataclasses.field(default_factory=list)
    encoding: str = ""
    part: str = ""
    format_of: Callable[[int], str] = lambda style: ""


def is_plain(text: str) -> bool:
    """Whether stripping is all that `tidy` would do."""
    return text.isascii() and text.isprintable()


def tidy(cell: str) -> str:
    """Text without the differences that nobody can see."""
    if is_plain(cell):
        return cell.strip()
    return unicodedata.normalize("NFC", _ODD_SPACE.sub(" ", _INVISIBLE.sub("", cell))).strip()


def collect(source: str, records: Iterable[Sequence[str]]) -> list[Row]:
    """Number the records of tidy cells and keep those that hold something, up to the limits."""
    rows: list[Row] = []
    widest = seen = 0
    for number, cells in enumerate(records, 1):
        if any(cells):
            rows.append(Row(number, "\n".join(cells)))
            widest = max(widest, rows[-1].extent)
        seen += len(cells)
        check_size(source, number, max(seen, len(rows) * widest))
    return rows


def check_size(source: str, rows: int, cells: int) -> None:
    if rows > MOST_ROWS:
        raise ValueError(f"{source} has too many rows: the limit is {MOST_ITEMS:,} items")
    if cells > MOST_CELLS:
        raise ValueError(f"{source} has too many cells: the limit is {MOST_CELLS:,}")
