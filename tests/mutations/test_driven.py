import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy import stats

import jaxdd
from jaxdd import Calibration, Space, mutations, steps
from tests.helpers import SIGNIFICANCE, assert_law, draws

pytestmark = pytest.mark.usefixtures("strict")

KEY = jax.random.key(0)
BITS, ZEROS = Space([2] * 8), np.zeros(8, np.int32)
READY = Calibration.from_range(1, 100)


def mutants(mutation, x, count):
    state = mutation.init(KEY, x)
    rows, _, info = draws(lambda key: mutation.sample(key, state, x), count)
    return rows, info


def test_with_hamming_distance_algorithm_1_is_standard_bit_mutation():
    rows, info = mutants(mutations.distance_driven(BITS, max_distance_calls=1000), ZEROS, 1500)
    law = stats.binom.pmf(np.arange(9), 8, 1 / 8)
    assert_law(rows.sum(axis=1), [0, law[0] + law[1], *law[2:]])
    assert_law(np.nonzero(rows)[1], np.ones(8))
    assert (info.asked == info.reached).all()


def test_steps_may_be_a_function_of_the_key_and_the_parent():
    mutation = mutations.distance_driven(BITS, steps=lambda key, x: 1 + jnp.sum(x))
    state = mutation.init(KEY, ZEROS)
    for ones in (0, 3):
        x = (np.arange(8) < ones).astype(np.int32)
        assert np.sum(mutation.sample(KEY, state, x)[0] != x) == ones + 1


def test_black_box_steps_are_max_entropy_after_the_transform():
    mutation = mutations.black_box(BITS, mean=0.1, calibration=READY, max_distance_calls=10)
    asked = mutants(mutation, ZEROS, 5000)[1].asked.astype(float)
    transformed, decay = -np.expm1(asked**2 * np.log1p(-0.0008)), 9.995441133815
    assert (
        stats.kstest(transformed, stats.truncexpon(decay, 0, 1 / decay).cdf).pvalue > SIGNIFICANCE
    )


def means(outcomes, **options):
    mutation = mutations.black_box(BITS, calibration=READY, **options)

    def update(state, success):
        return mutation.update(state, None, success), state.mean

    return np.asarray(jax.lax.scan(update, mutation.init(KEY, ZEROS), np.array(outcomes))[1])


def test_the_mean_follows_the_ab_rule_within_its_range():
    found = means([True] * 4000 + [False] * 8000)
    expected = [0.02, 0.02 * 1.001**100, 0.4, 0.4 * 0.999**100, 0.0003]
    np.testing.assert_allclose(found[[0, 100, 4000, 4100, -1]], expected, rtol=1e-4)


def test_a_schedule_drives_the_mean_and_may_end_at_0():
    found = means([True, False] * 3, mean=optax.linear_schedule(0.8, 0, 4))
    np.testing.assert_allclose(found, [0.8, 0.6, 0.4, 0.2, 1e-8, 1e-8], rtol=1e-5)


def test_a_ready_calibration_costs_no_search():
    mutation = mutations.black_box(BITS, calibration=READY)
    state = mutation.init(KEY, ZEROS)
    found = mutation.diagnostics(state) | state.solver.diagnostics()
    assert (found["distance_calls"], found["gamma"]) == (1, READY.gamma)


@pytest.mark.parametrize(
    "make",
    [
        mutations.uniform,
        mutations.ab,
        mutations.near,
        lambda space: mutations.distance_driven(space, max_distance_calls=10),
    ],
    ids=["uniform", "ab", "near", "distance_driven"],
)
@pytest.mark.parametrize(("c", "others"), [(5, {0, 1, 3, 4}), (1, {0})])
@pytest.mark.slow
def test_the_mutant_is_not_the_parent_unless_there_is_no_other_point(make, c, others):
    rows, _ = mutants(make(Space([1, c, 1])), np.array([0, c // 2, 0], np.int32), 200)
    assert not rows[:, [0, 2]].any()
    assert set(rows[:, 1].tolist()) <= others


@pytest.mark.parametrize(
    ("make", "options", "words"),
    [
        (mutations.black_box, {"mean": 0.5}, "mean must be in"),
        (mutations.black_box, {"mean": lambda count: jnp.ones(2)}, "mean must return one number"),
        (mutations.black_box, {"a": 0.9}, "a must be in"),
        (mutations.black_box, {"b": 0}, "b must be in"),
        (mutations.black_box, {"calibration": (1, 9)}, "jaxdd.calibrate"),
        (mutations.black_box, {"solver": "umdaa"}, "Did you mean 'umda'"),
        (mutations.black_box, {"solver": jaxdd.solvers.umda(Space([2]))}, "another space"),
        (mutations.distance_driven, {"steps": 3}, "steps must be a function"),
        (mutations.distance_driven, {"steps": lambda key, x: x}, "steps must return one number"),
        (mutations.distance_driven, {"steps": steps.discrete([1], lambda x: x)}, "one length"),
    ],
)
def test_bad_options_are_refused(make, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make(BITS, **options)
