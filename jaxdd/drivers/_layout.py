"""How many runs go together, to suit the backend.

On a CPU, `vmap` over seeds gains nothing from a second core, and its lanes wait for the slowest
inner search. So runs go in small chunks to a pool of threads, each blocking on its own chunk. An
accelerator takes as many lanes as its memory holds.
"""

import dataclasses
import math
import os
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import jaxprs_in_params

from jaxdd._core.tracing import key_shape
from jaxdd.drivers import _devices, _run
from jaxdd.drivers._chunk import STOPS
from jaxdd.drivers._devices import Devices
from jaxdd.drivers._run import Task

_CPU_LANES, _CPU_BYTES = 64, 2**28  # the most for one thread
_LAPACK = {
    *("cholesky", "eig", "eigh", "geqp3", "geqrf", "hessenberg", "householder_product", "lu"),
    *("ormqr", "qr", "schur", "svd", "triangular_solve", "tridiagonal", "tridiagonal_solve"),
}


@dataclasses.dataclass(frozen=True)
class Layout:
    """Each of `threads` works on one chunk at a time: `lanes` runs on each of the `devices`."""

    devices: Devices
    lanes: int
    threads: int

    @property
    def width(self) -> int:
        return self.devices.count * self.lanes


def choose(task: Task, runs: int, chunk: int | None = None, own_bytes: int = 0) -> Layout:
    """The layout for `runs` like `task`, each with `own_bytes` of data, `chunk` at most at once."""
    if runs == 1:
        return Layout(Devices(), 1, 1)
    chunk = min(runs, chunk or runs)
    devices, memory, threads = Devices.visible(chunk), _devices.accelerator_memory(), 1
    if memory is not None:
        # The other half is for the tables, and for whatever else the program keeps there.
        lanes = int(devices.least(memory // 2 // (lane_bytes(task) + own_bytes)))
    else:
        # jaxlib hands a batch of matrices to its pool of threads, and waits for them on one of
        # those threads. If several computations do so at once, none is left to do the work.
        matrices = _most_matrices(task)
        if matrices > 1:
            devices = devices if devices.spans_hosts else Devices()
        elif not devices.spans_hosts:  # whose exchanges must come in one order
            threads = max(1, min(runs, _cores()) // devices.count)
        lanes = 1
        if not (matrices or task.algo.scheme.searches):  # a cheap step is mostly overhead
            lanes = min(_CPU_LANES, _CPU_BYTES // (lane_bytes(task) + own_bytes))
    lanes = max(1, min(lanes, chunk // devices.count) if chunk < runs else lanes)
    workers = devices.count * threads
    rounds = math.ceil(runs / (workers * lanes))
    return Layout(devices, math.ceil(runs / (workers * rounds)), threads)


def lane_bytes(task: Task) -> int:
    """A bound on one run's memory that needs no compiling: as if no buffer were ever reused."""
    total = 0
    for equation in _equations(_one_window.trace(_with_key(task)).jaxpr.jaxpr):
        # Under `vmap`, a branch gets a copy of all that it reads for each lane.
        copied = equation.invars if equation.primitive.name == "cond" else []
        arrays = [v.aval for v in (*equation.outvars, *copied) if hasattr(v.aval, "dtype")]
        total += sum(array.size * array.dtype.itemsize for array in arrays)
    return total


@jax.jit
def _one_window(task: Task) -> Any:
    return _run.advance(task, _run.begin(task), jnp.zeros(STOPS, jnp.int32))


def _most_matrices(task: Task) -> int:
    """The most matrices that the user's functions give to LAPACK in one call, in one run."""
    traced = _users_calls.trace(_with_key(task)).jaxpr
    calls = [call for call in _equations(traced.jaxpr) if call.primitive.name in _LAPACK]
    return max((math.prod(call.invars[-1].aval.shape[:-2]) for call in calls), default=0)


@jax.jit
def _users_calls(task: Task) -> Any:
    algo = task.algo
    rows, pair = (jnp.zeros((b, algo.grid.n), jnp.int32) for b in (algo.scheme.offspring, 2))
    measures = algo.distance is not None and (algo.scheme.searches or task.traced)
    distances = jax.vmap(algo.distance)(pair, pair) if measures else None
    allowed = None if algo.feasible is None else jax.vmap(algo.feasible)(pair)
    return task.loss(task.key, rows[:, 0], rows), distances, allowed


def _with_key(task: Task) -> Task:
    """What stands for one of its runs while tracing."""
    start = None if task.start is None else task.algo.grid.point
    return dataclasses.replace(task, key=key_shape(), start=start)  # type: ignore[arg-type]


def _equations(jaxpr: Any) -> Iterator[Any]:
    for equation in jaxpr.eqns:
        yield equation
        for inner in jaxprs_in_params(equation.params):
            yield from _equations(inner)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
