import jax
import numpy as np
import pytest

import jaxdd
from jaxdd import Calibration
from tests import toy
from tests.toy import SCATTER, SPACE, START, X

pytestmark = pytest.mark.usefixtures("strict")

KEY = jax.random.key(0)
STEPS = sum(np.abs(X[slot] - START[slot]) for slot in range(5))


@pytest.mark.parametrize(
    ("ratio", "epsilon"), [(22, 0.0096), (30, 0.0058), (100, 0.0008), (303, 0.0002), (304, 0.0001)]
)
@pytest.mark.parametrize("unit", [1e-3, 1, 1e6])
def test_epsilon_matches_the_check_values_in_any_unit(ratio, epsilon, unit):
    found = Calibration.from_range(unit, ratio * unit)
    assert found.varied
    assert float(found.epsilon) == pytest.approx(epsilon)
    assert float(found.transform(unit)) == pytest.approx(epsilon, rel=1e-5)
    assert float(found.gamma) == pytest.approx(np.sqrt(-np.log1p(-epsilon)) / unit, rel=1e-5)


def test_a_narrow_range_fails_the_variability_assumption():
    found = jax.vmap(Calibration.from_range, (None, 0))(1, np.array([1, 21.3, 21.5]))
    assert found.varied.tolist() == [False, False, True]
    np.testing.assert_allclose(found.epsilon, 0.01, rtol=1e-6)


def test_epsilon2_survives_as_a_logarithm():
    found = Calibration.from_range(1, 1e5)
    assert float(found.log_epsilon2) == pytest.approx(1e10 * np.log1p(-1e-4), rel=1e-5)


def test_inverse_undoes_transform():
    found, distances = Calibration.from_range(3, 450), np.array([0, 1e-3, 3, 100, 300])
    np.testing.assert_allclose(found.inverse(found.transform(distances)), distances, rtol=1e-4)


@pytest.mark.parametrize(
    ("scale", "offset"),
    [
        (1, 0),
        (1e-6, 0),
        (STEPS > 3, 0),
        (1, np.where(SCATTER < 0.3, np.nan, 0)),
        (1, np.where(SCATTER < 0.3, np.inf, 0)),
    ],
    ids=["plain", "tiny", "zero nearby", "some nan", "some infinite"],
)
def test_calibration_finds_the_range_that_exhaustive_search_does(scale, offset):
    lengths = scale * STEPS + offset
    usable = lengths[(lengths > 0) & np.isfinite(lengths)]
    found = jaxdd.calibrate(KEY, SPACE, toy.distance(scale, offset), START)
    np.testing.assert_allclose([found.smallest, found.largest], [usable.min(), usable.max()], 1e-6)


@pytest.mark.parametrize("constant", [0, np.nan, -1])
def test_a_distance_that_is_never_positive_gets_a_harmless_scale(constant):
    found = jaxdd.calibrate(KEY, SPACE, toy.distance(0, constant), START)
    assert (found.smallest, found.largest, found.varied) == (1, 1, False)


@pytest.mark.slow
def test_the_papers_settings_give_its_gamma_on_the_benchmark():
    space, line = jaxdd.Space([100] * 40), jaxdd.distances.from_features(np.arange(100))
    found = jaxdd.calibrate(KEY, space, line)
    assert 1 <= found.smallest < 6
    assert 400 < found.largest < 520
    assert 0.004 < found.gamma < 0.011


@pytest.mark.parametrize(("smallest", "largest"), [(0, 1), (2, 1), (1, np.nan), (np.inf, np.inf)])
def test_a_bad_range_is_refused(smallest, largest):
    with pytest.raises(ValueError, match=r"(small|larg)est must be"):
        Calibration.from_range(smallest, largest)
