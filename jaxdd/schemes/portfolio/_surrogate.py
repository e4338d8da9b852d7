"""Kernel regression on recent evaluations: where does the value fall, and how does it curve?"""

import jax
import jax.numpy as jnp

from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree
from jaxdd.models import dot, solve_definite

_LENGTHS = (0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)  # of a line search, as shares of its reach
_NOISE = 0.013


@pytree
class Surrogate:
    """f(u) = Σⱼ weightsⱼ · exp(−|u − pointsⱼ|² / (2 · width)), plus a constant."""

    points: jax.Array  # [m, d]
    weights: jax.Array  # [m]
    width: jax.Array

    @staticmethod
    def fit(points: jax.Array, levels: jax.Array, known: jax.Array, dims: jax.Array) -> "Surrogate":
        """Fit the `known` [m] rows of points [m, d], which spread over `dims` dimensions."""
        points = jnp.where(known[:, None], points, 0)
        radii = jnp.sum(jnp.square(points), axis=1)
        width = jnp.sum(radii) / jnp.sum(known, dtype=jnp.float32) + 1e-6
        squared = jnp.maximum(radii[:, None] + radii[None] - 2 * dot(points, points.T), 0)
        kernel = jnp.where(known[:, None] & known[None], jnp.exp(-squared / (2 * width)), 0)
        noise = _NOISE * (1 + radii / (4 * dims))  # points that were left behind count for less
        # Away from all points the model expects the worst, so it never leads far astray.
        wanted = jnp.where(known, levels - jnp.max(levels), 0)
        weights = solve_definite(kernel + jnp.diag(noise), wanted)
        return Surrogate(points, jnp.nan_to_num(weights), width)

    def descend(self, reach: Scalar) -> jax.Array:
        """float32[d]: where three line searches from 0 end, each at most `reach` long."""

        def search(u: jax.Array, _: None) -> tuple[jax.Array, None]:
            terms = self._terms(u[None])[0]
            downhill = jnp.sum(terms) * u - dot(terms, self.points)
            downhill *= reach * jax.lax.rsqrt(jnp.sum(jnp.square(downhill)) + 1e-30)
            trials = u[None] + jnp.float32(_LENGTHS)[:, None] * downhill[None]
            return trials[jnp.argmin(jnp.sum(self._terms(trials), axis=1))], None

        return jax.lax.scan(search, jnp.zeros_like(self.points[0]), length=3)[0]

    def anisotropy(self, live: jax.Array) -> jax.Array:
        """float32[d, d]: the Hessian at 0 less its mean curvature, scaled to a norm below 1.

        It is small while the slope or the mean curvature matters more. `live` [d] is 1 for the
        dimensions in use.
        """
        terms = self._terms(jnp.zeros_like(self.points[:1]))[0]
        dims = jnp.maximum(jnp.sum(live), 1)
        slope = dot(terms, self.points) / self.width
        moments = dot(self.points.T * terms[None], self.points) / self.width**2
        mean = jnp.trace(moments) / dims
        uneven = moments - mean * jnp.diag(live)
        curvature = mean - jnp.sum(terms) / self.width
        size = jnp.sum(uneven**2) + 1.4 * jnp.sum(slope**2) + 0.15 * dims * curvature**2
        return uneven * jax.lax.rsqrt(size + 1e-30)

    def _terms(self, u: jax.Array) -> jax.Array:
        """[t, m]: each point's part of the value at each of u [t, d]."""
        radii = jnp.sum(jnp.square(u), axis=1)[:, None] + jnp.sum(self.points**2, axis=1)[None]
        return self.weights[None] * jnp.exp((dot(u, self.points.T) - radii / 2) / self.width)
