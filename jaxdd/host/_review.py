"""Rank results without a search: those of a journal, or any others."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from jaxdd.goals import Goals
from jaxdd.host._events import Restarted
from jaxdd.host._header import Header
from jaxdd.host._journal import JournalReader
from jaxdd.host._standings import Standings
from jaxdd.space import Space


def review(
    space: Space,
    *,
    maximize: bool,
    noisy: bool,
    goals: Goals | None,
    feasible: Callable[[Any], Any] | None = None,
    journal: Path | None = None,
) -> Standings:
    """The standings in a `journal`, even while a run writes to it; or empty ones, to `add` to.

    `feasible` is a Python function of a design.
    """

    def allows(x: np.ndarray) -> bool:
        return feasible is None or bool(feasible(space.items_at(x)))

    standings = Standings(space, allows, maximize, noisy, goals)
    if journal is not None:
        reader = JournalReader(journal, journal.read_bytes(), Header(space, maximize, goals))
        reader.log_doubts()
        for event in reader.past.events:
            if not isinstance(event, Restarted):
                standings.enter(event)
        standings.drop_readings(reader.past.withdrawn)
    return standings
