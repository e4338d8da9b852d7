"""Moves by the whole distance: the paper's operator, with a step that adapts quickly."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp

from jaxdd._core import bits
from jaxdd._core.pytree import only_if, pytree, select, static
from jaxdd.distances import Distance, Slotwise, Usage, measure
from jaxdd.functions import Feasible
from jaxdd.schemes._scored import Scored
from jaxdd.schemes.portfolio.lapack import in_turn
from jaxdd.schemes.portfolio.memory import OUTCOMES
from jaxdd.schemes.portfolio.surrogate import heights
from jaxdd.solvers import Solver
from jaxdd.space import Grid

_PAIRS = 12  # of points, from which a distance is sized up


@pytree
class Stride:
    """The usual length of a step, and the range in which it stays."""

    length: jax.Array
    shortest: jax.Array
    longest: jax.Array

    def sample(self, seed: jax.Array) -> jax.Array:
        """A step near the usual length or, now and then, of any scale."""
        kind, u = bits.unit(bits.words(seed, (2,)))
        any_scale = self.shortest * (self.longest / self.shortest) ** u
        return jnp.where(kind < 0.2, any_scale, self.length * 3 ** (2 * u - 1))

    def learn(self, reached: jax.Array, success: jax.Array) -> "Stride":
        """Move toward a length that worked; shrink after one that did not."""
        reached = jnp.where((reached > 0) & (reached < jnp.inf), reached, self.length)
        shortest = jnp.minimum(self.shortest, reached)
        length = jnp.where(success, 1.5 * jnp.sqrt(self.length * reached), 0.95 * self.length)
        return Stride(jnp.clip(length, shortest, self.longest), shortest, self.longest)


def size_up(
    key: jax.Array, grid: Grid, distance: Distance, usage: Usage
) -> tuple[Stride, jax.Array, Usage]:
    """A first stride, and whether the distance is entangled, from a few dozen calls.

    It is entangled if the same change of one slot measures differently as the others vary. What
    is known about a slot's items is then of little use.
    """
    seed = bits.seed_from(key)
    a, b = grid.sample(key, (2, _PAIRS))
    slots = grid.random_slot(bits.words(bits.fork(seed, 1), (_PAIRS,)))
    rows = jnp.arange(_PAIRS, dtype=jnp.int32)
    old = a[rows, slots]
    words = bits.words(bits.fork(seed, 2), a.shape)
    new = jax.vmap(grid.other_item)(words, a)[rows, slots]
    put = jax.vmap(grid.put)
    b = put(b, slots, old)
    starts, ends = jnp.concatenate([a, b, a]), [put(a, slots, new), put(b, slots, new), b]
    found = jax.vmap(distance)(starts, jnp.concatenate(ends)).astype(jnp.float32)

    here, there, _ = found.reshape(3, _PAIRS)
    # Where another slot held the new item the change was a swap, which says nothing of this.
    single = ~(jnp.any((a == new[:, None]) | (b == new[:, None]), axis=1) & grid.distinct)
    unevenness = jnp.mean(jnp.abs(here - there) / (here + there + 1e-30), where=single)
    entangled = (unevenness > 0.05) | ~jnp.any(single)
    usable = (found > 0) & (found < jnp.inf)
    longest = jnp.where(jnp.any(usable), jnp.max(jnp.where(usable, found, 0)), 1)
    shortest = jnp.min(jnp.where(usable, found, longest))
    stride = Stride(jnp.sqrt(shortest * longest), shortest, longest)
    return stride, entangled & (not isinstance(distance, Slotwise)), usage.add(len(found), found)


@pytree
class Leaper:
    """Leaps by an inner solver. With several `tries`, a kernel regression picks among them.

    The regression reads only the distances between recent points. Each try sets out from the
    best point predicted so far, so that steps in a good direction add up.
    """

    solver: Solver
    tries: int = static()

    @staticmethod
    def within(solver: Solver, calls: int) -> "Leaper":
        tries = (calls - OUTCOMES * (OUTCOMES + 1)) // (solver.most_calls + OUTCOMES)
        return Leaper(solver, max(1, min(tries, 6)))

    def leap(
        self,
        seed: jax.Array,
        usage: Usage,
        x: jax.Array,
        step: jax.Array,
        allowed: Feasible,
        recent: Scored,
        guided: jax.Array,
    ) -> tuple[jax.Array, jax.Array, Usage]:
        """A point [n] that is `allowed`, the length of its last step, and the new usage."""
        solver, distance = dataclasses.replace(self.solver, feasible=allowed), self.solver.distance

        def solve(
            turn: jax.Array, usage: Usage, origin: jax.Array
        ) -> tuple[jax.Array, jax.Array, Usage]:
            y, usage, info = solver.solve_once(
                bits.as_key(bits.fork(seed, turn)), usage, origin, step
            )
            return y, info.reached, usage

        if self.tries == 1:
            return solve(jnp.int32(0), usage, x)

        def fit() -> tuple[jax.Array, jax.Array, Usage]:
            table = jax.vmap(lambda point: measure(distance, point, recent.x))(recent.x)
            levels = heights(
                recent.outcome.value, recent.outcome.violation, jnp.ones(OUTCOMES, bool)
            )
            width = 2 * jnp.mean(jnp.square(table))
            kernel = jnp.exp(-jnp.square(table) / width) + 1e-3 * jnp.eye(
                OUTCOMES, dtype=jnp.float32
            )
            # Not Cholesky: the kernel of a distance that is not Euclidean can be indefinite.
            weights = in_turn(jnp.linalg.solve)(kernel, levels - jnp.max(levels))
            return weights, width, usage.add(table.size, table)

        zeros = jnp.zeros(OUTCOMES, jnp.float32)
        weights, width, usage = only_if(guided, fit, (zeros, jnp.float32(1), usage))

        def predict(y: jax.Array) -> jax.Array:
            return jnp.sum(weights * jnp.exp(-jnp.square(measure(distance, y, recent.x)) / width))

        def attempt(turn: jax.Array, carry: Any) -> Any:
            (best, _, least), usage = carry
            y, length, usage = solve(turn, usage, jnp.where(least < bar, best, x))
            level = predict(y)
            usage = usage.add(OUTCOMES, usage.highest)
            return select((turn == 0) | (level < least), (y, length, level), carry[0]), usage

        bar = predict(x)
        start = (x, jnp.float32(0), jnp.float32(jnp.inf)), usage.add(OUTCOMES, usage.highest)
        tries = jnp.where(guided, jnp.int32(self.tries), 1)
        (y, reached, _), usage = jax.lax.fori_loop(jnp.int32(0), tries, attempt, start)
        return y, reached, usage
