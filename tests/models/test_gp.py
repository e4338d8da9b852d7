"""The Gaussian process and its inputs, against textbook formulas in NumPy."""

import jax
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.distance import cdist
from scipy.stats import norm

from jaxdd._core.outcome import Outcome
from jaxdd.models import Process, heights, log_expected_gain, matern, whitener

pytestmark = pytest.mark.usefixtures("strict")

RNG = np.random.default_rng(0)
POINTS = RNG.normal(size=(16, 3))
VALUES = np.float32(np.sin(POINTS).sum(axis=1) + 4)[:12]
KERNEL = np.asarray(matern(np.float32(cdist(POINTS, POINTS, "sqeuclidean") / 4)), float)
COVARIANCE = KERNEL[:12, :12] + 0.01 * np.eye(12)


def fit(known, used, covariance=COVARIANCE):
    rows = np.arange(12)
    values = np.where(rows < known, VALUES, np.float32(0))
    return jax.jit(Process.fit)(np.float32(covariance), values, rows < known, rows < used)


def kriging(covariance, values):
    """The mean, the weights, the variance and −log likelihood, with the first and third fitted."""
    inverse = np.linalg.inv(covariance)
    mean = inverse.sum(axis=0) @ values / inverse.sum()
    weights = inverse @ (values - mean)
    variance = weights @ (values - mean) / len(values)
    loss = (len(values) * np.log(variance) + np.linalg.slogdet(covariance)[1]) / 2
    return mean, weights, variance, loss


@pytest.mark.parametrize("used", [8, 10])
def test_known_rows_set_the_mean_and_pending_ones_narrow_the_spread(used):
    mean, weights, variance, _ = kriging(COVARIANCE[:8, :8], VALUES[:8])
    cross = KERNEL[12:, :used]
    explained = np.diag(cross @ np.linalg.solve(COVARIANCE[:used, :used], cross.T))
    found = fit(8, used).predict(np.float32(KERNEL[12:, :12]))
    np.testing.assert_allclose(found[0], mean + cross[:, :8] @ weights, rtol=1e-4)
    np.testing.assert_allclose(found[1], np.sqrt(variance * (1 - explained)), rtol=1e-3)


def test_the_slopes_are_those_of_the_likelihood():
    by_covariance, by_values = map(np.asarray, fit(8, 10).slopes(np.arange(12) < 8))
    bend, shift = np.cov(RNG.normal(size=(12, 30))), RNG.normal(size=12)

    def loss(step):
        return kriging((COVARIANCE + step * bend)[:8, :8], (VALUES + step * shift)[:8])[3]

    expected = (loss(1e-6) - loss(-1e-6)) / 2e-6
    assert np.sum(by_covariance * bend) + by_values @ shift == pytest.approx(expected, rel=1e-3)


def test_a_large_ill_conditioned_matrix_is_whitened_block_by_block():
    points = RNG.normal(size=(150, 3))
    covariance = np.exp(-cdist(points, points, "sqeuclidean") / 20) + 1e-4 * np.eye(150)
    whiten = np.asarray(jax.jit(whitener)(np.float32(covariance)), float)
    np.testing.assert_allclose(whiten @ covariance @ whiten.T, np.eye(150), atol=0.02)
    assert not np.triu(whiten, 1).any()


def test_an_indefinite_kernel_is_flagged_and_leaves_no_nan():
    process = fit(12, 12, COVARIANCE - 0.5 * np.eye(12))
    assert not process.sound
    assert np.isfinite(process.predict(np.float32(KERNEL[12:, :12]))).all()


@pytest.mark.parametrize("z", [4, 0, -2.9, -5, -20])
def test_the_expected_gain_holds_far_into_the_tail(z):
    scaled = quad(lambda g: g * np.exp(g * z - g * g / 2), 0, 30)[0]
    expected = np.log(2 * scaled) + norm.logpdf(z)
    assert log_expected_gain(np.float32(2 * z), np.float32(2)) == pytest.approx(expected, abs=0.05)


def test_heights_drop_the_units_and_take_failures_for_the_worst_measurement():
    values = np.float32([-3, 0, 1, 9, 1e30, np.nan, -3, 50])
    violations, known = np.float32([0, 0, 0, 0, 0, 0, 2, 0]), np.arange(8) < 7
    for scaled in (values, values * 1e3 + 5):
        outcome = jax.jit(Outcome.of)(scaled, violations)
        found = jax.jit(heights)(outcome, known)
        np.testing.assert_allclose(found, [0, 1, 4 / 3, 4, 4, 4, 0.3, 0], rtol=1e-5)


def test_heights_cross_a_limit_without_a_jump_and_are_lowest_on_it():
    x = np.linspace(-1, 1, 41, dtype=np.float32)
    found = np.asarray(jax.jit(heights)(jax.jit(Outcome.of)(x, -7 * x), np.ones(41, bool)))
    assert found.argmin() == 20
    assert np.abs(np.diff(found)).max() < 0.1
