"""`minimize` on the host: one `Optimizer` for each seed, in turn."""

import dataclasses
import time

import jax
import numpy as np

from jaxdd.drivers._many import Progress
from jaxdd.drivers._result import Result, Status
from jaxdd.drivers._run import Task
from jaxdd.host._driver import drive
from jaxdd.host._journal import JournalPath
from jaxdd.host._optimizer import Optimizer
from jaxdd.host._wrap import OnHost
from jaxdd.space import Space


def run_on_host(
    task: Task,
    objective: OnHost,
    space: Space,
    seeds: np.ndarray,
    history_at: np.ndarray,
    progress: Progress | None,
    time_limit: float | None,
    journal: JournalPath | None,
) -> Result:
    """Run each of `seeds` [s]. After Ctrl-C, the remaining ones make no evaluation."""
    began, total, status = time.monotonic(), len(seeds) * task.budget, Status.RUNNING
    report = progress or (lambda done, total: None)
    results = []
    for index, seed in enumerate(seeds):
        with Optimizer(
            space,
            algorithm=task.algo,
            maximize=task.objective.sign < 0,
            seed=seed,
            start=task.start,
            noisy=objective.noisy,
            journal=journal,
        ) as optimizer:
            campaign, before = optimizer._campaign, index * task.budget

            def watch(number: int) -> None:
                report(before + len(campaign.outcomes), total)  # noqa: B023

            if status is not Status.INTERRUPTED:
                left = time_limit and (began + time_limit - time.monotonic()) / (len(seeds) - index)
                limits = {"target": float(task.target), "time_limit": left}
                status = drive(optimizer, objective, budget=task.budget, watch=watch, **limits)[0]
        result = campaign.result(status, history_at)
        results.append(dataclasses.replace(result, status=np.int32(result.status)))
        report(before + task.budget, total)
    return jax.tree.map(lambda *leaves: np.stack(leaves), *results)
