"""Many runs at once: cut into chunks, which go to threads, devices and hosts."""

import functools
import itertools
import math
import threading
import time
from collections.abc import Callable, Iterable, Sequence, Set
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import checks
from jaxdd._core.pytree import concatenate, equal, take
from jaxdd.algorithms import Algorithm
from jaxdd.drivers import _layout
from jaxdd.drivers._chunk import Chunk, Pace, run_chunk
from jaxdd.drivers._progress import Meter, Progress
from jaxdd.drivers._result import Result
from jaxdd.drivers._task import Task
from jaxdd.space import Space, read_start

MOST_SEEDS = 1_000_000


def check_seeds(seed: Any) -> np.ndarray:
    """uint32[s]: one seed, or a sequence of them."""
    if isinstance(seed, str | bytes | Set):
        raise TypeError(f"seed must be an integer or a sequence of them, not {seed!r}")
    if not isinstance(seed, Iterable) or getattr(seed, "ndim", 1) == 0 or checks.holds_keys(seed):
        return np.array([checks.seed(seed)], np.uint32)
    if isinstance(seed, np.ndarray | jax.Array):
        seed = np.asarray(seed)[: MOST_SEEDS + 1].tolist()
    given = list(itertools.islice(seed, MOST_SEEDS + 1))
    if not given:
        raise ValueError("seed is empty: give at least one")
    if len(given) > MOST_SEEDS:
        raise ValueError(f"seed is over the limit of {MOST_SEEDS:,} seeds: make several calls")
    return np.array([checks.seed(one) for one in given], np.uint32)


def check_starts(algo: Algorithm, space: Space, start: Any, seeds: int) -> jax.Array | None:
    """int32[n], one start for all seeds, or [s, n], one for each, or None for random ones."""
    start = read_start(space, start)
    rows = isinstance(start, list | tuple) and any(np.ndim(row) for row in start)
    if not (rows or getattr(start, "ndim", 1) == 2):
        return algo.check_start(start)
    if len(start) != seeds:
        raise ValueError(
            f"start must be one point or one for each of the {seeds} seeds, not {len(start)}"
        )
    return jnp.asarray(np.stack([np.asarray(algo.check_start(row)) for row in start]))


def run_seeds(
    task: Task,
    seeds: np.ndarray,
    history_at: np.ndarray,
    progress: Progress | None,
    time_limit: float | None = None,
) -> Result:
    """Run `task` with the key of each of `seeds` [s]. The result's leaves are NumPy arrays.

    `time_limit` is in seconds from now, compiling included. Every run gets an equal share of it,
    and at least one evaluation.
    """
    parts: dict[int, Result] = {}

    def keep(runs: np.ndarray, result: Result) -> None:
        parts[runs[0]] = result

    meter = Meter(len(seeds) * task.limits.budget, progress)
    run_all([task], seeds, history_at, meter, keep, time_limit=time_limit)
    return concatenate([parts[first] for first in sorted(parts)])


def run_all(
    tasks: Sequence[Task],
    seeds: np.ndarray,
    history_at: np.ndarray,
    meter: Meter,
    keep: Callable[[np.ndarray, Result], None],
    *,
    wanted: np.ndarray | None = None,
    chunk: int | None = None,
    time_limit: float | None = None,
    keep_state: bool = True,
) -> None:
    """Run each of t tasks of one shape and budget with each of `seeds` [s].

    Run i has task i // s and seed i % s. As each chunk ends, `keep` gets the numbers and the
    result of those of its runs that are `wanted` (bool[t · s]). The chunks do not depend on
    `wanted`, because a batch's shape can change rounding.
    """
    count, budget = len(tasks) * len(seeds), tasks[0].limits.budget
    wanted = np.ones(count, bool) if wanted is None else wanted
    varying = _varying(tasks)
    began = time.monotonic()
    sample = {place: np.asarray(leaves[0]) for place, leaves in varying.items()}
    layout = _layout.choose(tasks[0], count, chunk, sample)
    devices, width = layout.devices, layout.width
    devices.check_same("seeds, budget and history", seeds, history_at, [budget, count, width])
    firsts = [first for first in range(0, count, width) if wanted[first : first + width].any()]
    elapsed, cancelled = devices.stopwatch(began), threading.Event()
    shared = functools.lru_cache(1)(lambda index: devices.share(tasks[index]))

    def work(turn: int) -> tuple[np.ndarray, Result]:
        runs = np.arange(firsts[turn], min(firsts[turn] + width, count))
        which, seed = np.divmod(np.resize(runs, width), len(seeds))  # filled up with repeats
        rows = np.flatnonzero(wanted[runs])

        def advanced(evaluations: int) -> None:
            if cancelled.is_set():
                raise InterruptedError
            meter.add(len(rows) * evaluations)

        pace = None
        if time_limit is not None:
            rounds_left = math.ceil(len(firsts) / layout.threads) - turn // layout.threads
            pace = Pace(lambda: time_limit - elapsed(), rounds_left)
        # A run by itself takes its whole task, and so shares the compiled code of a single seed.
        task, apart = (shared(which[0]), {}) if width == 1 else (shared(0), varying)
        own = {place: np.stack([leaves[i] for i in which]) for place, leaves in apart.items()}
        placed = Chunk(devices, task, *devices.split((seeds[seed], seed.astype(np.int32), own)))
        result = run_chunk(placed, budget, history_at, advanced, pace, keep_state)
        return runs[rows], take(result, rows)

    if layout.threads == 1:
        for turn in range(len(firsts)):
            keep(*work(turn))
        return
    pool = ThreadPoolExecutor(layout.threads)
    try:
        work_here = _with_these_settings(work)
        for future in as_completed(pool.submit(work_here, turn) for turn in range(len(firsts))):
            keep(*future.result())  # raises the earliest error, whichever chunk met it
    finally:
        cancelled.set()  # so that Ctrl-C or an error need not wait for the rest
        pool.shutdown(cancel_futures=True)


def _varying(tasks: Sequence[Task]) -> dict[int, tuple[Any, ...]]:
    """The leaves in which the tasks differ, by their place: each task's value."""
    columns = enumerate(zip(*map(jax.tree.leaves, tasks), strict=True))
    return {place: row for place, row in columns if not all(equal(row[0], one) for one in row)}


def _with_these_settings(function: Callable[[int], Any]) -> Callable[[int], Any]:
    """Carry this thread's JAX settings to another."""
    x64, device = jax.config.jax_enable_x64, jax.config.jax_default_device  # type: ignore[attr-defined]

    def call(argument: int) -> Any:
        with jax.enable_x64(x64), jax.default_device(device):
            return function(argument)

    return call
