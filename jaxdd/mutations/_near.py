"""Neighbour mutation: the plainest use of a distance."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits, checks
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree, static
from jaxdd.distances import BuiltIn, Distance, Usage, along, read_distance
from jaxdd.mutations._base import Measuring, Mutation, choose_slots, slot_rate
from jaxdd.space import Space

_MOST_PROBES = 2**16


@pytree
class Near(Measuring, Mutation):
    rate: Scalar
    probes: int = static()  # the most items measured in a slot
    most_slots: int = static()

    @jax.jit
    def sample(
        self, key: jax.Array, state: Usage, x: jax.Array
    ) -> tuple[jax.Array, Usage, jax.Array]:
        seed, x = bits.seed_from(key), jnp.asarray(x, jnp.int32)
        chosen = choose_slots(bits.fork(seed, 0), self.grid, self.rate, x)
        if self.most_slots < self.grid.n:
            luck = jnp.where(chosen, bits.words(bits.fork(seed, -1), x.shape) | 1, 0)
            chosen &= luck >= jnp.sort(luck)[-self.most_slots]

        def change_next(carry: Any) -> Any:
            waiting, y, usage = carry
            slot = jnp.argmax(waiting).astype(jnp.int32)
            item, usage = self._neighbour(bits.fork(seed, slot + 2), usage, y, slot)
            y = self.grid.move(bits.fork(seed, -2 - slot), y, slot, item)
            return waiting.at[slot].set(False), y, usage

        _, y, state = jax.lax.while_loop(lambda c: jnp.any(c[0]), change_next, (chosen, x, state))
        return self.grid.finish(bits.fork(seed, 1), x, y), state, chosen

    def _neighbour(
        self, seed: jax.Array, usage: Usage, x: jax.Array, slot: jax.Array
    ) -> tuple[jax.Array, Usage]:
        grid = self.grid
        c = jnp.asarray(grid.cardinalities)[slot]
        items = jnp.arange(self.probes, dtype=jnp.int32)
        listed = items < c
        if self.probes < grid.most_items:
            drawn = bits.below(bits.words(bits.fork(seed, 0), items.shape), c)
            items = jnp.where(c > self.probes, drawn, items)
        items = jnp.minimum(items, c - 1)
        items = grid.nudge(bits.fork(seed, 3)[0], slot, x[slot], items)  # one step, if a number
        lengths, calls = along(self.distance, grid, x, slot, items)

        taken = grid.taken(x, slot)
        offered = listed & jnp.all(taken[:, None] != items[None, :], axis=0)
        rank = _harmonic_rank(bits.fork(seed, 1), jnp.sum(offered, dtype=jnp.int32), self.probes)
        ties = _tied_at(rank, lengths, offered)
        item = jnp.where(jnp.any(ties), items[bits.pick(bits.fork(seed, 2), ties)], x[slot])
        return item, usage.add(calls, lengths)


def _harmonic_rank(seed: jax.Array, count: jax.Array, most: int) -> jax.Array:
    """A rank r in [0, count) with probability ∝ 1/(r + 1)."""
    sums = jnp.asarray(np.cumsum(1 / np.arange(1, most + 1)), jnp.float32)
    level = bits.unit(bits.words(seed, ())) * sums[count - 1]
    return jnp.minimum(jnp.sum(sums <= level, dtype=jnp.int32), count - 1)


def _tied_at(rank: jax.Array, lengths: jax.Array, offered: jax.Array) -> jax.Array:
    """bool[m]: the offered entries that equal the rank-th smallest, so labels break no tie."""
    # Floats that are not negative order as their bits do.
    lengths = jnp.where(lengths >= 0, jnp.abs(lengths), jnp.inf)
    codes = jnp.where(offered, lengths.view(jnp.int32), np.iinfo(np.int32).max)
    wanted = jax.lax.platform_dependent(codes, rank, cpu=_bit_by_bit, default=_by_sorting)
    return offered & (codes == wanted)


def _by_sorting(numbers: jax.Array, rank: jax.Array) -> jax.Array:
    return jnp.sort(numbers)[rank]


def _bit_by_bit(numbers: jax.Array, rank: jax.Array) -> jax.Array:
    """`_by_sorting` for numbers that are not negative. On a CPU it is many times faster."""

    def next_bit(turn: jax.Array, found: jax.Array) -> jax.Array:
        trial = found | (jnp.int32(2**30) >> jnp.int32(turn))
        return jnp.where(jnp.sum(numbers < trial, dtype=jnp.int32) <= rank, trial, found)

    return jax.lax.fori_loop(0, 31, next_bit, jnp.int32(0))


def near(
    space: Space,
    distance: Distance | None = None,
    *,
    rate: Scalar | None = None,
    max_distance_calls: int | None = None,
) -> Near:
    """Give slots, chosen as in `uniform`, a neighbouring item: the r-th nearest with P ∝ 1/r.

    A real or a share takes a step whose size is as varied, and mostly small.

    Args:
        space: What is searched.
        distance: A JAX function of two points. See `minimize` for the default.
        rate: The probability that a slot changes; 1/n by default.
        max_distance_calls: The most calls for one mutant; no limit by default. Each changed slot
            gets up to a quarter of them, and samples its items if it has more.
    """
    distance = read_distance(distance, space)
    probes, slots = min(space.grid.most_items, _MOST_PROBES), len(space)
    if max_distance_calls is not None:
        calls = checks.integer("max_distance_calls", max_distance_calls)
        if not isinstance(distance, BuiltIn):  # whose tables cost no calls
            probes = min(probes, max(calls // min(4, slots), 1))
            slots = min(slots, calls // probes)
    return Near(space.grid, distance, slot_rate(rate, space.grid), probes, slots)
