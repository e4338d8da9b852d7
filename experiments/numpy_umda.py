"""The paper's mutation in vectorised NumPy, with the same savings as jaxdd's own."""

import numpy as np


def mutate(
    rng: np.random.Generator,
    levels: np.ndarray,
    x: np.ndarray,
    step: float,
    *,
    parents: int = 100,
    population: int = 1000,
    generations: int = 40,
) -> np.ndarray:
    """A point [n] whose levels lie about `step` from those of x [n]. It never stops early."""
    n, c = len(x), len(levels)
    shape, dtype = (population, n), np.min_scalar_type(c - 1)
    slots, origin = np.arange(n), levels[x]
    rows = rng.integers(c, size=shape, dtype=dtype)
    best, least = x, np.inf
    for _ in range(generations):
        gaps = levels.take(rows) - origin
        miss = np.abs(np.sqrt(np.einsum("ij,ij->i", gaps, gaps)) - step)
        if miss.min() < least:
            best, least = rows[miss.argmin()], miss.min()
        kept = rows[np.argpartition(miss, parents)[:parents]]
        rows = kept.take(rng.integers(parents, size=shape) * n + slots)
        # Few slots are fresh, so draw their places instead of a coin for every slot.
        count = rng.binomial(rows.size, c / (c - 1) / n)
        fresh = rng.choice(rows.size, count, replace=False, shuffle=False)
        rows.flat[fresh] = rng.integers(c, size=count, dtype=dtype)
    return best
