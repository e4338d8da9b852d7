"""Outcomes as numbers that a regression can fit."""

import jax
import jax.numpy as jnp

from jaxdd._core.checks import Scalar
from jaxdd._core.outcome import Outcome

PENALTY = 1e20
"""A value beyond this is taken for the mark of a failure, not for a measurement."""
_HIGHEST = 1e4
_MARKUP = 1.5  # on the least price that keeps each violation behind the best feasible point
_LEAST_FINE = 0.3  # the height that a violation of the usual size adds in any case


def heights(outcome: Outcome, known: jax.Array) -> jax.Array:
    """float32[m]: how far each `known` outcome [m] lies above the best, in units of the median.

    A violation adds to that. A failure or a penalty counts as the worst measurement.
    """
    broken = outcome.violation > 0
    measured = known & ~outcome.failed
    level, breach = jax.vmap(_excess)(
        jnp.stack([outcome.value, outcome.violation]), jnp.stack([measured, measured & broken])
    )
    fine = _fine(level, outcome.violation.astype(jnp.float32), measured)
    return jnp.where(known, level + jnp.where(broken, jnp.minimum(fine, 1 + breach), 0), 0)


def _fine(level: jax.Array, violation: jax.Array, among: jax.Array) -> jax.Array:
    """[m]: what violations add to their `level`, or inf where no price can be set.

    The best designs lie on a limit, where a jump would be hard to fit. So small violations cost in
    proportion, at a price that keeps each of them behind the best feasible point.
    """
    best = jnp.min(jnp.where(among & (violation == 0), level, jnp.inf))
    priced = among & (violation > 0) & (violation < jnp.inf) & (best < jnp.inf)
    violation = jnp.where(priced, violation, 1)
    price = _MARKUP * jnp.max(jnp.where(priced, jnp.maximum(best - level, 0) / violation, 0))
    usual = jnp.exp(
        jnp.sum(jnp.log(violation)) / jnp.maximum(jnp.sum(priced, dtype=jnp.float32), 1)
    )
    return jnp.where(priced, (price + _LEAST_FINE / usual) * violation, jnp.inf)


def height_of(value: Scalar, outcome: Outcome, known: jax.Array) -> jax.Array:
    """float32: where any value lies on the scale of those `heights`. It may be below 0."""
    _, lowest, _, unit = _scale(outcome.value, known & ~outcome.failed)
    height = (value - lowest) / jnp.where(unit > 0, unit, 1)
    return jnp.clip(height, -_HIGHEST, _HIGHEST).astype(jnp.float32)


def _scale(values: jax.Array, among: jax.Array) -> tuple[jax.Array, ...]:
    """Which of values [m] are usable, the lowest, how far each lies above it, and their unit."""
    usable = among & (jnp.abs(values) < PENALTY)
    ranked = jnp.sort(jnp.where(usable, values, jnp.inf))
    above = jnp.where(usable, values - ranked[0], 0)
    middle = ranked[jnp.sum(usable, dtype=jnp.int32) // 2] - ranked[0]
    return usable, ranked[0], above, jnp.where(middle > 0, middle, jnp.max(above))


def _excess(values: jax.Array, among: jax.Array) -> jax.Array:
    usable, _, above, unit = _scale(values, among)
    relative = jnp.where(above > 0, jnp.minimum(above / unit, _HIGHEST), 0).astype(jnp.float32)
    worst = jnp.maximum(jnp.max(relative), 1)
    return jnp.where(usable | (among & (values < 0)), relative, worst)


def compress(heights: jax.Array, strength: Scalar) -> jax.Array:
    """Leave small heights as they are, and take the logarithm of those above 1 / `strength`."""
    return jnp.log1p(strength * heights) / strength
