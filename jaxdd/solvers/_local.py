"""An inner solver that starts at the parent, and so can make the smallest steps."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.pytree import pytree, static
from jaxdd.distances import Usage, measure
from jaxdd.functions import are_feasible
from jaxdd.solvers._base import Aim, Solver

_DETOUR = 5.0  # how many times further than the step a walk may first go


class _Walk(NamedTuple):
    turn: jax.Array
    here: jax.Array
    distance: jax.Array
    last_slot: jax.Array
    usage: Usage
    best: jax.Array
    reached: jax.Array
    miss: jax.Array


@pytree
class Local(Solver):
    """A walk from the parent. Each turn measures `width` moves and takes the one that misses least.

    The first turn changes many slots at random, and the others one slot. For a few
    turns the walk may aim too far, and then comes back. Where the distance does not split by slot,
    the near points are several changes away, and only such a detour finds them.
    """

    width: int = static()
    turns: int = static()

    @property
    def most_calls(self) -> int:
        return self.turns * self.width

    def search(
        self, key: jax.Array, state: Usage, x: jax.Array, aim: Aim
    ) -> tuple[jax.Array, Usage, jax.Array, jax.Array]:
        grid, seed = self.grid, bits.seed_from(key)
        luck = bits.words(bits.fork(seed, 0), (2,))
        stretch = 1 + (_DETOUR - 1) * bits.unit(luck[0])
        outward = bits.below(luck[1], min(self.turns // 4, 6) + 1)

        def turn(now: _Walk) -> _Walk:
            stream = bits.fork(seed, now.turn + 2)
            factor = jnp.where((now.turn > 0) & (now.turn < outward), stretch, 1)
            heading = Aim(aim.low * factor, aim.high * factor, aim.floor)
            rows, slots = jax.lax.cond(
                now.turn == 0,
                lambda: self._leaps(stream, x),
                lambda: self._moves(stream, x, now, too_far=now.distance > heading.high),
            )
            distances = measure(self.distance, x, rows)
            usable = ~grid.same(x, rows) & are_feasible(self.feasible, rows)
            astray = jnp.where(usable, heading.miss(distances), jnp.inf)
            # Falling short is the smaller evil: one more slot can add just what is missing.
            moving = astray * jnp.where(distances > heading.high, jnp.float32(4), 1)
            moving = jnp.where(grid.same(now.here, rows), jnp.inf, moving)
            onward, nearest = _least(bits.fork(stream, 3), moving), _least(stream, astray)
            moves = moving[onward] < jnp.inf
            gain = (now.turn >= outward) & (astray[nearest] < now.miss)
            return _Walk(
                now.turn + 1,
                jnp.where(moves, rows[onward], now.here),
                jnp.where(moves, distances[onward], now.distance),
                slots[onward],
                now.usage.add(self.width, distances),
                jnp.where(gain, rows[nearest], now.best),
                jnp.where(gain, distances[nearest], now.reached),
                jnp.where(gain, astray[nearest], now.miss),
            )

        nan, inf = jnp.float32(jnp.nan), jnp.float32(jnp.inf)
        start = _Walk(jnp.int32(0), x, jnp.float32(0), jnp.int32(-1), state, x, nan, inf)
        end = jax.lax.while_loop(lambda now: (now.turn < self.turns) & (now.miss > 0), turn, start)
        y = grid.finish(bits.fork(seed, 1), x, end.best)  # in case no move was usable
        return y, end.usage, end.reached, end.turn * self.width

    def _leaps(self, seed: jax.Array, x: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Rows [width, n] in which a log-uniform share of the slots is drawn afresh."""
        grid, shape = self.grid, (self.width, self.grid.n)
        share = np.float32(grid.n_free) ** -bits.unit(bits.words(bits.fork(seed, 0), shape[:1]))
        slots = grid.random_slot(bits.words(bits.fork(seed, 4), shape[:1]), x)
        changed = (
            bits.unit(bits.words(bits.fork(seed, 1), shape)) < (share - 1 / grid.n_free)[:, None]
        )
        changed |= slots[:, None] == jnp.arange(grid.n, dtype=jnp.int32)[None]
        fresh = bits.below(bits.words(bits.fork(seed, 2), shape), grid.cardinalities)
        rows = jnp.where(changed, fresh, grid.wake(bits.fork(seed, 6), x)[None])
        rows = grid.repair(bits.fork(seed, 5), rows, keep=changed)
        return rows, jnp.full(self.width, -1, jnp.int32)

    def _moves(
        self, seed: jax.Array, x: jax.Array, now: _Walk, too_far: jax.Array
    ) -> tuple[jax.Array, jax.Array]:
        """One-slot changes [width, n] of where the walk is, and their slots [width]."""
        grid = self.grid
        quota = min(self.width, max(max(grid.sizes) - 1, 1))  # the other items tried in a slot
        count = min(max(grid.n_free - 1, 1), -(-self.width // quota))
        # Only a slot that has changed can bring the walk back, and the last one would undo it.
        merit = bits.unit(bits.words(bits.fork(seed, 0), x.shape))
        merit += (too_far & (now.here != x)).astype(jnp.float32)
        merit = jnp.where(jnp.arange(grid.n, dtype=jnp.int32) == now.last_slot, -1, merit)
        chosen = jax.lax.top_k(jnp.where(grid.changeable(now.here), merit, -2), count)[1]

        group, place = np.divmod(np.arange(self.width, dtype=np.int32), quota)
        slots = chosen[group % count]
        others = jnp.maximum(jnp.asarray(grid.cardinalities)[slots] - 1, 1)
        drawn = bits.below(bits.words(bits.fork(seed, 1), slots.shape), others)
        offsets = jnp.where(others <= quota, place % others, drawn)
        items = (now.here[slots] + 1 + offsets) % jnp.asarray(grid.cardinalities)[slots]
        luck = bits.words(bits.fork(seed, 2), slots.shape)
        items = grid.nudge(luck, slots, now.here[slots], items)
        way_back = (others > quota) & (place == 0) & (quota > 1)
        items = jnp.where(way_back, x[slots], items)
        return jax.vmap(grid.put, (None, 0, 0))(now.here, slots, items), slots


def _least(seed: jax.Array, values: jax.Array) -> jax.Array:
    """The index of the least value, with ties broken at random so that no label is favoured."""
    return bits.pick(seed, values == jnp.min(values))
