"""A campaign's result, in the form that compiled runs have."""

import dataclasses
import math

import jax
import numpy as np

from jaxdd._core.checks import nan_allowed
from jaxdd._core.outcome import best_so_far
from jaxdd._core.placement import on_cpu
from jaxdd._core.pytree import stack, take
from jaxdd.algorithms import Batch
from jaxdd.drivers import Result, Status, Trace, conclude, no_evaluation, trace_rows
from jaxdd.host._campaign import Campaign
from jaxdd.host._search import AlgorithmSearch
from jaxdd.host._steps import searching

CUT_SHORT = Status.INTERRUPTED, Status.OUTAGE  # which no fault of the result may hide


def result_of(
    campaign: Campaign[AlgorithmSearch], ending: Status, history_at: np.ndarray | None = None
) -> Result:
    """With the history at the counts `history_at` [t], by default after every evaluation."""
    search, sign = campaign.search, campaign.sign
    finished = {n: (campaign.points[n], campaign.outcome(n)) for n in sorted(campaign.readings)}
    if history_at is None:
        history_at = np.arange(1, len(finished) + 1, dtype=np.int32)
    bests = np.array([math.nan, *best_so_far(outcome for _, outcome in finished.values())])

    with searching(), nan_allowed():
        result = jax.device_get(conclude(search.algo, search.snapshot(finished), int(ending), sign))
    # The archive forgets replicates, and of equals it keeps the first told, not the first asked.
    if best := campaign.best_evaluation:
        fields = ("x", "value", "violation", *("standard_error", "readings") * campaign.noisy)
        result = dataclasses.replace(
            result, **{name: np.asarray(getattr(best, name)) for name in fields}
        )  # type: ignore[arg-type]
    # It also still counts the failures that are pending again.
    count = result.evaluations.dtype.type
    failures = sum(outcome.failed for _, outcome in finished.values())
    return dataclasses.replace(
        result,
        evaluations=np.asarray(count(len(finished))),  # type: ignore[arg-type]
        diagnostics=result.diagnostics | {"failures": np.asarray(count(failures))},  # type: ignore[dict-item]
        status=ending if ending in CUT_SHORT else Status(int(result.status)),
        history=sign * bests[np.minimum(history_at, len(finished))],
        history_at=history_at,
        maximize=sign < 0,
    )


@on_cpu()
def trace_of(campaign: Campaign[AlgorithmSearch], budget: int) -> Trace:
    """The first `budget` evaluations. Imported ones have no parent, and are no successes."""
    search, rows = campaign.search, []
    for number in sorted(campaign.readings)[:budget]:
        x = campaign.points[number]
        origin = (search.origins or {}).get(number) or search.steps.origin(Batch(x[None]), 0)  # type: ignore[arg-type]
        rows.append(trace_rows(x, campaign.outcome(number), origin, campaign.sign))
    with jax.enable_x64(True):
        padded = stack([*rows, no_evaluation(len(campaign.space))])
    return take(padded, np.minimum(np.arange(budget), len(rows)))
