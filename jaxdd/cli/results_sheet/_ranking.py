"""Which designs of a sheet are best. They are ranked as in a run, but as they were typed."""

import dataclasses
from collections.abc import Hashable, Sequence

import numpy as np

from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.cli.results_sheet._results import Row
from jaxdd.host import Evaluation, review
from jaxdd.space import Space


class Ranking:
    """A `Campaign`'s verdicts on finished rows. Replicates are averaged, noisy or not."""

    def __init__(self, problem: ProblemFile, rows: Sequence[Row]) -> None:
        space, feasible = problem.space, problem.feasible
        alike: dict[Hashable, list[Row]] = {}
        for row in rows:
            alike.setdefault(design_of(space, row), []).append(row)
        self._replicates = groups = list(alike.values())
        self._by_design = {id(group[0].design): group for group in groups}
        # Two designs may have one point, so the campaign knows each by its number alone.
        self._campaign = review(
            Space([max(len(groups), 1)]),
            maximize=problem.maximize,
            noisy=True,
            goals=problem.goals,
            feasible=feasible and (lambda at: feasible(space.items_at(groups[at[0]][0].x))),
        )
        numbers = {id(row): number for number, group in enumerate(groups) for row in group}
        for row in rows:
            self._campaign.add(np.array([numbers[id(row)]]), row.reading(problem.goals))

    @property
    def evaluations(self) -> list[Evaluation]:
        """One for each row."""
        return [*map(self._as_typed, self._campaign.evaluations)]

    @property
    def designs(self) -> list[Evaluation]:
        """One for each design that has a value, with its means."""
        return [*map(self._as_typed, self._campaign.evaluations_by_point)]

    @property
    def front(self) -> list[Evaluation]:
        return [*map(self._as_typed, self._campaign.front)]

    @property
    def best(self) -> Evaluation | None:
        return (best := self._campaign.best_evaluation) and self._as_typed(best)

    def rows_of(self, one: Evaluation) -> list[Row]:
        """All rows that have the design of an evaluation that this ranking gave."""
        return self._by_design[id(one.point)]

    def _as_typed(self, one: Evaluation) -> Evaluation:
        row = self._replicates[one.x[0]][0]
        return dataclasses.replace(one, x=row.x, point=row.design)


def design_of(space: Space, row: Row) -> Hashable:
    """What is equal for replicates. 80 and 83 are none, even if the search takes both for 80."""
    if not row.is_listed:
        return str(row.design)
    return space.grid.identity(row.x), space.has_amounts and str(space.items_at(row.x, row.design))
