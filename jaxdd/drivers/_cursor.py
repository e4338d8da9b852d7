"""The three stages of a compiled run: `begin`, `advance` and `finish`.

A run advances from stop to stop, where a stop is an evaluation count at which the history is
read. Under `vmap` a loop copies all that it carries at every turn, so carrying the history would
make the time quadratic in the budget; as the output of a scan over stops it stays linear.
"""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.compiling import quick_jit
from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import only_if, pytree, select, stack, take
from jaxdd.algorithms import Batch, State
from jaxdd.drivers._history import Readout
from jaxdd.drivers._result import Result, conclude
from jaxdd.drivers._stopping import PATIENCE, Status
from jaxdd.drivers._task import Task
from jaxdd.drivers._trace import Trace, no_evaluation, origins, trace_rows
from jaxdd.schemes import Archive, Scored, Tally, by_name

_compiled = functools.partial(quick_jit, when=lambda task, *rest: task.is_light)


def init_key(key: jax.Array) -> jax.Array:
    """A run's key for `init`. Step i takes `fold_in(key, i)`."""
    return jax.random.fold_in(key, np.uint32(2**32 - 1))


@pytree
class Cursor:
    """Where a run stands.

    If the budget cuts a batch short, `archive` has its first rows but `state` is from before it.
    An extended run asks for that batch again, and so agrees with an unbroken one.

    Attributes:
        aux: The objective's auxiliary output at the best point.
        idle: How many asks in a row have brought nothing to evaluate.
        recent_values: [b + 1], the best feasible value before the last batch, then its rows'.
        recent_counts: [b + 1], the evaluation count at which each of those was known.
        recent_rows: The last batch's rows [b] of the trace, if there is one.
    """

    state: State
    archive: Archive
    aux: Any
    idle: jax.Array
    recent_values: jax.Array
    recent_counts: jax.Array
    recent_rows: Trace | None

    @property
    def tally(self) -> Tally:
        return self.archive.tally


@_compiled
def begin(task: Task, state: State | None = None) -> Cursor:
    """The cursor of a new run, or of one that goes on from `state`."""
    algo, aux = task.algo, None
    if task.loss.objective.has_aux:
        nothing = Tally.empty(jnp.zeros(algo.grid.n, jnp.int32))
        aux = jax.tree.map(jnp.zeros_like, jax.eval_shape(_aux_at, task, nothing))
    if state is None:
        state = algo.begin(
            init_key(task.key),
            task.start,
            costly=False,
            noisy=task.loss.objective.keyed,
            goals=task.loss.goals,
        )
    else:
        state, earlier = state.without_cut(), state.archive.tally
        if task.loss.objective.has_aux:  # a state holds none, or it could not be a scan's carry
            aux = only_if(earlier.evaluations > 0, lambda: _aux_at(task, earlier), aux)
    tally, rows = state.archive.tally, algo.scheme.offspring
    return Cursor(
        state,
        _counting(state),
        aux,
        jnp.int32(0),
        jnp.full(rows + 1, tally.best.outcome.feasible_value),
        jnp.full(rows + 1, tally.evaluations),
        stack([no_evaluation(algo.grid.n, task.loss.goals)] * rows) if task.traced else None,
    )


def _counting(state: State) -> Archive:
    """What a result needs of the archive. Its rows matter only with noise, and may be many."""
    return state.archive if state.noisy else dataclasses.replace(state.archive, rows=None)


def _aux_at(task: Task, tally: Tally) -> Any:
    """The auxiliary output of a call, which is not counted, at the tally's best point."""
    rows = task.algo.scheme.offspring if task.loss.objective.batched else 1
    counts = jnp.full(rows, tally.evaluations)
    return take(task.loss(task.key, counts, jnp.tile(tally.best.x, (rows, 1)))[1], 0)


