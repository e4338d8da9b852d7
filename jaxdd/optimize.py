"""The front door: `minimize` and `maximize`."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxdd._core import checks
from jaxdd._core.placement import on_cpu
from jaxdd._core.pytree import take
from jaxdd.algorithms import AlgorithmOption, read_algorithm
from jaxdd.distances import Distance
from jaxdd.drivers import (
    History,
    Limits,
    Progress,
    Result,
    Status,
    check_progress,
    check_records,
    check_seeds,
    check_starts,
    history_counts,
    make_task,
    reporter,
    run_seeds,
    trimmed,
)
from jaxdd.functions import NONE_FEASIBLE, OnHost, read_objective
from jaxdd.goals import Goals, maximizes
from jaxdd.host import JournalPath, run_on_host
from jaxdd.space import Space, check_space

__all__ = ["maximize", "minimize"]


def minimize(
    objective: Callable[..., Any],
    space: Space,
    distance: Distance | None = None,
    *,
    budget: int,
    algorithm: AlgorithmOption = "auto",
    seed: int | Iterable[int] = 0,
    start: ArrayLike | Mapping[str, Any] | Sequence[Any] | None = None,
    feasible: Callable[..., Any] | None = None,
    target: float | None = None,
    time_limit: float | None = None,
    journal: JournalPath | None = None,
    retry: bool = False,
    history: History = True,
    progress: bool | Progress | None = None,
    trace: bool = False,
    goals: Goals | None = None,
) -> Result:
    """Search `space` for the point with the lowest value.

    Args:
        objective: A JAX function of an int32[n] point that returns its value, or the pair
            (value, violation), or with `goals` a dict of outputs. NaN marks a failed evaluation.
            Wrap plain Python in `on_host`, and in `Objective` a function that takes a key or a
            batch, or returns more.
        space: What is searched.
        distance: A cheap JAX function of two points that says how alike they are. Without one,
            it is that of the `algorithm` object, or else Hamming's if all slots are plain, and
            `from_space` if not.
        budget: The number of evaluations, the start point included.
        algorithm: A name; an object from `make_algorithm` or `Algorithm.from_functions`; or a
            factory `(space, distance) -> Algorithm`.
        seed: An integer in [0, 2³²), or a sequence of up to a million of them for independent
            runs on all cores. A sequence gives every field of the result a leading axis.
        start: The first point, as an integer array of codes, or as a design: a dict if the slots
            have names. A list is read as codes, unless the space has unnamed slots that are not
            all plain. It is random by default. With several seeds, a list gives each its own.
        feasible: A cheap predicate of a point, in JAX or `on_host`. Points that fail it cost no
            evaluation.
        target: Stop once a feasible value is this good.
        time_limit: Start no evaluation after this many seconds, compiling included. Several seeds
            share them.
        journal: A file that keeps every evaluation, for one seed. The same call again resumes
            from it, and a larger budget extends it. A JAX objective then runs as `on_host` ones do.
        retry: Evaluate the journal's failed points again. The new results replace the failures.
        history: True records the best value after every evaluation, False never, an integer k
            after every k-th and the last, and a list at those evaluation counts. A run that may
            end early can record at most ten million values, and trace a million evaluations.
        progress: A function, called now and then with the evaluations done and their total over
            all seeds; or True, to draw a bar if there is a terminal or a notebook.
        trace: Record every evaluation in `result.trace`, which is a `Trace`.
        goals: A `Goals`, which says which outputs to minimise or maximise, and within which limits.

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
    algorithm: AlgorithmOption = "auto",
    seed: int | Iterable[int] = 0,
    start: ArrayLike | Mapping[str, Any] | Sequence[Any] | None = None,
    feasible: Callable[..., Any] | None = None,
    target: float | None = None,
    time_limit: float | None = None,
    journal: JournalPath | None = None,
    retry: bool = False,
    history: History = True,
    progress: bool | Progress | None = None,
    trace: bool = False,
    goals: Goals | None = None,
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
    algorithm: AlgorithmOption,
    seed: int | Iterable[int],
    start: Any,
    feasible: Callable[..., Any] | None,
    target: float | None,
    time_limit: float | None,
    journal: JournalPath | None,
    retry: bool,
    history: History,
    progress: bool | Progress | None,
    trace: bool,
    goals: Goals | None,
) -> Result:
    check_space(space)
    maximize = maximizes(goals, maximize)
    if checks.is_traced((objective, distance, algorithm, start, feasible, target)):
        raise TypeError("minimize and maximize cannot be traced: use jaxdd.run under jit or vmap")
    check_progress(progress)
    if time_limit is not None:
        time_limit = float(checks.number("time_limit", time_limit, 0, above=True))
    seeds = check_seeds(seed)
    if journal is not None and len(seeds) > 1:
        raise ValueError("a journal records one run: give one seed, and each seed its own journal")
    if checks.flag("retry", retry) and journal is None:
        raise ValueError("retry=True needs the journal that holds the failures")
    with on_cpu() if isinstance(objective, OnHost) else contextlib.nullcontext():
        algo = read_algorithm(algorithm, space, distance, feasible)
        starts = check_starts(algo, space, start, len(seeds))
    limits = Limits.of(budget, target, maximize)
    trace = checks.flag("trace", trace)
    hosted = isinstance(objective, OnHost) or journal is not None
    check_records(
        history,
        trace,
        limits.budget,
        runs=len(seeds),
        slots=len(space),
        may_end_early=hosted or limits.has_target or time_limit is not None,
    )
    history_at = history_counts(history, limits.budget)

    with reporter(progress, "maximize" if maximize else "minimize") as report:
        if hosted:
            result = run_on_host(
                algo,
                objective
                if isinstance(objective, OnHost)
                else read_objective(objective, space.grid, maximize, goals=goals),
                space,
                limits,
                seeds=seeds,
                starts=starts,
                history_at=history_at,
                progress=report,
                time_limit=time_limit,
                maximize=maximize,
                journal=journal,
                retry=retry,
                trace=trace,
                goals=goals,
            )
        else:
            task = make_task(
                algo,
                objective,
                budget,
                target=target,
                start=starts,
                maximize=maximize,
                trace=trace,
                goals=goals,
            )
            result = run_seeds(task, seeds, history_at, report, time_limit)
            if np.all((result.evaluations == 0) & (result.status == Status.STALLED)):
                raise ValueError(NONE_FEASIBLE)
    result = dataclasses.replace(result, front=result.front and trimmed(result.front))
    if checks.is_integer(seed):
        state, result = take(result.state, np.s_[0, ...]), take(result, 0)  # it keeps arrays
        result = dataclasses.replace(result, status=Status(result.status), state=state)
    return dataclasses.replace(result, maximize=maximize)
