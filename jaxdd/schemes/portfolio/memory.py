"""What `auto` remembers of its points, in rings, so that a long run costs no more a step."""

import dataclasses

import jax
import jax.numpy as jnp
from jax.tree_util import Partial

from jaxdd._core.pytree import T, pytree
from jaxdd.functions import Feasible, are_feasible
from jaxdd.schemes._scored import Scored
from jaxdd.space import Grid

OUTCOMES = 40
_POINTS = 2048
_LATEST = 256


@pytree
class Memory:
    """The fingerprints of the latest points, pending ones too, and the latest few outcomes."""

    fingerprints: jax.Array
    points_added: jax.Array
    outcomes: Scored
    outcomes_added: jax.Array

    @staticmethod
    def of(grid: Grid, start: jax.Array) -> "Memory":
        outcomes = Scored.unknown(jnp.tile(start, (OUTCOMES, 1)))
        zero = jnp.int32(0)
        return Memory(jnp.full(_POINTS, grid.fingerprint(start)), zero, outcomes, zero)

    @property
    def is_full(self) -> jax.Array:
        return self.outcomes_added >= OUTCOMES

    def add_point(self, grid: Grid, x: jax.Array, counts: jax.Array) -> "Memory":
        ring, added = _push(self.fingerprints, self.points_added, grid.fingerprint(x), counts)
        return dataclasses.replace(self, fingerprints=ring, points_added=added)

    def add_outcome(self, point: Scored, counts: jax.Array) -> "Memory":
        ring, added = _push(self.outcomes, self.outcomes_added, point, counts)
        return dataclasses.replace(self, outcomes=ring, outcomes_added=added)

    def is_new(self, grid: Grid, y: jax.Array) -> jax.Array:
        return jnp.all(self.fingerprints != grid.fingerprint(y))

    def predicate(self, grid: Grid, feasible: Feasible, parent: jax.Array) -> Feasible:
        """For an inner search: is a point feasible, and neither the parent nor very recent?"""
        latest = (self.points_added - jnp.arange(1, _LATEST, dtype=jnp.int32)) % _POINTS
        seen = jnp.append(self.fingerprints[latest], grid.fingerprint(parent))
        return Partial(_is_open, grid, seen, feasible)


def _push(ring: T, added: jax.Array, entry: T, counts: jax.Array) -> tuple[T, jax.Array]:
    def write(rows: jax.Array, row: jax.Array) -> jax.Array:
        at = added % len(rows)
        return rows.at[at].set(jnp.where(counts, row, rows[at]))

    return jax.tree.map(write, ring, entry), added + counts.astype(jnp.int32)


def _is_open(grid: Grid, seen: jax.Array, feasible: Feasible, y: jax.Array) -> jax.Array:
    return jnp.all(seen != grid.fingerprint(y)) & are_feasible(feasible, y[None])[0]
