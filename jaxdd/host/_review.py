"""A campaign that only keeps and ranks results. It has no search, so nothing compiles."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from jaxdd.goals import Goals
from jaxdd.host._campaign import Campaign
from jaxdd.host._lines import ReadOnly
from jaxdd.space import Space


class _NoSearch:
    is_exhausted = False

    def __init__(self, space: Space, feasible: Callable[[Any], Any] | None) -> None:
        self._space, self._feasible = space, feasible

    def allows(self, x: np.ndarray) -> bool:
        return self._feasible is None or bool(self._feasible(self._space.items_at(x)))

    def ask(self, number: int) -> None:
        return None

    def reserve(self, *details: Any) -> None:
        pass

    def tell(self, *details: Any) -> None:
        pass


def review(
    space: Space,
    *,
    maximize: bool,
    noisy: bool,
    goals: Goals | None,
    feasible: Callable[[Any], Any] | None = None,
    journal: Path | None = None,
) -> Campaign[Any]:
    """With what the `journal` holds now, even while a run writes to it; or empty, to `add` to.

    `feasible` is a Python function of a decoded point.
    """
    search: Any = _NoSearch(space, feasible)
    return Campaign(space, lambda: search, maximize, journal and ReadOnly(journal), noisy, goals)
