"""The paper's inner solver: a multi-valued UMDA that minimises the miss."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxdd._core import bits
from jaxdd._core.pytree import least_row, only_if, pytree, select, static
from jaxdd.distances import Usage, measure
from jaxdd.functions import are_feasible
from jaxdd.solvers import marginals
from jaxdd.solvers._base import Aim, Solver

BLOCK = 10  # the most generations between an accelerator's two visits to the host


class _Search(NamedTuple):
    generation: jax.Array  # how many counted
    pool: jax.Array
    upcoming: jax.Array  # the next generation's positions [λ, n], or else their seed
    extremes: tuple[jax.Array, ...]  # the least and greatest distance so far; on a CPU, by row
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
        seed = bits.seed_from(key)
        best, reached, generations, extremes = jax.lax.platform_dependent(
            cpu=lambda: self._evolve(seed, state.highest, x, aim, on_cpu=True),
            default=lambda: self._evolve(seed, state.highest, x, aim, on_cpu=False),
        )
        calls = generations * self.population
        y = self.grid.finish(bits.fork(seed, 1), x, best)  # in case no sample was usable
        return y, state.add(calls, extremes), reached, calls

    def _evolve(
        self, seed: jax.Array, known: jax.Array, x: jax.Array, aim: Aim, on_cpu: bool
    ) -> tuple[jax.Array, ...]:
        """The best row, its distance, the generations, and the extremes beside a `known` distance.

        A CPU and an accelerator give the same result. The first plans a generation ahead, and stops
        at once. The second would wait for the host at each test, so it has few.
        """
        grid = self.grid

        def plan(stream: jax.Array, uniform: jax.Array | bool) -> jax.Array:
            return marginals.plan(stream, grid, self.population, self.parents, uniform)

        def goes_on(now: _Search) -> jax.Array:
            return (now.generation < self.generations) & (now.miss > 0)

        def generation(now: _Search) -> _Search:
            stream, counts = bits.fork(seed, now.generation + 2), on_cpu or goes_on(now)
            positions = now.upcoming if on_cpu else plan(now.upcoming, now.generation == 0)
            rows = grid.repair(stream, marginals.read(now.pool, positions, grid))
            distances = measure(self.distance, x, rows)
            miss = jnp.where(are_feasible(self.feasible, rows), aim.miss(distances), jnp.inf)
            order, least = self._select(x, rows, miss, on_cpu)
            kept, gain = rows.at[order].get(mode="promise_in_bounds"), counts & (least < now.miss)
            # Depending on the selection lets XLA reuse the old positions' buffer.
            upcoming = bits.fork(stream, ~order[0])
            low, high = (distances, distances) if on_cpu else (distances.min(), distances.max())
            extremes = jnp.minimum(now.extremes[0], low), jnp.maximum(now.extremes[1], high)
            return _Search(
                now.generation + jnp.int32(counts),
                marginals.keep(now.pool, grid.wake(stream[::-1], kept)),
                plan(upcoming, False) if on_cpu else upcoming,
                select(jnp.asarray(counts), extremes, now.extremes),
                jnp.where(gain, kept[0].astype(jnp.int32), now.best),
                jnp.where(gain, distances[order[0]], now.reached),
                jnp.where(gain, least, now.miss),
            )

        def block(now: _Search) -> _Search:
            # Whole blocks must fit the cap on calls. Unrolled, their scalar work fuses.
            length = max(k for k in range(1, BLOCK + 1) if self.generations % k == 0)
            return jax.lax.fori_loop(0, length, lambda _, now: generation(now), now, unroll=True)

        start = _Search(
            jnp.int32(0),
            marginals.empty_pool(grid, self.parents),
            plan(bits.fork(seed, 0), True) if on_cpu else bits.fork(seed, 0),
            (jnp.full(self.population if on_cpu else (), known),) * 2,
            x,
            jnp.float32(jnp.nan),
            jnp.float32(jnp.inf),
        )
        end = jax.lax.while_loop(goes_on, generation if on_cpu else block, start)
        extremes = jnp.stack([jnp.broadcast_to(one, self.population) for one in end.extremes])
        return end.best, end.reached, end.generation, extremes

    def _select(
        self, x: jax.Array, rows: jax.Array, miss: jax.Array, on_cpu: bool
    ) -> tuple[jax.Array, jax.Array]:
        """The indices of the μ best rows, led by the best one that is not x, and its miss."""

        def best_of(miss: jax.Array) -> tuple[jax.Array, jax.Array]:
            # XLA falls back to a full sort if it sees anything slice top_k's result. Each half has
            # its own barrier: under `shard_map`, one around the pair aborts jax 0.10's compiler.
            best = jax.lax.top_k(-miss, self.parents)
            merit, order = map(jax.lax.optimization_barrier, best) if on_cpu else best
            return order, -merit[0]

        def is_parent(rows: jax.Array) -> jax.Array:
            return self.grid.same(x.astype(rows.dtype), rows)

        if not on_cpu:
            copies = is_parent(rows)
            leads = least_row(miss, jnp.arange(len(miss), dtype=jnp.int32), copies)[-1] > 0
            return best_of(jnp.where(leads & copies, jnp.inf, miss))
        # The parent is seldom the best row, so look for it in all λ rows only when it is.
        order, least = best_of(miss)
        return only_if(
            is_parent(rows[order[0]]),
            lambda: best_of(jnp.where(is_parent(rows), jnp.inf, miss)),
            (order, least),
        )
