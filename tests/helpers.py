"""Assertions and samplers that several test files use."""

import jax
import numpy as np
from scipy import stats

SIGNIFICANCE = 1e-4
"""Every statistical test is seeded. This only keeps a change of stream from failing one."""


def keys(count, seed=0):
    return jax.random.split(jax.random.key(seed), count)


def draws(sample, count):
    """`sample(key)` for `count` keys, as stacked NumPy arrays."""
    return jax.device_get(jax.jit(jax.vmap(sample))(keys(count)))


def assert_law(outcomes, weights):
    """A χ² test that the integer `outcomes` take the value i with probability ∝ weights[i]."""
    weights = np.ravel(weights).astype(float)
    counts = np.bincount(np.ravel(outcomes).astype(np.int64), minlength=len(weights))
    assert len(counts) == len(weights), "an outcome is out of range"
    assert not counts[weights == 0].any(), "an impossible outcome occurred"
    counts, expected = counts[weights > 0], weights[weights > 0] * counts.sum() / weights.sum()
    rare = expected < 5
    if rare.any():
        counts, expected = (np.append(a[~rare], a[rare].sum()) for a in (counts, expected))
    assert len(counts) == 1 or stats.chisquare(counts, expected).pvalue > SIGNIFICANCE


def assert_same(a, b):
    """Two pytrees are equal bit for bit, NaN included."""
    jax.tree.map(np.testing.assert_array_equal, a, b)


def assert_inside(rows, space):
    """Every row [..., n] is a point of the space."""
    rows = np.asarray(rows).reshape(-1, len(space))
    assert ((rows >= 0) & (rows < space.cardinalities)).all()
    assert not space.distinct or np.diff(np.sort(rows), axis=1).all()


def is_point(rows, x, space):
    """Which rows [..., n] are the point x."""
    arrange = np.sort if space.unordered else np.asarray
    return (arrange(np.asarray(rows)) == arrange(np.asarray(x))).all(axis=-1)
