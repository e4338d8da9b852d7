"""A sheet's rows as experiments, and what there is to say about them."""

import collections
import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from jaxdd import catalogs
from jaxdd.catalogs import numbered, quote
from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.cli.results_sheet._designs import Designs, Named, needs_no_column, remembered
from jaxdd.cli.results_sheet._items import Outside
from jaxdd.cli.results_sheet._numbers import Numbers, Unreadable
from jaxdd.cli.results_sheet._outputs import Output, outliers
from jaxdd.cli.results_sheet._table import Table, plain
from jaxdd.evaluators import Reading
from jaxdd.goals import VALUE, VIOLATION, Goals
from jaxdd.space import Kind, as_text

_MOST_FAULTS, _MOST_REMARKS = 8, 10  # that are named

_Remarks = dict[tuple[str | None, str], list[int]]
"""The rows that a remark is about, by its column, if it has one, and its words."""


class Row(NamedTuple):
    """One experiment.

    Attributes:
        number: Its row, as a spreadsheet counts them.
        x: int32[n], the nearest point of the space.
        design: Its items and numbers, as they were typed.
        outputs: The numbers that are in, by name.
        error: The words that stand in place of one, if it has failed.
        is_listed: Whether x is that very design.
    """

    number: int
    x: np.ndarray
    design: dict[str, Any]
    outputs: dict[str, float]
    waiting: bool
    error: str | None
    is_listed: bool

    @property
    def has_outputs(self) -> bool:
        return not (self.waiting or self.error)

    def reading(self, goals: Goals | None) -> Reading:
        """Of a row that is not waiting."""
        if self.error:
            return Reading(error=self.error, from_sheet=True)
        if goals:
            return Reading(outputs=self.outputs, from_sheet=True).judged(goals)
        pair = Reading.of(self.outputs[VALUE], self.outputs.get(VIOLATION, 0.0))
        return pair._replace(from_sheet=True)


@dataclasses.dataclass(frozen=True)
class Results:
    """What a sheet holds. `notes` say how it was understood, and `queries` what may be a slip."""

    table: Table
    numbers: Numbers
    rows: list[Row]
    notes: list[str]
    queries: list[str]

    @property
    def source(self) -> str:
        return self.table.sheet.source


def output_names(problem: ProblemFile) -> tuple[str, ...]:
    return problem.goals.names if problem.goals else (VALUE,)


def read_results(problem: ProblemFile, data: bytes | None = None) -> Results:
    """Read the problem's sheet, or `data` in its place. Cells that cannot be read are an error."""
    file, space = problem.results, problem.space
    assert file is not None
    assert space.names is not None
    outputs = output_names(problem)
    for name in set(space.names) & set(outputs):
        raise ValueError(f"{quote(name)} is both a slot and an output, but each needs a column")
    if data is None:
        if not file.path.exists():
            raise ValueError(f"there is no file {file.path}. jaxdd suggest makes it")
        data = catalogs.read_bytes(file.path)
    kinds = dict(zip(space.names, space.slots, strict=True))
    needed = [*(name for name in kinds if not needs_no_column(kinds[name])), *outputs]
    optional = [name for name in dict.fromkeys([*kinds, VIOLATION]) if name not in needed]
    return _Reader(problem, Table.find(file, data, needed, optional), kinds).read()


