"""What a run returns."""

import enum
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._pytree import pytree, static
from jaxdd.algorithms._algorithm import Algorithm, Record, State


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
    Status.EXHAUSTED: "Every point of the space was evaluated, so this is the best there is.",
    Status.INTERRUPTED: "The run was interrupted, and this is the best point so far.",
    Status.OUT_OF_TIME: "The time limit was reached, and this is the best point so far.",
    Status.RUNNING: "The search can go on, and this is the best point so far.",
}
_NARROW = (
    " The distances found vary too little for the paper's variability assumption (the largest is "
    "under 21.4 times the smallest), so the step size has little to choose from. If shorter ones "
    "exist, solver='local' or a higher max_distance_calls may find them."
)


@pytree
class Result:
    """The outcome of a run. With several seeds, every field has a leading axis.

    Attributes:
        x: int32[n], the indices of the best point; `space.decode` gives its items.
        value: Its value, in the objective's own sign.
        violation: Its constraint violation, 0 if it is feasible.
        evaluations: How many were made, the start point included.
        status: A `Status`.
        history: [t], the best feasible value so far, or NaN while there is none.
        history_at: [t], the evaluation counts to which `history` refers.
        diagnostics: Figures about the search, such as `failures` (NaN values) and
            `distance_calls`. Its keys may change between releases.
        state: Where the search stands. Give it to `run` to go on.
        maximize: Whether higher values are better.
    """

    x: jax.Array
    value: jax.Array
    violation: jax.Array
    evaluations: jax.Array
    status: Any
    history: jax.Array
    history_at: jax.Array
    diagnostics: dict[str, jax.Array]
    state: State
    maximize: bool = static(default=False)

    @property
    def message(self) -> Any:
        """The status in words, with advice: a string, or a list of them with several seeds."""
        varied = self.diagnostics.get("variability_holds", True)
        describe = np.frompyfunc(lambda s, ok: Status(s).message + ("" if ok else _NARROW), 2, 1)
        return np.asarray(describe(np.asarray(self.status), np.asarray(varied)), object).tolist()

    def __repr__(self) -> str:
        shown = ("x", "value", "evaluations", "status")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


def conclude(
    algo: Algorithm,
    state: State,
    record: Record,
    ending: jax.Array,
    history: jax.Array,
    history_at: jax.Array,
) -> Result:
    """The result of a run that ended for the reason `ending`, unless a fault matters more."""
    diagnostics = algo.scheme.diagnostics(state.search) | {"failures": record.failures}
    best, evaluated = record.best, record.evaluations > 0
    faults = [
        (evaluated & best.failed, Status.ALL_FAILED),
        (best.violation > 0, Status.INFEASIBLE),
    ]
    if "lowest_distance" in diagnostics:
        lowest, highest = diagnostics["lowest_distance"], diagnostics["highest_distance"]
        faults.append((~(lowest >= 0), Status.INVALID_DISTANCE))
        if algo.grid.size > 1:
            # A few equal answers prove nothing, since a distance may be 0 between points.
            tried = record.evaluations >= 10
            faults.append((tried & (lowest == highest), Status.CONSTANT_DISTANCE))
    status = jnp.int32(ending)
    for found, fault in reversed(faults):
        status = jnp.where(found, jnp.int32(fault), status)
    return Result(
        best.x,
        best.value,
        best.violation,
        record.evaluations,
        status,
        history,
        history_at,
        diagnostics,
        state,
    )
