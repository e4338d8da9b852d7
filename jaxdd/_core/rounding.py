"""Tell the errors of floating-point arithmetic from real differences. This loads no JAX."""

import math
from typing import NamedTuple

import numpy as np


class Slack(NamedTuple):
    """How far rounding may have moved the entries of a table of distances."""

    pair: float  # below 0, or from the mirror entry
    diagonal: float  # from 0


def slack_of(distances: np.ndarray) -> Slack:
    """The slack of a table that was computed. NaN entries count for nothing."""
    largest = float(np.fmax.reduce(distances, axis=None, initial=0))
    pair = 1e-4 * largest
    # 1 − cos keeps the errors of numbers near 1 however small it is, and their spacing shows it.
    for step in (2.0**-24, 2.0**-53):
        if pair < 16 * step and not np.any(np.fmod(distances, step) ** 2 > 0):
            pair = 16 * step
    # A root or an arccosine turns an error of 1e-6 at zero into one of 1e-3.
    return Slack(pair, max(pair, 1e-3 * largest, min(1e-3, 0.05 * largest)))


def is_constant(values: np.ndarray) -> bool:
    """Whether finite numbers are one number, computed or stored in different ways."""
    low, high = float(values.min()), float(values.max())
    size = max(-low, high)
    if high - low <= 1e-12 * size and not 1 <= high - low <= size < 2**53:
        return True
    if size < 1e-12:  # what is left of x − x has a few binary digits, unlike a small measure
        steps = np.ldexp(values, 6 - math.frexp(size)[1])
        return bool(np.allclose(steps, steps.round(), rtol=1e-5, atol=0))
    if high - low > 2.5e-7 * size or size > 1e4:
        return False
    # Is it a short decimal, beside what float32 makes of it?
    distinct = np.unique(values).tolist()
    return any(float(f"{value:.4g}") == value for value in distinct) and all(
        value in (float(single), float(str(single)), float(f"{single:.8g}"), float(f"{single:.9g}"))
        for value, single in zip(distinct, np.array(distinct, np.float32), strict=True)
    )
