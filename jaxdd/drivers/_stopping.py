"""When a run ends, and why: the same rules for compiled runs and for those on the host."""

import enum
from typing import Any

import jax
import jax.numpy as jnp

from jaxdd._core import checks
from jaxdd._core.checks import Scalar
from jaxdd._core.outcome import Outcome, sign_of, where
from jaxdd._core.pytree import pytree
from jaxdd.distances import Usage
from jaxdd.space import Grid

PATIENCE = 10_000
"""How many asks in a row may bring nothing to evaluate before a compiled run stops."""

HOST_PATIENCE = 2000
"""The same on the host, where each ask costs a call from Python."""


class Status(enum.IntEnum):
    """Why a run ended, or what was wrong with it. `message` has the advice."""

    BUDGET_SPENT = 0
    TARGET_REACHED = 1
    ALL_FAILED = 2
    INFEASIBLE = 3
    INVALID_DISTANCE = 4
    CONSTANT_DISTANCE = 5
    STALLED = 6
    EXHAUSTED = 7
    INTERRUPTED = 8
    OUT_OF_TIME = 9
    RUNNING = 10
    OUTAGE = 11

    @property
    def message(self) -> str:
        """The status in words, with advice."""
        return _MESSAGES[self]


_MESSAGES = {
    Status.BUDGET_SPENT: "The budget was spent.",
    Status.TARGET_REACHED: "The target was reached.",
    Status.ALL_FAILED: (
        "Every evaluation failed or returned NaN. Try the objective on result.x by itself."
    ),
    Status.INFEASIBLE: (
        "No evaluated point was feasible, so this is the least violating one. Raise the budget, "
        "or give a feasible start."
    ),
    Status.INVALID_DISTANCE: (
        "The distance returned NaN or a negative number, and the search avoided those points. "
        "Mend it; if rounding is the cause, clip it at 0."
    ),
    Status.CONSTANT_DISTANCE: (
        "The distance was constant, so it could not guide the search. Check that it uses both of "
        "its arguments, or leave it out."
    ),
    Status.STALLED: (
        "The search found no new feasible point for a long time, and stopped. If you gave a "
        "feasible predicate, loosen it or give a feasible start. Otherwise try another algorithm."
    ),
    Status.EXHAUSTED: "Every feasible point was evaluated, so this is the best there is.",
    Status.INTERRUPTED: "The run was interrupted, and this is the best point so far.",
    Status.OUT_OF_TIME: "The time limit was reached, and this is the best point so far.",
    Status.RUNNING: "The search can go on, and this is the best point so far.",
    Status.OUTAGE: (
        "The run stopped because of an outage, such as a lost licence or a full disk, and this is "
        "the best point so far. Those failures are not held against their points."
    ),
}


@pytree
class Limits:
    """A run's budget and its target, which is a loss: the objective's value times its sign."""

    budget: int
    target: Scalar
    has_target: bool

    @staticmethod
    def of(budget: Any, target: Any = None, maximize: bool = False) -> "Limits":
        budget = checks.integer("budget", budget, 1, 2**31 - 2**24)  # a last batch may run over
        if target is None:
            return Limits(budget, 0.0, False)
        target = checks.number("target", target)
        target = target if isinstance(target, float) else target.astype(float)
        return Limits(budget, sign_of(maximize) * target, True)

    def reached_by(self, outcome: Outcome) -> Any:
        return self.has_target & outcome.feasible & (outcome.value <= self.target)

    def ending(
        self,
        reached: Any,
        spent: Any,
        *,
        late: Any = False,
        exhausted: Any = False,
        stalled: Any = False,
    ) -> Any:
        """Why a run that has `spent` so many evaluations ends, or RUNNING. All may be traced."""
        return _first(
            (reached, Status.TARGET_REACHED),
            (spent >= self.budget, Status.BUDGET_SPENT),
            (late, Status.OUT_OF_TIME),
            (exhausted, Status.EXHAUSTED),
            (stalled, Status.STALLED),
            otherwise=int(Status.RUNNING),
        )


def final_status(
    ending: jax.Array, best: Outcome, evaluations: jax.Array, usage: Usage | None, grid: Grid
) -> jax.Array:
    """The reason for which a run ended, unless a fault matters more."""
    faults = [
        ((evaluations > 0) & best.failed, Status.ALL_FAILED),
        (best.violation > 0, Status.INFEASIBLE),
    ]
    if usage:
        # A few equal answers prove nothing, since a distance may be 0 between points.
        constant = (evaluations >= 10) & (usage.lowest == usage.highest) & (grid.size > 1)
        faults += [
            (~(usage.lowest >= 0), Status.INVALID_DISTANCE),
            (constant, Status.CONSTANT_DISTANCE),
        ]
    return _first(*faults, otherwise=jnp.int32(ending))


def _first(*reasons: tuple[Any, Status], otherwise: Any) -> Any:
    """The status of the first reason that holds."""
    for holds, status in reversed(reasons):
        otherwise = where(holds, int(status), otherwise)
    return otherwise
