"""Distance-driven mutation: draw a step, then search for a point that far away."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxdd._core import checks
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree
from jaxdd._core.tracing import read_function
from jaxdd.calibration import Calibration, explore
from jaxdd.distances import Distance, read_distance
from jaxdd.functions import Feasible, build
from jaxdd.mutations._base import Mutation, slot_rate
from jaxdd.solvers import Solver, SolverOption, StepInfo, UMDASizes, read_solver
from jaxdd.space import Space, check_space
from jaxdd.steps import binomial, draw_step, max_entropy, read_steps

Schedule = Callable[[jax.Array], Scalar]

_MEAN_RANGE = (0.0003, 0.4)


@pytree
class _Aimed(Mutation):
    """A mutation that gives steps to an inner solver."""

    solver: Solver

    @property
    def searches(self) -> bool:
        return True

    @property
    def own_distance(self) -> Distance:
        return self.solver.distance

    def asked(self, info: StepInfo) -> jax.Array:
        return info.asked


@pytree
class DistanceDriven(_Aimed):
    """Algorithm 1. The state is the solver's."""

    steps: Any

    def init(self, key: jax.Array, x: jax.Array) -> Any:
        return self.solver.init(key, x)

    def refresh(self, key: jax.Array, state: Any, x: jax.Array) -> Any:
        return self.solver.refresh(key, state, x)

    @jax.jit
    def sample(self, key: jax.Array, state: Any, x: jax.Array) -> tuple[jax.Array, Any, StepInfo]:
        step_key, key = jax.random.split(key)
        return self.solver.solve(key, state, x, draw_step(self.steps, step_key, x))


