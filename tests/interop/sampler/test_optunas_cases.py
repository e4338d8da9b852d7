"""The cases that Optuna ships for any sampler."""

import pytest
from optuna.samplers import TPESampler
from optuna.testing import pytest_samplers

from jaxdd.interop.optuna import Sampler
from tests.interop.sampler.studies import plain

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("optuna")]


class OptunasCases:
    @pytest.fixture
    def sampler(self):
        # The cases expect relative sampling of floats from the second trial on.
        return lambda: Sampler(algorithm="ea", fallback=TPESampler(n_startup_trials=0))


class TestOptunasBasicCases(OptunasCases, pytest_samplers.BasicSamplerTestCase):
    pass


class TestOptunasRelativeCasesWithFloats(pytest_samplers.RelativeSamplerTestCase):
    test_sample_relative_categorical = None  # which has no floats, and uses up its combinations

    @pytest.fixture
    def sampler(self):
        return plain


class TestOptunasRelativeCases(OptunasCases, pytest_samplers.RelativeSamplerTestCase):
    pass


class TestOptunasSingleObjectiveCases(OptunasCases, pytest_samplers.SingleOnlySamplerTestCase):
    pass
