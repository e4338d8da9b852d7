import math
import random
import signal
import sys
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import Space, Status, on_host
from tests.helpers import assert_same

pytestmark = [pytest.mark.usefixtures("strict"), pytest.mark.xdist_group("host")]

SPACE = Space([5, 5, 5], unordered=True)  # 35 points


def solve(objective, budget=30, optimise=jaxdd.minimize, space=SPACE, **options):
    return optimise(on_host(objective), space, budget=budget, algorithm="ea", **options)


def test_no_point_is_evaluated_twice_in_any_order_and_the_space_runs_out():
    points = []
    result = solve(lambda x: points.append(tuple(sorted(x))) or 0, 100)
    assert len(set(points)) == len(points) == result.evaluations == 35
    assert result.status == Status.EXHAUSTED
    assert result.history.tolist() == [0] * 100


def test_the_objective_gets_the_very_items_and_may_edit_them_and_use_jax():
    items = ["auto", 1.0, None, object(), 7]

    def objective(point):
        assert all(any(item is known for known in items) for item in point)
        assert jnp.zeros(()).dtype == np.float32
        value = sum(item is None for item in point)
        point.clear()
        return value

    space = Space([items] * 3, unordered=True)
    result = solve(objective, optimise=jaxdd.maximize, space=space, target=3)
    assert (space.decode(result.x), result.value) == ([None] * 3, 3)
    assert result.status == Status.TARGET_REACHED
    assert result.diagnostics["failures"] == 0


@pytest.mark.parametrize(
    "fail", [lambda: 1 / 0, sys.exit, lambda: None, lambda: "2", lambda: [1, 2]]
)
def test_failures_are_counted_and_logged_and_the_run_goes_on(fail, caplog):
    result = solve(lambda x: fail() if x.sum() % 2 else x.sum(), 25, start=[4, 4, 4])
    assert result.evaluations == 25
    assert result.value == result.x.sum() <= 2
    assert 0 < result.diagnostics["failures"] == len(caplog.records)


def test_an_objective_that_always_raises_shows_its_error():
    with pytest.raises(RuntimeError, match=r"first 10 points.*IndexError") as raised:
        solve(lambda x: x[7])
    assert "x[7]" in raised.value.__notes__[0]
    assert solve(lambda x: math.nan).status == Status.ALL_FAILED


def test_violations_rank_before_values():
    result = solve(lambda x: (x.sum(), 5 - x.sum()), 25)
    assert (result.value, result.violation, result.history[-1]) == (5, 0, 5)


def test_ctrl_c_returns_the_best_so_far_and_skips_later_seeds():
    values = iter([3, 1, 2])

    def objective(x):
        for value in values:
            return value
        raise KeyboardInterrupt

    result = solve(objective, seed=[0, 1])
    assert (result.value[0], result.evaluations.tolist()) == (1, [3, 0])
    assert (result.status == Status.INTERRUPTED).all()


def test_ctrl_c_stops_an_objective_that_swallows_it_and_its_penalty_does_not_count():
    def objective(x):
        try:
            return x.sum() if x.sum() == 12 else signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            return 1e9

    result = solve(objective, start=[4, 4, 4])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert (result.status, result.evaluations) == (Status.INTERRUPTED, 1)


@pytest.mark.slow
def test_a_python_distance_gives_the_run_of_the_same_jax_distance():
    sizes = [3.0, 40.0, 9.0, 1.0, 17.0]
    space, table = Space([sizes] * 2), jnp.array(sizes)

    def race(distance):
        algo = jaxdd.make_algorithm("near-ea", space, distance)
        result = jaxdd.minimize(jnp.sum, space, distance, algorithm=algo, budget=20)
        return result.history, result.diagnostics

    assert_same(
        race(on_host(lambda a, b: sum(abs(u - v) for u, v in zip(a, b, strict=True)))),
        race(lambda x, y: jnp.abs(table[x] - table[y]).sum()),
    )


def test_run_says_where_a_python_objective_belongs():
    with pytest.raises(TypeError, match="give it to minimize"):
        jaxdd.run(jax.random.key(0), jaxdd.make_algorithm("ea", SPACE), on_host(sum), 10)


def test_errors_on_half_the_space_do_not_pass_for_a_broken_objective():
    space = Space([2] * 40)  # a mutant hardly ever leaves its parent's half
    result = solve(lambda x: x.sum() / int(x[0]) if x[0] else None, space=space, start=[0] * 40)
    assert 1 <= result.diagnostics["failures"] < 10
    assert result.x[0] == 1


