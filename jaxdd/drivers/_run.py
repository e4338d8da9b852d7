"""The compiled driver: one run as a pure function.

A run advances from stop to stop, where a stop is an evaluation count at which the history is
read. Under `vmap` a loop copies all that it carries at every turn, so carrying the history would
make the time quadratic in the budget; as the output of a scan over stops it stays linear.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxdd import _checks
from jaxdd._checks import Scalar
from jaxdd._pytree import pytree, select
from jaxdd.algorithms._algorithm import Algorithm, Record, State, score
from jaxdd.drivers import _objective
from jaxdd.drivers._objective import Objective
from jaxdd.drivers._result import Result, Status, conclude

History = bool | int | Sequence[int] | np.ndarray

PATIENCE = 10_000
"""How many asks in a row may bring nothing to evaluate before a run stops."""


@pytree
class Task:
    """All that a run reads and never changes."""

    key: Any  # None until a chunk gives each run its own
    algo: Algorithm
    objective: Objective
    budget: int
    target: Scalar  # NaN for none
    start: jax.Array | None


def init_key(key: jax.Array) -> jax.Array:
    """A run's key for `init`. Step i takes `fold_in(key, i)`."""
    return jax.random.fold_in(key, np.uint32(2**32 - 1))


@pytree
class Cursor:
    """Where a run stands.

    If the budget cuts a batch short, `record` has its first rows but `state` is from before it.
    An extended run asks for that batch again, and so agrees with an unbroken one.
    """

    state: State
    record: Record
    idle: jax.Array
    # The best feasible value before the last batch, then each row's, and when each was known.
    recent_values: jax.Array
    recent_counts: jax.Array


@jax.jit
def begin(task: Task, state: State | None = None) -> Cursor:
    """The cursor of a new run, or of one that goes on from `state`."""
    state = task.algo.init(init_key(task.key), task.start) if state is None else state
    rows = len(jax.eval_shape(Algorithm.ask, task.algo, task.key, state)[0].x)
    record = state.record
    values = jnp.full(rows + 1, record.best.feasible_value)
    return Cursor(state, record, jnp.int32(0), values, jnp.full(rows + 1, record.evaluations))


@jax.jit
def advance(task: Task, cursor: Cursor, stops: jax.Array) -> tuple[Cursor, jax.Array]:
    """Run past each of the ascending `stops` [t], and read the best value [t] at each."""

    def run_to(cursor: Cursor, stop: jax.Array) -> tuple[Cursor, jax.Array]:
        cursor = jax.lax.while_loop(
            lambda now: (now.record.evaluations < stop) & is_running(task, now),
            lambda now: _step(task, now),
            cursor,
        )
        known = jnp.where(cursor.recent_counts <= stop, cursor.recent_values, jnp.nan)
        return cursor, jnp.nanmin(known)

    return jax.lax.scan(run_to, cursor, stops)


def is_running(task: Task, cursor: Cursor) -> jax.Array:
    return (
        (cursor.record.evaluations < task.budget)
        & (cursor.idle < PATIENCE)
        & ~_reached(task, cursor)
    )


@jax.jit
def finish(task: Task, cursor: Cursor, history: jax.Array, history_at: jax.Array) -> Result:
    """The result, with values in the user's own sign."""
    ending = jnp.where(cursor.idle < PATIENCE, int(Status.BUDGET_SPENT), int(Status.STALLED))
    ending = jnp.where(_reached(task, cursor), int(Status.TARGET_REACHED), ending)
    sign = task.objective.sign
    result = conclude(task.algo, cursor.state, cursor.record, ending, sign * history, history_at)
    return dataclasses.replace(result, value=sign * result.value)


def _reached(task: Task, cursor: Cursor) -> jax.Array:
    value = cursor.record.best.feasible_value
    return value <= task.objective.sign * jnp.asarray(task.target, value.dtype)


