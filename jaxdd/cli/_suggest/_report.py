"""What a round has to say: what it read, what is best so far, and what it expects."""

import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rich.table import Table

from jaxdd.catalogs import numbered
from jaxdd.cli._terminal import plural, table
from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.cli.results_sheet import Ranking, Results, Row, Written, design_of, output_names
from jaxdd.models import Regression
from jaxdd.schemes import standard_errors
from jaxdd.space import as_text


def what_was_read(problem: ProblemFile, results: Results) -> list[str]:
    rows, source = results.rows, results.source
    valued = [row for row in rows if row.has_outputs]
    designs = len({design_of(problem.space, row) for row in valued})
    count = plural(len(valued), "result")
    count += f" of {plural(designs, 'design')}" * (designs < len(valued))
    waiting = sum(row.waiting for row in rows)
    for word, number in (("failed", len(rows) - len(valued) - waiting), ("waiting", waiting)):
        count += f", {number:,} {word}" * (number > 0)
    lines = [f"Read {source}: {count}." if rows else f"{source} has no experiment yet."]
    if designs < len(valued) and not problem.noisy:
        lines.append("Replicates are averaged. With noisy = true, some would be suggested too.")
    return [*lines, *results.notes, *(f"Check: {query}" for query in results.queries)]


def where(results: Results, written: Written, path: Path) -> str:
    count = plural(len(written.rows), "row")
    if written.obstacle is None:
        return f"Added {count} to {path}:"
    return (
        f"{results.source} {written.obstacle}, so it was left alone. {path} has {count} to paste "
        "into it:"
    )


class Standing:
    """What the results show. Each output has a model, once there are enough of them."""

    def __init__(self, problem: ProblemFile, rows: Sequence[Row]) -> None:
        self._problem, self._names = problem, output_names(problem)
        self._rows = [row for row in rows if row.has_outputs]

    def best(self) -> list[str]:
        """Lines on the best design. As in a run, one with few replicates must lead by a margin."""
        ranking, goals, more = Ranking(self._problem, self._rows), self._problem.goals, []
        if (best := ranking.best) is None:
            return []
        title, own = "Best so far", ranking.rows_of(best)
        if best.violation:
            title = "No design meets the limits yet. The nearest"
        elif goals and goals.is_trade_off:
            title = "The best compromise so far"
            unbeaten = _numbered([ranking.rows_of(one)[0] for one in ranking.front], 30)
            more = [f"The front, which nothing beats in all goals, is {unbeaten}."]
        texts = zip(own[0].design, self._texts(own[0].design), strict=True)
        design = "; ".join(f"{name} {text}" for name, text in texts if text)
        measured = (f"  {name} {self._measured(name, own)}" for name in self._names)
        return ["", f"{title}, in {_numbered(own, 8)}: {design}", *measured, *more]

    def forecast(
        self, numbers: Sequence[int], designs: Sequence[dict[str, Any]], points: Sequence[Any]
    ) -> Table:
        """The new rows, each with the readings that the models expect."""
        header = ["row", *designs[0]]
        rows = [[str(n), *self._texts(design)] for n, design in zip(numbers, designs, strict=True)]
        for name, model in self._models.items():
            if model is not None:
                header.append(f"predicted {name}")
                for row, mean, error in zip(rows, *model.predict(np.array(points)), strict=True):
                    row.append(_about(mean, math.hypot(error, model.noise)))
        return table(header, rows)

    @property
    def cannot_predict(self) -> bool:
        return bool(self._rows) and not any(self._models.values())

    def _texts(self, design: dict[str, Any]) -> list[str]:
        pairs = zip(self._problem.space.slots, design.values(), strict=True)
        return [as_text(kind, value, "{:.12g}".format) for kind, value in pairs]

    def _measured(self, name: str, replicates: list[Row]) -> str:
        values = np.array([row.outputs[name] for row in replicates])
        words = f"{values[0]:.7g}"
        if (count := len(values)) > 1:
            error = standard_errors(np.array([count]), np.array([count * np.var(values)]))[0]
            words = f"{_about(values.mean(), error)}, the mean of {count} readings"
        if (model := self._models[name]) is None:
            return words + ". The results are too few to say how sure that is" * (count == 1)
        mean, error = model.predict(replicates[0].x[None])
        return f"{words}; in view of all results, {_about(mean[0], error[0])}"

    @functools.cached_property
    def _models(self) -> dict[str, Regression | None]:
        problem, x = self._problem, np.array([row.x for row in self._rows], np.int32)
        return {
            name: Regression.fit(
                problem.space,
                x,
                [row.outputs[name] for row in self._rows],
                problem.distance,
                problem.noisy,
            )
            for name in self._names
        }


def _numbered(rows: Sequence[Row], most: int) -> str:
    return numbered("row", [row.number for row in rows], most)


def _about(value: float, error: float) -> str:
    """To the error's second digit."""
    if not 0 < error < math.inf:
        return f"{value:.7g}"
    places = 1 - math.floor(math.log10(error))
    if not -6 < places < 7:
        return f"{value:.7g} ± {error:.2g}"
    return " ± ".join(f"{round(one, places) + 0:.{max(places, 0)}f}" for one in (value, error))
