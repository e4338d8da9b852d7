"""A user's mutation."""

from typing import Any

import jax

from jaxdd._core.pytree import pytree
from jaxdd.distances import Distance
from jaxdd.functions import Feasible, OwnPart, asked_in, build, check_grid
from jaxdd.mutations._base import Mutation
from jaxdd.space import Space


@pytree
class OwnMutation(Mutation):
    part: OwnPart

    @property
    def searches(self) -> bool:
        return self.part.method is not None  # an object may change its state with each mutant

    def init(self, key: jax.Array, x: jax.Array) -> Any:
        return self.part.init(key, x)

    def sample(self, key: jax.Array, state: Any, x: jax.Array) -> tuple[jax.Array, Any, Any]:
        return self.part(key, state, x)

    def update(self, state: Any, info: Any, success: jax.Array) -> Any:
        return self.part.revise("update", state, state, info, success)

    def refresh(self, key: jax.Array, state: Any, x: jax.Array) -> Any:
        return self.part.revise("refresh", state, key, state, x)

    def asked(self, info: Any) -> jax.Array | None:
        return asked_in(info)


def read_mutation(given: Any, space: Space, distance: Distance, feasible: Feasible) -> Mutation:
    """A ready mutation, a user's function or object, or a factory of any of these."""
    given = build(given, space, distance, feasible)
    if isinstance(given, Mutation):
        check_grid("mutation", given.grid, space)
        return given
    return OwnMutation(
        space.grid, OwnPart.read("mutation", given, space.grid, ["sample", "update"])
    )
