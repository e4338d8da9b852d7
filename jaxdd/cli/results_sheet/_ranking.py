"""Which designs of a sheet are best. They are ranked as in a run, but as they were typed."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.cli.results_sheet._results import Row
from jaxdd.host import Evaluation, review
from jaxdd.space import Space


class Ranking(NamedTuple):
    """The fields of a `Campaign`. Replicates are averaged, even if the problem is not noisy.

    Attributes:
        evaluations: One for each row.
        designs: One for each design that has a value, with its means.
    """

    evaluations: list[Evaluation]
    designs: list[Evaluation]
    front: list[Evaluation]
    best: Evaluation | None


def rank(problem: ProblemFile, rows: Sequence[Row]) -> Ranking:
    """Of rows that are not waiting."""
    space, feasible, firsts = problem.space, problem.feasible, dict[Any, int]()
    # The search takes 90 for 80, but they are no replicates. So each design is known by a row.
    campaign = review(
        Space([max(len(rows), 1)]),
        maximize=problem.maximize,
        noisy=True,
        goals=problem.goals,
        feasible=feasible and (lambda place: feasible(space.items_at(rows[place[0]].x))),
    )
    for place, row in enumerate(rows):
        design = space.grid.identity(row.x) if row.is_listed else str(row.design)
        campaign.add(np.array([firsts.setdefault(design, place)]), row.reading(problem.goals))

    def as_typed(some: list[Evaluation]) -> list[Evaluation]:
        owners = ((one, rows[one.x[0]]) for one in some)
        return [dataclasses.replace(one, x=row.x, point=row.design) for one, row in owners]

    best = campaign.best_evaluation
    return Ranking(
        as_typed(campaign.evaluations),
        as_typed(campaign.evaluations_by_point),
        as_typed(campaign.front),
        best and as_typed([best])[0],
    )
