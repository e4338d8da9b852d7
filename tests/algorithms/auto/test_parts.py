"""The regressions and the bookkeeping inside `auto`, against plain NumPy and known answers."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd.models import Survey
from jaxdd.schemes.portfolio._effects import MODELS, Effect, rescale
from jaxdd.schemes.portfolio._geometry import Geometry
from jaxdd.schemes.portfolio._seen import Seen
from jaxdd.schemes.portfolio._settings import EFFORTS, Tuning
from jaxdd.schemes.portfolio._shares import Gains, choose
from jaxdd.schemes.portfolio._surrogate import Surrogate
from jaxdd.space import INSERTION, REVERSAL, SWAP, Grid
from tests.helpers import assert_law

pytestmark = pytest.mark.usefixtures("strict")

RNG = np.random.default_rng(0)
LINE = np.linspace(-1.7, 1.7, 41, dtype=np.float32)
BY_SLOT = jaxdd.problems.bbob(1, n=6, levels=30)
CROWDED = dataclasses.replace(BY_SLOT, space=jaxdd.Space([30] * 6, distinct=True))


@jax.jit
def forecast(model, moves, changes, ages):
    places = jnp.asarray(LINE[None])
    effect = Effect.fit(model, places, moves, changes, ages, jnp.ones(len(moves), bool))
    return effect.predict(places, jnp.int32(0), jnp.arange(41, dtype=jnp.int32))


def test_a_few_differences_locate_a_smooth_minimum():
    effect, moves = (LINE - LINE[27]) ** 2, np.int32([[0, 40], [40, 10], [10, 20], [20, 33]])
    changes = effect[moves[:, 1]] - effect[moves[:, 0]]
    mean, spread = map(np.asarray, forecast(MODELS[0], moves, changes, np.zeros(4, np.float32)))
    assert abs(np.argmin(mean) - 27) <= 1
    np.testing.assert_allclose(mean, effect - effect[0], atol=0.25)
    assert spread[20] < spread[5]


def test_old_observations_give_way_to_new_ones_where_the_effect_drifts():
    moves, changes = np.int32([[0, 20]] * 4), np.float32([1, 1, 1, -1])
    ages = np.float32([3, 2, 1, 0])
    assert forecast(MODELS[2], moves, changes, ages)[0][20] == pytest.approx(-1, abs=0.01)


def test_failures_become_bad_changes_of_the_usual_size():
    changes, unit = rescale(np.float32([2, -8, np.inf, 1e30, 5]), np.array([1, 1, 1, 1, 0], bool))
    np.testing.assert_allclose(changes * unit, [2, -8, 16, 16, 0], rtol=1e-5)


def test_the_surrogate_finds_the_way_down_and_the_steep_direction():
    points = RNG.normal(size=(150, 4)).astype(np.float32)
    steep, goal = np.float32([1, 1, 0, 0]) / 2**0.5, np.float32([0, 0, 0.8, -0.6])
    values = np.sum((points - goal) ** 2, axis=1) + 3 * (points @ steep) ** 2
    model = Surrogate.fit(points, values, np.ones(150, bool), np.float32(4))
    assert np.linalg.norm(model.descend(1.9) - goal) < 0.3
    uneven = np.asarray(model.anisotropy(np.ones(4, np.float32)))
    assert abs(np.linalg.eigh(uneven)[1][:, -1] @ steep) > 0.98
    assert np.linalg.norm(uneven) < 1


def test_shares_follow_the_gains_within_a_hundred_evaluations():
    @jax.jit
    def book(record, gains):
        def turn(step, record):
            return record.enter(Tuning(), step % 3, gains[step % 3], jnp.ones((), bool))

        return jax.lax.fori_loop(0, 99, turn, record)

    record = book(Gains.empty(3), np.float32([10, 0, 1]))
    assert np.argsort(record.favour(Tuning())).tolist() == [1, 2, 0]
    favour = np.asarray(book(record, np.float32([0, 2, 0])).favour(Tuning()))
    assert np.argsort(favour).tolist() == [2, 0, 1]
    assert favour.min() > 0


def test_kinds_are_drawn_in_proportion_to_their_shares():
    shares = np.float32([0.5, 0, 2, 0.1])
    seeds = RNG.integers(2**32, size=(20_000, 2), dtype=np.uint32)
    assert_law(np.asarray(jax.vmap(choose, (0, None))(seeds, shares)), shares)


@pytest.mark.parametrize(
    ("problem", "expected"),
    [(BY_SLOT, False), (CROWDED, False), (jaxdd.problems.bit_coded(1), True)],
    ids=["by slot", "distinct", "bit-coded"],
)
def test_a_distance_that_does_not_split_by_slot_is_noticed(problem, expected):
    assert (probe(problem.space, problem.distance).entangled == expected).all()


def probe(space, hidden):
    """The geometries that 50 seeds find."""

    def distance(x, y):
        return hidden(x, y)

    def one(key):
        x, survey = space.grid.sample(key), Survey.within(space.grid, distance, 50)
        return Geometry.probe(key, space.grid, survey, 8, x)[0]

    return jax.jit(jax.vmap(one))(jax.random.split(jax.random.key(0), 50))


def _unshared_edges(x, y):
    a, b = (jnp.zeros((20, 20), bool).at[t, jnp.roll(t, 1)].set(True) for t in (x, y))
    return jnp.sum((a | a.T) != (b | b.T), dtype=jnp.float32)


@pytest.mark.parametrize(
    ("distance", "nearest"), [(jaxdd.distances.hamming, SWAP), (_unshared_edges, REVERSAL)]
)
def test_an_order_prefers_the_change_that_the_distance_calls_near(distance, nearest):
    geometry = probe(jaxdd.Space([20] * 20, distinct=True), distance)
    assert (geometry.entangled == (nearest != SWAP)).all()
    kinds = np.asarray(geometry.kinds)
    assert np.mean(kinds[:, nearest] / kinds.sum(axis=1)) > 0.5


def test_swaps_insertions_and_reversals_are_what_they_are_on_a_list():
    grid, x = jaxdd.Space([7] * 6, distinct=True).grid, [3, 0, 5, 1, 4, 2]
    change = jax.jit(Grid.put)
    for slot, source in np.ndindex(6, 6):
        low, high = sorted((slot, source))
        swapped, inserted = list(x), list(x)
        swapped[slot], swapped[source] = x[source], x[slot]
        inserted.insert(slot, inserted.pop(source))
        turned = x[:low] + x[low : high + 1][::-1] + x[high + 1 :]
        for kind, expected in ((SWAP, swapped), (INSERTION, inserted), (REVERSAL, turned)):
            assert change(grid, np.int32(x), slot, x[source], kind).tolist() == expected
    assert change(grid, np.int32(x), 1, 6, REVERSAL).tolist() == [3, 6, 5, 1, 4, 2]


@pytest.mark.parametrize("effort", EFFORTS.values(), ids=EFFORTS)
def test_the_model_shrinks_to_fit_the_calls_and_stops_calling_if_they_are_too_few(effort):
    assert effort.within(effort.calls // 2) == effort
    small = effort.within(2000)
    assert 1400 < small.rows * (small.rounds * small.candidates + small.refreshes) <= 2000
    assert effort.within(50) == dataclasses.replace(effort, refreshes=0)


def test_the_latest_thousand_points_are_remembered_and_no_others():
    prints = RNG.permutation(np.unique(RNG.integers(1, 2**32, 21_000, dtype=np.uint32)))
    seen, _ = jax.lax.scan(lambda seen, one: (seen.add(one), None), Seen.empty(), prints[:20_000])
    found = np.asarray(seen.has(prints))
    assert found[19_000:20_000].all()
    assert not found[:5000].any()
    assert not found[20_000:].any()
