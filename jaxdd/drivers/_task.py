"""A compiled run's arguments, checked and packed into one pytree."""

from collections.abc import Callable
from typing import Any

import jax

from jaxdd._core import checks
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree, static
from jaxdd.algorithms import Algorithm, prepared
from jaxdd.drivers._stopping import Limits
from jaxdd.drivers._users_calls import is_light
from jaxdd.functions import Loss, Objective, read_objective
from jaxdd.goals import Goals, maximizes


@pytree
class Task:
    """All that a run reads and never changes.

    Attributes:
        key: None until a chunk gives each run its own.
        start: int32[n], or [s, n] until a chunk gives each run its seed's, or None.
        traced: Whether every evaluation is recorded in a `Trace`.
        is_light: Whether a step is nothing but many small operations, for `quick_jit`.
    """

    key: Any
    algo: Algorithm
    loss: Loss
    limits: Limits
    start: jax.Array | None
    traced: bool = static()
    is_light: bool = static()


def make_task(
    algo: Algorithm,
    objective: Callable[..., Any],
    budget: int,
    *,
    target: Scalar | None = None,
    start: jax.Array | None = None,
    maximize: bool = False,
    trace: bool = False,
    goals: Goals | None = None,
) -> Task:
    """Check a run's arguments, before anything compiles. The `start` is checked already."""
    limits = Limits.of(budget, target, maximizes(goals, maximize))
    trace = checks.flag("trace", trace)
    rows = algo.scheme.offspring if isinstance(objective, Objective) and objective.batched else 1
    loss = read_objective(objective, algo.grid, maximize, rows, goals)
    return Task(None, prepared(algo), loss, limits, start, trace, is_light(algo, loss))
