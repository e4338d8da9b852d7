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

    Returns:
        The error comes from the point's own readings. If it has but one, it is the noise that
        all replicates show together, and infinite if there are none.
    """
    xp = readings.__array_namespace__()
    counts = xp.maximum(readings, 1).astype(squares.dtype)
    freedom = xp.sum(counts - 1)
    pooled = xp.sum(squares) / xp.maximum(freedom, 1)
    margin = xp.asarray(caution, squares.dtype) * xp.sqrt(xp.minimum(pooled, 1e30) / counts)
    place = xp.lexsort(means._replace(value=means.value + margin)[::-1])[0]
    count = counts[place]
    own = squares[place] / xp.maximum(count - 1, 1)
    variance = xp.where(count > 1, own, xp.where(freedom > 0, pooled, xp.inf))
    return Estimate(place, xp.sqrt(variance / count))
