"""The UMDA as an optimiser in its own right."""

from typing import Any

import jax
import jax.numpy as jnp

from jaxdd import _bits
from jaxdd._grid import Grid
from jaxdd._pytree import pytree, static, take
from jaxdd.algorithms._ranking import Scored
from jaxdd.solvers import _marginals


@pytree
class UMDAState:
    pool: jax.Array
    generation: jax.Array
    elite: Scored  # the μ best of this generation's points so far
    told: jax.Array  # how many points that is


@pytree
class UMDA:
    """The model is refitted once λ points have been told, in batches of any size."""

    grid: Grid
    offspring: int = static()
    parents: int = static()

    searches = False

    def init(self, key: jax.Array, x: jax.Array) -> UMDAState:
        elite = Scored.unknown(jnp.tile(x, (self.parents, 1)))
        pool = _marginals.empty_pool(self.grid, self.parents)
        return UMDAState(pool, jnp.int32(0), elite, jnp.int32(0))

    def ask(self, key: jax.Array, state: UMDAState) -> tuple[jax.Array, UMDAState, None]:
        seed, grid = _bits.seed_from(key), self.grid
        positions = _marginals.plan(seed, grid, self.offspring, self.parents, state.generation == 0)
        rows = _marginals.read(state.pool, positions, grid).astype(jnp.int32)
        return grid.repair(_bits.fork(seed, 1), rows), state, None

    def tell(
        self, state: UMDAState, rows: Scored, valid: jax.Array, info: Any, own: jax.Array
    ) -> UMDAState:
        both = jax.tree.map(lambda *parts: jnp.concatenate(parts), rows, state.elite)
        filled = jnp.arange(self.parents, dtype=jnp.int32) < state.told
        elite = take(both, both.order(jnp.concatenate([valid, filled]))[: self.parents])
        told = state.told + jnp.sum(valid, dtype=jnp.int32)
        complete = told >= self.offspring
        # A generation in which everything failed says nothing: search the whole space again.
        generation = jnp.where(elite.failed[0], 0, state.generation + 1)
        return UMDAState(
            jnp.where(complete, _marginals.keep(state.pool, elite.x), state.pool),
            jnp.where(complete, generation, state.generation),
            elite,
            jnp.where(complete, 0, told),
        )

    def diagnostics(self, state: UMDAState) -> dict[str, jax.Array]:
        return {}
