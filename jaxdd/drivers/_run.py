"""One whole run as a pure function."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.typing import ArrayLike

from jaxdd._core import checks
from jaxdd._core.checks import Scalar, nan_allowed
from jaxdd._core.lanes import lane_by_lane
from jaxdd._core.pytree import take
from jaxdd.algorithms import Algorithm, State
from jaxdd.drivers._cursor import advance, begin, finish
from jaxdd.drivers._history import History, Readout, check_records, history_counts, stops_for
from jaxdd.drivers._result import Result
from jaxdd.drivers._task import Task, make_task
from jaxdd.goals import Goals, maximizes


def run(
    key: jax.Array,
    algo: Algorithm,
    objective: Callable[..., Any],
    budget: int,
    state: State | None = None,
    *,
    start: ArrayLike | None = None,
    target: Scalar | None = None,
    history: History = True,
    trace: bool = False,
    goals: Goals | None = None,
) -> Result:
    """Minimise `objective` in one pure call, which can be jitted, vmapped and scanned.

    Args:
        key: A PRNG key. Step i uses `fold_in(key, i)`, so a run extended with the same key equals
            an unbroken one.
        algo: From `make_algorithm` or `Algorithm.from_functions`.
        objective: A JAX function of an int32[n] point that returns its value, or the pair
            (value, violation); or a `jaxdd.Objective`.
        budget: The total number of evaluations, counting those already in `state`.
        state: An earlier result's `state`, or one from `algo.init`, to go on from. The history
            is NaN before the point where it stands.
        start: The first point of a new run; a random one by default.
        target: Stop once a feasible value is at most this.
        history: True records the best value after every evaluation, False never, an integer k
            after every k-th and the last, and a list at those evaluation counts.
        trace: Record every evaluation in `result.trace`. Rows before `state` stay empty.
        goals: As in `minimize`. A `state` must be from a run with the same ones.

    Example:
        >>> algo = jaxdd.make_algorithm("ea", jaxdd.Space([10] * 5))
        >>> keys = jax.random.split(jax.random.key(0), 3)
        >>> jax.vmap(lambda key: jaxdd.run(key, algo, jnp.sum, 2000).value)(keys).tolist()
        [0.0, 0.0, 0.0]
    """
    checks.key(key)
    if not isinstance(algo, Algorithm):
        raise TypeError(f"algo must come from jaxdd.make_algorithm, not be {algo!r}")
    if state is not None and start is not None:
        raise ValueError("give either state, to go on with a run, or start, but not both")
    task = make_task(
        algo,
        objective,
        budget,
        target=target,
        start=algo.check_start(start),
        trace=trace,
        goals=goals,
    )
    task, budget = dataclasses.replace(task, key=key), task.limits.budget
    if state is not None:
        algo.check_state(state)
        if state.goals != task.loss.goals:
            raise ValueError(
                f"the state is of a run with other goals or outputs: {state.goals}. To change "
                "the goals of a search, give minimize a journal"
            )
        if task.loss.objective.keyed and not state.noisy:
            raise ValueError(
                "a keyed objective is noisy, so its state must come from algo.init(key, noisy=True)"
            )
    check_records(
        history, task.traced, budget, runs=1, slots=algo.grid.n, may_end_early=target is not None
    )
    history_at = history_counts(history, budget)
    stops = stops_for(history_at, budget, task.traced)
    given = task, state, np.append(stops, np.int32(budget))
    with nan_allowed():
        # A light objective gains nothing from a batch, and the lanes' states would fill the cache.
        apart = task.is_light and checks.is_traced(given)
        result, readout = lane_by_lane(_whole_run, *given) if apart else _whole_run(*given)
        result = take(readout, slice(-1)).into(result, history_at)
    return dataclasses.replace(result, maximize=maximizes(goals, False))


def _whole_run(task: Task, state: State | None, stops: Any) -> tuple[Result, Readout]:
    cursor, readout = advance(task, begin(task, state), stops)
    return finish(task, cursor), readout
