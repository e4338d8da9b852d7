"""The front as compiled code keeps it, and how other points stand to it.

Schemes rank points by one number. With several objectives that is a point's *lag*: how far it lies
behind the front in the objective in which it is closest, as a share of the front's extent. A point
that extends the front has a negative lag.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import only_if, pytree, select, static, take
from jaxdd.goals import Goals, compromise
from jaxdd.models import PENALTY
from jaxdd.schemes._scored import Scored

MOST_POINTS = 128
UTOPIA = 0.15  # the extents by which rays set out from beyond the best, so that some meet the ends
_TIE = 1e-3  # the weight of all objectives together, which ranks points that tie in one
_FAR = 1e4  # extents


@pytree
class Frontier:
    """Up to f points of which none beats another, from the best in the first objective.

    Until a point is feasible, they are the least violating ones.

    Attributes:
        points: [f]. An empty row is a failed one.
        outputs: [f, c], in the order of `goals.columns`.
        extent: [k], the front's in each objective, or else that of the latest points that differed.
    """

    points: Scored
    outputs: jax.Array
    extent: jax.Array
    goals: Goals = static()

    @staticmethod
    def empty(goals: Goals, start: jax.Array) -> "Frontier":
        k = len(goals.objectives)
        x = jnp.tile(start, (MOST_POINTS if k > 1 else 1, 1))
        outputs = jnp.zeros((len(x), len(goals.columns)))
        return Frontier(Scored.unknown(x), outputs, jnp.ones(k), goals)

    @property
    def held(self) -> jax.Array:
        return ~self.points.outcome.failed

    @property
    def answer(self) -> jax.Array:
        """The row of the compromise, or the first while none is feasible."""
        place = compromise(losses_of(self.goals, self.outputs), self.held)
        return jnp.where(self.points.outcome.feasible[0], place, 0)

    def joined(self, points: Scored, outputs: jax.Array, valid: jax.Array) -> "Frontier":
        """With the `valid` [b] ones of some points [b], whose outputs are [b, c]."""
        old, new = (self.points, self.outputs, self.held), (points, outputs, valid)
        return self.of(*jax.tree.map(lambda *parts: jnp.concatenate(parts), old, new))

    def of(self, points: Scored, outputs: jax.Array, valid: jax.Array) -> "Frontier":
        """The front of the `valid` [m] ones of these points [m] alone."""
        size, losses = len(self.outputs), losses_of(self.goals, outputs)
        valid, violation = valid & ~points.outcome.failed, points.outcome.violation
        least = valid & (violation == jnp.min(jnp.where(valid, violation, jnp.inf)))
        covered = _pairs(jnp.logical_and, jnp.greater_equal, losses, losses)
        beaten = covered & (~covered.T | np.tri(len(losses), k=-1, dtype=bool)) & least[None]
        kept = least & ~jnp.any(beaten, axis=1)
        extent = _extent(losses, kept, _extent(losses, valid, self.extent))
        if self.goals.is_trade_off:
            kept = only_if(jnp.sum(kept) > size, lambda: _thinned(losses, kept, extent, size), kept)
        order = jnp.resize(jnp.lexsort((losses[:, 0], ~kept)), (size,))
        kept = kept[order] & (np.arange(size) < len(losses))
        x, outputs = points.x[order], jnp.where(kept[:, None], outputs[order], 0)
        outcome = Outcome(~kept, violation[order], losses[order, 0])
        outcome = select(kept, outcome, Scored.unknown(x).outcome)
        return Frontier(Scored(x, outcome), outputs, extent, self.goals)

    def admits(self, outcome: Outcome, outputs: jax.Array) -> jax.Array:
        """bool[b]: whether each of b evaluations would join it."""
        own, violation = losses_of(self.goals, self.outputs), self.points.outcome.violation[0]
        covered = _pairs(jnp.logical_and, jnp.greater_equal, losses_of(self.goals, outputs), own)
        free = ~jnp.any(covered & self.held[None], axis=1) & (outcome.violation == violation)
        return ~outcome.failed & (~self.held[0] | (outcome.violation < violation) | free)

    def ranked(self, outcome: Outcome, outputs: jax.Array, members: bool = False) -> Outcome:
        """Outcomes [m] as schemes see them. Its own `members` are measured against the others."""
        losses, own = (losses_of(self.goals, one) for one in (outputs, self.outputs))
        value = losses[:, 0]
        if self.goals.is_trade_off:
            others = ~_pairs(jnp.logical_and, jnp.equal, losses, own) if members else True
            value = _lag(losses, own, self.held[None] & others, self.extent)
        return outcome._replace(value=jnp.where(outcome.failed, jnp.inf, value))

    def parent(self, number: jax.Array) -> Scored:
        """Its point that lies on the ray with this number, with a lag of 0."""
        losses = _bounded(losses_of(self.goals, self.outputs))
        low = jnp.min(jnp.where(self.held[:, None], losses, PENALTY), axis=0)
        reach = along(
            ray(number, len(self.extent)), (losses - low[None]) / self.extent[None] + UTOPIA
        )
        point = take(self.points, jnp.argmin(jnp.where(self.held, reach, jnp.inf)))
        outcome = point.outcome
        return Scored(point.x, outcome._replace(value=jnp.where(outcome.failed, outcome.value, 0)))


def by_name(goals: Goals, outputs: Any) -> dict[str, Any]:
    """Outputs [..., c] as a dict of arrays [...]."""
    return {name: outputs[..., place] for place, name in enumerate(goals.columns)}


def losses_of(goals: Goals, outputs: jax.Array) -> jax.Array:
    """[..., k]: the objectives among outputs [..., c], where lower is better."""
    return jnp.stack(goals.losses(by_name(goals, outputs)), axis=-1)


def ray(number: jax.Array, k: int) -> jax.Array:
    """float32[..., k]: directions from the ideal point. Any run of numbers [...] spreads them out.

    They are Kronecker's sequence for the roots of the first primes, mapped to the simplex.
    """
    steps = (np.sqrt([2, 3, 5, 7][:k]) % 1 * 2**32).astype(np.uint32)
    words = number.astype(jnp.uint32)[..., None] * steps.reshape(*[1] * number.ndim, k)
    lengths = -jnp.log((words >> 8 ^ 2**23).astype(jnp.float32) * 2**-24 + 2**-25) + 1e-6
    return lengths / jnp.sum(lengths, axis=-1, keepdims=True)


def along(direction: jax.Array, points: jax.Array) -> jax.Array:
    """[m]: how far a ray [k] from 0 must go until each of points [m, k] covers it."""
    return jnp.max(points / direction[None], axis=1) + _TIE * jnp.sum(points, axis=1)


def _pairs(join: Any, compare: Any, a: jax.Array, b: jax.Array) -> jax.Array:
    """[s, t]: rows [s, k] against rows [t, k]. A loop over so few columns beats a third axis."""
    found = compare(a[:, 0, None], b[None, :, 0])
    for column in range(1, a.shape[1]):
        found = join(found, compare(a[:, column, None], b[None, :, column]))
    return found


def _lag(losses: jax.Array, front: jax.Array, counts: jax.Array, extent: jax.Array) -> jax.Array:
    """[m]: of losses [m, k] behind those rows of a front [f, k] that count [m, f] for each."""
    a, b = (_bounded(one) for one in (losses, front))
    gaps = jnp.stack(
        [
            jnp.clip((a[:, i, None] - b[None, :, i]) / unit, -_FAR, _FAR)
            for i, unit in enumerate(extent)
        ]
    )
    behind = jnp.min(gaps, axis=0) + _TIE * jnp.sum(gaps, axis=0)
    return jnp.max(jnp.where(counts, behind, -1), axis=1)


def _thinned(losses: jax.Array, kept: jax.Array, extent: jax.Array, size: int) -> jax.Array:
    """bool[m]: the ends of a front that is too long, and the points that add most between them."""
    lag = _lag(losses, losses, kept[None] & ~np.eye(len(kept), dtype=bool), extent)
    ends = jnp.argmin(jnp.where(kept[:, None], losses, jnp.inf), axis=0)
    order = jnp.argsort(jnp.where(kept, lag, jnp.inf).at[ends].set(-jnp.inf))
    return kept.at[order[size:]].set(False)


def _extent(losses: jax.Array, among: jax.Array, otherwise: jax.Array) -> jax.Array:
    usable = among[:, None] & (jnp.abs(losses) < PENALTY)
    high = jnp.max(jnp.where(usable, losses, -PENALTY), axis=0)
    extent = high - jnp.min(jnp.where(usable, losses, PENALTY), axis=0)
    return jnp.where(extent > 0, extent, otherwise)


def _bounded(losses: jax.Array) -> jax.Array:
    return jnp.clip(losses, -PENALTY, PENALTY)
