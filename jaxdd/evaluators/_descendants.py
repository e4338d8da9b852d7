"""Ending a worker together with all that it has started."""

import contextlib
import os
import signal
import sys
import uuid
from collections.abc import Iterable, Iterator

import psutil

_SWEEPS = 10  # a stray may start another just before it is killed


def new_brand() -> str:
    """The name of a variable for a worker's environment, by which its strays are known."""
    return f"JAXDD_WORKER_{uuid.uuid4().hex.upper()}"


def kill_tree(pid: int, brand: str | None = None) -> None:
    """Kill a worker, which may be this process.

    Its group holds orphans too, and its tree holds those that have left the group, as MPI ranks do.
    A daemon has left both, so it is killed only if the worker's `brand` is given.
    """
    with contextlib.suppress(psutil.Error):
        _kill(psutil.Process(pid).children(recursive=True))
    for _ in range(_SWEEPS):
        if not (brand and _kill(_branded(brand, pid))):
            break
    if sys.platform == "win32":
        with contextlib.suppress(psutil.Error):
            psutil.Process(pid).kill()
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def _kill(processes: Iterable[psutil.Process]) -> int:
    """Kill all but this one, and count them."""
    killed = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            if process.pid != os.getpid():
                process.kill()
                killed += 1
    return killed


def _branded(brand: str, worker: int) -> Iterator[psutil.Process]:
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError):
            if pid != worker and brand in (process := psutil.Process(pid)).environ():
                yield process
