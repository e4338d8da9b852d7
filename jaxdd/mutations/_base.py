"""What all mutations share."""

from typing import Any

import jax
import jax.numpy as jnp

from jaxdd._core import bits, checks
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree, select, take
from jaxdd.distances import Distance, Usage
from jaxdd.functions import sample_in_turn
from jaxdd.space import Grid


@pytree
class Variation:
    """What mutations and crossovers share."""

    grid: Grid

    @property
    def searches(self) -> bool:
        """Whether `sample` runs an inner search that changes the state and varies in length."""
        return False

    @property
    def own_distance(self) -> Distance | None:
        """The distance that it was made for, if it uses one."""
        return None


@pytree
class Measuring(Variation):
    """One that calls a distance as it searches. Its state is the account of those calls."""

    distance: Distance

    @property
    def searches(self) -> bool:
        return True

    @property
    def own_distance(self) -> Distance:
        return self.distance

    @jax.jit
    def init(self, key: jax.Array, x: jax.Array) -> Usage:
        return Usage.start(self.distance, jnp.asarray(x, jnp.int32))


@pytree
class Mutation(Variation):
    """Turns a parent into a mutant, and may learn how it did. Get one from `jaxdd.mutations`."""

    def init(self, key: jax.Array, x: jax.Array) -> Any:
        """The state for a run that starts at x [n]."""
        return None

    def sample(self, key: jax.Array, state: Any, x: jax.Array) -> tuple[jax.Array, Any, Any]:
        """A mutant [n] of x [n], the new state, and the info that `update` needs."""
        raise NotImplementedError

    def update(self, state: Any, info: Any, success: jax.Array) -> Any:
        """Learn whether the mutant with this `info` was a `success`: better than its parent."""
        return state

    def refresh(self, key: jax.Array, state: Any, x: jax.Array) -> Any:
        """Take over the state of a mutation like this one whose distance had other parameters.

        What was derived from the distance is derived again, and what `update` learnt is kept.
        """
        return state

    def asked(self, info: Any) -> jax.Array | None:
        """The distance at which the mutant with this `info` was aimed, if it aims at one."""
        return None

    def diagnostics(self, state: Any) -> dict[str, jax.Array]:
        return {}

    def sample_many(
        self, key: jax.Array, state: Any, x: jax.Array, count: int
    ) -> tuple[jax.Array, Any, Any]:
        """`sample` for `count` mutants [count, n], whose infos are stacked."""
        if count == 1:
            y, state, info = self.sample(key, state, x)
            return y[None], state, take(info, None)
        keys = jax.random.split(key, count)
        if not self.searches:
            return jax.vmap(self.sample, (0, None, None), (0, None, 0))(keys, state, x)
        return sample_in_turn(self.sample, keys, state, x)

    def update_many(self, state: Any, info: Any, success: jax.Array, counts: jax.Array) -> Any:
        """`update` for each row of a batch for which `counts` [b] holds."""

        def one(state: Any, row: tuple[Any, jax.Array, jax.Array]) -> tuple[Any, None]:
            return select(row[2], self.update(state, *row[:2]), state), None

        return jax.lax.scan(one, state, (info, success, counts), unroll=len(counts) <= 4)[0]


def slot_rate(rate: Scalar | None, grid: Grid, expected: int = 1) -> Scalar:
    """The user's rate, or the one at which `expected` slots change on average."""
    return min(1.0, expected / grid.n_free) if rate is None else checks.number("rate", rate, 0, 1)


def choose_slots(seed: jax.Array, grid: Grid, rate: Scalar, x: jax.Array) -> jax.Array:
    """bool[n]: each free slot that x [n] uses with probability `rate`, or one if that is none."""
    chosen = bits.chance(bits.words(seed, (grid.n,)), rate) & grid.changeable(x)
    fallback = grid.random_slot(bits.words(bits.fork(seed, 0), ()), x)
    return chosen | (~jnp.any(chosen) & (jnp.arange(grid.n, dtype=jnp.int32) == fallback))
