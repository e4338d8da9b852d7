"""What a round has to say: what it read, what is best so far, and what it expects."""

import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rich.table import Table

from jaxdd.catalogs import listed
from jaxdd.cli._terminal import plain, plural, table
from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.cli.results_sheet import Results, Row, Written, output_names
from jaxdd.goals import compromise, unbeaten
from jaxdd.host import Means
from jaxdd.models import Regression
from jaxdd.schemes import estimate, standard_errors
from jaxdd.space import as_text

_MOST_REMARKS = 10


def what_was_read(problem: ProblemFile, results: Results) -> list[str]:
    rows, source = results.rows, results.source
    valued = [row for row in rows if not (row.waiting or row.error)]
    designs = len({_design_of(problem, row) for row in valued})
    counts = [
        plural(len(valued), "result")
        + f" of {plural(designs, 'design')}" * (designs < len(valued)),
        *(f"{count:,} failed" for count in [sum(bool(row.error) for row in rows)] if count),
        *(f"{count:,} waiting" for count in [sum(row.waiting for row in rows)] if count),
    ]
    lines = [f"Read {source}: {', '.join(counts)}." if rows else f"{source} has no experiment yet."]
    if designs < len(valued) and not problem.noisy:
        lines.append("Replicates are averaged. With noisy = true, some would be suggested too.")
    for lead, remarks in (("", results.notes), ("Check: ", results.queries)):
        lines += [lead + remark for remark in remarks[:_MOST_REMARKS]]
        if (more := len(remarks) - _MOST_REMARKS) > 0:
            lines.append(f"{lead}And {more:,} more like these.")
    return lines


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
        self._rows = [row for row in rows if not (row.waiting or row.error)]

    def best(self) -> list[str]:
        """As in a run, it is best by its mean, with a margin against few replicates."""
        if not self._rows:
            return []
        problem, goals = self._problem, self._problem.goals
        firsts: dict[Any, int] = {}
        groups = [firsts.setdefault(_design_of(problem, r), i) for i, r in enumerate(self._rows)]
        readings = {place: row.reading(goals) for place, row in enumerate(self._rows)}
        for place, row in enumerate(self._rows) if problem.feasible else ():
            if not problem.feasible.function(problem.space.items_at(row.x)):  # type: ignore[union-attr]
                readings[place] = readings[place]._replace(violation=math.inf)
        means = Means.of(readings, groups, -1.0 if problem.maximize else 1.0, goals)
        place, lines = int(estimate(means.outcome, means.readings, means.squares).place), []
        feasible = np.flatnonzero(means.outcome.feasible)
        title = "Best so far" if len(feasible) else "No design meets the limits yet. The nearest"
        if goals and len(goals.objectives) > 1 and len(feasible):
            losses = np.transpose(goals.losses(means.outputs))[feasible]
            front = unbeaten(losses)
            place, title = feasible[front[compromise(losses[front])]], "The best compromise so far"
            numbers = [str(self._rows[at].number) for at in means.numbers[feasible[front]]]
            lines.append(
                f"The front, which nothing beats in all goals, is {listed('row', numbers)}."
            )
        own = [r for r, at in zip(self._rows, groups, strict=True) if at == means.numbers[place]]
        design = zip(problem.space.slots, own[0].design.items(), strict=True)
        items = "; ".join(f"{n} {text}" for kind, (n, v) in design if (text := _text(kind, v)))
        return [
            "",
            f"{title}, in {listed('row', [str(row.number) for row in own], 8)}: {items}",
            *(f"  {name} {self._measured(name, own)}" for name in self._names),
            *lines,
        ]

    def forecast(
        self, numbers: Sequence[int], designs: Sequence[dict[str, Any]], points: Sequence[Any]
    ) -> Table:
        """The new rows, each with the readings that the models expect."""
        space, expected = self._problem.space, {}
        for name, model in self._models.items():
            if model is not None:
                mean, error = model.predict(np.array(points))
                expected[f"predicted {name}"] = list(
                    map(_about, mean, np.hypot(error, model.noise))
                )
        rows = (
            [str(number), *map(_text, space.slots, design.values()), *predictions]
            for number, design, *predictions in zip(
                numbers, designs, *expected.values(), strict=True
            )
        )
        header = ["row", *(space.names or ()), *expected]
        drawn = table(list(map(plain, header)), (list(map(plain, row)) for row in rows))
        if self._rows and not expected:
            drawn.caption, drawn.caption_justify = (
                "The results are too few to predict from.",
                "left",
            )
        return drawn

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


def _design_of(problem: ProblemFile, row: Row) -> Any:
    """What is equal for replicates. 90 and 80 are none, though the search takes both for 80."""
    return problem.space.grid.identity(row.x) if row.is_listed else str(row.design)


def _text(kind: Any, value: Any) -> str:
    return as_text(kind, value, "{:.12g}".format)


def _about(value: float, error: float) -> str:
    """To the error's second digit."""
    if not 0 < error < math.inf:
        return f"{value:.7g}"
    places = 1 - math.floor(math.log10(error))
    if not -6 < places < 7:
        return f"{value:.7g} ± {error:.2g}"
    return " ± ".join(f"{round(one, places) + 0:.{max(places, 0)}f}" for one in (value, error))
