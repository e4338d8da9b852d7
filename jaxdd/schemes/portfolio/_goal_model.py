"""The model for several objectives, or for limits: a process of its own for each of them.

A point's merit is the volume that it is expected to add to the front, times the chance that it
keeps every limit. With one objective, that volume is the usual expected improvement.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import log_ndtr

from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import pytree, static, take
from jaxdd.distances import Usage
from jaxdd.goals import Goals
from jaxdd.models import compress, height_of, heights, log_expected_gain
from jaxdd.schemes._archive import Archive
from jaxdd.schemes._frontier import UTOPIA, along, by_name, ray
from jaxdd.schemes.portfolio._geometry import Geometry
from jaxdd.schemes.portfolio._model import Model, ModelState, Posterior, Sample

_CORNERS = 32
_GOLDEN = 0.618034
_BREACH = 100  # what a unit beyond a limit counts for, against a unit of an objective


@pytree
class Bars:
    """What a new point has to beat, in the heights of k objectives and l limits.

    Attributes:
        corners: [g, k], the far corners of gaps in the front. A point below one extends the front.
        bounds: [l].
        has_front: Whether any point keeps the limits. Until then, only they matter.
        ideal: [k], a little better than the front's best in each objective.
        direction: [k], from there to the part of the front where this turn's search sets out.
    """

    corners: jax.Array
    bounds: jax.Array
    has_front: jax.Array
    ideal: jax.Array
    direction: jax.Array

    def level(self, means: jax.Array) -> jax.Array:
        """[t]: one number for predicted heights [t, k + l], which is low for a good origin."""
        k = len(self.ideal)
        breach = jnp.sum(jnp.maximum(means[:, k:] - self.bounds[None], 0), axis=1)
        return along(self.direction, means[:, :k] - self.ideal[None]) + _BREACH * breach


@pytree
class GoalModel(Model):
    """Its parameters, and its posterior's kernel and process, have a leading axis [k + l]."""

    goals: Goals = static()

    def init(self, geometry: Geometry, x: jax.Array) -> ModelState:
        state = super().init(geometry, x)
        start = jnp.tile(state.parameters, (len(self.goals.objectives) + len(self.goals.limits), 1))
        return dataclasses.replace(state, parameters=start, steepness=start)

    def predict(
        self, posterior: Posterior, geometry: Geometry, x: jax.Array, usage: Usage
    ) -> tuple[jax.Array, jax.Array, Usage]:
        means, spreads, usage = self._predict_each(posterior, geometry, x, usage)
        return posterior.bar.level(means), spreads[:, 0], usage

    def merit(
        self, posterior: Posterior, geometry: Geometry, x: jax.Array, usage: Usage
    ) -> tuple[jax.Array, Usage]:
        means, spreads, usage = self._predict_each(posterior, geometry, x, usage)
        bars, k, t = posterior.bar, len(self.goals.objectives), self.tuning
        gains = log_expected_gain(
            bars.corners[None] - means[:, None, :k], t.boldness * spreads[:, None, :k]
        )
        volume = jnp.max(jnp.sum(gains, axis=2), axis=1)
        chances = log_ndtr((bars.bounds[None] - means[:, k:]) / spreads[:, k:])
        return jnp.where(bars.has_front, volume, 0) + jnp.sum(chances, axis=1), usage

    def _condition(
        self, state: ModelState, geometry: Geometry, archive: Archive, sample: Sample
    ) -> tuple[Posterior, ModelState]:
        goals, known, k = self.goals, sample.known, len(self.goals.objectives)
        outputs = by_name(goals, take(archive.entries.outputs, sample.order))
        failed, violation, _ = sample.outcome
        excesses = [-limit.margin(outputs[limit.name]) for limit in goals.limits]
        keeps = ~failed & jnp.all(jnp.array(excesses).reshape(-1, len(known)) <= 0, axis=0)
        # A violation that no limit explains can only be learnt as part of the objectives.
        unexplained = [jnp.where(keeps, violation, 0)] * k + [0 * failed] * len(excesses)

        def regress(given: Any) -> Any:
            values, violation, parameters, steepness = given
            outcome = Outcome(failed, violation, values)
            own = ModelState(parameters, steepness, None, None)
            fit, own = self._regress(own, geometry, sample, heights(outcome, known))
            bound = height_of(0, outcome, known)
            return fit, own, compress(jnp.maximum(bound, 0), fit.warp) + jnp.minimum(bound, 0)

        columns = jnp.stack(goals.losses(outputs) + excesses), jnp.stack(unexplained)
        fits, own, bounds = jax.lax.map(regress, (*columns, state.parameters, state.steepness))
        state = dataclasses.replace(state, parameters=own.parameters, steepness=own.steepness)

        means, bounds = fits.expected.T, bounds[k:]
        hopeful = sample.used & jnp.all(means[:, k:] <= bounds[None], axis=1)  # if it is pending
        turn = jnp.max(archive.entries.touched)
        bars = self._bars(means[:, :k], jnp.where(known, keeps, hopeful), bounds, turn)
        fitted = jnp.where(known, bars.level(means), jnp.inf)
        posterior = Posterior(
            sample.x, sample.vectors, sample.centre, fits.kernel, fits.process, fitted, bars
        )
        return posterior, state

    def _bars(
        self, points: jax.Array, feasible: jax.Array, bounds: jax.Array, turn: jax.Array
    ) -> Bars:
        """From the heights [m, k] of the objectives, at points that are `feasible` [m] or not."""
        k, has_front = points.shape[1], jnp.any(feasible)
        points = jnp.where((feasible | ~has_front)[:, None], points, 1e9)
        ideal, ends = jnp.min(points, axis=0), points[jnp.argmin(points, axis=0)]
        extent = jnp.max(ends, axis=0) - ideal
        # Some turns look far beyond the ends, or the front would only creep outward.
        t, far = self.tuning, (turn.astype(jnp.float32) * _GOLDEN) % 1
        reach = t.front_reach * (t.front_far_reach / t.front_reach) ** far
        unit = jnp.maximum(extent, t.front_least)
        ideal, extent = ideal - UTOPIA * unit, extent + (UTOPIA + reach) * unit
        scaled = (points - ideal[None]) / extent[None]
        rays = ray(turn * _CORNERS + np.arange(_CORNERS if k > 1 else 1, dtype=np.int32), k)
        corners = jax.vmap(lambda one: _corner(scaled, one))(rays)
        return Bars(
            ideal[None] + extent[None] * corners, bounds, has_front, ideal, extent * rays[0]
        )

    def _predict_each(
        self, posterior: Posterior, geometry: Geometry, x: jax.Array, usage: Usage
    ) -> tuple[jax.Array, jax.Array, Usage]:
        """The means and standard deviations [t, k + l] of the heights of points [t, n]."""
        vectors, lengths, usage = self._locate(posterior, geometry, x, usage)
        means, spreads = jax.lax.map(
            lambda one: one[1].predict(one[0](vectors, posterior.vectors, lengths)),
            (posterior.kernel, posterior.process),
        )
        return means.T, spreads.T, usage


def _corner(points: jax.Array, direction: jax.Array) -> jax.Array:
    """[k]: the far corner of the gap in which a ray from 0 meets the front of points [m, k].

    From there it moves out along each axis in turn, up to 1, until a point would lie below it.
    """
    corner = jnp.minimum(0.9999 * direction * jnp.min(jnp.max(points / direction[None], 1)), 1)
    for axis in np.eye(len(corner), dtype=bool):
        blocks = jnp.all((points < corner[None]) | axis[None], axis=1)
        free = jnp.min(jnp.where(blocks[:, None], points, 1), axis=0)
        corner = jnp.where(axis, jnp.minimum(free, 1), corner)
    return corner
