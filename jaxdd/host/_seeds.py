"""`minimize` on the host: one campaign for each seed, in turn."""

import dataclasses
import time
from typing import Any

import jax
import numpy as np

from jaxdd._core.pytree import stack
from jaxdd.algorithms import Algorithm
from jaxdd.drivers import Limits, Progress, Result, Status
from jaxdd.functions import Loss, OneByOne, OnHost
from jaxdd.host._campaign import Campaign
from jaxdd.host._driver import drive
from jaxdd.host._result import result_of, trace_of
from jaxdd.host._search import open_campaign
from jaxdd.space import Space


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
    **options: Any,
) -> Result:
    """Run each of `seeds` [s]. After Ctrl-C, the remaining ones make no evaluation.

    The `options` are those of `open_campaign` that all seeds share.
    """
    began, total, status = time.monotonic(), len(seeds) * limits.budget, Status.RUNNING
    report = progress or (lambda done, total: None)
    results = []
    for index, seed in enumerate(seeds):
        hosted = objective if isinstance(objective, OnHost) else OneByOne.of(objective, seed)
        start, before = starts[index] if np.ndim(starts) == 2 else starts, index * limits.budget  # type: ignore[index, arg-type]
        with open_campaign(
            space, algo, seed=seed, start=start, noisy=hosted.noisy, **options
        ) as campaign:

            def watch(number: int) -> None:
                report(before + len(campaign.readings), total)  # noqa: B023

            if status is not Status.INTERRUPTED:
                left = time_limit and (began + time_limit - time.monotonic()) / (len(seeds) - index)
                status = drive(campaign, hosted, limits, time_limit=left, watch=watch).status
        result = result_of(campaign, status, history_at)
        aux = _aux(hosted, campaign, np.asarray(result.x)) if isinstance(hosted, OneByOne) else None
        trace = trace_of(campaign, limits.budget) if options["trace"] else None
        results.append(
            dataclasses.replace(result, status=np.int32(result.status), aux=aux, trace=trace)
        )
        report(before + limits.budget, total)
    return stack(results)


def _aux(objective: OneByOne, campaign: Campaign[Any], x: np.ndarray) -> Any:
    """The auxiliary output of the best reading at x [n]."""
    numbers = [number for number in campaign.numbers_of(x) if number in campaign.readings]
    return objective.aux(min(numbers, key=campaign.outcome, default=1), x)
