"""The mark that a function is plain Python."""

import contextlib
import dataclasses
import threading
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from jaxdd._core import checks
from jaxdd.evaluators import Evaluator, open_evaluator, width_of
from jaxdd.functions._callbacks import HostDistance, HostPredicate
from jaxdd.space import Space

_MOST_WORKERS = 4096


@dataclasses.dataclass(frozen=True, eq=False)
class OnHost:
    """What `on_host` returns."""

    function: Callable[..., Any]
    noisy: bool = False
    workers: int | None = None
    executor: Executor | None = None
    timeout: float | None = None
    eager: bool = False

    def __call__(self, *points: Any) -> Any:
        if checks.is_traced(points):
            raise TypeError(
                "an on_host function cannot be traced: give it to minimize or maximize as the "
                "objective, or to any algorithm as the distance or as feasible"
            )
        return self.function(*points)

    @property
    def width(self) -> int:
        """How many evaluations may be under way at once."""
        return self.workers or (width_of(self.executor) if self.executor else 1)

    def argument(self, space: Space, number: int, x: np.ndarray) -> Any:
        """What the objective is called with for the evaluation with this number, at x [n]."""
        return space.items_at(x)

    def evaluator(self) -> contextlib.closing[Evaluator]:
        return open_evaluator(self.function, self.workers, self.executor, self.timeout)

    def as_distance(self, space: Space) -> HostDistance:
        self.refuse_options("a distance")
        return HostDistance(self.function, space).tried()

    def as_predicate(self, space: Space) -> HostPredicate:
        self.refuse_options("feasible")
        return HostPredicate(self.function, space).tried()

    def refuse_options(self, role: str) -> None:
        for option in ("noisy", "workers", "executor", "timeout", "eager"):
            if getattr(self, option):
                raise ValueError(f"on_host's {option} is for an objective, not for {role}")


def on_host(
    function: Callable[..., Any],
    *,
    noisy: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    timeout: float | None = None,
    eager: bool = False,
) -> OnHost:
    """Use a plain Python function as an objective, a distance or a `feasible` predicate.

    It gets decoded points. An objective returns a number, or the pair (value, violation), which are
    compared in float64. If it raises or returns None, that evaluation has failed: the reason is
    logged and the run goes on. No point is evaluated twice, and repeats do not count against the
    budget. The options are for objectives.

    Args:
        function: Takes one result of `space.decode`, or two if it is a distance.
        noisy: Evaluate a point again whenever the algorithm asks for it again.
        workers: Evaluate this many points at once, each in a process of its own. With `executor`,
            it is how many calls are kept under way there.
        executor: Any `concurrent.futures.Executor` to evaluate on, which stays yours to shut down.
        timeout: The seconds after which an evaluation has failed. Its worker is killed, with the
            worker's children; a call on an `executor` is only abandoned. Alone, it implies one
            worker.
        eager: Give each worker a new point as soon as it is free. By default results are taken in
            the order asked, so that a run is repeatable, and a slow one holds back the others.

    Example:
        >>> space = jaxdd.Space({"fruit": ["fig", "melon", "pear"], "count": [2, 3]})
        >>> letters = jaxdd.on_host(lambda point: len(point["fruit"]) * point["count"])
        >>> result = jaxdd.minimize(letters, space, budget=100, algorithm="ea")
        >>> space.decode(result.x), int(result.evaluations)
        ({'fruit': 'fig', 'count': 2}, 6)
    """
    if isinstance(function, OnHost):
        raise TypeError("this function is already on_host: give all options in one call")
    if not callable(function):
        raise TypeError(f"on_host needs a function, not {type(function).__name__}")
    if not isinstance(executor, Executor | None):
        hint = ": pass its get_executor()" if hasattr(executor, "get_executor") else ""
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}{hint}"
        )
    if workers is not None:
        workers = checks.integer("workers", workers, 1, _MOST_WORKERS)
    if timeout is not None:
        timeout = float(checks.number("timeout", timeout, 0, threading.TIMEOUT_MAX, above=True))
    noisy, eager = checks.flag("noisy", noisy), checks.flag("eager", eager)
    return OnHost(function, noisy, workers, executor, timeout, eager)
