"""Objectives with a key, a batch or auxiliary output, and the answer under noise."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import Objective, Space
from tests.helpers import assert_same
from tests.own import SPACE

pytestmark = pytest.mark.usefixtures("strict")

KEY = jax.random.key(5)
EA = jaxdd.make_algorithm("ea", SPACE, offspring=3)


def with_aux(x):
    return (jnp.sum(x, axis=-1), x[..., 0] - 5), {"twice": 2 * x, "parts": (x[..., 0], x[..., 1])}


def noisy(key, x):
    return jnp.sum(x).astype(jnp.float32) + 3 * jax.random.normal(key, (), jnp.float32), x


def solve(objective, budget=50, **options):
    return jaxdd.maximize(objective, SPACE, budget=budget, algorithm=EA, seed=5, **options)


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.slow
def test_aux_is_the_best_points_and_a_batch_changes_nothing(batched, tmp_path):
    objective, plain = (
        Objective(with_aux, has_aux=True, batched=batched),
        solve(lambda x: with_aux(x)[0]),
    )
    result = solve(objective)
    assert_same(result.history, plain.history)
    journalled = [solve(objective, journal=tmp_path / "journal") for _ in range(2)]
    for found in (result, *journalled):
        assert_same(found.aux, with_aux(found.x)[1])
    assert plain.aux is plain.standard_error is plain.readings is None


@pytest.mark.slow
def test_aux_survives_an_extension_and_is_made_for_a_state_that_was_told_by_hand():
    objective = Objective(with_aux, has_aux=True)
    by_hand = EA.tell(EA.init(KEY), jaxdd.Batch(np.int32([[1, 0, 0, 0]])), np.float32([-9]))
    for state in (jaxdd.run(KEY, EA, objective, 49).state, by_hand):
        result = jaxdd.run(KEY, EA, objective, 50, state)
        assert_same(result.aux, with_aux(result.x)[1])


def test_each_evaluation_has_its_documented_key_and_the_answer_is_a_mean(tmp_path):
    objective = Objective(noisy, keyed=True, has_aux=True)
    result = solve(objective, 60, trace=True)
    keys = jax.vmap(jax.random.fold_in, (None, 0))(
        jax.random.fold_in(KEY, np.uint32(2**32 - 2)), np.arange(60)
    )
    np.testing.assert_allclose(result.trace.value, jax.vmap(noisy)(keys, result.trace.x)[0], 1e-6)

    hosted = solve(objective, 60, trace=True, journal=tmp_path / "journal")
    assert_same(hosted.trace.x, result.trace.x)
    for found in (result, hosted):
        values = found.trace.value[(found.trace.x == found.x).all(axis=1)]
        assert (found.readings, found.value) == (len(values), pytest.approx(values.mean()))
        assert_same(found.aux, found.x)


def test_a_keyed_objective_needs_a_noisy_state():
    with pytest.raises(ValueError, match=r"init\(key, noisy=True\)"):
        jaxdd.run(KEY, EA, Objective(noisy, keyed=True, has_aux=True), 9, EA.init(KEY))


@pytest.mark.parametrize("name", ["ea", "umda", "mu-ga"])
@pytest.mark.slow
def test_the_luckiest_reading_is_not_the_answer(name):
    space, rows, values = Space([3]), [0, 1, 0, 1, 0, 1, 2], [90, 80, 10, 81, 20, 82, 95]
    optimizer = jaxdd.Optimizer(space, algorithm=name, noisy=True, maximize=True)
    for x, value in zip(rows, values, strict=True):
        optimizer.tell([x], value)
    for found in (optimizer.best, optimizer.result()):
        assert (found.x.tolist(), found.value, found.readings) == ([1], 81, 3)
        assert found.standard_error == pytest.approx(3**-0.5)
    assert [one.value for one in optimizer.evaluations] == values

    algo = jaxdd.make_algorithm(name, space)
    state = algo.tell(
        algo.init(KEY, noisy=True), jaxdd.Batch(np.int32(rows)[:, None]), -np.float32(values)
    )
    assert_same(algo.best(state), (np.int32([1]), -81))


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        (Objective(jnp.sum, batched=True), r"one number a row, shape \(3,\), not shape \(\)"),
        (Objective(jnp.sum, has_aux=True), r"must return a pair \(value, aux\)"),
        (Objective(lambda x: x[0], keyed=True), "cannot be called as it must be"),
        (Objective(lambda x: (x[:, 0], x[0]), batched=True, has_aux=True), "leading axis of 3"),
        (Objective(jaxdd.on_host(sum)), "takes a JAX function"),
        (lambda x: (x[0], {"x": x}), "has_aux=True"),
        (Objective(3), "objective must be a function"),
    ],
)
def test_a_bad_objective_is_refused_before_anything_compiles(objective, words, compiles):
    with pytest.raises((TypeError, ValueError), match=words):
        solve(objective)
    assert not compiles
