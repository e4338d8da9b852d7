"""The readings of a noisy campaign, averaged for each point."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxdd._core.outcome import Outcome
from jaxdd.evaluators import Reading
from jaxdd.goals import VIOLATION, Goals, unbeaten


class Means(NamedTuple):
    """The figures [m] of the points that have a value.

    Attributes:
        numbers: That of each point's first reading.
        outcome: The means of its values and violations.
        readings: How many it has.
        squares: The sum of its values' squared deviations from their mean.
        outputs: The mean of each.
    """

    numbers: np.ndarray
    outcome: Outcome
    readings: np.ndarray
    squares: np.ndarray
    outputs: dict[str, np.ndarray]

    @staticmethod
    def of(
        readings: Mapping[int, Reading], points: Sequence[int], sign: float, goals: Goals | None
    ) -> "Means":
        """From numbered readings. `points` has an id for each, which replicates share."""
        _, firsts, group, counts = np.unique(points, True, True, True)
        values = np.array([sign * one.value for one in readings.values()])
        violations = np.array([one.violation for one in readings.values()])
        outputs = {}
        with np.errstate(invalid="ignore"):  # readings may be infinite
            violation, mean = (np.bincount(group, one) / counts for one in (violations, values))
            squares = np.nan_to_num(np.bincount(group, (values - mean[group]) ** 2), posinf=0)
            for name, column in columns([one.outputs or {} for one in readings.values()]).items():
                known = ~np.isnan(column)
                total = np.bincount(group, np.where(known, column, 0))
                outputs[name] = total / np.bincount(group, known)
            if goals and readings:  # a limit is on the mean, unless the predicate rules it out
                given = {VIOLATION: np.nan_to_num(outputs.get(VIOLATION, 0), posinf=math.inf)}
                judged = goals.outcome(outputs | given).violation
                violation = np.where(violation < math.inf, judged, violation)
        numbers = np.array(list(readings))[firsts]
        return Means(numbers, Outcome.of(mean, violation), counts, squares, outputs)

    def front(self, goals: Goals) -> np.ndarray:
        """The places of the feasible points that none beats in all goals."""
        places = np.flatnonzero(self.outcome.feasible)
        return places[unbeaten(np.transpose(goals.losses(self.outputs))[places])]


def columns(
    rows: Sequence[Mapping[str, float]], first: Sequence[str] = ()
) -> dict[str, np.ndarray]:
    """The outputs of m evaluations as an array [m] for each name, with NaN where one has none."""
    names = dict.fromkeys([*first, *(name for row in rows for name in row)])
    return {name: np.array([row.get(name, math.nan) for row in rows], float) for name in names}
