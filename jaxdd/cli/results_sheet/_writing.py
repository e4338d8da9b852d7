"""Adding rows to a sheet, so that it never loses anything."""

import contextlib
import dataclasses
import itertools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jaxdd._core.files import write_whole
from jaxdd.cli._flags import cannot_write
from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.cli.problem_file._results import ResultsFile
from jaxdd.cli.results_sheet._cells import Added, Cell, Unsuitable
from jaxdd.cli.results_sheet._results import Results, output_names, read_results
from jaxdd.cli.results_sheet._text import append_text, new_text
from jaxdd.cli.results_sheet._workbook import append_workbook, new_workbook
from jaxdd.space import Space, as_text

Design = dict[str, Any]


class Written(NamedTuple):
    """The file that got the new rows, their numbers, and if it is not the sheet, the reason."""

    path: Path
    rows: list[int]
    obstacle: str | None = None


def read_or_begin(problem: ProblemFile) -> Results:
    """The sheet, or if there is none yet, one with only a header. Nothing is written."""
    file = problem.results
    assert file is not None
    if _content(file.path):
        return read_results(problem)
    titles = [*(problem.space.names or ()), *output_names(problem)]
    if file.path.suffix.lower() == ".xlsx":
        return read_results(problem, new_workbook(titles, file.sheet))
    between = "\t" if file.path.suffix.lower() == ".tsv" else ";" if file.decimal == "," else ","
    return read_results(problem, new_text(titles, file.delimiter or between, file.encoding))


def read_beside(problem: ProblemFile, results: Results) -> Results | None:
    """The rows that an earlier round had to write beside the sheet."""
    file = _beside(results)
    return read_results(dataclasses.replace(problem, results=file)) if _content(file.path) else None


def add_rows(
    problem: ProblemFile, results: Results, designs: list[Design], copies: Path
) -> Written:
    """Add to the sheet if that is safe, and else beside it. Old files go to the folder `copies`."""
    path = results.table.file.path
    if (before := _content(path)) not in (b"", results.table.data):
        raise ValueError(f"{results.source} has changed meanwhile, so nothing was added. Run again")
    try:
        if before and (obstacle := _obstacle(path)):
            raise Unsuitable(obstacle)
        added = _appended(results, problem.space, designs)
        try:
            _replace(path, added.data, copies)
        except PermissionError as error:  # as on Windows, while Excel has it open
            if not before or not os.access(copies, os.W_OK):
                raise
            raise Unsuitable("is open elsewhere, or cannot be written") from error
    except Unsuitable as obstacle:
        return Written(*_add_beside(problem, results, designs, copies), str(obstacle))
    put_away(results, copies)
    return Written(path, added.rows)


def put_away(results: Results, copies: Path) -> None:
    """Move the file beside the sheet to the `copies`, once the sheet has its rows."""
    if (path := _beside(results).path).exists() and not _obstacle(path):
        _keep_copy(path, copies)
        with contextlib.suppress(PermissionError):
            path.unlink()


def _beside(results: Results) -> ResultsFile:
    file = results.table.file
    suffix = file.path.suffix if results.table.sheet.delimiter else ".xlsx"  # it has no macros
    path = file.path.with_name(f"{file.path.stem}-to-paste{suffix}")
    return ResultsFile(
        path, str(Path(file.name).with_name(path.name)), decimal=results.numbers.mark
    )


def _add_beside(
    problem: ProblemFile, results: Results, designs: list[Design], copies: Path
) -> tuple[Path, list[int]]:
    """Write a file with the sheet's own columns, so that its rows can be pasted."""
    file, titles = _beside(results), results.table.header.shown
    earlier = read_beside(problem, results)
    if earlier and [row.design for row in earlier.rows] == designs:
        return file.path, [row.number for row in earlier.rows]
    if between := results.table.sheet.delimiter:
        blank = new_text(titles, between.replace(" ", "\t"), None)
    else:
        blank = new_workbook(titles, None)
    try:
        empty = read_results(dataclasses.replace(problem, results=file), blank)
        added = _appended(empty, problem.space, designs)
    except Unsuitable as fault:
        raise ValueError(f"{results.source} {fault}") from None
    _replace(file.path, added.data, copies)
    return file.path, added.rows


def _appended(results: Results, space: Space, designs: Sequence[Design]) -> Added:
    mark = results.numbers.mark
    table, kinds = results.table, dict(zip(space.names or (), space.slots, strict=True))

    def cell(name: str, value: Any) -> Cell:
        if isinstance(value, int | float) and not table.sheet.delimiter:
            return value
        return as_text(kinds[name], value, lambda number: str(number).replace(".", mark))

    rows = [
        {
            table.columns[name]: cell(name, value)
            for name, value in design.items()
            if name in table.columns and value is not None
        }
        for design in designs
    ]
    if table.sheet.delimiter:
        return append_text(table, rows)
    return append_workbook(
        table, rows, max([table.header.number, *(r.number for r in results.rows)])
    )


def _obstacle(path: Path) -> str | None:
    """Excel and LibreOffice leave a file beside the one that they have open."""
    for one in (path, path.resolve()):
        for lock in (f"~${one.name}", f".~lock.{one.name}#"):
            if os.path.lexists(one.with_name(lock)):
                return f"is open elsewhere (if it is not, delete {lock})"
    if not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        return "is read-only"
    return None


def _replace(path: Path, data: bytes, copies: Path) -> None:
    """Write whole or not at all, and keep a copy of what was there."""
    try:
        if _content(path):
            _keep_copy(path, copies)
        write_whole(path, data)
    except OSError as error:
        raise type(error)(cannot_write(Path(error.filename or path), error)) from error


def _keep_copy(path: Path, copies: Path) -> None:
    names = (copies / f"{path.stem}-{count}{path.suffix}" for count in itertools.count(1))
    write_whole(next(name for name in names if not os.path.lexists(name)), path.read_bytes())


def _content(path: Path) -> bytes:
    """Empty if there is no file, or one with nothing in it."""
    data = path.read_bytes() if path.exists() else b""
    return data if data.strip(b"\xef\xbb\xbf \r\n") else b""
