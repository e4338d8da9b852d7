"""What passes between an algorithm and its caller."""

import dataclasses
from typing import Any, NamedTuple

import jax

from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import exportable, pytree, select, static, take
from jaxdd.algorithms._detours import Detours
from jaxdd.goals import Goals
from jaxdd.schemes import Archive, Proposal, Scored, Tally


@exportable
class Batch(NamedTuple):
    """Points to evaluate. `Batch(x)` alone wraps points that the algorithm did not ask for.

    Attributes:
        x: int32[b, n] points.
        valid: bool[b], the rows to evaluate. The others' values are ignored.
        info: What the algorithm needs in order to learn from this batch.
    """

    x: jax.Array
    valid: jax.Array | None = None
    info: Any = None


@pytree
class State:
    """Where a search stands: a pytree of arrays, whose fields may change between releases."""

    search: Any  # the scheme's own
    archive: Archive
    start: jax.Array
    opening: jax.Array  # whether the next batch is the start
    asks: jax.Array
    # The evaluations of a batch that the budget cut short, if batches can be. The search has not
    # learnt them, so that `run` can ask for that batch again, and agree with an unbroken run.
    cut: Tally | None
    detours: Detours | None  # if there is a `feasible` predicate
    costly: bool = static()
    noisy: bool = static()

    @property
    def tally(self) -> Tally:
        """Of all evaluations."""
        return self.archive.tally if self.cut is None else self.archive.tally.join(self.cut)

    @property
    def goals(self) -> Goals | None:
        return self.archive.goals

    def without_cut(self) -> "State":
        return dataclasses.replace(self, cut=self.cut and Tally.empty(self.start))

    @property
    def answer(self) -> Scored:
        """The best point so far. With noise it is the best by estimate, and has its mean.

        With several objectives it is the compromise.
        """
        best, front = self.tally.best, self.archive.front
        if front is not None and front.goals.is_trade_off:
            return select(front.held[0], take(front.points, front.answer), best)
        if not self.noisy:
            return best
        estimated = take(self.archive.entries.point, self.archive.estimate().place)
        return select(best.outcome.failed, best, estimated)


@pytree
class Info:
    """How a batch came about. `best` is the best outcome at the time."""

    proposal: Proposal
    own: jax.Array  # False for the start or a detour, which displaced the proposal's points
    best: Outcome | None
