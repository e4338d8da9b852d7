"""Ctrl-C that cannot be swallowed, and cannot fall between an evaluation and its record."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Self


class Interrupts:
    """Within its `with` block, Ctrl-C sets `seen`, and raises as usual unless it is `held`."""

    def __init__(self) -> None:
        self.seen = self._holding = False
        # Only the main thread gets signals, and a program's own handler is left alone.
        self._listens = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )

    def __enter__(self) -> Self:
        if self._listens:
            signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, *error: object) -> None:
        if self._listens:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        self._holding = True
        try:
            yield
        finally:
            self._holding = False

    def _handle(self, *details: object) -> None:
        self.seen = True
        if not self._holding:
            raise KeyboardInterrupt
