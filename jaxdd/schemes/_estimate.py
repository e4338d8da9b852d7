"""The answer of a noisy run: the point that is best by its mean, not by its luckiest reading.

The same code serves the archive's JAX arrays and the host's NumPy ones.
"""

from typing import Any, NamedTuple

from jaxdd._core.outcome import Outcome

CAUTION = 3.5  # standard errors: the least of hundreds of means can be so far too low


class Estimate(NamedTuple):
    """The place of the answer among m points, and the standard error of its mean."""

    place: Any
    standard_error: Any


def estimate(means: Outcome, readings: Any, squares: Any, caution: Any = CAUTION) -> Estimate:
    """Choose among m points by their mean outcomes [m], each with a margin for its noise.

    Args:
        means: A point with no reading is a failed one.
        readings: [m], how many values each mean is of.
        squares: [m], the sums of their squared deviations from the mean.
        caution: The margin, in standard errors.
    """
    xp = readings.__array_namespace__()
    counts, pooled = _pooled(readings, squares)
    margin = xp.asarray(caution, squares.dtype) * xp.sqrt(xp.minimum(pooled, 1e30) / counts)
    place = xp.lexsort(means._replace(value=means.value + margin)[::-1])[0]
    return Estimate(place, standard_errors(readings, squares)[place])


def standard_errors(readings: Any, squares: Any) -> Any:
    """[m]: that of each point's mean, from its own readings.

    If it has but one, the noise is what all replicates show together, and infinite without any.
    """
    xp = readings.__array_namespace__()
    counts, pooled = _pooled(readings, squares)
    own = squares / xp.maximum(counts - 1, 1)
    variance = xp.where(counts > 1, own, xp.where(xp.any(counts > 1), pooled, xp.inf))
    return xp.sqrt(variance / counts)


def _pooled(readings: Any, squares: Any) -> tuple[Any, Any]:
    """The counts [m] as at least 1, and the variance of a reading."""
    xp = readings.__array_namespace__()
    counts = xp.maximum(readings, 1).astype(squares.dtype)
    return counts, xp.sum(squares) / xp.maximum(xp.sum(counts - 1), 1)
