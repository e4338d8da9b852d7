"""A campaign's result, in the form that compiled runs have."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxdd._core.checks import nan_allowed
from jaxdd._core.outcome import best_so_far
from jaxdd._core.placement import on_cpu
from jaxdd._core.pytree import stack, take
from jaxdd.algorithms import Batch
from jaxdd.drivers import Front, Result, Status, Trace, conclude, no_evaluation, trace_rows
from jaxdd.host._campaign import Campaign
from jaxdd.host._means import columns
from jaxdd.host._search import AlgorithmSearch
from jaxdd.host._standings import Evaluation
from jaxdd.host._steps import searching

CUT_SHORT = Status.INTERRUPTED, Status.OUTAGE  # these outrank INFEASIBLE and its like


def result_of(
    campaign: Campaign[AlgorithmSearch], ending: Status, history_at: np.ndarray | None = None
) -> Result:
    """With the history at the counts `history_at` [t], by default after every evaluation."""
    search, sign = campaign.search, campaign.sign
    finished = {
        n: (campaign.points[n], campaign.outcome(n), reading)
        for n, reading in sorted(campaign.readings.items())
    }
    if history_at is None:
        history_at = np.arange(1, len(finished) + 1, dtype=np.int32)
    bests = np.array([math.nan, *best_so_far(outcome for _, outcome, _ in finished.values())])

    with searching(), nan_allowed():
        result = jax.device_get(conclude(search.algo, search.snapshot(finished), int(ending), sign))
    # The archive forgets replicates, and of equals it keeps the first told, not the first asked.
    if best := campaign.best_evaluation:
        fields = ["x", "value", "violation"]
        if campaign.noisy:
            fields += ["standard_error", "readings"]
        answer: dict[str, Any] = {name: np.asarray(getattr(best, name)) for name in fields}
        result = dataclasses.replace(result, **answer)
    # The archive's tally still counts the failures that are pending again.
    count = result.evaluations.dtype.type
    failures = sum(outcome.failed for _, outcome, _ in finished.values())
    return dataclasses.replace(
        result,
        evaluations=np.asarray(count(len(finished))),  # type: ignore[arg-type]
        diagnostics=result.diagnostics | {"failures": np.asarray(count(failures))},  # type: ignore[dict-item]
        status=ending if ending in CUT_SHORT else Status(int(result.status)),
        history=sign * bests[np.minimum(history_at, len(finished))],
        history_at=history_at,
        maximize=campaign.maximize,
        **_with_goals(campaign, best),
    )


def _with_goals(campaign: Campaign[AlgorithmSearch], best: Evaluation | None) -> dict[str, Any]:
    """The fields of a result that goals bring."""
    if (goals := campaign.goals) is None:
        return {}
    front = campaign.front
    table = columns([best.outputs if best else {}, *(one.outputs for one in front)], goals.names)
    x = np.array([one.x for one in front], np.int32).reshape(-1, len(campaign.space))
    outputs, rows = take(table, np.s_[0, ...]), take(table, np.s_[1:])
    return {
        "goals": goals,
        "outputs": outputs,
        "margins": goals.margins(outputs),
        "front": Front(x, rows, goals.margins(rows)),  # type: ignore[arg-type]
    }


def stack_results(results: Sequence[Result]) -> Result:
    """Several seeds' results as one, though their fronts' lengths and outputs' names may differ."""
    fronts = [result.front for result in results if result.front]
    names = {name for front in fronts for name in front.outputs}
    names |= {name for result in results if result.trace for name in result.trace.outputs or ()}
    longest = max((len(front.x) for front in fronts), default=0)

    def with_all_names(part: Any, shape: tuple[int, ...]) -> Any:
        absent = dict.fromkeys(names, np.full(shape, math.nan))
        return dataclasses.replace(part, outputs=absent | part.outputs)

    def lengthened(rows: np.ndarray) -> np.ndarray:
        blank = math.nan if rows.dtype.kind == "f" else -1
        return np.concatenate(
            [rows, np.full((longest - len(rows), *rows.shape[1:]), blank, rows.dtype)]
        )

    def filled(result: Result) -> Result:
        if (front := result.front) is None:
            return result
        front = jax.tree.map(lengthened, with_all_names(front, front.x.shape[:1]))
        trace = result.trace and with_all_names(result.trace, result.trace.value.shape)
        return dataclasses.replace(with_all_names(result, ()), front=front, trace=trace)

    return stack(list(map(filled, results)))


@on_cpu()
def trace_of(campaign: Campaign[AlgorithmSearch], budget: int) -> Trace:
    """The first `budget` evaluations. Imported ones have no parent, and are no successes."""
    search, rows, numbers = campaign.search, [], sorted(campaign.readings)[:budget]
    for number in numbers:
        x = campaign.points[number]
        origin = (search.origins or {}).get(number) or search.steps.origin(Batch(x[None]), 0)  # type: ignore[arg-type]
        rows.append(trace_rows(x, campaign.outcome(number), origin, campaign.sign))
    with jax.enable_x64(True):
        padded = stack([*rows, no_evaluation(len(campaign.space))])
    if campaign.goals:
        outputs = [campaign.readings[number].outputs or {} for number in numbers]
        padded = dataclasses.replace(padded, outputs=columns([*outputs, {}], campaign.goals.names))  # type: ignore[arg-type]
        if campaign.goals.is_trade_off:
            losses = np.transpose(campaign.goals.losses(padded.outputs))  # type: ignore[arg-type]
            padded = dataclasses.replace(padded, success=_joined(losses, padded))  # type: ignore[arg-type]
    return take(padded, np.minimum(np.arange(budget), len(rows)))


def _joined(losses: np.ndarray, trace: Trace) -> np.ndarray:
    """bool[t]: which rows after the start, with losses [t, k], joined the front of those before."""
    joined, front, least = np.zeros(len(losses), bool), losses[:0], math.inf
    for place in np.flatnonzero(~np.isnan(trace.value)):
        if (violation := float(trace.violation[place])) < least:
            front, least = losses[:0], violation
        if violation == least and not np.any(np.all(front <= losses[place], axis=1)):
            front, joined[place] = np.vstack([front, losses[place]]), place > 0
    return joined