def test_after_a_failed_start_its_neighbours_are_tried_if_no_random_point_is_feasible():
    options = {"space": Space([2] * 40), "start": [0] * 40, "feasible": lambda x: x.sum() <= 1}
    assert solve(lambda x: x.sum() or None, 5, **options).value == 1


def test_an_objective_that_seeds_global_generators_changes_nothing():
    def objective(x):
        random.seed(0), np.random.seed(0)
        return x.sum()

    assert_same(solve(objective), solve(np.sum))


def test_a_python_predicate_costs_no_evaluation_and_the_run_ends_when_it_leaves_no_point():
    points, few = [], on_host(lambda x: x.max() < 2)
    result = solve(lambda x: points.append(x.max()) or 0, feasible=few)
    assert (result.status, len(points), max(points)) == (Status.EXHAUSTED, 4, 1)
    with pytest.raises(ValueError, match="start is not feasible"):
        solve(np.sum, feasible=few, start=[0, 0, 4])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("space", "size"),
    [(Space([2] * 6), 64), (Space([4] * 3, distinct=True), 24)],
)
def test_a_small_space_is_finished(space, size):
    points = []
    result = solve(lambda x: points.append(tuple(x)) or x.sum(), 100, space=space)
    assert (result.status, len(points), len(set(points))) == (Status.EXHAUSTED, size, size)


@pytest.mark.slow
def test_a_few_scattered_points_are_all_found_and_the_run_resumes(tmp_path):
    allowed = np.zeros(10**4, bool)
    allowed[np.random.default_rng(0).choice(10**4, 30, replace=False)] = True
    table = jnp.asarray(allowed.reshape([10] * 4))
    options = {"space": Space([10] * 4), "feasible": lambda x: table[tuple(x)]}
    points = []
    for budget in (12, 100):
        result = solve(
            lambda x: points.append(int("".join(map(str, x)))) or x.sum(),
            budget,
            journal=tmp_path / "journal",
            **options,
        )
    assert (result.status, sorted(points)) == (Status.EXHAUSTED, np.flatnonzero(allowed).tolist())
    assert_same(result.history, solve(np.sum, 100, **options).history)


@pytest.mark.slow
def test_in_a_large_space_feasible_points_are_sought_beside_the_known_ones():
    options = {"space": Space([50] * 8), "start": [3] * 8, "feasible": lambda x: x.sum() == 24}
    result = solve(lambda x: x[0], 20, **options)
    assert (result.status, result.x.sum()) == (Status.BUDGET_SPENT, 24)


@pytest.mark.parametrize("objective", [jnp.sum, on_host(np.sum)], ids=["jax", "python"])
def test_a_predicate_that_allows_nothing_is_an_error(objective):
    with pytest.raises(ValueError, match="no feasible point was found"):
        jaxdd.minimize(objective, SPACE, budget=9, algorithm="ea", feasible=lambda x: x[0] < 0)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"distance": on_host(lambda a, b: a["depth"])}, IndexError, "trying the distance"),
        ({"distance": on_host(lambda a, b: a - b)}, TypeError, "one number"),
        ({"distance": on_host(math.dist, workers=2)}, ValueError, "workers is for an objective"),
        ({"feasible": on_host(lambda x: None)}, TypeError, "True or False, not None"),
        ({"time_limit": 0}, ValueError, "time_limit"),
        ({"journal": 3}, TypeError, "journal must be a path"),
    ],
)
def test_bad_input_is_refused_before_anything_compiles(options, error, words, compiles):
    with pytest.raises(error, match=words):
        solve(np.sum, **options)
    assert not compiles


@pytest.mark.parametrize("name", [name for name in jaxdd.algorithms.NAMES if name[:3] == "dd-"])
def test_the_papers_algorithms_warn_of_a_python_distance_unless_its_calls_are_capped(name):
    with pytest.warns(RuntimeWarning, match=r"0,000 times.*took [\d,]+ µs a call.*s a point"):
        jaxdd.make_algorithm(name, SPACE, on_host(math.dist))
    with warnings.catch_warnings(action="error"):
        jaxdd.make_algorithm(name, SPACE, on_host(math.dist), max_distance_calls=200)


@pytest.mark.slow
def test_auto_calls_a_python_distance_a_hundred_times_a_point_at_most():
    calls, marks = [], []
    distance = on_host(lambda a, b: calls.append(None) or math.dist(a, b))
    objective = on_host(lambda x: marks.append(len(calls)) or abs(x - 150).sum())
    jaxdd.minimize(objective, Space([300] * 4), distance, budget=150)
    assert 50 <= max(np.diff(marks)) <= 100