def distance_driven(
    space: Space,
    distance: Distance | None = None,
    *,
    steps: Any = None,
    solver: SolverOption = "umda",
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Mutation:
    """Algorithm 1 of Antonov et al. (2023), for a distance whose values you know.

    It draws a step s, and searches for the mutant y = argmin |d(x, y) − s|.

    Args:
        space: What is searched.
        distance: A JAX function of two points. See `minimize` for the default.
        steps: A distribution from `jaxdd.steps`, or a JAX function `(key, x) -> step`.
            Bin(n, 1/n) by default.
        solver: An inner solver, or its name. "umda" has μ = 50 and λ = 100.
        max_distance_calls: The most calls for one mutant; 100,000 for "umda".
        feasible: A JAX predicate of a point, for the solver to respect.

    Example:
        >>> steps = jaxdd.steps.discrete([4], [1])
        >>> mutation = jaxdd.mutations.distance_driven(jaxdd.Space([2] * 12), steps=steps)
        >>> key, x = jax.random.key(0), jnp.zeros(12, int)
        >>> y, state, info = mutation.sample(key, mutation.init(key, x), x)
        >>> int(y.sum())
        4
    """
    grid = check_space(space).grid
    if steps is None:
        steps = binomial(grid.n_free, slot_rate(None, grid))
    steps = read_steps("steps", build(steps, space, read_distance(distance, space), feasible), grid)
    sizes = UMDASizes(parents=50, population=100, calls=100_000)
    inner = read_solver(solver, space, distance, max_distance_calls, feasible, sizes=sizes)
    return DistanceDriven(grid, inner, steps)


@pytree
class BlackBoxState:
    solver: Any
    calibration: Calibration
    mean: jax.Array
    updates: jax.Array


@pytree
class BlackBox(_Aimed):
    calibration: Calibration | None
    mean: Scalar | Schedule
    a: Scalar
    b: Scalar

    @jax.jit
    def init(self, key: jax.Array, x: jax.Array) -> BlackBoxState:
        init_key, origin_key, key = jax.random.split(key, 3)
        calibration, inner = self._calibrate(origin_key, key, self.solver.init(init_key, x))
        updates = jnp.int32(0)
        mean = _scheduled(self.mean, updates) if callable(self.mean) else jnp.float32(self.mean)
        return BlackBoxState(inner, calibration, mean, updates)

    @jax.jit
    def sample(
        self, key: jax.Array, state: BlackBoxState, x: jax.Array
    ) -> tuple[jax.Array, BlackBoxState, StepInfo]:
        step_key, key = jax.random.split(key)
        step = state.calibration.inverse(max_entropy(state.mean).sample(step_key))
        y, inner, info = self.solver.solve(key, state.solver, x, step)
        return y, dataclasses.replace(state, solver=inner), info

    def update(self, state: BlackBoxState, info: StepInfo, success: jax.Array) -> BlackBoxState:
        updates = state.updates + 1
        if callable(self.mean):
            mean = _scheduled(self.mean, updates)
        else:
            factor = jnp.where(success, jnp.float32(self.a), jnp.float32(self.b))
            mean = jnp.clip(state.mean * factor, *_MEAN_RANGE)
        return dataclasses.replace(state, mean=mean, updates=updates)

    @jax.jit
    def refresh(self, key: jax.Array, state: BlackBoxState, x: jax.Array) -> BlackBoxState:
        origin_key, key = jax.random.split(key)
        calibration, inner = self._calibrate(
            origin_key, key, self.solver.refresh(key, state.solver, x)
        )
        return dataclasses.replace(state, solver=inner, calibration=calibration)

    def _calibrate(
        self, origin_key: jax.Array, key: jax.Array, inner: Any
    ) -> tuple[Calibration, Any]:
        if self.calibration is not None:
            return self.calibration, inner
        return explore(key, self.solver, inner, self.grid.sample(origin_key))

    def diagnostics(self, state: BlackBoxState) -> dict[str, jax.Array]:
        return {
            "mean": state.mean,
            "gamma": state.calibration.gamma,
            "variability_holds": state.calibration.varied,
        }


def _scheduled(schedule: Schedule, count: jax.Array) -> jax.Array:
    # Schedules often end at 0, where the distribution does not exist.
    return jnp.clip(jnp.float32(schedule(count)), 1e-8, 1 - 1e-6)


def black_box(
    space: Space,
    distance: Distance | None = None,
    *,
    mean: Scalar | Schedule = 0.02,
    a: Scalar = 1.001,
    b: Scalar = 0.999,
    calibration: Calibration | None = None,
    solver: SolverOption = "umda",
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Mutation:
    """The operator of Antonov et al. (2023) for a distance of which nothing is known.

    `init` calibrates the distance, and `refresh` does so again. Each step s is drawn from the
    maximum-entropy distribution on [0, 1], and the solver aims at the distance τ⁻¹(s).

    Args:
        space: What is searched.
        distance: A JAX function of two points. See `minimize` for the default.
        mean: The first mean step, in [0.0003, 0.4], where the a/b rule then keeps it. Or any
            optax schedule, which is read at the number of updates so far.
        a: The mean's factor after a strict gain.
        b: Its factor otherwise.
        calibration: A ready one, which saves the twenty rounds of search.
        solver: An inner solver, or its name. "umda" has μ = 100 and λ = 1,000.
        max_distance_calls: The most calls for one mutant; 40,000 for "umda".
        feasible: A JAX predicate of a point, for the solver to respect.
    """
    grid = check_space(space).grid
    if not isinstance(calibration, Calibration | None):
        raise TypeError(f"calibration must come from jaxdd.calibrate, not be {calibration!r}")
    return BlackBox(
        grid,
        read_solver(solver, space, distance, max_distance_calls, feasible),
        calibration,
        number_or_schedule("mean", mean, *_MEAN_RANGE),
        checks.number("a", a, 1, 1e6),
        checks.number("b", b, 0, 1, above=True),
    )


def number_or_schedule(name: str, given: Any, low: float, high: float) -> Scalar | Schedule:
    """A number in [low, high], or a schedule as a pytree."""
    if not callable(given):
        return checks.number(name, given, low, high)
    return read_function(name, given, jax.ShapeDtypeStruct((), jnp.int32))
