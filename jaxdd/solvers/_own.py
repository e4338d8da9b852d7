"""A user's inner solver."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree
from jaxdd.distances import Distance, Usage, measure
from jaxdd.functions import OwnPart, trial_points
from jaxdd.solvers._base import Aim, Solver, StepInfo
from jaxdd.space import Space


@pytree
class OwnSolver(Solver):
    """The state is an account of the library's calls, and the user's own state."""

    part: OwnPart

    @staticmethod
    def read(given: Any, space: Space, distance: Distance) -> "OwnSolver":
        grid = space.grid
        steps = _lengths(distance, trial_points(grid), trial_points(grid, seed=1))
        part = OwnPart.read("solver", given, grid, ["solve"], steps)
        return OwnSolver(grid, distance, None, 0.0, part)

    @property
    def most_calls(self) -> int:
        return 1  # to measure its answer; what it spends itself is unknown

    @jax.jit
    def init(self, key: jax.Array, x: jax.Array) -> tuple[Usage, Any]:
        x = jnp.asarray(x, jnp.int32)
        return Usage.start(self.distance, x), self.part.init(key, x)

    def refresh(self, key: jax.Array, state: tuple[Usage, Any], x: jax.Array) -> tuple[Usage, Any]:
        return state[0], self.part.refresh(key, state[1], x)

    def search(
        self, key: jax.Array, state: tuple[Usage, Any], x: jax.Array, aim: Aim
    ) -> tuple[jax.Array, tuple[Usage, Any], jax.Array, jax.Array]:
        # It takes one step, so of a range that is open on one side it gets the other end.
        y, own, _ = self.part(key, state[1], x, jnp.where(aim.high < jnp.inf, aim.high, aim.low))
        reached = measure(self.distance, x, y[None])
        return y, (state[0].add(1, reached), own), reached[0], jnp.int32(1)

    def solve_once(
        self, key: jax.Array, usage: Usage, x: jax.Array, step: Scalar
    ) -> tuple[jax.Array, Usage, StepInfo]:
        init_key, key = jax.random.split(key)
        y, (usage, _), info = self.solve(key, (usage, self.part.init(init_key, x)), x, step)
        return y, usage, info


@jax.jit
def _lengths(distance: Distance, xs: jax.Array, ys: jax.Array) -> jax.Array:
    """float32[m]: steps to try, from the distances between rows [m, n] down to a hundredth."""
    lengths = jnp.nan_to_num(jax.vmap(distance)(xs, ys).astype(jnp.float32), posinf=0)
    return lengths * np.geomspace(1, 0.01, len(xs), dtype=np.float32)
