"""Adding rows to a sheet, so that it never loses anything."""

import dataclasses
import itertools
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jaxdd.cli._flags import cannot_write
from jaxdd.cli.problem_file._problem import ProblemFile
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


def read_beside(problem: ProblemFile) -> Results | None:
    """The rows that an earlier round had to write beside the sheet."""
    beside = _beside(problem)
    return read_results(beside) if beside.results and beside.results.path.exists() else None


def add_rows(
    problem: ProblemFile, results: Results, designs: list[Design], copies: Path
) -> Written:
    """Add to the sheet if that is safe, and else beside it. Old files go to the folder `copies`."""
    path, beside = results.table.file.path, _beside(problem)
    assert beside.results is not None
    if (before := _content(path)) not in (b"", results.table.data):
        raise ValueError(f"{results.source} has changed meanwhile, so nothing was added. Run again")
    try:
        if before and (obstacle := _obstacle(path)):
            raise Unsuitable(obstacle)
        added = _appended(results, problem.space, designs, results.numbers.mark)
        try:
            _replace(path, added.data, copies)
        except PermissionError:
            raise Unsuitable("is open elsewhere, or cannot be written") from None
    except Unsuitable as obstacle:
        table, titles = results.table, results.table.header.shown
        if table.sheet.delimiter:
            blank = new_text(titles, table.sheet.delimiter.replace(" ", "\t"), None)
        else:
            blank = new_workbook(titles, None)
        try:
            added = _appended(
                read_results(beside, blank), problem.space, designs, results.numbers.mark
            )
        except Unsuitable as fault:
            raise ValueError(f"{results.source} {fault}") from None
        if not (earlier := read_beside(problem)) or [row.design for row in earlier.rows] != designs:
            _replace(beside.results.path, added.data, copies)
        return Written(beside.results.path, added.rows, str(obstacle))
    put_away(problem, copies)
    return Written(path, added.rows)


def put_away(problem: ProblemFile, copies: Path) -> None:
    """Move the file beside the sheet to the `copies`, once the sheet has all of its rows."""
    file = _beside(problem).results
    if file and file.path.exists() and not _obstacle(file.path):
        _keep_copy(file.path, copies)
        file.path.unlink()


def _beside(problem: ProblemFile) -> ProblemFile:
    file = problem.results
    assert file is not None
    path = file.path.with_stem(f"{file.path.stem}-to-paste")
    beside = type(file)(path, str(Path(file.name).with_name(path.name)), decimal=file.decimal)
    return dataclasses.replace(problem, results=beside)


def _appended(results: Results, space: Space, designs: Sequence[Design], mark: str) -> Added:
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
    path = path.resolve()  # a link stays a link
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _write(draft, data)
        if _content(path):
            shutil.copymode(path, draft)
            _keep_copy(path, copies)
        draft.replace(path)
    except OSError as error:
        raise type(error)(cannot_write(Path(error.filename or path), error)) from error
    finally:
        draft.unlink(missing_ok=True)


def _keep_copy(path: Path, copies: Path) -> None:
    copies.mkdir(parents=True, exist_ok=True)
    names = (copies / f"{path.stem}-{count}{path.suffix}" for count in itertools.count(1))
    _write(next(name for name in names if not os.path.lexists(name)), path.read_bytes())


def _write(path: Path, data: bytes) -> None:
    with open(path, "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _content(path: Path) -> bytes:
    """Empty if there is no file, or one with nothing in it."""
    data = path.read_bytes() if path.exists() else b""
    return data if data.strip(b"\xef\xbb\xbf \r\n") else b""
