"""What every algorithm offers to research code: a trace, a refresh, and JAX's own tools."""

import jax
import numpy as np
import pytest

import jaxdd
from tests import toy
from tests.helpers import assert_same
from tests.toy import BOWL, SCATTER, SPACE

pytestmark = [
    pytest.mark.usefixtures("strict"),
    pytest.mark.parametrize("name", jaxdd.algorithms.NAMES),
]

KEY = jax.random.key(0)


@pytest.mark.quick_for("ea", "dd-ea-ab")
def test_a_run_and_a_loop_by_hand_bear_jax_debug_nans(name):
    algo, expected = toy.algorithm(name), toy.minimize(toy.algorithm(name), budget=60)
    with jax.debug_nans(True):
        assert_same(toy.minimize(algo, budget=60).history, expected.history)
        points = toy.by_hand(algo, lambda rows: toy.at(BOWL, rows), 60)
    assert_same(np.minimum.accumulate(toy.at(BOWL, points)), expected.history)


@pytest.mark.slow
def test_it_passes_the_checks_for_extenders(name):
    jaxdd.testing.check_algorithm(toy.algorithm(name), SPACE, budget=60)


@pytest.mark.slow
def test_a_refresh_leaves_no_stale_value_and_no_stale_distance(name):
    first = toy.minimize(toy.algorithm(name, offset=np.nan), budget=41)
    algo, changed = toy.algorithm(name, scale=2), 1000 + np.round(50 * SCATTER)
    state = algo.refresh(KEY, first.state)
    while state.archive.tally.evaluations < 80:
        batch, state = algo.ask(jax.random.fold_in(KEY, state.asks), state)
        state = algo.tell(state, batch, toy.at(changed, batch.x).astype(np.float32))
    x, value = algo.best(state)
    assert value == toy.at(changed, x) < toy.at(changed, first.x)
    assert not any(np.isnan(figure).any() for figure in algo.diagnostics(state).values())
