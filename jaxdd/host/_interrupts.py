"""Ctrl-C that cannot be swallowed, and cannot fall between an evaluation and its record."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any, Self


class Interrupts:
    """Within its `with` block, Ctrl-C sets `seen`, and raises as usual unless it is `held`.

    If it may `catch_sigterm`, that signal does the same, and also sets `terminated`.
    """

    def __init__(self, catch_sigterm: bool = False) -> None:
        self.seen = self.terminated = self._holding = False
        defaults: dict[int, Any] = {signal.SIGINT: signal.default_int_handler}
        if catch_sigterm:
            defaults[signal.SIGTERM] = signal.SIG_DFL
        # Only the main thread gets signals, and a program's own handler is left alone.
        main = threading.current_thread() is threading.main_thread()
        self._replaced = {
            n: one for n, one in defaults.items() if main and signal.getsignal(n) is one
        }

    def __enter__(self) -> Self:
        for number in self._replaced:
            signal.signal(number, self._handle)
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._replaced.items():
            signal.signal(number, handler)

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        before, self._holding = self._holding, True
        try:
            yield
        finally:
            self._holding = before

    def hold(self) -> None:
        """Raise no more, so that a second signal does not spoil the ending."""
        self._holding = True

    def _handle(self, number: int, frame: object) -> None:
        self.seen = True
        self.terminated |= number == signal.SIGTERM
        if not self._holding:
            raise KeyboardInterrupt
