"""Distributions of the step: how far a mutant should lie from its parent.

Each has `sample(key, x=None) -> s`, where x is the parent.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxdd._core import checks
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree, static
from jaxdd._core.tracing import as_pytree, check_numbers, key_shape, try_tracing, unwrap
from jaxdd.space import Grid

__all__ = ["binomial", "discrete", "max_entropy"]


@pytree
class Binomial:
    rate: Scalar
    n: int = static()

    def sample(self, key: jax.Array, x: jax.Array | None = None) -> jax.Array:
        hits = jax.random.uniform(key, (self.n,), jnp.float32) < jnp.float32(self.rate)
        return jnp.maximum(jnp.sum(hits, dtype=jnp.float32), 1)


def binomial(n: int, rate: Scalar) -> Binomial:
    """Steps s ~ Bin(n, rate), with 0 raised to 1: the law of standard bit mutation.

    Example:
        >>> float(jaxdd.steps.binomial(10, 1.0).sample(jax.random.key(0)))
        10.0
    """
    return Binomial(checks.number("rate", rate, 0, 1), checks.integer("n", n))


@pytree
class Discrete:
    values: Any
    probabilities: Any

    def sample(self, key: jax.Array, x: jax.Array | None = None) -> jax.Array:
        values, weights = (
            jnp.asarray(part(x) if callable(part) else part, jnp.float32)
            for part in (self.values, self.probabilities)
        )
        _check_aligned(values, weights)
        return values[jax.random.categorical(key, jnp.log(weights))]


def discrete(
    values: ArrayLike | Callable[[jax.Array], jax.Array],
    probabilities: ArrayLike | Callable[[jax.Array], jax.Array],
) -> Discrete:
    """Your own distribution over finitely many steps.

    Args:
        values: The k steps, or a JAX function of the parent that returns them.
        probabilities: Their k weights, which need not sum to 1, or such a function.

    Example:
        >>> steps = jaxdd.steps.discrete([1, 5], lambda x: jnp.array([x[0], 1 - x[0]]))
        >>> float(steps.sample(jax.random.key(0), jnp.array([0, 1])))
        5.0
    """

    def read(name: str, part: Any) -> Any:
        if callable(part):
            return as_pytree(part)
        if not checks.is_traced(part):
            numbers = np.asarray(part, float)
            if not (np.isfinite(numbers).all() and (numbers >= 0).all() and numbers.any()):
                raise ValueError(f"{name} must be finite, not negative and not all 0: {part}")
        return jnp.asarray(part, jnp.float32)

    steps = Discrete(read("values", values), read("probabilities", probabilities))
    if not (callable(values) or callable(probabilities)):
        _check_aligned(steps.values, steps.probabilities)
    return steps


def _check_aligned(values: jax.Array, probabilities: jax.Array) -> None:
    if values.ndim != 1 or values.shape != probabilities.shape:
        raise ValueError(
            "values and probabilities must be vectors of one length, not of shapes "
            f"{values.shape} and {probabilities.shape}"
        )


@pytree
class MaxEntropy:
    """The density exp(λ₀ + λ₁s) on [low, high]. `slope` is λ₁."""

    slope: jax.Array
    low: Scalar
    high: Scalar

    def sample(self, key: jax.Array, x: jax.Array | None = None) -> jax.Array:
        dtype = self.slope.dtype
        low, high = jnp.asarray(self.low, dtype), jnp.asarray(self.high, dtype)
        u = jax.random.uniform(key, (), jnp.float32).astype(dtype)
        decay = jnp.maximum(jnp.abs(self.slope) * (high - low), 1e-20)
        inward = (high - low) * -jnp.log1p(u * jnp.expm1(-decay)) / decay
        step = jnp.where(self.slope > 0, high - inward, low + inward)
        return jnp.clip(step, low, jnp.nextafter(high, low))  # a step of 1 is infinitely far


def max_entropy(mean: Scalar, *, low: Scalar = 0.0, high: Scalar = 1.0) -> MaxEntropy:
    """The distribution on [low, high] that assumes nothing but its mean.

    Its density is exp(λ₀ + λ₁s). On [0, 1] the mean is 1/(1 − exp(−λ₁)) − 1/λ₁, which is solved
    for λ₁ (the result's `slope`) by a bisection of fixed length, so that it vmaps.

    Example:
        >>> round(float(jaxdd.steps.max_entropy(0.25).slope), 4)
        -3.5935
    """
    low, high = checks.number("low", low), checks.number("high", high)
    mean = checks.number("mean", mean)
    if not checks.is_traced((low, mean, high)) and not -np.inf < low < mean < high < np.inf:
        raise ValueError(f"mean must lie strictly between {low} and {high}, not {mean}")
    return _solve(mean, low, high)


@jax.jit
def _solve(mean: Scalar, low: Scalar, high: Scalar) -> MaxEntropy:
    width = high - low
    # The density's mirror image has the opposite slope, so solve for a mean below ½.
    below, above = jnp.asarray((mean - low) / width), jnp.asarray((high - mean) / width)
    target = jnp.minimum(below, above)

    def halve(_: jax.Array, bracket: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        lower, upper = bracket
        middle = (lower + upper) / 2
        steeper = _mean_exceeds(middle, target)
        return jnp.where(steeper, middle, lower), jnp.where(steeper, upper, middle)

    def bisect(unroll: int) -> jax.Array:
        bracket = jnp.zeros_like(target), 1 / target
        return jax.lax.fori_loop(0, jnp.finfo(target.dtype).bits, halve, bracket, unroll=unroll)[0]

    # On a GPU, each turn of a loop launches kernels of its own.
    decay = jax.lax.platform_dependent(cpu=lambda: bisect(1), default=lambda: bisect(8))
    return MaxEntropy(jnp.where(below < above, -decay, decay) / width, low, high)


def _mean_exceeds(decay: jax.Array, mean: jax.Array) -> jax.Array:
    """Whether the density ∝ exp(−decay · s) on [0, 1] has a mean above `mean`."""
    # Near 0 the closed form cancels, so use the series of ½ − mean.
    terms = np.array([1 / 47900160, -1 / 1209600, 1 / 30240, -1 / 720, 1 / 12], decay.dtype)
    shortfall = decay * jnp.polyval(terms, decay**2)
    return jnp.where(decay < 0.5, shortfall < 0.5 - mean, 1 / decay - 1 / jnp.expm1(decay) > mean)


def read_steps(name: str, given: Any, grid: Grid) -> Any:
    """A distribution as a pytree for `draw_step`: an object with `sample`, or such a function."""
    if not callable(getattr(given, "sample", given)):
        raise TypeError(
            f"{name} must be a function (key, x) -> step, or an object with such a method sample, "
            f"not {type(given).__name__}"
        )
    steps, drawn = try_tracing(name, given, key_shape(), grid.point, use=draw_step)
    check_numbers(name, drawn)
    return steps


def draw_step(steps: Any, key: jax.Array, x: jax.Array) -> jax.Array:
    steps = unwrap(steps)
    return getattr(steps, "sample", steps)(key, x)
