"""The UMDA as an optimiser in its own right."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.pytree import pytree, static, take
from jaxdd.schemes._archive import Archive
from jaxdd.schemes._base import Proposal, Scheme
from jaxdd.schemes._scored import Scored
from jaxdd.solvers import marginals
from jaxdd.space import Grid


@pytree
class UMDAState:
    pool: jax.Array
    generation: jax.Array
    elite: Scored  # the μ best of this generation's points so far
    told: jax.Array  # how many points that is


@pytree
class UMDA(Scheme[UMDAState]):
    """The model is refitted once λ points have been told, in batches of any size."""

    grid: Grid
    offspring: int = static()
    parents: int = static()

    def init(self, key: jax.Array, x: jax.Array) -> UMDAState:
        elite = Scored.unknown(jnp.tile(x, (self.parents, 1)))
        pool = marginals.empty_pool(self.grid, self.parents)
        return UMDAState(pool, jnp.int32(0), elite, jnp.int32(0))

    def ask(self, key: jax.Array, state: UMDAState, archive: Archive) -> tuple[Proposal, UMDAState]:
        seed, grid = bits.seed_from(key), self.grid
        positions = marginals.plan(seed, grid, self.offspring, self.parents, state.generation == 0)
        rows = marginals.read(state.pool, positions, grid).astype(jnp.int32)
        return Proposal(grid.repair(bits.fork(seed, 1), rows)), state

    def tell(
        self,
        state: UMDAState,
        archive: Archive,
        rows: Scored,
        valid: jax.Array,
        proposal: Proposal | None,
        own: jax.Array,
    ) -> UMDAState:
        both = jax.tree.map(lambda *parts: jnp.concatenate(parts), rows, state.elite)
        filled = jnp.arange(self.parents, dtype=jnp.int32) < state.told
        elite = take(both, both.order(jnp.concatenate([valid, filled]))[: self.parents])
        told = state.told + jnp.sum(valid, dtype=jnp.int32)
        complete = told >= self.offspring
        # A generation in which everything failed says nothing: search the whole space again.
        generation = jnp.where(elite.outcome.failed[0], 0, state.generation + 1)
        kept = self.grid.wake(self.grid.fingerprint(elite.x)[np.array([0, -1])], elite.x)
        return UMDAState(
            jnp.where(complete, marginals.keep(state.pool, kept), state.pool),
            jnp.where(complete, generation, state.generation),
            elite,
            jnp.where(complete, 0, told),
        )
