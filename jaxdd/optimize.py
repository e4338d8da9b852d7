"""The front door: `minimize` and `maximize`."""

import dataclasses
from collections.abc import Callable, Iterable, Set
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxdd import _checks
from jaxdd._pytree import take
from jaxdd.algorithms import Algorithm, make_algorithm
from jaxdd.distances._slotwise import Distance
from jaxdd.drivers._many import Progress, run_seeds
from jaxdd.drivers._result import Result, Status
from jaxdd.drivers._run import History, history_counts, make_task
from jaxdd.host._driver import run_on_host
from jaxdd.host._wrap import OnHost
from jaxdd.solvers._named import check_made_for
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
    start: ArrayLike | None = None,
    target: float | None = None,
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
        start: The first point's indices; a random point by default.
        target: Stop once a feasible value is this good.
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
    start: ArrayLike | None = None,
    target: float | None = None,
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
    start: ArrayLike | None,
    target: float | None,
    history: History,
    progress: Progress | None,
) -> Result:
    check_space(space)
    if _checks.is_traced((objective, distance, algorithm, start, target)):
        raise TypeError("minimize and maximize cannot be traced: use jaxdd.run under jit or vmap")
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of (done, total), not {progress!r}")
    seeds = check_seeds(seed)
    if isinstance(algorithm, Algorithm):
        check_made_for("algorithm", algorithm.grid, algorithm.distance, space, distance)
    else:
        algorithm = make_algorithm(algorithm, space, distance)
    # The host driver calls its objective itself, so its task has one that stands for it.
    traced = jnp.sum if isinstance(objective, OnHost) else objective
    task = make_task(None, algorithm, traced, budget, target, start, maximize)
    counts = history_counts(history, task.budget)
    if isinstance(objective, OnHost):
        result = run_on_host(task, objective, space, seeds, counts, progress)
    else:
        result = run_seeds(task, seeds, counts, progress)
    if _checks.is_integer(seed):
        result = take(result, 0)
        result = dataclasses.replace(result, status=Status(result.status))
    return dataclasses.replace(result, maximize=maximize)


def check_seeds(seed: Any) -> np.ndarray:
    """uint32[s]: one seed, or a sequence of them."""
    if isinstance(seed, str | Set):
        raise TypeError(f"seed must be an integer or a sequence of them, not {seed!r}")
    single = not isinstance(seed, Iterable) or getattr(seed, "ndim", 1) == 0
    given = [seed] if single else seed.tolist() if hasattr(seed, "tolist") else list(seed)
    if not given:
        raise ValueError("seed is empty: give at least one")
    return np.array([_checks.integer("seed", one, 0, 2**32 - 1) for one in given], np.uint32)
