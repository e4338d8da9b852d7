"""Sweeps: seeds × options × algorithms × problems in one call."""

import functools
import json
import os
import statistics
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxdd._core import checks
from jaxdd.algorithms import AlgorithmOption
from jaxdd.drivers import (
    Devices,
    History,
    Meter,
    Progress,
    Result,
    check_progress,
    check_records,
    check_seeds,
    history_counts,
    reporter,
    run_all,
)
from jaxdd.problems import Problem
from jaxdd.sweeps import _cells, _checkpoint, _manifest
from jaxdd.sweeps._labelled import Sweep
from jaxdd.sweeps._records import as_records


def sweep(
    problems: Problem | Iterable[Problem] | Mapping[Any, Problem],
    *,
    budget: int,
    algorithm: AlgorithmOption | Sequence[AlgorithmOption] | Mapping[Any, AlgorithmOption] = "auto",
    options: Mapping[str, Any] | None = None,
    seed: int | Iterable[int] = 0,
    target: float | None = None,
    history: History = True,
    checkpoint: str | os.PathLike[str] | None = None,
    chunk: int | None = None,
    progress: bool | Progress = True,
    trace: bool = False,
) -> Sweep:
    """Run every problem with every algorithm, value of each option and seed, on all devices.

    Runs that differ only in data, such as rates, tables and instances, share one compilation.

    Args:
        problems: A `jaxdd.problems.Problem`, a list of them, or a dict of them by label. Each is
            minimised or maximised, as it says.
        budget: The number of evaluations in each run.
        algorithm: A name, an `Algorithm`, or a factory `(space, distance) -> Algorithm`; or a
            list of these, or a dict of them by label.
        options: Options of `make_algorithm`, for those algorithms that have them, or further
            parameters of a factory. A list of values is swept, and so is a dict of values by
            label. Any other value is fixed.
        seed: An integer in [0, 2³²), or a sequence of up to a million of them.
        target: Stop each run once a feasible value is this good.
        history: As in `minimize`. It takes four bytes for each run and recorded count.
        checkpoint: A folder in which each chunk is saved as it ends. The same call resumes from
            it, and `Sweep.load` opens it.
        chunk: The most runs in one compiled batch. By default, what suits the devices.
        progress: Whether to draw a bar if there is a terminal or a notebook; or a function to
            call with the evaluations done and their total.
        trace: As in `minimize`. It takes about 4n + 17 bytes for each evaluation.

    Example:
        >>> problems = {v: jaxdd.problems.ruggedness(n=8, v=v) for v in (1, 2)}
        >>> options = {"rate": [0.1, 0.2, 0.4]}
        >>> runs = jaxdd.sweep(problems, budget=200, algorithm="ea", options=options, seed=range(5))
        >>> runs
        <Sweep of 30 runs; problem: 2, algorithm: 1, rate: 3, seed: 5>
        >>> list(runs.table())
        ['problem', 'algorithm', 'rate', 'seed', 'value', 'violation', 'evaluations', 'status']
    """
    check_progress(progress)
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise TypeError(f"checkpoint must be the path of a folder, not {checkpoint!r}")
    chunk = None if chunk is None else checks.integer("chunk", chunk)
    seeds, labelled = check_seeds(seed), _cells.read_problems(problems)
    cells = _cells.make_cells(
        labelled,
        algorithm,
        {} if options is None else options,
        len(seeds),
        budget=budget,
        target=target,
        trace=trace,
    )
    if checks.is_traced([cell.task for cell in cells]):
        raise TypeError("sweep cannot be traced: use jaxdd.run under jit or vmap")
    budget = cells[0].task.limits.budget
    check_records(
        history,
        trace,
        budget,
        runs=len(cells) * len(seeds),
        slots=statistics.fmean(cell.task.algo.grid.n for cell in cells),
        may_end_early=target is not None,
    )
    history_at = history_counts(history, budget)
    manifest = _manifest.describe(cells, seeds, history_at, target)

    everywhere = Devices.visible()
    leads = not everywhere.spans_hosts or jax.process_index() == 0
    folder, chunks = None if checkpoint is None else Path(checkpoint).absolute(), []
    if folder:
        chunks = _checkpoint.resume(folder, manifest | _manifest.probe(cells), leads)
    numbers = np.arange(len(cells) * len(seeds)).reshape(len(cells), len(seeds))
    wanted = np.ones(numbers.size, bool)
    for saved in chunks:
        wanted[saved["run"]] = False
    everywhere.check_same("sweep, and see the same checkpoint", json.dumps(manifest), wanted)

    def keep(family: np.ndarray, runs: np.ndarray, result: Result) -> None:
        chunks.append(as_records(family[runs], result))
        if folder and leads:
            _checkpoint.add(folder, chunks[-1])

    with reporter(progress, "sweep") as report:
        meter = Meter(numbers.size * budget, report)
        meter.add(int(np.sum(~wanted)) * budget)
        for members in _cells.families(cells):
            family = numbers[members].ravel()
            run_all(
                [cells[member].task for member in members],
                seeds,
                history_at,
                meter,
                functools.partial(keep, family),
                wanted=wanted[family],
                chunk=chunk,
                keep_state=False,
            )
    everywhere.check_same("sweep")  # no process returns before the last chunk is saved
    return Sweep(manifest, chunks)
