"""The front door: `minimize` and `maximize`."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import jax
import numpy as np
from jax.typing import ArrayLike

from jaxdd import _checks, _feasible
from jaxdd._pytree import take
from jaxdd.algorithms._algorithm import Algorithm
from jaxdd.algorithms._named import resolve
from jaxdd.distances._slotwise import Distance
from jaxdd.drivers._many import Progress, check_seeds, run_seeds
from jaxdd.drivers._result import Result, Status
from jaxdd.drivers._run import History, Task, history_counts, make_task
from jaxdd.host._journal import JournalPath
from jaxdd.host._optimizer import start_indices
from jaxdd.host._seeds import run_on_host
from jaxdd.host._wrap import OnHost
from jaxdd.space import Space, check_space

__all__ = ["maximize", "minimize"]


def minimize(
    objective: Callable[..., Any],
    space: Space,
    distance: Distance | None = None,
    *,
    budget: int,
    algorithm: str | Algorithm = "auto",
    seed: int | Iterable[int] = 0,
    start: ArrayLike | Mapping[str, Any] | None = None,
    feasible: Callable[..., Any] | None = None,
    target: float | None = None,
    time_limit: float | None = None,
    journal: JournalPath | None = None,
    history: History = True,
    progress: Progress | None = None,
) -> Result:
    """Search `space` for the point with the lowest value.

    Args:
        objective: A JAX function of an int32[n] point that returns its value, or the pair
            (value, violation). NaN marks a failed evaluation. Wrap plain Python in `on_host`.
        space: What is searched.
        distance: A cheap JAX function of two points that says how alike they are. Without one,
            it is Hamming, or that of the `algorithm` object.
        budget: The number of evaluations, the start point included.
        algorithm: A name, or an object from `make_algorithm` if you want to set its options.
        seed: An integer in [0, 2³²), or a sequence of them for independent runs on all cores.
            A sequence gives every field of the result a leading axis.
        start: The first point, as indices, or as a dict of items if the slots have names. It is
            random by default.
        feasible: A cheap predicate of a point, in JAX or `on_host`. Points that fail it cost no
            evaluation.
        target: Stop once a feasible value is this good.
        time_limit: Start no evaluation after this many seconds, compiling included. Several seeds
            share them.
        journal: A file that keeps every evaluation, for one seed. The same call again resumes
            from it, and a larger budget extends it. A JAX objective then runs as `on_host` ones do.
        history: True records the best value after every evaluation, False never, an integer k
            after every k-th and the last, and a list at those evaluation counts.
        progress: Called now and then with the evaluations done and their total over all seeds.

    Example:
        >>> result = jaxdd.minimize(jnp.sum, jaxdd.Space([4] * 5), budget=500, algorithm="ea")
        >>> result.x.tolist(), float(result.value)
        ([0, 0, 0, 0, 0], 0.0)
    """
    return _optimize(False, **locals())


def maximize(
    objective: Callable[..., Any],
    space: Space,
    distance: Distance | None = None,
    *,
    budget: int,
    algorithm: str | Algorithm = "auto",
    seed: int | Iterable[int] = 0,
    start: ArrayLike | Mapping[str, Any] | None = None,
    feasible: Callable[..., Any] | None = None,
    target: float | None = None,
    time_limit: float | None = None,
    journal: JournalPath | None = None,
    history: History = True,
    progress: Progress | None = None,
) -> Result:
    """The twin of `minimize`, for the highest value. It reports the objective's own sign."""
    return _optimize(True, **locals())


def _optimize(
    maximize: bool,
    *,
    objective: Callable[..., Any],
    space: Space,
    distance: Distance | None,
    budget: int,
    algorithm: str | Algorithm,
    seed: int | Iterable[int],
    start: Any,
    feasible: Callable[..., Any] | None,
    target: float | None,
    time_limit: float | None,
    journal: JournalPath | None,
    history: History,
    progress: Progress | None,
) -> Result:
    check_space(space)
    if _checks.is_traced((objective, distance, algorithm, start, feasible, target)):
        raise TypeError("minimize and maximize cannot be traced: use jaxdd.run under jit or vmap")
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of (done, total), not {progress!r}")
    if time_limit is not None:
        time_limit = float(_checks.number("time_limit", time_limit, 0, above=True))
    seeds = check_seeds(seed)
    if journal is not None and len(seeds) > 1:
        raise ValueError("a journal records one run: give one seed, and each seed its own journal")
    algo = resolve(algorithm, space, distance, feasible)
    # The host driver calls its objective itself, so its task has one that stands for it.
    traced = jax.numpy.sum if isinstance(objective, OnHost) else objective
    task = make_task(None, algo, traced, budget, target, start_indices(space, start), maximize)
    counts = history_counts(history, task.budget)

    if isinstance(objective, OnHost) or journal is not None:
        hosted = objective if isinstance(objective, OnHost) else _hosted(task)
        result = run_on_host(task, hosted, space, seeds, counts, progress, time_limit, journal)
    else:
        result = run_seeds(task, seeds, counts, progress, time_limit)
        if np.all((result.evaluations == 0) & (result.status == Status.STALLED)):
            raise ValueError(_feasible.NONE_FOUND)
    if _checks.is_integer(seed):
        result = take(result, 0)
        result = dataclasses.replace(result, status=Status(result.status))
    return dataclasses.replace(result, maximize=maximize)


def _hosted(task: Task) -> OnHost:
    """The task's JAX objective, to be called for one point at a time."""
    return OnHost(lambda x: _evaluate(task.objective.function, x), decodes=False)


@jax.jit
def _evaluate(function: Callable[[jax.Array], Any], x: jax.Array) -> Any:
    return function(x)
