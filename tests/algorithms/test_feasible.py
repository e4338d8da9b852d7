"""Predicates that allow few points."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

import jaxdd
from jaxdd import Objective, Space, Status, on_host
from jaxdd.functions import draw_feasible
from tests.helpers import assert_inside, assert_law, assert_same, draws, keys

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("strict")]

DIGITS = Space([10] * 4)
SIMPLEX = Space([range(0, 101, 5)] * 8)
VALUES = np.random.default_rng(0).permutation(10**4).reshape([10] * 4).astype(np.float32)
THIRTY = (VALUES >= 5000) & (VALUES < 5030)


def look_up(table, x):
    return jnp.asarray(table)[tuple(x)]


def value(x):
    return look_up(VALUES, x)


def among(allowed):
    return Partial(look_up, allowed)


def sums_to_20(x):
    return x.sum() == 20


@pytest.mark.parametrize(
    ("space", "rule"),
    [
        (SIMPLEX, sums_to_20),
        (Space([21] * 30), lambda x: x.sum() == 580),
        (Space([2] * 200), lambda x: x.sum() == 3),
        (Space([50] * 12), lambda x: (x[1:] > x[:-1]).all()),
        (Space([50] * 12), lambda x: x.max() - x.min() < 3),
        (Space([100] * 6, distinct=True), lambda x: x.sum() < 40),
        (Space([8] * 6), lambda x: (x == np.int32([3, 1, 4, 1, 5, 2])).all()),
        (Space([6] * 6, distinct=True), lambda x: (x == np.int32([3, 1, 4, 0, 5, 2])).all()),
    ],
)
def test_every_seed_draws_a_rare_point(space, rule):
    rows = draws(lambda key: draw_feasible(key, space.grid, rule), 16)
    assert_inside(rows, space)
    assert all(map(rule, rows))


def test_rare_points_of_a_small_space_are_drawn_alike():
    rows = draws(lambda key: draw_feasible(key, DIGITS.grid, among(THIRTY)), 3000)
    assert_law(VALUES[tuple(rows.T)] - 5000, np.ones(30))


@pytest.mark.parametrize(
    ("name", "status"), [("ea", Status.BUDGET_SPENT), ("rls", Status.EXHAUSTED)]
)
def test_all_of_thirty_allowed_points_are_evaluated(name, status):
    options = {"budget": 100, "algorithm": name, "feasible": among(THIRTY), "trace": True}
    result = jaxdd.minimize(value, DIGITS, seed=1, **options)
    assert set(result.trace.value[: result.evaluations].tolist()) == set(range(5000, 5030))
    assert (result.value, result.status) == (5000, status)


def test_a_search_whose_own_moves_all_break_the_rule_still_finds_the_best():
    def misfit(x):
        return jnp.abs(x - np.int32([1, 7, 0, 3, 2, 0, 6, 1])).sum()

    options = {"budget": 1000, "target": 0, "algorithm": "rls", "feasible": sums_to_20}
    for seed in range(4):
        assert jaxdd.minimize(misfit, SIMPLEX, seed=seed, **options).value == 0


def test_a_python_predicate_gets_its_start_and_its_detours_too():
    options = {"algorithm": "rls", "feasible": on_host(lambda shares: sum(shares) == 100)}
    result = jaxdd.minimize(jnp.max, SIMPLEX, budget=5, seed=1, trace=True, **options)
    assert np.unique(result.trace.x, axis=0).sum(axis=1).tolist() == [20] * 5


def test_a_noisy_search_goes_on_once_it_has_seen_all():
    noisy = Objective(lambda key, x: value(x) + jax.random.normal(key), keyed=True)
    result = jaxdd.minimize(noisy, DIGITS, budget=100, algorithm="rls", feasible=among(THIRTY))
    assert (result.evaluations, result.status) == (100, Status.BUDGET_SPENT)


def test_a_run_with_detours_can_be_extended_even_without_its_predicate():
    algo, key = jaxdd.make_algorithm("rls", DIGITS, feasible=among(THIRTY)), keys(1)[0]
    part, whole = (jaxdd.run(key, algo, value, budget, history=False) for budget in (9, 20))
    assert_same(jaxdd.run(key, algo, value, 20, part.state, history=False), whole)
    free = jaxdd.make_algorithm("rls", DIGITS)
    assert jaxdd.run(key, free, value, 200, part.state, history=False).value < 5000


def counted(calls):
    def objective(x):
        jax.debug.callback(calls.append, x)
        return value(x) if x.ndim == 1 else jax.vmap(value)(x)

    return objective


@pytest.mark.parametrize("offspring", [1, 4])
def test_the_objective_is_called_only_for_points_that_count(offspring):
    calls, algo = [], jaxdd.make_algorithm("ea", DIGITS, offspring=offspring)
    options = {"budget": 99, "algorithm": algo, "feasible": among(VALUES % 5 == 0), "trace": True}
    result = jaxdd.minimize(counted(calls), DIGITS, **options)
    jax.effects_barrier()
    assert sorted(map(tuple, np.array(calls))) == sorted(map(tuple, result.trace.x))


@pytest.mark.parametrize("batched", [False, True])
def test_a_call_that_cannot_be_skipped_gets_only_feasible_points(batched):
    calls, algo = [], jaxdd.make_algorithm("ea", DIGITS, offspring=4)
    objective, seed = Objective(counted(calls), batched=batched), 0 if batched else range(8)
    options = {"budget": 30, "algorithm": algo, "feasible": among(VALUES % 5 == 0), "seed": seed}
    jaxdd.minimize(objective, DIGITS, **options)
    jax.effects_barrier()
    assert set(VALUES[tuple(np.vstack(calls).T)] % 5) == {0}
