import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import Space, Status
from tests import toy
from tests.helpers import assert_same, keys
from tests.toy import SCATTER

pytestmark = pytest.mark.usefixtures("strict")

KEY = jax.random.key(0)
SPACE = Space([10] * 20)
EA = jaxdd.make_algorithm("ea", SPACE)


def test_a_seed_is_its_key_and_a_thinned_history_agrees():
    algo, history = toy.algorithm("ea"), [1, 2, 3, 50]
    pure = jaxdd.run(jax.random.key(7), algo, toy.objective(SCATTER), 70, history=history)
    assert_same(pure, toy.minimize(algo, SCATTER, budget=70, seed=7, history=history))


@pytest.mark.slow
def test_a_sweep_over_a_factorys_options_equals_separate_runs():
    def history(rate):
        return jaxdd.run(KEY, jaxdd.make_algorithm("ea", SPACE, rate=rate), jnp.sum, 50).history

    swept = jax.vmap(history)(jnp.array([0.05, 0.5]))
    assert_same(list(swept), [history(0.05), history(0.5)])
    assert not np.array_equal(*swept)


def test_a_predicate_that_allows_nothing_stalls_the_run():
    result = jaxdd.run(KEY, toy.algorithm("ea", allowed=False), toy.objective(), 200)
    assert (result.status, result.evaluations) == (Status.STALLED, 0)
    assert "feasible" in result.message


def test_a_traced_start_outside_the_space_ends_the_run():
    result = jax.jit(lambda x: jaxdd.run(KEY, EA, jnp.sum, 9, start=x))(np.full(20, 10, np.int32))
    assert (result.status, result.evaluations) == (Status.STALLED, 0)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"key": 0}, "key must be"),
        ({"key": jnp.array(0)}, "key must be"),
        ({"key": keys(2)}, "key must be one"),
        ({"algo": "ea"}, "make_algorithm"),
        ({"state": {}}, "state must be"),
        ({"budget": 1e3}, "budget must be an integer"),
        ({"target": "low"}, "target must be a number"),
        ({"history": 0}, "history must be"),
        ({"history": [5, 3]}, "history must ascend"),
        ({"history": [11]}, "history must ascend"),
        ({"history": [0.5]}, "history must be"),
    ],
)
def test_bad_arguments_are_refused_before_anything_compiles(change, words, compiles):
    with pytest.raises((ValueError, TypeError), match=words):
        jaxdd.run(**{"key": KEY, "algo": EA, "objective": jnp.sum, "budget": 10} | change)
    assert not compiles


@pytest.mark.parametrize(
    "other", [jaxdd.make_algorithm("ga", SPACE), jaxdd.make_algorithm("ea", Space([10] * 3))]
)
def test_the_state_of_another_algorithm_or_space_is_refused(other):
    with pytest.raises(ValueError, match="another algorithm or space"):
        jaxdd.run(KEY, EA, jnp.sum, 10, other.init(KEY))
