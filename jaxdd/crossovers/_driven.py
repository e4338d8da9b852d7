"""Distance-driven crossover: search for a child at chosen distances from both of its parents."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.tree_util import Partial

from jaxdd._core import checks
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import only_if, pytree
from jaxdd._core.tracing import Split, unwrap
from jaxdd.crossovers._base import Crossover
from jaxdd.distances import Distance, Usage, measure, read_distance
from jaxdd.functions import Feasible, is_factory
from jaxdd.mutations import Measuring
from jaxdd.solvers import OwnSolver, Solver, SolverOption, UMDASizes, read_solver
from jaxdd.space import Space, check_space
from jaxdd.steps import draw_step, read_steps

_UMDA = UMDASizes(parents=20, population=200, calls=16_000)


@pytree
class ChildInfo:
    """The distances from the parent and from the mate that were asked for, and those reached."""

    asked: jax.Array
    reached: jax.Array
    asked_from_mate: jax.Array
    reached_from_mate: jax.Array


@pytree
class Fit:
    """How well a point suits both of the distances asked for, from 0 up to 1 for a perfect one.

    A solver takes this for a distance from the parent, and aims at 1. So whatever can search for
    a mutant can search for a child.
    """

    distance: Distance
    mate: jax.Array
    from_parent: jax.Array
    from_mate: jax.Array

    def __call__(self, x: jax.Array, child: jax.Array) -> jax.Array:
        lengths = (self.distance(end, child).astype(jnp.float32) for end in (x, self.mate))
        aims = self.from_parent, self.from_mate
        miss = jnp.hypot(*(length - aim for length, aim in zip(lengths, aims, strict=True)))
        return 1 / (1 + miss / jnp.maximum(self.from_parent + self.from_mate, 1e-30))


@pytree
class DrivenCrossover(Measuring, Crossover):
    solver_for: Callable[[Fit], Solver]  # makes the inner solver
    share: Any
    stretch: Scalar

    @jax.jit
    def sample(
        self, key: jax.Array, state: Usage, x: jax.Array, y: jax.Array
    ) -> tuple[jax.Array, Usage, ChildInfo]:
        x, y = jnp.asarray(x, jnp.int32), jnp.asarray(y, jnp.int32)
        share_key, key = jax.random.split(key)
        share = jnp.clip(jnp.float32(draw_step(self.share, share_key, x)), 0, 1)
        (apart,) = measure(self.distance, x, y[None])
        way = jnp.float32(self.stretch) * jnp.where(jnp.isfinite(apart), apart, 0)
        fit = Fit(self.distance, y, share * way, (1 - share) * way)

        def search() -> tuple[jax.Array, jax.Array]:
            child, _, info = self.solver_for(fit).solve_once(key, state, x, 1.0)
            # A solver never returns the parent, though no other point may fit as well.
            return jnp.where(fit(x, x) > info.reached, x, child), jnp.int32(info.calls)

        child, fits = only_if(way > 0, search, (x, jnp.int32(0)))
        reached = measure(self.distance, child, jnp.stack([x, y]))
        state = state.add(2 * fits + 5, jnp.append(reached, apart))
        return child, state, ChildInfo(fit.from_parent, reached[0], fit.from_mate, reached[1])


def distance_driven(
    space: Space,
    distance: Distance | None = None,
    *,
    share: Any = 0.5,
    stretch: Scalar = 1.0,
    solver: SolverOption = "umda",
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Crossover:
    """Search for a child at chosen distances from both parents, by the distance alone.

    With D = stretch · d(x, y), the child z minimises (d(x, z) − share · D)² +
    (d(y, z) − (1 − share) · D)². So it may hold items that neither parent has, such as a size
    between theirs. Antonov et al. (2023) name such an operator as future work.

    Args:
        space: What is searched.
        distance: A JAX function of two points. See `minimize` for the default.
        share: How far from the parent towards the mate the child should lie, from 0 to 1. It may
            be a distribution from `jaxdd.steps`, or a function `(key, x) -> share`.
        stretch: 1 asks for a child on the shortest way between the two, and more for one off it.
        solver: An inner solver, or its name. "umda" has μ = 20 and λ = 200. One of your own
            must come from a factory `(space, distance) -> solver`, since each child needs it for
            another function.
        max_distance_calls: The most calls for one child; 16,000 by default.
        feasible: A JAX predicate of a point, for the solver to respect.

    Example:
        >>> line = jaxdd.distances.from_features(np.arange(9))
        >>> crossover = jaxdd.crossovers.distance_driven(jaxdd.Space([9] * 3), line)
        >>> key, x, y = jax.random.key(0), jnp.array([0, 2, 8]), jnp.array([4, 2, 2])
        >>> crossover.sample(key, crossover.init(key, x), x, y)[0].tolist()
        [2, 2, 5]
    """
    grid, calls = check_space(space).grid, max_distance_calls
    if distance is None and isinstance(solver, Solver):
        distance = solver.distance
    distance = read_distance(distance, space)
    if isinstance(solver, str):
        # Each of its calls makes two of the distance, and a child takes five more.
        calls = _UMDA.calls if calls is None else checks.integer("max_distance_calls", calls, 7)
        calls = (calls - 5) // 2
    inner = read_solver(solver, space, distance, calls, feasible, sizes=_UMDA)
    if not isinstance(inner, OwnSolver):
        solver_for = Partial(_with_distance, inner)
    elif is_factory(solver):
        solver_for = Partial(_from_factory, Split.of(solver), Split.of(space))
    else:
        raise TypeError(
            "a crossover needs its solver for another function than the distance: give a factory, "
            "such as lambda space, distance: MySolver(distance)"
        )
    if not (callable(share) or hasattr(share, "sample")):
        share = Partial(_always, checks.number("share", share, 0, 1))
    stretch = checks.number("stretch", stretch, 1, 1e6)
    return DrivenCrossover(grid, distance, solver_for, read_steps("share", share, grid), stretch)


def _with_distance(solver: Solver, fit: Fit) -> Solver:
    return dataclasses.replace(solver, distance=fit)


def _from_factory(factory: Split, space: Split, fit: Fit) -> Solver:
    return read_solver(unwrap(factory), unwrap(space), fit, None, None)


def _always(share: Scalar, key: jax.Array, x: jax.Array) -> Scalar:
    return share
