"""Where evaluations run: in this process, in worker processes, or on the user's executor."""

import collections
import contextlib
import math
import os
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Callable
from concurrent import futures
from concurrent.futures import Future
from typing import Any

import cloudpickle

from jaxdd.evaluators._process import DOUBTS, Worker
from jaxdd.evaluators._reading import Reading, WorldFailure, evaluate, timed_out

_POLL = 0.1  # seconds between looks at the clock and at Ctrl-C


class ExecutorStopped(RuntimeError):
    """The user's executor takes no more calls."""


class Evaluator:
    """Evaluates numbered points one by one, in this process. `width` of them may be under way."""

    width, in_process = 1, True

    def __init__(self, function: Callable[[Any], Any], timeout: float | None = None) -> None:
        self.function, self.timeout = function, timeout
        self._backlog: collections.deque[tuple[int, Any]] = collections.deque()
        self._finished: dict[int, Reading] = {}

    def submit(self, number: int, point: Any) -> None:
        self._backlog.append((number, point))

    def wait(self) -> None:
        """Let some work be done. It may return before an evaluation has finished."""
        number, point = self._backlog.popleft()
        self._finished[number] = evaluate(self.function, point)

    def collect(self) -> dict[int, Reading]:
        """The readings that came in since the last call."""
        finished, self._finished = self._finished, {}
        return finished

    def close(self) -> None:
        """Give up whatever is under way."""


class _OnExecutor(Evaluator):
    in_process = False

    def __init__(
        self,
        function: Callable[[Any], Any],
        workers: int | None,
        executor: futures.Executor,
        timeout: float | None,
    ) -> None:
        super().__init__(function, timeout)
        self.width = workers or width_of(executor)
        # A call that queued on the executor would spend its timeout there, so it waits here.
        self._seats = getattr(executor, "_max_workers", None) or self.width
        self._executor = executor
        self._running: dict[Future[Reading], tuple[int, float]] = {}  # its number and deadline
        self._abandoned: set[Future[Reading]] = set()
        self._abandoned_at = 0.0

    def submit(self, number: int, point: Any) -> None:
        super().submit(number, point)
        self._start_more()

    def wait(self) -> None:
        for future in filter(_is_lost, self._running):
            raise _broken_down(_fault(future))
        if _is_closed(self._executor):
            raise ExecutorStopped("the executor's client was closed")
        self._start_more()
        blocked = time.monotonic() - self._abandoned_at > 2 * (self.timeout or math.inf)
        if blocked and not self._running:
            raise ExecutorStopped("all of the executor's workers hang in calls that timed out")
        futures.wait(self._running or self._abandoned, _POLL, futures.FIRST_COMPLETED)

    def collect(self) -> dict[int, Reading]:
        finished = {}
        for future, (number, deadline) in list(self._running.items()):
            if not future.done() and time.monotonic() > deadline:
                finished[number] = timed_out(self.timeout or 0)
                self._abandoned.add(future)
                self._abandoned_at = time.monotonic()
            elif future.done() and not _is_lost(future):
                error = _fault(future)
                finished[number] = Reading.of_error(error) if error else future.result()
            else:
                continue
            del self._running[future]
        return finished

    def close(self) -> None:
        for future in (*self._running, *self._abandoned):
            future.cancel()

    def _start_more(self) -> None:
        self._abandoned = {future for future in self._abandoned if not future.done()}
        while self._backlog and len(self._running) + len(self._abandoned) < self._seats:
            number, point = self._backlog.popleft()
            future, deadline = self._start(point)
            self._running[future] = number, deadline

    def _start(self, point: Any) -> tuple[Future[Reading], float]:
        try:
            future = self._executor.submit(_Call(self.function, point))
        except Exception as error:
            if isinstance(error, RuntimeError | OSError) or _is_closed(self._executor):
                raise _broken_down(error) from error
            raise
        return future, time.monotonic() + (self.timeout or math.inf)


def _broken_down(error: BaseException | None) -> ExecutorStopped:
    broken = isinstance(error, futures.BrokenExecutor)
    advice = ". jaxdd's own workers are replaced when they die: pass workers= alone" * broken
    return ExecutorStopped(f"the executor takes no more calls ({error!r}){advice}")


