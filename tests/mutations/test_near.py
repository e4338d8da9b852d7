import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

from jaxdd import Space, mutations
from jaxdd.distances import from_features
from tests.helpers import assert_law, keys

pytestmark = pytest.mark.usefixtures("strict")

LINE = np.arange(12.0) ** 2
HARMONIC = np.append(0, 1 / np.arange(1, 12))  # the law of the rank from the first item


@jax.jit
def mutants(mutation, x):
    state = mutation.init(jax.random.key(0), x)
    rows, states, _ = jax.vmap(mutation.sample, (0, None, None))(keys(20_000), state, x)
    return rows, states.diagnostics()["distance_calls"] - 1


def opaque(line):
    return Partial(gap, jnp.asarray(line))


def gap(line, x, y):
    return jnp.sum(jnp.abs(line[x] - line[y]))


@pytest.mark.parametrize(("make", "calls"), [(from_features, 0), (opaque, 12)])
@pytest.mark.parametrize("seed", range(2))
def test_the_rth_nearest_item_has_weight_1_over_r_whatever_the_labels(make, calls, seed):
    rank = np.random.default_rng(seed).permutation(12)
    rows, spent = mutants(mutations.near(Space([12]), make(LINE[rank])), np.argmin(rank)[None])
    assert_law(rank[rows], HARMONIC)
    assert (spent == calls).all()


def test_items_at_one_distance_share_their_ranks_weights_equally():
    line = np.array([0, 0, 1, -1, 1, 2, 3, 4, 5, 6, 7, -7])
    law = HARMONIC.copy()
    law[2:5], law[10:] = law[2:5].mean(), law[10:].mean()
    assert_law(mutants(mutations.near(Space([12]), from_features(line)), np.array([0]))[0], law)


def test_items_at_a_faulty_distance_rank_last():
    line = np.where(np.arange(12) == 1, np.nan, LINE)
    rows, _ = mutants(mutations.near(Space([12]), opaque(line)), np.array([0]))
    assert_law(rows, HARMONIC[[0, 11, *range(1, 11)]])


@pytest.mark.slow
def test_a_set_ranks_only_its_unused_items():
    space, x = Space([12] * 2, distinct=True, unordered=True), np.array([0, 1])
    rows = np.asarray(mutants(mutations.near(space, from_features(LINE), rate=0), x)[0])
    assert_law(rows[rows != x], [0, *HARMONIC[:-1]])


@pytest.mark.slow
def test_a_large_slot_is_sampled_within_the_budget_and_a_small_one_listed():
    mutation = mutations.near(Space([1000, 3]), opaque(np.arange(1000.0)), max_distance_calls=100)
    rows, spent = jax.device_get(mutants(mutation, np.array([0, 0])))
    assert (spent == 50 * np.count_nonzero(rows, axis=1)).all()
    assert 50 < np.median(rows[rows[:, 0] > 0, 0]) < 150  # rank 5 of 50
    assert_law(rows[rows[:, 1] > 0, 1], HARMONIC[:3])
