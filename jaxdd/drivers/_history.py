"""At which evaluation counts a run is read, and what is read there."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxdd._core import checks
from jaxdd._core.pytree import pytree
from jaxdd.drivers._result import Result
from jaxdd.drivers._trace import Trace

History = bool | int | Sequence[int] | np.ndarray


def history_counts(history: History, budget: int) -> np.ndarray:
    """int32[t]: the evaluation counts that a `history` argument asks for."""
    if isinstance(history, bool | np.bool_):
        return np.arange(1, budget + 1 if history else 1, dtype=np.int32)
    if checks.is_integer(history):
        every = checks.integer("history", history)
        return np.append(np.arange(every, budget, every), budget).astype(np.int32)
    counts = np.asarray(history)
    if counts.ndim != 1 or (counts.size and counts.dtype.kind not in "iu"):
        raise TypeError(f"history must be True, False, an integer or a list of them: {history!r}")
    counts = counts.astype(np.int64)
    if (np.diff(counts, prepend=0, append=budget + 1) <= 0).any():
        raise ValueError(f"history must ascend from 1 or more to at most the budget, {budget}")
    return counts.astype(np.int32)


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
