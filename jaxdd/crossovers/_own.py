"""A user's crossover."""

from typing import Any

import jax

from jaxdd._core.pytree import pytree
from jaxdd.crossovers._base import Crossover
from jaxdd.distances import Distance
from jaxdd.functions import Feasible, OwnPart, build, check_grid, trial_points
from jaxdd.space import Space


@pytree
class OwnCrossover(Crossover):
    part: OwnPart

    @property
    def searches(self) -> bool:
        return self.part.method is not None

    def init(self, key: jax.Array, x: jax.Array) -> Any:
        return self.part.init(key, x)

    def refresh(self, key: jax.Array, state: Any, x: jax.Array) -> Any:
        return self.part.refresh(key, state, x)

    def sample(
        self, key: jax.Array, state: Any, x: jax.Array, y: jax.Array
    ) -> tuple[jax.Array, Any, Any]:
        return self.part(key, state, x, y)


def read_crossover(given: Any, space: Space, distance: Distance, feasible: Feasible) -> Crossover:
    """A ready crossover, a user's function or object, or a factory of any of these."""
    given, grid = build(given, space, distance, feasible), space.grid
    if isinstance(given, Crossover):
        check_grid("crossover", given.grid, space)
        return given
    mates = trial_points(grid, seed=1)
    return OwnCrossover(grid, OwnPart.read("crossover", given, grid, ["sample"], mates))
