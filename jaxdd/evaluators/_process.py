"""A worker process, from both ends. It loads no JAX unless the objective does.

Unlike those of `multiprocessing`, it starts afresh without running the user's script again, and can
be killed alone, with all that it has started.
"""

import contextlib
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any

import psutil

from jaxdd.evaluators._descendants import kill_tree, new_brand
from jaxdd.evaluators._reading import Reading, evaluate, timed_out

DOUBTS = logging.getLogger("jaxdd.doubts")
"""What a worker logs here goes to its parent, so that each message can be shown just once."""

_BOOT = (
    "import sys; lifeline, brand, *sys.path[:] = sys.argv[1:]; "
    "from jaxdd.evaluators._process import serve; serve(int(lifeline), brand)"
)


class Worker:
    """Evaluates one point at a time. The function and the points are given as pickles."""

    def __init__(
        self, function: bytes, environment: dict[str, str], warn: Callable[[str], None]
    ) -> None:
        self._function: bytes | None = function
        self._warn, self._brand, self._busy = warn, new_brand(), False
        theirs, ours = os.pipe()  # never written to: it closes when this process ends
        self._lifeline = open(ours, "wb")  # noqa: SIM115
        # In a group of its own, Ctrl-C reaches only the parent, which decides.
        lifeline, apart = theirs, dict[str, Any](pass_fds=(theirs,), start_new_session=True)
        if sys.platform == "win32":  # in a venv, the worker's own parent is just a launcher
            lifeline, apart = os.getpid(), {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        with open(theirs, "rb"):
            self._process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, str(lifeline), self._brand, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment | {self._brand: "1"},
                **apart,
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def evaluate(self, point: bytes, timeout: float | None) -> Reading:
        """Wait for the reading. If the worker dies or is too slow, it is of no more use."""
        if self._function is not None:  # its imports do not count against the timeout
            if fault := self._exchange(self._function):
                self.close()
                return fault
            self._function = None
        if timeout is None:
            return self._exchange(point)

        late = threading.Event()

        def give_up() -> None:
            late.set()
            self.kill()

        timer = threading.Timer(timeout, give_up)
        timer.start()
        reading = self._exchange(point)
        timer.cancel()
        timer.join()
        if not late.is_set():
            return reading
        self.close()
        return timed_out(timeout)  # even if it answered, as its children may have been killed first

    def kill(self) -> None:
        """End the worker and its descendants; daemons too, if it is busy. Any thread may do so."""
        if not self._lifeline.closed:  # or its pid may be another's by now
            kill_tree(self._process.pid, self._brand if self._busy else None)

    def close(self) -> None:
        self.kill()
        self._lifeline.close()
        with contextlib.suppress(OSError), self._process:  # closes the pipes, and reaps it
            pass

    def _exchange(self, request: bytes) -> Any:
        """The worker's reply, or the reading that tells of its death."""
        assert self._process.stdin
        assert self._process.stdout
        began, self._busy = time.perf_counter(), True
        try:
            _send(self._process.stdin, request)
            while isinstance(reply := pickle.load(self._process.stdout), str):
                self._warn(reply)
            self._busy = False
            return reply
        except (EOFError, OSError, pickle.UnpicklingError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(5)  # it may still be exiting, with a status worth knowing
            self.close()
            reason = f"the worker {describe_exit(self._process.returncode)}"
            return Reading(error=reason, seconds=time.perf_counter() - began)


def describe_exit(status: int) -> str:
    if status < 0:
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def serve(lifeline: int, brand: str) -> None:
    """The worker's life: load the function, then answer each point."""
    _end_with_parent(lifeline, brand)
    requests, replies = _take_over_pipes()

    def pass_on(record: logging.LogRecord) -> bool:
        _send(replies, record.getMessage())
        return False

    DOUBTS.addFilter(pass_on)
    with contextlib.suppress(EOFError, BrokenPipeError):
        pickled = pickle.load(requests)
        try:
            function = pickle.loads(pickled)
        except Exception as error:
            return _send(replies, Reading.of_error(error))
        _send(replies, None)
        while True:
            reading = evaluate(lambda point: function(pickle.loads(point)), pickle.load(requests))
            sys.stdout.flush()
            _send(replies, reading)


def _end_with_parent(lifeline: int, brand: str) -> None:
    """Set a guard. It is a process where it can be, since an objective may hold the GIL.

    Args:
        lifeline: A pipe that the parent holds open; on Windows, the parent's process id.
    """
    worker = os.getpid()
    if sys.platform == "win32":

        def guard() -> None:
            with contextlib.suppress(psutil.NoSuchProcess):
                psutil.Process(lifeline).wait()
            kill_tree(worker, brand)

        threading.Thread(target=guard, daemon=True).start()
    elif os.fork() == 0:
        try:
            os.closerange(0, 3)  # or the parent could not tell when the worker dies
            os.read(lifeline, 1)
            kill_tree(worker, brand)
        finally:
            os._exit(0)


def _take_over_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the parent's pipes from the objective, which reads nothing and prints to stderr."""
    requests, replies, nothing = os.dup(0), os.dup(1), os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    if sys.platform != "win32":  # a forked child that kept the pipe would hide the worker's death
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, replies))
    return open(requests, "rb"), open(replies, "wb")


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
