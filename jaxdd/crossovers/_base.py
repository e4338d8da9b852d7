"""What all crossovers share."""

from typing import Any

import jax

from jaxdd._core.pytree import pytree
from jaxdd.functions import sample_in_turn
from jaxdd.mutations import Variation


@pytree
class Crossover(Variation):
    """Makes a child of two points. Get one from `jaxdd.crossovers`."""

    def init(self, key: jax.Array, x: jax.Array) -> Any:
        """The state for a run that starts at x [n]."""
        return None

    def sample(
        self, key: jax.Array, state: Any, x: jax.Array, y: jax.Array
    ) -> tuple[jax.Array, Any, Any]:
        """A child [n] of the parent x [n] and its mate `y` [n], the new state, and some info."""
        raise NotImplementedError

    def refresh(self, key: jax.Array, state: Any, x: jax.Array) -> Any:
        """The state without anything that came from an earlier distance."""
        return state

    def sample_many(
        self, key: jax.Array, state: Any, x: jax.Array, y: jax.Array, count: int
    ) -> tuple[jax.Array, Any, Any]:
        """`sample` for `count` children [count, n], whose infos are stacked."""
        return sample_in_turn(self.sample, jax.random.split(key, count), state, x, y)
