"""How far many runs have come, for a function of the user's or for a bar."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

import jax

from jaxdd.drivers._devices import Devices

Progress = Callable[[int, int], None]


class Meter:
    """The evaluations done in all threads."""

    def __init__(self, total: int, report: Progress | None) -> None:
        self.done, self.total, self.report = 0, total, report
        self._lock = threading.Lock()

    def add(self, evaluations: int) -> None:
        with self._lock:
            self.done += evaluations
            if self.report:
                self.report(self.done, self.total)


def check_progress(progress: Any) -> None:
    if not (isinstance(progress, bool | None) or callable(progress)):
        raise TypeError(
            f"progress must be a function of (done, total), True or False, not {progress!r}"
        )


@contextlib.contextmanager
def reporter(progress: bool | Progress | None, label: str) -> Iterator[Progress | None]:
    """The function that a `progress` argument stands for. Of several hosts, the first draws."""
    if progress is not True or (jax.process_index() and Devices.visible().spans_hosts):
        yield progress if callable(progress) else None
        return
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    seen = console.is_terminal or console.is_jupyter
    with rich.progress.Progress(console=console, disable=not seen, refresh_per_second=4) as bars:
        bar = bars.add_task(label, total=None)
        yield lambda done, total: bars.update(bar, completed=done, total=total)