def _step(task: Task, cursor: Cursor) -> Cursor:
    algo, state, record = task.algo, cursor.state, cursor.record
    batch, asked = algo.ask(jax.random.fold_in(task.key, state.asks), state)
    counts = record.evaluations + jnp.cumsum(batch.valid, dtype=jnp.int32)
    valid = batch.valid & (counts <= task.budget)
    values, violations = task.objective(batch.x)
    told = algo.tell(asked, batch._replace(valid=valid), values, violations)

    rows = score(batch.x, values, violations, algo.grid, record.best.value.dtype)
    return Cursor(
        told if len(valid) == 1 else select(counts[-1] <= task.budget, told, state),
        told.record,
        jnp.where(jnp.any(valid), 0, cursor.idle + 1),
        jnp.append(record.best.feasible_value, jnp.where(valid, rows.feasible_value, jnp.nan)),
        jnp.append(record.evaluations, counts),
    )


def history_counts(history: History, budget: int) -> np.ndarray:
    """int32[t]: the evaluation counts that a `history` argument asks for."""
    if isinstance(history, bool | np.bool_):
        return np.arange(1, budget + 1 if history else 1, dtype=np.int32)
    if _checks.is_integer(history):
        every = _checks.integer("history", history)
        return np.append(np.arange(every, budget, every), budget).astype(np.int32)
    counts = np.asarray(history)
    if counts.ndim != 1 or (counts.size and counts.dtype.kind not in "iu"):
        raise TypeError(f"history must be True, False, an integer or a list of them: {history!r}")
    counts = counts.astype(np.int64)
    if (np.diff(counts, prepend=0, append=budget + 1) <= 0).any():
        raise ValueError(f"history must ascend from 1 or more to at most the budget, {budget}")
    return counts.astype(np.int32)


def make_task(
    key: jax.Array | None,
    algo: Algorithm,
    objective: Callable[..., Any],
    budget: int,
    target: Scalar | None,
    start: ArrayLike | None,
    maximize: bool = False,
) -> Task:
    """Check a run's arguments, before anything compiles."""
    if not isinstance(algo, Algorithm):
        raise TypeError(f"algo must come from jaxdd.make_algorithm, not be {algo!r}")
    budget = _checks.integer("budget", budget, 1, 2**31 - 2**24)  # a last batch may run over
    target = np.nan if target is None else _checks.number("target", target)
    checked = _objective.prepare(objective, algo.grid, maximize)
    return Task(key, algo, checked, budget, target, algo.check_start(start))


def _check_state(task: Task, state: State) -> None:
    def layout(state: State) -> Any:
        return jax.tree.structure(state), [jnp.shape(leaf) for leaf in jax.tree.leaves(state)]

    if layout(state) != layout(jax.eval_shape(Algorithm.init, task.algo, task.key)):
        raise ValueError(
            f"state is not that of one run of {task.algo!r}: it is from another algorithm or "
            "space, or holds several seeds, which need jax.vmap"
        )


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
) -> Result:
    """Minimise `objective` in one pure call, which can be jitted, vmapped and scanned.

    Args:
        key: A PRNG key. Step i uses `fold_in(key, i)`, so a run extended with the same key equals
            an unbroken one.
        algo: From `make_algorithm`.
        objective: A JAX function of an int32[n] point that returns its value, or the pair
            (value, violation).
        budget: The total number of evaluations, counting those already in `state`.
        state: An earlier result's `state`, or one from `algo.init`, to go on from. The history
            is NaN before the point where it stands.
        start: The first point of a new run; a random one by default.
        target: Stop once a feasible value is at most this.
        history: True records the best value after every evaluation, False never, an integer k
            after every k-th and the last, and a list at those evaluation counts.

    Example:
        >>> algo = jaxdd.make_algorithm("ea", jaxdd.Space([10] * 5))
        >>> keys = jax.random.split(jax.random.key(0), 3)
        >>> jax.vmap(lambda key: jaxdd.run(key, algo, jnp.sum, 2000).value)(keys).tolist()
        [0.0, 0.0, 0.0]
    """
    _checks.key(key)
    if not isinstance(state, State | None):
        raise TypeError("state must be a result's state, or come from algo.init")
    if state is not None and start is not None:
        raise ValueError("give either state, to go on with a run, or start, but not both")
    task = make_task(key, algo, objective, budget, target, start)
    if state is not None:
        _check_state(task, state)
    counts = history_counts(history, task.budget)
    cursor, values = advance(task, begin(task, state), np.append(counts, np.int32(task.budget)))
    return finish(task, cursor, values[:-1], counts)
