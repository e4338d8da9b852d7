"""Whole runs of `auto`. Each shape takes many seconds to compile, so there are few."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

import jaxdd
from jaxdd import Space, report
from tests import toy
from tests.helpers import assert_inside, keys

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("strict", "optimised")]

N, C = 8, 60
SPACE = Space([C] * N)
RNG = np.random.default_rng(0)
SHUFFLED = np.array([RNG.permutation(C) for _ in range(N)], np.float32)
GOAL = RNG.integers(10, 50, N).astype(np.float32)
TURN = np.linalg.qr(RNG.normal(size=(N, N)))[0]
VALLEY = np.float32(10 ** np.linspace(0, 1.5, N)[:, None] * TURN)


def _gaps(levels, x, other):
    return jnp.asarray(levels)[jnp.arange(N), x] - other


def _quadratic(levels, matrix, x):
    return jnp.sum(jnp.square(matrix @ _gaps(levels, x, GOAL)))


def _distance(levels, units, x, y):
    return jnp.linalg.norm(units * _gaps(levels, x, _gaps(levels, y, 0)))


def contend(name, matrix=VALLEY, *, levels=SHUFFLED, seen=None, units=1, budget=600):
    distance = Partial(_distance, levels if seen is None else seen, np.float32(units * np.ones(N)))
    objective = Partial(_quadratic, levels, np.float32(matrix))
    return jaxdd.minimize(objective, SPACE, distance, budget=budget, algorithm=name, seed=range(15))


def test_it_solves_a_separable_problem_in_few_evaluations():
    result = contend("auto", np.diag(10 ** np.linspace(0, 3, N)), budget=300)
    assert np.median(result.value) == 0


def test_it_follows_a_rotated_valley_in_which_neighbour_moves_stick():
    auto, near = (np.median(contend(name).value) for name in ("auto", "near-ea"))
    assert auto < near / 10


@pytest.mark.parametrize(
    "change",
    [{"levels": np.sort(SHUFFLED)}, {"units": 1000.0 ** (np.arange(N) % 2)}],
    ids=["labels in order", "units a thousandfold apart"],
)
def test_labels_and_units_make_no_difference(change):
    results = {
        "plain": contend("auto", budget=300),
        "changed": contend("auto", budget=300, **change),
    }
    assert report.compare(results, alpha=0.001).rows[1].verdict == "undecided"


def test_a_misleading_distance_does_little_harm():
    misled = contend("auto", np.eye(N), seen=RNG.random((N, C), np.float32), budget=450)
    assert np.median(misled.value) <= np.median(contend("ea", np.eye(N), budget=300).value)


def test_no_point_is_asked_for_twice_and_the_cap_on_calls_holds():
    algo, key = toy.algorithm("auto"), jax.random.key(0)
    state, points, calls = algo.init(key), [], [0]
    for step in range(150):
        batch, state = algo.ask(jax.random.fold_in(key, step), state)
        state = algo.tell(state, batch, toy.at(toy.BOWL, batch.x).astype(np.float32))
        points.extend(map(tuple, np.asarray(batch.x)[np.asarray(batch.valid)]))
        calls.append(float(algo.diagnostics(state)["distance_calls"]))
    assert len(set(points)) == len(points) == 597
    assert 0 < np.diff(calls).max() <= 4 * 100


def test_leaps_climb_the_ruggedness_that_stops_an_ea():
    problem = jaxdd.problems.ruggedness(40, 4)
    options = {"budget": 1500, "seed": range(5), "target": 40}
    result = jaxdd.maximize(problem.objective, problem.space, problem.distance, **options)
    assert np.median(result.value) == 40
    assert result.diagnostics["entangled"].all()
    assert (result.diagnostics["distance_calls"] <= 10_000 * result.evaluations).all()


@pytest.mark.parametrize("x64", [False, True])
def test_guided_leaps_lower_for_accelerators(x64):
    problem = jaxdd.problems.ruggedness(40, 4)
    algo = jaxdd.make_algorithm("auto", problem.space, problem.distance)
    assert any(getattr(move, "tries", 1) > 1 for move in algo.scheme._moves)
    with jax.enable_x64(x64):
        runs = jax.jit(jax.vmap(lambda key: jaxdd.run(key, algo, problem.objective, 9).value))
        lowered = jax.export.export(runs, platforms=["cuda"])(keys(2))
    assert ("f64" in lowered.mlir_module()) == x64


def test_a_space_too_large_to_map_is_searched_all_the_same():
    space = Space([10**9, 1, 3])

    def distance(x, y):
        return jnp.abs(x - y).astype(float).sum()

    result = jaxdd.minimize(lambda x: abs(x[0] - 123_456_789), space, distance, budget=300)
    assert_inside(result.x, space)
    assert result.value < 10**6
    assert sum(np.size(leaf) for leaf in jax.tree.leaves(result.state)) < 10**5


def test_a_solver_that_would_break_the_cap_is_refused():
    with pytest.raises(ValueError, match="max_distance_calls"):
        jaxdd.make_algorithm("auto", SPACE, solver=jaxdd.solvers.umda(SPACE))


def test_runs_share_the_maps_of_a_built_in_distance():
    def state_bytes(items):
        distance = jaxdd.distances.from_features(RNG.random((items, 3)))
        algo = jaxdd.make_algorithm("auto", Space([items] * N), distance)
        state = jax.eval_shape(algo.init, jax.random.key(0))
        return sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(state))

    # One number an item says when it was last tried.
    assert state_bytes(2000) - state_bytes(C) == 4 * N * (2000 - C)


def test_a_vmap_on_a_cpu_gives_the_lone_runs():
    algo = jaxdd.make_algorithm("auto", SPACE, jaxdd.distances.from_features(SHUFFLED[0]))
    objective = Partial(_quadratic, SHUFFLED, VALLEY)

    def history(key):
        return jaxdd.run(key, algo, objective, 120).history

    together, in_a_row = jax.jit(
        lambda keys: (jax.vmap(history)(keys), jax.lax.map(history, keys))
    )(keys(3))
    np.testing.assert_array_equal(together, in_a_row)
