"""The record of every evaluation of a run."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.checks import Scalar
from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import pytree, select
from jaxdd.algorithms import Algorithm, Batch
from jaxdd.goals import Goals
from jaxdd.schemes import aim_or_none


@pytree
class Trace:
    """Every evaluation of a run, in order. Row 0 is the start.

    There are as many rows t as the budget, after the axis of any seeds. Rows of evaluations that
    were not made have indices of −1, NaN and False.

    Attributes:
        x: int32[t, n], the points.
        value: [t], their values in the objective's own sign, or NaN where they failed.
        violation: [t], their constraint violations.
        success: bool[t], whether each was strictly better than its parent or, if it has none, than
            the best point at the time that it was asked for. The start is no success. With
            several objectives, a success is a point that joined the front.
        asked: float32[t], the distance from the parent that was aimed at, or NaN if none was.
        reached: float32[t], the distance from the parent, or NaN if it has none.
        outputs: With goals, an array [t] for each output's name. Otherwise None.
    """

    x: jax.Array
    value: jax.Array
    violation: jax.Array
    success: jax.Array
    asked: jax.Array
    reached: jax.Array
    outputs: dict[str, jax.Array] | None = None


@pytree
class Origins:
    """For each of b points, the outcome that it must beat to be a success, and its step."""

    rival: Outcome
    asked: jax.Array
    reached: jax.Array


@jax.jit
def origins(algo: Algorithm, batch: Batch) -> Origins:
    count, info = len(batch.x), batch.info
    none = jnp.full(count, jnp.nan, jnp.float32)
    unbeatable = Outcome.of(jnp.full(count, -jnp.inf, float), jnp.zeros(count))
    if info is None:
        return Origins(unbeatable, none, none)
    proposal, rival = info.proposal, select(info.own, info.best, unbeatable)
    if (parent := proposal.parent) is None:
        return Origins(rival, none, none)
    bred = info.own if proposal.has_parent is None else info.own & proposal.has_parent
    reached = jax.vmap(algo.distance)(jnp.broadcast_to(parent.x, batch.x.shape), batch.x)
    asked = aim_or_none(proposal.asked, count)
    return Origins(
        select(bred, parent.outcome, rival),
        jnp.where(bred & (asked >= 0), asked, none),
        jnp.where(bred, reached.astype(jnp.float32), none),
    )


def trace_rows(x: Any, outcome: Outcome, origins: Origins, sign: Scalar) -> Trace:
    """The rows of points x [..., n] with these outcomes [...]."""
    success = outcome.beats(origins.rival)
    value = sign * outcome.reported_value
    return Trace(x, value, outcome.violation, success, origins.asked, origins.reached)


def no_evaluation(n: int, goals: Goals | None = None) -> Trace:
    """The row of an evaluation that was not made."""
    nan, none = np.array(np.nan, jnp.result_type(float)), np.float32(np.nan)
    outputs = dict.fromkeys(goals.columns, nan) if goals else None
    return Trace(np.full(n, -1, np.int32), nan, nan, np.False_, none, none, outputs)  # type: ignore[arg-type]
