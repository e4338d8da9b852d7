"""`minimize` on the host: one campaign for each seed, in turn."""

import dataclasses
import logging
import time
from typing import Any

import jax
import numpy as np

from jaxdd.algorithms import Algorithm
from jaxdd.drivers import Limits, Progress, Result, Status
from jaxdd.functions import Loss, OneByOne, OnHost
from jaxdd.host._campaign import Campaign
from jaxdd.host._driver import Run, drive
from jaxdd.host._result import CUT_SHORT, result_of, stack_results, trace_of
from jaxdd.host._search import open_campaign
from jaxdd.space import Space

_log = logging.getLogger("jaxdd")


def run_on_host(
    algo: Algorithm,
    objective: OnHost | Loss,
    space: Space,
    limits: Limits,
    *,
    seeds: np.ndarray,
    starts: jax.Array | None,
    history_at: np.ndarray,
    progress: Progress | None,
    time_limit: float | None,
    retry: bool,
    **options: Any,
) -> Result:
    """Run each of `seeds` [s]. After Ctrl-C or an outage, the remaining ones make no evaluation.

    The `options` are those of `open_campaign` that all seeds share.
    """
    began, total, status = time.monotonic(), len(seeds) * limits.budget, Status.RUNNING
    report = progress or (lambda done, total: None)
    results, starts = [], jax.device_get(starts)
    for index, seed in enumerate(seeds):
        hosted = objective if isinstance(objective, OnHost) else OneByOne.of(objective, seed)
        start, before = starts[index] if np.ndim(starts) == 2 else starts, index * limits.budget  # type: ignore[index, arg-type]
        with open_campaign(
            space, algo, seed=seed, start=start, noisy=hosted.noisy, **options
        ) as campaign:

            def watch(number: int) -> None:
                report(before + len(campaign.readings), total)  # noqa: B023

            if status not in CUT_SHORT:
                left = time_limit and (began + time_limit - time.monotonic()) / (len(seeds) - index)
                run = drive(campaign, hosted, limits, time_limit=left, retry=retry, watch=watch)
                status = run.status
                _log_ending(run)
        result = result_of(campaign, status, history_at)
        aux = _aux(hosted, campaign, np.asarray(result.x)) if isinstance(hosted, OneByOne) else None
        trace = trace_of(campaign, limits.budget) if options["trace"] else None
        results.append(
            dataclasses.replace(result, status=np.int32(result.status), aux=aux, trace=trace)
        )
        report(before + limits.budget, total)
    return stack_results(results)


def _log_ending(run: Run) -> None:
    if run.cause:
        _log.error("The run ends early: %s", run.cause)
    if run.idle:
        _log.warning(
            "Workers spent %.0f%% of their time waiting for slower evaluations. "
            "on_host(..., eager=True) keeps them busy",
            100 * run.idle,
        )


def _aux(objective: OneByOne, campaign: Campaign[Any], x: np.ndarray) -> Any:
    """The auxiliary output of the best reading at x [n]."""
    numbers = [number for number in campaign.numbers_of(x) if number in campaign.readings]
    return objective.aux(min(numbers, key=campaign.outcome, default=1), x)
