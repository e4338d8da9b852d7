"""Many runs at once, laid out to suit the backend.

On a CPU, `vmap` over seeds gains nothing from a second core, and its lanes wait for the slowest
inner search. So runs go in small groups to a pool of threads, each blocking on its own group.
"""

import dataclasses
import functools
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._pytree import take
from jaxdd.drivers import _run
from jaxdd.drivers._result import Result
from jaxdd.drivers._run import Cursor, Task

Progress = Callable[[int, int], None]

_STOPS, _SPAN = 128, 1024  # the most stops, and evaluations, between two visits to Python
_CPU_LANES = 64


def run_seeds(
    task: Task, seeds: np.ndarray, history_at: np.ndarray, progress: Progress | None
) -> Result:
    """Run `task` with the key of each of `seeds` [s]. The result's leaves are NumPy arrays."""
    lanes, threads = _layout(task, len(seeds))
    groups = np.resize(seeds, (-(-len(seeds) // lanes), lanes))  # the last is filled with repeats
    meter = _Meter(len(seeds) * task.budget, progress)
    task, budget = jax.device_put(task), task.budget
    x64, device = jax.config.jax_enable_x64, jax.config.jax_default_device  # type: ignore[attr-defined]

    def run_group(index: int) -> Result:
        real = min(lanes, len(seeds) - index * lanes)
        with jax.enable_x64(x64), jax.default_device(device):  # these settings are per thread
            return _run_group(task, groups[index], budget, history_at, meter, real)

    if threads == 1:
        results = [run_group(index) for index in range(len(groups))]
    else:
        with ThreadPoolExecutor(threads) as pool:
            try:
                futures = [pool.submit(run_group, index) for index in range(len(groups))]
                for future in as_completed(futures):
                    future.result()  # raises the earliest error, whichever group met it
            finally:
                meter.cancelled = True  # so that Ctrl-C or an error need not wait for the rest
        results = [future.result() for future in futures]
    joined = jax.tree.map(lambda *parts: np.concatenate(parts)[: len(seeds)], *results)
    counts = np.broadcast_to(history_at, (len(seeds), len(history_at)))
    return dataclasses.replace(joined, history_at=counts)


def _layout(task: Task, runs: int) -> tuple[int, int]:
    """How many runs to vmap together, and how many threads to run such groups on."""
    if jax.default_backend() != "cpu":
        return runs, 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(runs, cores or 1)
    if task.algo.scheme.searches:
        return 1, threads
    # A cheap step is mostly overhead, which lanes share.
    rounds = -(-runs // (threads * _CPU_LANES))
    return -(-runs // (threads * rounds)), threads


class _Meter:
    """The evaluations done in all threads."""

    def __init__(self, total: int, report: Progress | None) -> None:
        self.done, self.total, self.report = 0, total, report
        self.cancelled = False
        self._lock = threading.Lock()

    def add(self, evaluations: int) -> None:
        with self._lock:
            self.done += evaluations
            if self.report:
                self.report(self.done, self.total)


def _run_group(
    task: Task, seeds: np.ndarray, budget: int, history_at: np.ndarray, meter: _Meter, real: int
) -> Result:
    if meter.cancelled:
        raise InterruptedError
    history, done = [np.zeros((len(seeds), 0), jnp.result_type(float))], 0
    cursor = _begin(task, seeds)
    for stops, wanted in _windows(history_at, budget):
        if meter.cancelled:
            raise InterruptedError
        cursor, values = _advance(task, seeds, cursor, stops)
        values = np.asarray(values)  # waits for the window
        if wanted:
            history.append(values[:, :wanted])
        meter.add(real * (int(stops[-1]) - done))
        done = int(stops[-1])
        # Runs that fall short of a stop have ended, so the rest of the budget needs no visits.
        if np.asarray(cursor.record.evaluations).max() < done:
            history.append(np.repeat(values[:, -1:], np.sum(history_at > done), axis=1))
            meter.add(real * (budget - done))
            break
    result = jax.device_get(_finish(task, seeds, cursor))
    sign = float(task.objective.sign)
    return dataclasses.replace(result, history=sign * np.concatenate(history, axis=1))


def _windows(history_at: np.ndarray, budget: int) -> Iterator[tuple[np.ndarray, int]]:
    """Stops of one shape, so that no budget compiles anew, and how many are the history's."""
    done = read = 0
    while done < budget:
        limit = min(budget, done + _SPAN)
        counts = history_at[read : read + _STOPS]
        counts = counts[counts <= limit]
        done, read = int(counts[-1]) if len(counts) == _STOPS else limit, read + len(counts)
        yield np.append(counts, np.full(_STOPS - len(counts), done, np.int32)), len(counts)


def _over_lanes(function: Callable[..., Any], seeds: jax.Array, task: Task, *rest: Any) -> Any:
    """Apply function(task, *rest) for each seed. A single lane skips `vmap` and its copies."""

    def lane(seed: jax.Array, *rest: Any) -> Any:
        return function(dataclasses.replace(task, key=jax.random.key(seed)), *rest)

    if len(seeds) == 1:
        return take(lane(*take((seeds, *rest), 0)), None)
    return jax.vmap(lane)(seeds, *rest)


@jax.jit
def _begin(task: Task, seeds: jax.Array) -> Cursor:
    return _over_lanes(_run.begin, seeds, task)


@jax.jit
def _advance(
    task: Task, seeds: jax.Array, cursor: Cursor, stops: jax.Array
) -> tuple[Cursor, jax.Array]:
    return _over_lanes(functools.partial(_run.advance, stops=stops), seeds, task, cursor)


@jax.jit
def _finish(task: Task, seeds: jax.Array, cursor: Cursor) -> Result:
    finish = functools.partial(_run.finish, history=jnp.zeros(0), history_at=jnp.zeros(0))
    return _over_lanes(finish, seeds, task, cursor)
