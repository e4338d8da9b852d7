"""The paper's inner solver: a multi-valued UMDA that minimises the miss."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxdd._core import bits
from jaxdd._core.pytree import only_if, pytree, static
from jaxdd.distances import Usage, measure
from jaxdd.functions import are_feasible
from jaxdd.solvers import marginals
from jaxdd.solvers._base import Aim, Solver


class _Search(NamedTuple):
    generation: jax.Array
    pool: jax.Array
    positions: jax.Array  # [λ, n], the next generation's
    extremes: jax.Array  # [2, λ], the least and greatest distance in each row so far
    best: jax.Array
    reached: jax.Array
    miss: jax.Array


@pytree
class UMDASolver(Solver):
    population: int = static()
    parents: int = static()
    generations: int = static()

    @property
    def most_calls(self) -> int:
        return self.generations * self.population

    def search(
        self, key: jax.Array, state: Usage, x: jax.Array, aim: Aim
    ) -> tuple[jax.Array, Usage, jax.Array, jax.Array]:
        grid, seed = self.grid, bits.seed_from(key)

        def plan(stream: jax.Array, uniform: bool) -> jax.Array:
            return marginals.plan(stream, grid, self.population, self.parents, uniform)

        def generation(now: _Search) -> _Search:
            stream = bits.fork(seed, now.generation + 2)
            rows = marginals.read(now.pool, now.positions, grid)
            rows = grid.repair(stream, rows)
            distances = measure(self.distance, x, rows)
            miss = jnp.where(are_feasible(self.feasible, rows), aim.miss(distances), jnp.inf)
            order, least = self._select(x, rows, miss)
            kept, gain = rows.at[order].get(mode="promise_in_bounds"), least < now.miss
            return _Search(
                now.generation + 1,
                marginals.keep(now.pool, kept),
                # Depending on the selection lets XLA reuse the old positions' buffer.
                plan(bits.fork(stream, ~order[0]), uniform=False),
                jnp.stack(
                    [
                        jnp.minimum(now.extremes[0], distances),
                        jnp.maximum(now.extremes[1], distances),
                    ]
                ),
                jnp.where(gain, kept[0].astype(jnp.int32), now.best),
                jnp.where(gain, distances[order[0]], now.reached),
                jnp.where(gain, least, now.miss),
            )

        start = _Search(
            jnp.int32(0),
            marginals.empty_pool(grid, self.parents),
            plan(bits.fork(seed, 0), uniform=True),
            jnp.full((2, self.population), state.highest),
            x,
            jnp.float32(jnp.nan),
            jnp.float32(jnp.inf),
        )
        end = jax.lax.while_loop(
            lambda now: (now.generation < self.generations) & (now.miss > 0), generation, start
        )
        calls = end.generation * self.population
        y = grid.finish(bits.fork(seed, 1), x, end.best)  # in case no sample was usable
        return y, state.add(calls, end.extremes), end.reached, calls

    def _select(
        self, x: jax.Array, rows: jax.Array, miss: jax.Array
    ) -> tuple[jax.Array, jax.Array]:
        """The indices of the μ best rows, led by the best one that is not x, and its miss."""

        def best_of(miss: jax.Array) -> tuple[jax.Array, jax.Array]:
            # XLA falls back to a full sort if it sees anything slice top_k's result. Each half has
            # its own barrier: under `shard_map`, one around the pair aborts jax 0.10's compiler.
            merit, order = map(jax.lax.optimization_barrier, jax.lax.top_k(-miss, self.parents))
            return order, -merit[0]

        def is_parent(rows: jax.Array) -> jax.Array:
            return self.grid.same(x.astype(rows.dtype), rows)

        # The parent is seldom the best row, so look for it in all λ rows only when it is.
        order, least = best_of(miss)
        return only_if(
            is_parent(rows[order[0]]),
            lambda: best_of(jnp.where(is_parent(rows), jnp.inf, miss)),
            (order, least),
        )
