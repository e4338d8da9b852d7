"""Where the table lies in a sheet. Its titles are known, so nothing has to be guessed."""

import contextlib
import dataclasses
import re
import unicodedata
from collections.abc import Iterator, Sequence

from jaxdd import catalogs
from jaxdd._core.spelling import suggest
from jaxdd.catalogs import Sheet, letter, quote, some
from jaxdd.cli.problem_file._results import ResultsFile

_UNIT = re.compile(r"\s*(?:\(.*\)|\[.*\]|%|\s/.*|,.*|\sin\s\S+)$")
PERCENT = re.compile(r'(?:"[^"]*"|\\.|[^"\\%])*%')  # a format that shows 0.76 as 76%


@dataclasses.dataclass(frozen=True)
class Table:
    """A sheet's header, and the index of the column for each name that it has.

    Attributes:
        data: The file, as it was read.
    """

    file: ResultsFile
    data: bytes
    sheet: Sheet
    header: catalogs.Row
    columns: dict[str, int]

    @staticmethod
    def find(
        file: ResultsFile, data: bytes, needed: Sequence[str], optional: Sequence[str]
    ) -> "Table":
        """The table that has a column for each of the `needed` names."""
        names = [*needed, *optional]

        def found(cells: list[str]) -> int:
            return len(_titled(cells, names).keys() & needed)

        def read(delimiter: str | None) -> Sheet:
            signs = (lambda cells: found(cells) == len(needed), lambda cells: found(cells) > 0)
            return catalogs.read_cells(file.name, data, file.sheet, delimiter, file.encoding, signs)

        def header_of(sheet: Sheet) -> catalogs.Row:
            top = sheet.rows[: catalogs.TOP] or [catalogs.Row(1, "")]
            return max(top, key=lambda row: found(row.cells))

        sheet = read(file.delimiter)
        # The delimiter is told from the numbers, of which a young sheet has few.
        for other in catalogs.DELIMITERS if sheet.delimiter and not file.delimiter else ():
            if (so_far := found(header_of(sheet).cells)) == len(needed):
                break
            with contextlib.suppress(ValueError):
                again = read(other)
                sheet = again if found(header_of(again).cells) > so_far else sheet
        header = header_of(sheet)
        titled = _titled(header.cells, names)
        _check_titles(sheet, header, titled, needed)
        return Table(file, data, sheet, header, {name: found[0] for name, found in titled.items()})

    def rows(self) -> Iterator[tuple[catalogs.Row, dict[str, str]]]:
        """Each row but the header, and its cells by name."""
        columns, spans = self.columns, {}
        for down, across in self.sheet.merged:
            if len(across) == 1 and down.start > self.header.number:
                spans[down.start, across.start] = down
        merged: dict[int, tuple[range, str]] = {}
        for row in filter(self.header.__ne__, self.sheet.rows):
            cells, found = row.cells, {}
            for name, column in columns.items():
                cell = cells[column] if column < len(cells) else ""
                if column < len(row.formats) and PERCENT.match(row.formats[column]):
                    with contextlib.suppress(ValueError):
                        cell = f"{100 * float(cell):.12e}%"
                if (row.number, column) in spans:
                    merged[column] = spans[row.number, column], cell
                elif column in merged and row.number in merged[column][0]:
                    cell = merged[column][1]
                found[name] = cell
            yield row, found

    def at(self, name: str, rows: Sequence[int]) -> str:
        """Such as "cell C7" or "cells C7 and C9"."""
        return catalogs.numbered("cell", [f"{letter(self.columns[name])}{row}" for row in rows], 6)


def plain(text: str) -> str:
    """Text without what people vary freely: case, spaces, subscripts, and a ' that guards it."""
    return re.sub(r"[\s_]+", "", _usual(catalogs.tidy(text)).removeprefix("'").casefold())


def _usual(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


def _titled(cells: list[str], names: Sequence[str]) -> dict[str, list[int]]:
    """The columns that each name titles: as it is, else in another spelling, else with a unit."""
    found: dict[str, list[int]] = {}
    left = {column: cell for column, cell in enumerate(cells) if cell}
    for spelt in (str, plain, lambda text: plain(_UNIT.sub("", _usual(text[:200])))):
        columns: dict[str, list[int]] = {}
        for column, cell in left.items():
            columns.setdefault(spelt(cell), []).append(column)
        for name in names:
            if name not in found and (own := columns.pop(spelt(name), None)):
                found[name] = own
        taken = {column for own in found.values() for column in own}
        left = {column: cell for column, cell in left.items() if column not in taken}
    return found


def _check_titles(
    sheet: Sheet, header: catalogs.Row, titled: dict[str, list[int]], needed: Sequence[str]
) -> None:
    for name, columns in titled.items():
        if len(columns) > 1:
            both = catalogs.numbered("column", [letter(column) for column in columns])
            raise ValueError(
                f"{sheet.source}, row {header.number}: {both} both pass for {quote(name)}. "
                "Give that title to one of them alone"
            )
    if not (lacking := [name for name in needed if name not in titled]):
        return
    firsts = [next(filter(None, row.cells)) for row in sheet.rows[: catalogs.TOP]]
    if _titled(firsts, needed).keys() == set(needed):
        raise ValueError(
            f"{sheet.source} has its titles down a column. Paste the table transposed, so that "
            "each experiment has a row"
        )
    if not titled:
        raise ValueError(f"{sheet.source} has no header. It needs a row with {some(needed)}")
    taken = {columns[0] for columns in titled.values()}
    others = [cell for column, cell in enumerate(header.cells) if cell and column not in taken]
    raise ValueError(
        f"{sheet.source}, row {header.number}: there is no column for {some(lacking)}."
        f"{suggest(lacking[0], others)} Each slot and each output needs one, titled with its name"
    )
