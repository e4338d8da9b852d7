import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxdd
from jaxdd import Space
from jaxdd.solvers import local
from tests.helpers import SIGNIFICANCE, assert_inside, assert_law, is_point, keys

pytestmark = pytest.mark.usefixtures("strict")

LEVELS = np.random.default_rng(0).permutation(101)
SPACE = Space([101] * 40)
MIDDLE = np.full(40, np.argsort(LEVELS)[50], np.int32)


@jax.jit
def _solve_many(solver, keys, x, step):
    return jax.lax.map(lambda key: solver.solve(key, solver.init(key, x), x, step)[::2], keys)


def solve(solver, x, step, count=50):
    return jax.device_get(_solve_many(solver, keys(count), np.int32(x), float(step)))


def benchmark():
    return local(SPACE, jaxdd.distances.from_features(LEVELS))


@pytest.mark.parametrize("step", [1, 1.5, 2, 3.3, 7.7, 20.5, 60.5, 200.5])
def test_it_meets_short_and_long_steps_with_a_twentieth_of_the_papers_calls(step):
    rows, info = solve(benchmark(), MIDDLE, step)
    np.testing.assert_allclose(info.reached, np.linalg.norm(LEVELS[rows] - 50, axis=1), rtol=1e-6)
    unavoidable = np.abs(np.sqrt(np.arange(1, 50_000)) - step).min()
    assert np.median(np.abs(info.reached - step)) <= max(0.02 * step, unavoidable + 1e-6)
    assert info.calls.max() <= 2000


@pytest.mark.parametrize("step", [1, 30.5])
def test_no_slot_or_direction_is_favoured(step):
    moves = LEVELS[solve(benchmark(), MIDDLE, step, 600)[0]] - 50
    assert_law(np.nonzero(moves)[1], np.ones(40))
    assert stats.binomtest(int((moves > 0).sum()), np.count_nonzero(moves)).pvalue > SIGNIFICANCE


@pytest.mark.slow
def test_it_finds_neighbours_that_are_several_changes_away():
    problem = jaxdd.problems.bit_coded(1)
    x = np.zeros(60, np.int32)
    flips = np.asarray(jax.vmap(problem.distance, (None, 0))(x, np.eye(60, dtype=np.int32)))
    rows, info = solve(local(problem.space, problem.distance), x, 1)
    assert np.median(info.reached) == 1
    assert (rows[info.reached == 1].sum(axis=1) > 1).any()
    assert np.median(flips) > 10


@pytest.mark.parametrize(
    "space",
    [
        Space([1, 5, 1]),
        Space([5] * 5, distinct=True),
        Space([300] * 3, distinct=True, unordered=True),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_its_points_are_feasible_mutants(space):
    x = np.arange(len(space)) % np.array(space.cardinalities)
    solver = local(space, max_distance_calls=100, feasible=lambda y: y[1] != 2)
    rows, info = solve(solver, x, 2)
    assert_inside(rows, space)
    assert not is_point(rows, x, space).any()
    assert (rows[:, 1] != 2).all()
    assert info.calls.max() <= 100


@pytest.mark.slow
def test_it_replaces_the_umda_and_calibrates_down_to_the_true_minimum():
    space, distance = Space([101] * 4), jaxdd.distances.from_features(LEVELS)
    algo = jaxdd.make_algorithm("dd-ea-ab", space, distance, solver="local")
    levels = jnp.asarray(LEVELS, jnp.int32)
    result = jaxdd.minimize(
        lambda x: jnp.abs(levels[x] - 7).sum(), space, algorithm=algo, budget=300
    )
    assert result.state.search.mutation.calibration.smallest == 1
    assert result.value <= 10