@_compiled
def advance(task: Task, cursor: Cursor, stops: jax.Array) -> tuple[Cursor, Readout]:
    """Run past each of the ascending `stops` [t], and read the best value and the trace at each."""

    def run_to(cursor: Cursor, stop: jax.Array) -> tuple[Cursor, Readout]:
        cursor = jax.lax.while_loop(
            lambda now: (
                (now.tally.evaluations < stop) & (_ending(task, now) == int(Status.RUNNING))
            ),
            lambda now: _step(task, now),
            cursor,
        )
        best = jnp.nanmin(jnp.where(cursor.recent_counts <= stop, cursor.recent_values, jnp.nan))
        row, made = None, cursor.recent_counts[1:] == stop
        if cursor.recent_rows is not None:
            row = take(cursor.recent_rows, jnp.argmax(made))
            row = select(jnp.any(made), row, no_evaluation(task.algo.grid.n, task.loss.goals))
        return cursor, Readout(task.loss.sign * best, row)

    return jax.lax.scan(run_to, cursor, stops)


@_compiled
def finish(task: Task, cursor: Cursor) -> Result:
    """The result, without its history. A run that could go on was halted by its time limit."""
    ending = _ending(task, cursor, late=cursor.idle < PATIENCE)
    latest = dataclasses.replace(cursor.state, archive=cursor.archive)
    result = conclude(task.algo, latest, ending, task.loss.sign)
    state, tally, aux = cursor.state, cursor.tally, cursor.aux
    # With noise or several objectives, the answer need not have the best reading.
    if task.loss.objective.has_aux and (state.noisy or state.archive.is_trade_off):
        answer = dataclasses.replace(tally, best=latest.answer)
        aux = only_if(
            ~task.algo.grid.same(result.x, tally.best.x), lambda: _aux_at(task, answer), aux
        )
    if state.cut is not None:
        learnt = state.archive.tally
        cut = Tally(
            tally.best, tally.evaluations - learnt.evaluations, tally.failures - learnt.failures
        )
        state = dataclasses.replace(state, cut=select(cut.evaluations > 0, cut, state.cut))
    return dataclasses.replace(result, state=state, aux=aux)


def _ending(task: Task, cursor: Cursor, late: Any = False) -> jax.Array:
    limits, tally = task.limits, cursor.tally
    reached = limits.reached_by(tally.best.outcome)
    stalled, detours = cursor.idle >= PATIENCE, cursor.state.detours
    exhausted = detours is not None and stalled & detours.exhausted & (tally.evaluations > 0)
    return limits.ending(
        reached, tally.evaluations, late=late, exhausted=exhausted, stalled=stalled
    )


def _step(task: Task, cursor: Cursor) -> Cursor:
    algo, state, tally, budget = task.algo, cursor.state, cursor.tally, task.limits.budget
    batch, asked = algo.ask(jax.random.fold_in(task.key, state.asks), state)
    counted = batch.valid.astype(jnp.int32)
    counts = tally.evaluations + jnp.cumsum(counted, dtype=jnp.int32)
    valid = batch.valid & (counts <= budget)
    if algo.feasible is None:
        outcome, aux, outputs = task.loss(task.key, counts - counted, batch.x)
    else:
        outcome, aux, outputs = task.loss.only_at(
            valid, task.key, counts - counted, batch.x, tally.best.x
        )
    told = algo.learn(asked, batch._replace(valid=valid), outcome, None, outputs)
    if aux is not None:
        rows = Scored(batch.x, outcome)
        aux = select(
            tally.gains_from(Tally.of(rows, valid)), take(aux, rows.best_index(valid)), cursor.aux
        )
    return Cursor(
        told if len(valid) == 1 else select(counts[-1] <= budget, told, state),
        _counting(told),
        aux,
        jnp.where(jnp.any(valid), 0, cursor.idle + 1),
        jnp.append(
            tally.best.outcome.feasible_value, jnp.where(valid, outcome.feasible_value, jnp.nan)
        ),
        jnp.append(tally.evaluations, counts),
        _trace_of(task, state.archive, batch, outcome, outputs) if task.traced else None,
    )


def _trace_of(task: Task, before: Archive, batch: Batch, outcome: Outcome, outputs: Any) -> Trace:
    rows = trace_rows(batch.x, outcome, origins(task.algo, batch), task.loss.sign)
    if (front := before.front) is None:
        return rows
    if front.goals.is_trade_off:
        joins = front.admits(outcome, outputs) & (before.tally.evaluations > 0)
        rows = dataclasses.replace(rows, success=joins)
    return dataclasses.replace(rows, outputs=by_name(front.goals, outputs))