def _fault(future: Future[Reading]) -> BaseException | None:
    return futures.CancelledError() if future.cancelled() else future.exception()


def _is_lost(future: Future[Reading]) -> bool:
    """Whether a call ended through no fault of its own point, which must then stay pending.

    The objective's errors come back as readings, so an `OSError` is one of the executor's.
    """
    lost = futures.BrokenExecutor | futures.CancelledError | OSError
    return future.done() and isinstance(_fault(future), lost)


def _is_closed(executor: futures.Executor) -> bool:
    """A Dask client that is closed may leave its calls unanswered."""
    return getattr(getattr(executor, "_client", None), "status", None) in ("closing", "closed")


class _Call:
    """An evaluation for an executor. If it is pickled at all, it is by cloudpickle."""

    def __init__(self, function: Callable[[Any], Any], point: Any) -> None:
        self.function, self.point = function, point
        self.unique = uuid.uuid4()  # Dask answers equal calls from its cache

    def __call__(self) -> Reading:
        return evaluate(self.function, self.point)

    def __reduce__(self) -> tuple[Any, ...]:
        function, point = self.function, self.point
        return pickle.loads, (_dumps(lambda _=self.unique: evaluate(function, point)),)


class _OnWorkers(_OnExecutor):
    """Each thread of a pool tends one process, and replaces it when it dies."""

    def __init__(self, function: Callable[[Any], Any], workers: int, timeout: float | None) -> None:
        self._function = _dumps(function)
        super().__init__(function, workers, futures.ThreadPoolExecutor(workers), timeout)
        self._environment = {
            "XLA_PYTHON_CLIENT_PREALLOCATE": "false",  # or one worker takes most of a GPU's memory
            "PYTHONIOENCODING": "utf-8:backslashreplace",  # on Windows, a pipe cannot take a "σ"
            **os.environ,
        }
        if jax := sys.modules.get("jax"):
            self._environment["JAX_ENABLE_X64"] = str(int(jax.config.jax_enable_x64))
        self._workers: dict[int, Worker] = {}
        self._lock, self._closed = threading.Lock(), False
        self._warned: set[str] = set()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.kill()
        self._executor.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            worker.close()

    def _start(self, point: Any) -> tuple[Future[Reading], float]:
        return self._executor.submit(self._evaluate, _dumps(point)), math.inf

    def _warn(self, message: str) -> None:
        with self._lock:
            if message not in self._warned:
                self._warned.add(message)
                DOUBTS.warning(message)

    def _evaluate(self, point: bytes) -> Reading:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise futures.CancelledError
            if (worker := self._workers.get(thread)) and not worker.alive:
                worker.close()
            if worker is None or not worker.alive:
                try:
                    worker = self._workers[thread] = Worker(
                        self._function, self._environment, self._warn
                    )
                except OSError as error:
                    raise WorldFailure(f"cannot start a worker: {error}") from None
        return worker.evaluate(point, self.timeout)


def open_evaluator(
    function: Callable[[Any], Any],
    workers: int | None,
    executor: futures.Executor | None,
    timeout: float | None,
) -> contextlib.closing[Evaluator]:
    if executor is not None:
        return contextlib.closing(_OnExecutor(function, workers, executor, timeout))
    if workers is None and timeout is None:
        return contextlib.closing(Evaluator(function))
    return contextlib.closing(_OnWorkers(function, workers or 1, timeout))


def width_of(executor: futures.Executor) -> int:
    """How many calls an executor runs at once. Its interface does not say, but most keep it."""
    if client := getattr(executor, "_client", None):  # Dask
        with contextlib.suppress(AttributeError):
            return max(1, sum(client.nthreads().values()))
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1


def _dumps(thing: Any) -> bytes:
    try:
        return cloudpickle.dumps(thing)
    except (pickle.PicklingError, TypeError) as error:
        raise TypeError(
            f"the objective and its items cannot be sent to another process ({error}). Open files "
            "and connections inside the objective, or pass executor=ThreadPoolExecutor(...)"
        ) from error
