"""A Gaussian process for one slot's effect g on the value.

A move from item a to item b observes g(b) − g(a). Differences need no common baseline, so they
stay usable after the parent has changed, though g drifts as the other slots move.
"""

import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.pytree import pytree
from jaxdd.models import PENALTY, dot, whitener

_TEXTURES = [(1e-3, 1e-5), (0.05, 1e-4), (1, 1e-3), (0.3, 1)]
_DRIFTS = [1e-4, 0.1, 10]
MODELS = np.array([(*t, drift) for t, drift in itertools.product(_TEXTURES, _DRIFTS)], np.float32)
"""[models, 3]: the weights of a rough and a patternless part beside the smooth one; the drift."""


@pytree
class Effect:
    """One model, fitted to m moves."""

    model: jax.Array  # [3]
    moves: jax.Array  # int32[m, 2], from and to
    known: jax.Array  # bool[m]
    whiten: jax.Array  # [m, m], the inverse of the covariance's Cholesky factor
    residuals: jax.Array  # [m]
    amplitude: jax.Array

    @staticmethod
    def fit(
        model: jax.Array,
        places: jax.Array,
        moves: jax.Array,
        changes: jax.Array,
        ages: jax.Array,
        known: jax.Array,
    ) -> "Effect":
        """Fit the `known` ones of `moves` [m, 2] between items at `places` [k, c]."""
        m, ends = len(moves), moves.T.ravel()
        pairs = [part.reshape(2, m, 2, m) for part in _textures(places, ends, ends)]
        covariance = _mix(model, [p[1, :, 1] - p[0, :, 1] - p[1, :, 0] + p[0, :, 0] for p in pairs])
        covariance *= 1 + model[2] * jnp.minimum(ages[:, None], ages[None])  # a random walk
        eye = jnp.eye(m, dtype=jnp.float32)
        covariance = jnp.where(known[:, None] & known[None], covariance * (1 + 1e-4 * eye), eye)
        whiten = jnp.nan_to_num(whitener((covariance + 1e-6 * eye).T))
        residuals = jnp.sum(whiten * changes[None], axis=1)
        amplitude = jnp.sum(residuals**2) / jnp.maximum(jnp.sum(known, dtype=jnp.float32), 1)
        return Effect(model, moves, known, whiten, residuals, jnp.maximum(amplitude, 1e-6))

    def predict(
        self, places: jax.Array, here: jax.Array, items: jax.Array
    ) -> tuple[jax.Array, jax.Array]:
        """The mean and standard deviation [t] of the change from item `here` to `items` [t]."""
        m, sources = len(self.moves), jnp.append(self.moves.T.ravel(), here)
        table = _mix(self.model, _textures(places, sources, jnp.append(items, here)))
        with_moves = table[m : 2 * m] - table[:m]
        cross = jnp.where(self.known[:, None], with_moves[:, :-1] - with_moves[:, -1:], 0)
        whitened, prior = dot(self.whiten, cross), -2 * table[-1, :-1]
        variance = jnp.maximum(prior - jnp.sum(whitened**2, axis=0), 1e-5 * prior + 1e-12)
        mean = jnp.sum(self.residuals[:, None] * whitened, axis=0)
        return mean, jnp.sqrt(self.amplitude * variance)


def rescale(changes: jax.Array, known: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Changes [m] in a unit of their usual size, and that unit. A failure is merely a bad one."""
    sized = known & (changes != 0) & (jnp.abs(changes) < PENALTY)
    logs = jnp.where(sized, jnp.log(jnp.abs(changes)), 0)
    unit = jnp.exp(jnp.sum(logs) / jnp.maximum(jnp.sum(sized, dtype=jnp.float32), 1))
    limit = jnp.minimum(2 * jnp.max(jnp.where(sized, jnp.abs(changes) / unit, 0.5)), 300)
    return jnp.where(known, jnp.clip(changes / unit, -limit, limit), 0), unit


def _textures(places: jax.Array, a: jax.Array, b: jax.Array) -> list[jax.Array]:
    """Smooth, rough and patternless covariances [len(a), len(b)], up to terms that cancel."""
    # Added axis by axis: on a CPU, jax 0.10 takes many times as long for the same `jnp.sum`.
    pairs = zip(places[:, a], places[:, b], strict=True)
    squared = functools.reduce(jnp.add, (jnp.square(u[:, None] - v[None]) for u, v in pairs))
    differ = (a[:, None] != b[None]).astype(jnp.float32)
    return [4 * jnp.expm1(-squared / 8), -jnp.sqrt(squared), -differ]


def _mix(model: jax.Array, textures: list[jax.Array]) -> jax.Array:
    smooth, rough, patternless = textures
    return smooth + model[0] * rough + model[1] * patternless