class _Reader:
    def __init__(self, problem: ProblemFile, table: Table, kinds: dict[str, Kind]) -> None:
        self.table, self.kinds, self.cells = table, kinds, list(table.rows())
        # A name such as 1,4-dioxane tells nothing about the decimal mark.
        named = {
            name for name, kind in kinds.items() if kind.items and isinstance(kind.items[0], str)
        }
        texts = {cells[name] for _, cells in self.cells for name in cells if name not in named}
        self.numbers = Numbers(texts, table.sheet.delimiter, table.file.decimal)
        self.designs, self.needed = Designs(problem.space, self.numbers), output_names(problem)
        self.outputs = {
            name: remembered(Output(self.numbers).read)
            for name in table.columns
            if name not in kinds
        }
        self.faults: _Remarks = collections.defaultdict(list)
        self.queries: _Remarks = collections.defaultdict(list)
        self.notes: _Remarks = collections.defaultdict(list)

    def read(self) -> Results:
        rows = []
        for found, cells in self.cells:
            named = self.designs.read(cells)
            if self._counts(found, cells, named) and (row := self._row(found.number, cells, named)):
                rows.append(row)
        if faults := self._sentences(self.faults):
            more = len(faults) - _MOST_FAULTS
            raise ValueError(
                f"{self.table.sheet.source}, {'. Also '.join(faults[:_MOST_FAULTS])}"
                + f". And {more:,} more" * (more > 0)
            )
        for name in self.needed:
            self._query_outliers(name, [row for row in rows if name in row.outputs])
        notes, queries = self._remarks(self.notes), self._remarks(self.queries)
        return Results(self.table, self.numbers, rows, notes, queries)

    def _counts(self, found: catalogs.Row, cells: dict[str, str], named: Named) -> bool:
        """Whether a row is an experiment of this problem. If not, that is remarked on."""
        number = found.number
        outside = [(n, one) for n, one in named.refusals.items() if isinstance(one, Outside)]
        if number < self.table.header.number:  # a title, unless the header was sorted along
            return named.x is not None
        if not named.is_experiment:
            self._pass_over(number, cells)
        elif self._has_slipped(found):
            why = "it has more cells than the header. Put a number with a decimal comma in quotes"
            self.faults[None, why].append(number)
        elif outside:
            name, refusal = outside[0]
            self.queries[name, f"{refusal}, so the row is left out"].append(number)
        else:
            return True
        return False

    def _row(self, number: int, cells: dict[str, str], named: Named) -> Row | None:
        values = {name: output(cells[name]) for name, output in self.outputs.items()}
        faults = named.refusals | {
            n: one for n, one in values.items() if isinstance(one, Unreadable)
        }
        for name, fault in faults.items():
            self.faults[name, str(fault)].append(number)
        if faults or named.x is None:
            return None
        moved = {name: one for name, one in named.choices.items() if one.typed != one.item}
        for name, choice in moved.items():
            typed, item = (as_text(self.kinds[name], one, "{:.12g}".format) for one in choice)
            self.notes[name, f"the search takes {typed} for {item}"].append(number)
        outputs = {
            name: one for name, one in values.items() if not (one is None or math.isnan(one))
        }
        lacking = [name for name in self.needed if name not in outputs]
        error = next((cells[name] for name in lacking if values[name] is not None), None)
        design = {name: choice.typed for name, choice in named.choices.items()}
        return Row(number, named.x, design, outputs, bool(lacking) and not error, error, not moved)

    def _pass_over(self, number: int, cells: dict[str, str]) -> None:
        """A row that names no item: a remark, units, a total, or the header once more."""
        header = self.table.header.cells
        titles = [plain(header[column]) for column in self.table.columns.values()]
        own = list(map(plain, cells.values()))
        if own != titles and sorted(own) == sorted(titles):
            why = "this header has its columns in another order than the first. Make them alike"
            self.faults[None, why].append(number)
        elif any(catalogs.is_number(cells[name]) for name in self.needed):
            self.queries[None, "there is a value but no design, so it is left out"].append(number)
        elif any(cells.values()):
            self.notes[None, "skipped, since no design is named"].append(number)

    def _has_slipped(self, row: catalogs.Row) -> bool:
        """Whether a decimal comma has cut a cell in two, where commas separate them."""
        if self.table.sheet.delimiter != "," or row.length <= self.table.header.length:
            return False
        return catalogs.is_number(row.cells[max(self.table.columns.values()) + 1])

    def _query_outliers(self, name: str, rows: list[Row]) -> None:
        values = [row.outputs[name] for row in rows]
        far = outliers(values)
        rest = np.delete(values, far)
        for place in far:
            words = (
                f"is {values[place]:g} right? The other values lie between {rest.min():g} and "
                f"{rest.max():g}. It counts as it stands"
            )
            self.queries[name, words].append(rows[place].number)

    def _remarks(self, remarks: _Remarks) -> list[str]:
        texts = self._sentences(remarks)
        if (more := len(texts) - _MOST_REMARKS) > 0:
            texts[_MOST_REMARKS:] = [f"and {more:,} more like these"]
        return [f"{text[0].upper()}{text[1:]}." for text in texts]

    def _sentences(self, remarks: _Remarks) -> list[str]:
        return [
            f"{self.table.at(name, rows)} ({name}): {words}"
            if name
            else f"{numbered('row', rows, 6)}: {words}"
            for (name, words), rows in remarks.items()
        ]
