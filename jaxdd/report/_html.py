"""The page of a search that was run from Python."""

import dataclasses
import math
import os
from pathlib import Path

import jax
import numpy as np

from jaxdd.distances import Distance
from jaxdd.drivers import Result
from jaxdd.evaluators import Reading
from jaxdd.host import Optimizer, Standings, campaign_of, review
from jaxdd.report._page import Study, write_page
from jaxdd.space import Space, check_point, check_space


def write_html(
    path: str | os.PathLike[str],
    result: Result | Optimizer,
    space: Space,
    distance: Distance | None = None,
    *,
    title: str = "Search report",
) -> None:
    """Write the [report](report.md) of one search, as one HTML page that needs no network.

    Args:
        path: The file, which is replaced if it exists.
        result: That of one seed, made with `trace=True`; or an `Optimizer`.
        space: What was searched.
        distance: That of the search. It says which items are alike, and which designs differ.
        title: The page's heading.
    """
    check_space(space)
    if isinstance(result, Optimizer):
        campaign = campaign_of(result)
        if campaign.space.grid != space.grid:
            raise ValueError(f"the optimizer searches {campaign.space}, not {space}")
        study = Study.of(campaign, distance, title)
    elif isinstance(result, Result):
        study = _study(result, space, distance, title)
    else:
        raise TypeError(f"result must be a Result or an Optimizer, not {type(result).__name__}")
    write_page(Path(path).expanduser(), study)


def _study(result: Result, space: Space, distance: Distance | None, title: str) -> Study:
    if np.ndim(result.value):
        raise ValueError(
            "a report is about one run, but the result has several. Take the first with "
            "jax.tree.map(lambda array: array[0], result)"
        )
    if result.trace is None:
        raise ValueError(
            "a report needs every evaluation: run with trace=True, or give the Optimizer itself. "
            "With a journal, the same call again evaluates nothing anew"
        )
    x = check_point(space.grid, result.x, "result.x", space.names)
    study = Study.of(_replayed(result, space), distance, title)
    # The run has judged by what it remembered, and the page must name the same design.
    if study.best is None or (best := study.design(x)) is None:
        return study
    error = None if result.standard_error is None else float(result.standard_error)
    return dataclasses.replace(study, best=dataclasses.replace(best, standard_error=error))


def _replayed(result: Result, space: Space) -> Standings:
    trace, noisy = jax.device_get(result.trace), result.readings is not None
    campaign = review(space, maximize=result.maximize, noisy=noisy, goals=result.goals)
    for at in np.flatnonzero(trace.x[:, 0] >= 0):
        outputs = {name: float(own[at]) for name, own in (trace.outputs or {}).items()}
        reading = Reading.of(trace.value[at], trace.violation[at])
        if all(map(math.isnan, outputs.values())) and reading.failed:
            reading = Reading(error="it gave no value")  # a trace keeps no reasons
        elif outputs:
            reading = Reading(outputs=outputs)
        campaign.add(trace.x[at], reading)
    return campaign
