"""`auto` with few evaluations: its model, batches, old results and noise."""

import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import jaxdd
from jaxdd import Space, distances

pytestmark = pytest.mark.usefixtures("strict")

RNG = np.random.default_rng(0)
N, C = 5, 6
SPACE = Space([C] * N)
EFFECTS = np.array([RNG.permutation(C) for _ in range(N)]) * np.array([[5], [4], [3], [2], [1]])
LAB = {"space": SPACE, "distance": distances.from_features(RNG.normal(size=(C, 2)))}
TOWNS = cdist(*[RNG.random((40, 2))] * 2).astype(np.float32)
ALGO = jaxdd.make_algorithm("auto", **LAB)
lab = functools.partial(jaxdd.Optimizer, SPACE, algorithm=ALGO)


def cost(point):
    """A sum of the slots' effects, of which the distance knows nothing. One point in 7,776 is 0."""
    return float(EFFECTS[np.arange(N), point].sum())


def run(optimizer, rounds, batch=1, objective=cost):
    for _ in range(rounds):
        for point in [optimizer.ask() for _ in range(batch)]:
            optimizer.tell(point, objective(point))
    return optimizer


@pytest.mark.slow
@pytest.mark.xdist_group("auto-lab")
class TestInALab:
    def test_batches_find_one_point_in_thousands_though_the_distance_misleads(self):
        assert np.median([run(lab(seed=seed), 9, 5).best.value for seed in range(5)]) == 0

    def test_the_first_batch_uses_the_items_more_evenly_than_random_points(self):
        def unevenness(points):
            return np.var([np.bincount(column, minlength=C) for column in np.transpose(points)])

        optimizer = lab()
        first = [optimizer.ask() for _ in range(24)]
        random = [unevenness(SPACE.grid.draw(RNG, 24)) for _ in range(100)]
        assert unevenness(first) < min(random)

    @pytest.mark.parametrize("spoilt", [None, np.nan, 1e30], ids=["none", "failures", "penalties"])
    def test_old_results_teach_more_than_their_best_point(self, spoilt):
        old = [x for x in np.unique(SPACE.grid.draw(RNG, 150), axis=0) if cost(x) > 20]
        optimizer = lab()
        for x in old:
            ruined = spoilt is not None and EFFECTS[0, x[0]] == 25
            optimizer.tell(x.tolist(), spoilt if ruined else cost(x))
        assert run(optimizer, 8).best.value <= 3

    def test_a_python_objective_gets_the_larger_model_unless_the_effort_is_given(self):
        def rows(costly, **options):
            scheme = jaxdd.make_algorithm("auto", SPACE, **options).scheme
            return sum(scheme.suited_to(costly, False).archive_size)

        assert rows(False) == rows(True, effort="low") < rows(False, effort="high") == rows(True)
        with pytest.raises(ValueError, match=r"effort.*Did you mean 'high'"):
            rows(True, effort="hihg")


@pytest.mark.slow
def test_with_noise_the_answer_is_replicated_and_its_value_is_honest():
    noise, errors, readings = np.random.default_rng(1), [], []
    for seed in range(5):
        optimizer = lab(seed=seed, noisy=True)
        result = run(optimizer, 120, objective=lambda x: cost(x) + 3 * noise.normal()).result()
        readings.append(result.readings)
        assert cost(np.asarray(result.x)) <= 6
        errors.append(result.value - cost(np.asarray(result.x)))
    assert np.median(readings) >= 3
    assert abs(np.mean(errors)) < 3  # the luckiest reading is over two deviations too low


def _tour_length(x):
    return jnp.sum(jnp.asarray(TOWNS)[x, jnp.roll(x, 1)])


def _unshared_edges(x, y):
    after, ahead = jnp.zeros_like(y).at[y].set(jnp.roll(y, -1)), jnp.roll(x, -1)
    return jnp.sum((after[x] != ahead) & (after[ahead] != x), dtype=jnp.float32)


@pytest.mark.slow
def test_it_finds_the_shortest_tour_within_the_cap_on_calls():
    tours = np.array([(0, *rest) for rest in itertools.permutations(range(1, 10))])
    shortest = TOWNS[tours, np.roll(tours, 1, axis=1)].sum(axis=1).min()
    space = Space([10] * 10, distinct=True)
    algo = jaxdd.make_algorithm("auto", space, _unshared_edges, max_distance_calls=6000)
    result = jaxdd.minimize(_tour_length, space, algorithm=algo, budget=90, seed=range(5))
    assert np.median(result.value) == pytest.approx(shortest, rel=0.01)
    calls = result.diagnostics["distance_calls"] / result.evaluations
    assert ((calls > 1000) & (calls <= 6000)).all()


def _trips(x):
    return jnp.sum(jnp.min(jnp.asarray(TOWNS)[x], axis=0))


@pytest.mark.slow
def test_it_finds_the_best_subset_in_states_that_hold_no_nan():
    least = (
        TOWNS[np.array(list(itertools.combinations(range(40), 4)))].min(axis=1).sum(axis=1).min()
    )
    space = Space([40] * 4, distinct=True, unordered=True)
    algo = jaxdd.make_algorithm("auto", space, distances.from_matrix(TOWNS), offspring=4)
    result = jaxdd.minimize(_trips, space, algorithm=algo, budget=60, seed=range(5))
    assert np.median(result.value) == pytest.approx(least, rel=0.01)
    assert not any(np.isnan(leaf).any() for leaf in jax.tree.leaves(result.state))


@pytest.mark.slow
def test_the_model_stands_back_where_nothing_relates_the_items_of_large_slots():
    space, sizes = Space([600] * 8), RNG.permutation(600)

    def guided_turns(table):
        algo = jaxdd.make_algorithm("auto", space, distances.from_matrix(table), effort="high")
        objective = jax.tree_util.Partial(_total, sizes)
        return jaxdd.minimize(objective, space, algorithm=algo, budget=60).diagnostics[
            "guided_turns"
        ]

    assert 2 * guided_turns(1 - np.eye(600)) < guided_turns(abs(sizes[:, None] - sizes))


def _total(sizes, x):
    return sizes[x].sum()
