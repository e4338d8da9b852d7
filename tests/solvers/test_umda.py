import jax
import numpy as np
import pytest
from jax.tree_util import Partial

import jaxdd
from jaxdd import Space
from jaxdd.solvers import umda
from tests import toy
from tests.helpers import assert_inside, is_point, keys

pytestmark = pytest.mark.usefixtures("strict")

KEY = jax.random.key(0)
TINY = Space([4, 1, 5, 3])
POINTS = np.indices(TINY.cardinalities).reshape(4, -1).T
FEATURES = [np.random.default_rng(c).random(c) for c in TINY.cardinalities]
PARENT = np.array([1, 0, 2, 0], np.int32)


def solve(solver, x, step, key=KEY):
    x = np.asarray(x, np.int32)
    y, state, info = solver.solve(key, solver.init(key, x), x, float(step))
    return np.asarray(y), state.diagnostics(), jax.device_get(info)


def length(rows):
    gaps = [line[rows[..., slot]] - line[PARENT[slot]] for slot, line in enumerate(FEATURES)]
    return np.linalg.norm(gaps, axis=0)


def first_is_at_least(least, x):
    return x[0] >= least


@pytest.mark.parametrize("step", [0, 0.1, 0.35, 0.6, 50])
@pytest.mark.parametrize("least", [0, 2])
def test_it_finds_the_feasible_point_that_exhaustive_search_does(step, least):
    distance, feasible = jaxdd.distances.from_features(FEATURES), Partial(first_is_at_least, least)
    solver = umda(TINY, distance, population=500, max_distance_calls=1700, feasible=feasible)
    y, usage, info = solve(solver, PARENT, step)
    others = POINTS[~is_point(POINTS, PARENT, TINY) & (POINTS[:, 0] >= least)]
    assert y.tolist() == others[np.argmin(np.abs(length(others) - step))].tolist()
    assert (info.asked, info.reached) == pytest.approx((step, length(y)), rel=1e-5)
    assert (info.calls, usage["distance_calls"]) == (1500, 1501)


def test_it_stops_on_an_exact_hit_or_within_the_tolerance():
    def attempt(step, tolerance):
        solver = umda(toy.SPACE, toy.distance(), population=500, tolerance=tolerance)
        info = solve(solver, toy.START, step)[2]
        return info.reached, info.calls

    assert attempt(20, 0) == (20, 500)
    assert attempt(20.1, 0.01) == (20, 500)
    assert attempt(20.1, 0) == (20, 40_000)
    assert attempt(1e6, 0) == (1 + 89 + 2 + 4, 40_000)


def test_a_useless_distance_still_gives_a_mutant_and_shows_the_miss():
    solver = umda(toy.SPACE, toy.distance(offset=np.nan), population=500)
    y, usage, info = solve(solver, toy.START, 3)
    assert_inside(y, toy.SPACE)
    assert y.tolist() != toy.START
    assert np.isnan([info.reached, usage["lowest_distance"]]).all()


@pytest.mark.slow
def test_it_meets_steps_on_the_benchmark_to_two_decimals():
    space = Space([100] * 40)
    solver, x = umda(space, jaxdd.distances.from_features(np.arange(100))), space.sample(KEY)
    for step in (20.5, 100.5, 400.5):
        y, _, info = solve(solver, x, step)
        assert np.linalg.norm(y - np.asarray(x)) == pytest.approx(step, abs=0.01)
        assert info.calls == 40_000


@pytest.mark.parametrize(
    "space",
    [
        Space([4] * 3, unordered=True),
        Space([300] * 3, distinct=True),
        Space([4] * 3, distinct=True, unordered=True),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_a_step_of_0_gives_neither_the_parent_nor_a_reordering_of_it(space):
    solver = umda(space, population=50, max_distance_calls=1000)
    rows = np.array([solve(solver, [2, 0, 1], 0, key)[0] for key in keys(30)])
    assert_inside(rows, space)
    assert not is_point(rows, [2, 0, 1], space).any()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"population": 0}, "population"),
        ({"population": 10, "parents": 11}, "parents"),
        ({"max_distance_calls": 999}, "max_distance_calls"),
        ({"tolerance": -1}, "tolerance"),
        ({"feasible": lambda x: x[0]}, "feasible must return one truth value"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        umda(TINY, **options)
