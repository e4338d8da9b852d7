"""The readings of a noisy campaign, averaged for each point."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxdd._core.outcome import Outcome


class Means(NamedTuple):
    """For each of m points with a value: the number of its first reading, and their figures."""

    numbers: np.ndarray
    outcome: Outcome
    readings: np.ndarray
    squares: np.ndarray

    @staticmethod
    def of(outcomes: Mapping[int, Outcome], points: Sequence[int]) -> "Means":
        """From numbered outcomes, and for each a number that is equal for the same point."""
        _, firsts, group, counts = np.unique(points, True, True, True)
        _, violations, values = np.array(list(outcomes.values()), float).reshape(-1, 3).T
        with np.errstate(invalid="ignore"):  # readings may be infinite
            violation, mean = (np.bincount(group, one) / counts for one in (violations, values))
            squares = np.nan_to_num(np.bincount(group, (values - mean[group]) ** 2), posinf=0)
        return Means(np.array(list(outcomes))[firsts], Outcome.of(mean, violation), counts, squares)
