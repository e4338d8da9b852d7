import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxdd import Space, mutations
from tests.helpers import assert_law, draws

pytestmark = pytest.mark.usefixtures("strict")


def mutants(mutation, x, state=None):
    return draws(lambda key: mutation.sample(key, state, jnp.array(x))[0], 20_000)


@pytest.mark.parametrize(("rate", "p"), [(None, 1 / 4), (0, 0), (0.6, 0.6), (1, 1)])
def test_uniform_changes_a_binomial_number_of_free_slots_to_uniform_other_items(rate, p):
    x = [1, 0, 42, 0, 0, 4]
    rows = mutants(mutations.uniform(Space([2, 1, 100, 1, 3, 5]), rate=rate), x)
    law = stats.binom.pmf(np.arange(5), 4, p)
    assert_law((rows != x).sum(axis=1), [0, law[0] + law[1], *law[2:]])
    assert_law(np.nonzero(rows != x)[1], [1, 0, 1, 0, 1, 1])
    assert_law(rows[rows[:, 2] != 42, 2], np.arange(100) != 42)


def test_in_a_permutation_one_change_is_a_uniform_swap():
    rows = mutants(mutations.uniform(Space([4] * 4, distinct=True), rate=0), [0, 1, 2, 3])
    first, second = np.nonzero(rows != np.arange(4))[1].reshape(len(rows), 2).T
    assert_law(4 * first + second, np.triu(np.ones((4, 4)), 1))


def test_in_a_set_the_new_item_is_a_uniform_unused_one():
    space, x = Space([7] * 3, distinct=True, unordered=True), [5, 0, 2]
    rows = mutants(mutations.uniform(space, rate=0), x)
    assert_law(rows[rows != x], [0, 1, 0, 1, 1, 0, 1])


def test_velocities_start_uniform_between_1_and_a_quarter_of_c():
    mutation = mutations.ab(Space([100, 7, 1]))
    velocities = draws(lambda key: mutation.init(key, jnp.zeros(3, int)), 10_000)
    assert_law(velocities[:, 0], [0] + [1] * 24)
    assert (velocities[:, 1:] == 1).all()


def test_ab_moves_a_slot_by_its_whole_velocity_either_way_and_wraps_round():
    rows = mutants(mutations.ab(Space([100, 100]), rate=0), [2, 50], jnp.array([7.9, 1.0]))
    ends = [95 * 100 + 50, 9 * 100 + 50, 2 * 100 + 49, 2 * 100 + 51]
    assert_law(rows @ [100, 1], np.bincount(ends))


@pytest.mark.parametrize(
    ("success", "expected"), [(True, [17, 25, 1.7, 10]), (False, [9, 18, 1, 10])]
)
def test_the_changed_slots_velocities_follow_the_outcome_within_their_range(success, expected):
    velocities, changed = jnp.array([10.0, 20, 1, 10]), jnp.array([True, True, True, False])
    updated = mutations.ab(Space([100] * 4)).update(velocities, changed, jnp.array(success))
    np.testing.assert_allclose(updated, expected, rtol=1e-6)


def test_a_sweep_over_rates_is_a_vmap():
    def changes(rate):
        mutation = mutations.uniform(Space([5] * 30), rate=rate)
        return jnp.count_nonzero(mutation.sample(jax.random.key(0), None, jnp.zeros(30, int))[0])

    assert jax.vmap(changes)(jnp.array([0.0, 1.0])).tolist() == [1, 30]
