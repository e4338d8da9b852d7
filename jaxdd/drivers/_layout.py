"""How many runs go together, to suit the backend.

On a CPU, `vmap` over seeds gains nothing from a second core, and its lanes wait for the slowest
inner search. So runs go in small chunks to a pool of threads, each blocking on its own chunk. An
accelerator takes as many lanes as its memory holds.
"""

import dataclasses
import math
import os
from typing import Any

from jaxdd.drivers import _chunk, _devices
from jaxdd.drivers._devices import Devices
from jaxdd.drivers._task import Task
from jaxdd.drivers._users_calls import most_matrices

_CPU_LANES, _CPU_BYTES = 64, 2**28  # the most for one thread


@dataclasses.dataclass(frozen=True)
class Layout:
    """Each of `threads` works on one chunk at a time: `lanes` runs on each of the `devices`."""

    devices: Devices
    lanes: int
    threads: int

    @property
    def width(self) -> int:
        return self.devices.count * self.lanes


def choose(
    task: Task, runs: int, chunk: int | None = None, own: dict[int, Any] | None = None
) -> Layout:
    """The layout for so many `runs` of `task`, with at most `chunk` in a batch.

    `own` has a sample of each leaf in which the runs differ, by its place in the task.
    """
    if runs == 1:
        return Layout(Devices(), 1, 1)
    chunk = min(runs, chunk or runs)
    devices, memory, threads = Devices.visible(chunk), _devices.accelerator_memory(), 1
    if memory is not None:
        # The other half is for the tables, and for whatever else the program keeps there.
        lanes, room = runs, devices.least(memory // 2)
    else:
        # jaxlib hands a batch of matrices to its pool of threads, and waits for them on one of
        # those threads. If several computations do so at once, none is left to do the work.
        matrices = most_matrices(task.algo, task.loss, task.traced)
        if matrices > 1:
            devices = devices if devices.spans_hosts else Devices()
        elif not devices.spans_hosts:  # hosts must talk in one order, so they get one thread
            threads = max(1, min(runs, _cores()) // devices.count)
        is_cheap = not (matrices or task.algo.scheme.searches)  # its step is mostly overhead
        lanes, room = _CPU_LANES if is_cheap else 1, _CPU_BYTES
    if chunk < runs:
        lanes = min(lanes, chunk // devices.count)

    workers = devices.count * threads
    while True:
        rounds = math.ceil(runs / (workers * max(lanes, 1)))
        lanes = math.ceil(runs / (workers * rounds))
        needed = _chunk.bytes_needed(devices, task, lanes, own or {}, room) if lanes > 1 else 0
        if needed <= room:
            return Layout(devices, lanes, threads)
        lanes = int(lanes * room // needed)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
