"""A worker process, from both ends. It loads no JAX unless the objective does.

Unlike those of `multiprocessing`, it starts afresh without running the user's script again, and can
be killed alone, with all that it has started.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from typing import IO, Any

import psutil

from jaxdd.evaluators._reading import Reading, evaluate, timed_out

_BOOT = (
    "import sys; lifeline, *sys.path[:] = sys.argv[1:]; "
    "from jaxdd.evaluators._process import serve; serve(int(lifeline))"
)


class Worker:
    """Evaluates one point at a time. The function and the points are given as pickles."""

    def __init__(self, function: bytes, environment: dict[str, str]) -> None:
        self._function: bytes | None = function
        theirs, ours = os.pipe()  # never written to: it closes when this process ends
        self._lifeline = open(ours, "wb")  # noqa: SIM115
        with open(theirs, "rb"):
            self._process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, str(theirs), *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                pass_fds=() if sys.platform == "win32" else (theirs,),
                start_new_session=True,  # so that Ctrl-C reaches only the parent, which decides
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
        """End the worker and its descendants. Any thread may call this."""
        if not self._lifeline.closed:  # or its pid may be another's by now
            _kill_tree(self._process.pid)

    def close(self) -> None:
        self.kill()
        self._lifeline.close()
        with contextlib.suppress(OSError), self._process:  # closes the pipes, and reaps it
            pass

    def _exchange(self, request: bytes) -> Any:
        """The worker's reply, or the reading that tells of its death."""
        assert self._process.stdin
        assert self._process.stdout
        began = time.perf_counter()
        try:
            _send(self._process.stdin, request)
            return pickle.load(self._process.stdout)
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


def serve(lifeline: int) -> None:
    """The worker's life: load the function, then answer each point."""
    _end_with_parent(lifeline)
    requests, replies = _take_over_pipes()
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


def _end_with_parent(lifeline: int) -> None:
    """Set a guard. It is a process where it can be, since an objective may hold the GIL."""
    worker, parent = os.getpid(), os.getppid()
    if sys.platform == "win32":

        def guard() -> None:
            psutil.Process(parent).wait()
            _kill_tree(worker)

        threading.Thread(target=guard, daemon=True).start()
    elif os.fork() == 0:
        try:
            os.closerange(0, 3)  # or the parent could not tell when the worker dies
            os.read(lifeline, 1)
            _kill_tree(worker)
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


def _kill_tree(pid: int) -> None:
    """The group holds orphans too, and the tree holds those that have left it, as MPI ranks do."""
    tree = []
    with contextlib.suppress(psutil.Error):
        tree = psutil.Process(pid).children(recursive=True)
        if sys.platform == "win32":
            tree.append(psutil.Process(pid))
    for process in tree:
        with contextlib.suppress(psutil.Error):
            if process.pid != os.getpid() or sys.platform == "win32":  # the group's kill comes last
                process.kill()
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
