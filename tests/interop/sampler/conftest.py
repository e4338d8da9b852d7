"""Fixtures for the sampler's tests."""

import optuna
import pytest

import jaxdd
from jaxdd.interop import _optuna_search


@pytest.fixture(autouse=True, scope="module")
def quiet():
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    yield
    optuna.logging.set_verbosity(level)


@pytest.fixture
def optimizers(monkeypatch):
    """Each `Optimizer` that a sampler makes, with its distance."""
    made = []

    def record(space, distance, **options):
        made.append(jaxdd.Optimizer(space, distance, **options))
        made[-1].distance = distance
        return made[-1]

    monkeypatch.setattr(_optuna_search, "Optimizer", record)
    return made
