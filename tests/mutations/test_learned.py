"""A distance whose parameters change between the steps of someone's own loop."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

from jaxdd import Calibration, Space, distances, mutations
from tests.helpers import assert_law, assert_same, keys

pytestmark = pytest.mark.usefixtures("strict")

KEY, SPACE, X = jax.random.key(0), Space([2] * 4), np.zeros(4, np.int32)
WEIGHTS = np.float32([1, 2, 4, 8])


@pytest.mark.slow
def test_a_refresh_follows_the_distance_and_keeps_the_mean_without_a_trace(compiles):
    traces = []

    def weighted(weights, x, y):
        traces.append(None)
        return jnp.sum(jnp.where(x != y, weights, 0))

    def mutation(weights):
        return mutations.black_box(SPACE, Partial(weighted, weights), max_distance_calls=1000)

    def step(state, weights, key):
        now = mutation(weights)
        _, state, info = now.sample(key, now.refresh(key, state, X), X)
        return now.update(state, info, True), info.asked

    state, _ = step(mutation(WEIGHTS).init(KEY, X), WEIGHTS, KEY)
    _, asked = step(state, WEIGHTS, KEY)

    before = len(traces), len(compiles)
    for weights in (1000 * WEIGHTS, WEIGHTS / 8):
        new, new_asked = jax.device_get(step(state, weights, KEY))
        assert (new.calibration.smallest, new.calibration.largest) == (weights[0], weights.sum())
        assert new_asked == pytest.approx(weights[0] * float(asked), rel=1e-5)
        assert new.mean == pytest.approx(0.02 * 1.001**2)
    assert (len(traces), len(compiles)) == before


def test_a_refresh_takes_a_ready_calibration_and_searches_nothing():
    old, new = (
        mutations.black_box(SPACE, calibration=Calibration.from_range(1, k)) for k in (9, 99)
    )
    state = new.refresh(KEY, old.init(KEY, X), X)
    assert_same(state.calibration, new.calibration)
    assert state.solver.diagnostics()["distance_calls"] == 1


def test_neighbours_follow_features_that_change_within_a_scan():
    space, x = Space([5]), np.zeros(1, np.int32)
    features = np.float32([[0, 1, 2, 3, 4], [0, 4, 3, 2, 1], [0, 3, 1, 4, 2]])

    def step(state, turn):
        mutation = mutations.near(space, distances.from_features(turn[0]))
        y, state, _ = mutation.sample(turn[1], mutation.refresh(turn[1], state, x), x)
        return state, y[0]

    state = mutations.near(space).init(KEY, x)
    turns = np.tile(features, (1000, 1)), keys(3000)
    items = np.reshape(jax.lax.scan(step, state, turns)[1], (1000, 3))
    for places, drawn in zip(features, items.T, strict=True):
        assert_law(drawn, [0, *1 / places[1:]])
