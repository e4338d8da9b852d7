"""A Gaussian process on squared distances, with the gradient of its marginal likelihood."""

import jax
import jax.numpy as jnp

from jaxdd._core.pytree import pytree
from jaxdd.models._linalg import dot, whitener


def matern(squared: jax.Array) -> jax.Array:
    """The Matérn 5/2 correlation at these squared distances."""
    r = jnp.sqrt(5 * jnp.maximum(squared, 1e-12))
    return (1 + r + r * r / 3) * jnp.exp(-r)


@pytree
class Process:
    """A process of unknown constant mean and amplitude, conditioned on m rows.

    The known rows must come before the pending ones. Each pending row is believed at its predicted
    value, so it moves no mean, and only takes the uncertainty out of its surroundings.

    Attributes:
        whiten: [m, m], the inverse Cholesky factor of the covariance, with zeros for unused rows.
        residuals: [m], the whitened values, with zeros for rows that are not known.
        sound: False if the covariance was not definite. The process then predicts nothing.
    """

    whiten: jax.Array
    residuals: jax.Array
    mean: jax.Array
    variance: jax.Array
    sound: jax.Array

    @staticmethod
    def fit(
        covariance: jax.Array, values: jax.Array, known: jax.Array, used: jax.Array
    ) -> "Process":
        """Condition on the `known` ones of `values` [m]. Rows that are only `used` are pending."""
        eye = jnp.eye(len(values), dtype=jnp.float32)
        whiten = whitener(jnp.where(used[:, None] & used[None], covariance, eye))
        sound = jnp.all(jnp.isfinite(jnp.diagonal(whiten)))
        whiten = jnp.where(sound & used[:, None], whiten, 0)
        ones = jnp.where(known, jnp.sum(whiten, axis=1), 0)
        whitened = jnp.where(known, dot(whiten, values), 0)
        mean = dot(ones, whitened) / (dot(ones, ones) + 1e-12)
        residuals = whitened - mean * ones
        count = jnp.maximum(jnp.sum(known, dtype=jnp.float32), 1)
        return Process(whiten, residuals, mean, dot(residuals, residuals) / count + 1e-8, sound)

    def predict(self, cross: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The mean and standard deviation [t], from correlations [t, m] with the rows."""
        whitened = dot(cross, self.whiten.T)
        unexplained = jnp.maximum(1 - jnp.sum(jnp.square(whitened), axis=1), 1e-6)
        return self.mean + dot(whitened, self.residuals), jnp.sqrt(self.variance * unexplained)

    def slopes(self, known: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The gradients of −log likelihood by the covariance [m, m] and by the values [m]."""
        whiten = jnp.where(known[:, None], self.whiten, 0)
        weights = dot(self.residuals, whiten)
        by_values = weights / self.variance
        return (dot(whiten.T, whiten) - jnp.outer(weights, by_values)) / 2, by_values


def expected_gain(mean: jax.Array) -> jax.Array:
    """E[max(G, 0)] for a normal G of unit variance. Rounding spoils it below a mean of −3."""
    return mean * (1 + jax.lax.erf(mean * 0.5**0.5)) / 2 + jnp.exp(-mean * mean / 2) * 0.39894228


def log_expected_gain(gain: jax.Array, spread: jax.Array) -> jax.Array:
    """log E[max(G, 0)] for a normal G. Far into the tail it still tells gains apart."""
    z = gain / spread
    body = jnp.log(expected_gain(jnp.maximum(z, -3)))
    # Beyond −3 the density over z² + 3 carries it on.
    far = jnp.minimum(z, -3)
    return jnp.log(spread) + body - (far * far - 9) / 2 - jnp.log((far * far + 3) / 12)
