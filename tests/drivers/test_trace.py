"""The trace, a start for each seed, and going on after a change."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from tests import toy
from tests.helpers import assert_same
from tests.toy import BOWL, SCATTER, SPACE, START, X

pytestmark = pytest.mark.usefixtures("strict")

KEY, VALUES = jax.random.key(0), np.where((SCATTER < 0.1) & (X[1] != START[1]), np.nan, BOWL)


@pytest.mark.parametrize("name", ["ea", "dd-ea"])
def test_a_trace_has_each_point_with_its_step_from_the_parent(name):
    algo = toy.algorithm(name, allowed=X[1] % 5 != 1, offspring=1)
    result = toy.minimize(algo, VALUES, budget=300, start=START, trace=True, history=50)
    trace, parent = result.trace, 0
    assert trace.x[0].tolist() == START
    assert np.isnan([trace.asked[0], trace.reached[0]]).all()
    assert_same(trace.value, toy.at(VALUES, trace.x))
    assert_same(result.history, np.fmin.accumulate(trace.value)[49::50])
    assert not trace.success[0]
    for row in range(1, 300):
        assert trace.reached[row] == np.abs(trace.x[row] - trace.x[parent]).sum()
        assert trace.success[row] == (trace.value[row] < trace.value[parent])
        parent = row if trace.value[row] <= trace.value[parent] else parent
    if name == "ea":
        assert np.isnan(trace.asked).all()
    else:
        assert np.mean(np.isin(trace.asked[1:], [1, 2, 3, 4])) == 1

    hosted = jaxdd.on_host(lambda x: VALUES[tuple(x)], noisy=True)
    twin = jaxdd.minimize(hosted, SPACE, budget=40, algorithm=algo, start=START, trace=True)
    assert_same(twin.trace, jax.tree.map(lambda leaf: leaf[:40], trace))


def test_batches_are_traced_row_by_row_and_rows_after_the_end_are_empty():
    algo = toy.algorithm("umda", allowed=X[1] % 5 != 1)
    result = toy.minimize(algo, budget=1500, seed=[0, 1], target=1, trace=True)
    assert result.trace.x.shape == (2, 1500, 5)
    assert np.isnan(result.trace.reached).all()
    for seed, spent in enumerate(result.evaluations):
        points = toy.by_hand(algo, lambda rows: toy.at(BOWL, rows), spent, seed)
        assert_same(result.trace.x[seed, :spent], points)
        assert spent < 1500
        assert (result.trace.x[seed, spent:] == -1).all()
        assert np.isnan(result.trace.value[seed, spent:]).all()


def test_each_seed_may_have_its_own_start():
    space = jaxdd.Space({"fruit": ["fig", "pear"], "count": 9})
    starts = [
        {"fruit": "pear", "count": 2},
        {"fruit": "fig", "count": 7},
        {"fruit": "fig", "count": 0},
    ]
    options, expected = (
        {"budget": 1, "algorithm": "rls", "seed": range(3)},
        [[1, 2], [0, 7], [0, 0]],
    )
    for objective, start in ((jnp.sum, starts), (jaxdd.on_host(len), np.array(expected))):
        assert jaxdd.minimize(objective, space, start=start, **options).x.tolist() == expected
    with pytest.raises(ValueError, match="one for each of the 3 seeds, not 2"):
        jaxdd.minimize(jnp.sum, space, start=starts[:2], **options)
    with pytest.raises(ValueError, match="outside the space"):
        jaxdd.minimize(jnp.sum, space, start=[[0, 0], [0, 9], [0, 0]], **options)


def test_a_run_goes_on_after_its_objective_has_changed():
    algo = toy.algorithm("ea", offspring=1)
    first = jaxdd.run(KEY, algo, toy.objective(), 200)
    state = algo.refresh(KEY, first.state)
    second = jaxdd.run(KEY, algo, toy.objective(1000 - BOWL), 400, state, trace=True)
    assert_same(second.trace.x[200], first.x)
    assert second.value == toy.at(1000 - BOWL, second.x) < second.trace.value[200] - 30
    assert np.isnan(second.history[:200]).all()


def test_a_new_distance_is_calibrated_again_and_may_keep_the_values():
    first = toy.minimize(toy.algorithm("dd-ea-ab"), budget=41)
    algo = toy.algorithm("dd-ea-ab", scale=100)
    state = algo.refresh(KEY, first.state, keep_values=True)
    assert_same(algo.best(state), (first.x, first.value))
    assert_same(state.search.parent.outcome.value, first.value)
    found = algo.diagnostics(state)
    assert found["mean"] == first.diagnostics["mean"]
    assert found["gamma"] < first.diagnostics["gamma"] / 20


@pytest.mark.parametrize("keep_values", [False, True])
def test_a_batch_that_the_budget_cut_short_still_counts_in_the_state(keep_values):
    algo = toy.algorithm("umda")
    result = next(
        r
        for seed in range(99)
        if (r := toy.minimize(algo, budget=4, seed=seed)).value < r.history[0]
    )
    assert_same(algo.best(result.state), (result.x, result.value))
    state = algo.refresh(KEY, result.state, keep_values=keep_values)
    assert_same(algo.best(state)[0], result.x)
    assert (
        jaxdd.run(KEY, algo, toy.objective(), 4, state).evaluations == state.tally.evaluations == 4
    )


def test_runs_with_auxiliary_output_can_be_scanned_over_a_changing_objective():
    algo = toy.algorithm("ea")

    def step(state, goal):
        objective = jaxdd.Objective(lambda x: (jnp.abs(x[1] - goal), x[1]), has_aux=True)
        result = jaxdd.run(
            KEY, algo, objective, 999, algo.refresh(KEY, state), target=0, history=False
        )
        return result.state, (result.aux, result.x[1], result.value)

    aux, items, values = jax.lax.scan(step, algo.init(KEY), np.int32([10, 90]))[1]
    assert_same((aux, values), (items, np.abs(items - np.int32([10, 90]))))
