"""What all inner solvers share."""

from typing import Any

import jax
import jax.numpy as jnp

from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree
from jaxdd.distances import Distance, Usage
from jaxdd.functions import Feasible
from jaxdd.space import Grid

SolverOption = Any
"""A name, a `Solver`, a user's function or object, or a factory of any of these."""


@pytree
class Aim:
    """The distances that a search is after: those from `low` to `high`, and above `floor`."""

    low: jax.Array
    high: jax.Array
    floor: jax.Array

    def miss(self, distances: jax.Array) -> jax.Array:
        """How far each distance lies outside the aim. It is infinite for an unusable one."""
        usable = (distances > self.floor) & (distances < jnp.inf)
        return jnp.where(usable, jnp.maximum(self.low - distances, distances - self.high), jnp.inf)


@pytree
class StepInfo:
    """The distance asked for, the distance reached, and the distance calls spent on it."""

    asked: jax.Array
    reached: jax.Array
    calls: jax.Array


@pytree
class Solver:
    """Finds y = argmin |d(x, y) − s| over y ≠ x, as in line 2 of the paper's Algorithm 1.

    Get one from `jaxdd.solvers`.
    """

    grid: Grid
    distance: Distance
    feasible: Feasible
    tolerance: Scalar

    @property
    def most_calls(self) -> int:
        """The most distance calls that one search makes."""
        raise NotImplementedError

    @jax.jit
    def init(self, key: jax.Array, x: jax.Array) -> Any:
        """The state for searches that begin at x [n]."""
        return Usage.start(self.distance, jnp.asarray(x, jnp.int32))

    @jax.jit
    def solve(
        self, key: jax.Array, state: Any, x: jax.Array, step: Scalar
    ) -> tuple[jax.Array, Any, StepInfo]:
        """Find y [n], other than x [n], at a distance from x that is close to `step`."""
        asked = jnp.float32(step)
        slack = asked * jnp.float32(self.tolerance)
        aim = Aim(asked - slack, asked + slack, floor=jnp.float32(-1e-30))
        y, state, reached, calls = self.search(key, state, jnp.asarray(x, jnp.int32), aim)
        return y, state, StepInfo(asked, reached, calls)

    def search(
        self, key: jax.Array, state: Any, x: jax.Array, aim: Aim
    ) -> tuple[jax.Array, Any, jax.Array, jax.Array]:
        """Minimise `aim.miss` until it is 0 or less: the point, state, distance and calls."""
        raise NotImplementedError

    def refresh(self, key: jax.Array, state: Any, x: jax.Array) -> Any:
        """The state without anything that came from an earlier distance."""
        return state

    def solve_once(
        self, key: jax.Array, usage: Usage, x: jax.Array, step: Scalar
    ) -> tuple[jax.Array, Usage, StepInfo]:
        """`solve` for a caller that keeps no state of the solver's, only the account of calls."""
        return self.solve(key, usage, x, step)
