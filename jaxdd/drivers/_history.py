"""At which evaluation counts a run is read, and what is read there."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
import psutil

from jaxdd._core import checks
from jaxdd._core.pytree import pytree
from jaxdd.drivers._result import Result
from jaxdd.drivers._trace import Trace

History = bool | int | Sequence[int] | np.ndarray

# Limits for a run that may end early, whose budget is often a huge number that it never reaches.
MOST_COUNTS, MOST_TRACED = 10_000_000, 1_000_000


def history_counts(history: History, budget: int) -> np.ndarray:
    """int32[t]: the evaluation counts that a `history` argument asks for."""
    counts = _counts(history, budget)
    if isinstance(counts, np.ndarray):
        return counts.astype(np.int32)
    steps = np.arange(counts.start, counts.stop, counts.step, dtype=np.int32)
    return np.append(steps, np.int32(budget)) if checks.is_integer(history) else steps


def check_records(
    history: History, trace: bool, budget: int, *, runs: int, slots: float, may_end_early: bool
) -> None:
    """Refuse histories and traces that are too large, before any memory goes to them.

    Args:
        slots: The length of a point, as a mean over the runs.
    """
    counts = len(_counts(history, budget)) + checks.is_integer(history)
    rows = budget * checks.flag("trace", trace)
    thinner = f"pass history=False, or a step such as history={max(10, budget // 1000)}"
    if may_end_early and rows > MOST_TRACED:
        raise ValueError(
            f"a trace has a row for each of the budget's {budget:,} evaluations, and the limit is "
            f"{MOST_TRACED:,} for a run that may end early: lower the budget"
        )
    if may_end_early and counts > MOST_COUNTS:
        raise ValueError(
            f"the history would have {counts:,} values, and the limit is {MOST_COUNTS:,} for a run "
            f"that may end early: {thinner}"
        )
    # Joining the runs' records makes a second copy.
    needed = 2 * runs * (4 * counts + (4 * slots + 17) * rows)
    if needed > (memory := psutil.virtual_memory().total):
        raise ValueError(
            f"the {'trace' if rows else 'history'} of {runs:,} × {budget:,} evaluations needs "
            f"{needed / 1e9:,.1f} GB, and the limit is this machine's {memory / 1e9:,.1f} GB of "
            f"memory: {'make fewer or shorter runs' if rows else thinner}"
        )


def _counts(history: History, budget: int) -> range | np.ndarray:
    """The checked counts, as a range if possible. For a step, the budget itself is left out."""
    if isinstance(history, bool | np.bool_):
        return range(1, budget + 1 if history else 1)
    if checks.is_integer(history):
        every = checks.integer("history", history)
        return range(every, budget, every)
    if isinstance(history, range) and history[1:]:
        _check_ascent([history[0], history[-1]], budget)
        return history
    counts = np.asarray(history)
    if counts.ndim != 1 or (counts.size and counts.dtype.kind not in "iu"):
        raise TypeError(f"history must be True, False, an integer or a list of them: {history!r}")
    _check_ascent(counts.astype(np.int64), budget)
    return counts


def _check_ascent(counts: Any, budget: int) -> None:
    if (np.diff(counts, prepend=0, append=budget + 1) <= 0).any():
        raise ValueError(f"history must ascend from 1 or more to at most the budget, {budget}")


def stops_for(history_at: np.ndarray, budget: int, traced: bool) -> np.ndarray:
    """int32[t]: the counts at which a run must be read. A trace needs them all."""
    return history_counts(True, budget) if traced else history_at


@pytree
class Readout:
    """What was read at t stops: the best values [..., t], and the rows of any trace."""

    best: jax.Array
    trace: Trace | None

    def into(self, result: Result, history_at: Any) -> Result:
        """The result with this trace, and with the history at the counts `history_at`."""
        history = self.best if self.trace is None else self.best[..., history_at - 1]
        history_at = np.broadcast_to(history_at, history.shape)
        return dataclasses.replace(result, history=history, history_at=history_at, trace=self.trace)
