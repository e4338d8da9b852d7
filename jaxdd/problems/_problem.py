"""What every benchmark problem consists of."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import checks
from jaxdd.goals import Goals
from jaxdd.space import Space


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A space, with an objective and a distance on it.

    Attributes:
        name: A label for tables and plots.
        space: What is searched.
        objective: A JAX function from int32[n] indices to one number, or a `jaxdd.Objective`.
        distance: A JAX function of two such vectors, or None for the default of `minimize`.
        best_x: An optimum, int32[n], or None if none is known.
        best_value: The objective at the optimum, or None.
        maximize: Whether larger values are better.
        scale: The factor that the objective includes. Divide by it to compare BBOB functions.
        start: Where a sweep's runs begin, as in `minimize`; None for random points.
        feasible: A JAX predicate of a point, as in `minimize`, or None.
        goals: For an objective that returns a dict of outputs, as in `minimize`, or None.
    """

    name: str
    space: Space
    objective: Callable[[Any], jax.Array] = dataclasses.field(repr=False)
    distance: Any = dataclasses.field(default=None, repr=False)
    best_x: np.ndarray | None = dataclasses.field(default=None, repr=False)
    best_value: float | None = None
    maximize: bool = False
    scale: float = 1.0
    start: Any = dataclasses.field(default=None, repr=False)
    feasible: Callable[[Any], jax.Array] | None = dataclasses.field(default=None, repr=False)
    goals: Goals | None = None


def as_vector(x: Any, n: int) -> jax.Array:
    """x as an array [n]. Any other shape might broadcast, and give a wrong value silently."""
    x = jnp.asarray(x)
    if x.shape != (n,):
        raise ValueError(f"x must have shape ({n},), not {x.shape}; use jax.vmap for batches")
    return x


def shuffler(name: str, seed: int) -> np.random.RandomState:
    """A source of labellings. Unlike `default_rng`, its stream is the same in every NumPy."""
    return np.random.RandomState(checks.seed(seed, name))
