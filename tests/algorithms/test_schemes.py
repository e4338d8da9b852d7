"""The rules of each selection scheme."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy import stats

import jaxdd
from jaxdd import Batch, Space, make_algorithm
from tests.helpers import assert_law, draws, keys

pytestmark = pytest.mark.usefixtures("strict")

KEY = jax.random.key(0)
WIDE, ZEROS = Space([100] * 12), np.zeros(12, np.int32)


def step(algo, state, values, key=KEY):
    batch, state = algo.ask(key, state)
    return batch.x, algo.tell(state, batch, jnp.full(len(batch.x), jnp.float32(values)))


def started(algo):
    """The state in which the parent is ZEROS, with the value 10."""
    return step(algo, algo.init(KEY, ZEROS), 10)[1]


def parent(state):
    return state.search.parent.x.tolist()


def test_the_best_offspring_is_accepted_if_no_worse():
    algo = make_algorithm("ea", WIDE, offspring=4)
    rows, state = step(algo, started(algo), [12, 11, 10, np.nan])
    assert parent(state) == rows[2].tolist()
    assert parent(step(algo, started(algo), [12, 11, 11, np.nan])[1]) == ZEROS.tolist()


def test_a_late_batch_is_compared_with_the_current_parent():
    algo = make_algorithm("ea", WIDE, offspring=4)
    late, state = algo.ask(jax.random.key(1), started(algo))
    rows, state = step(algo, state, [1, 2, 3, 4])
    assert parent(algo.tell(state, late, jnp.full(4, 5, jnp.float32))) == rows[0].tolist()


@pytest.mark.parametrize(("value", "factor"), [(9, 1.7), (10, 0.9), (11, 0.9), (np.nan, 0.9)])
def test_only_a_strict_gain_is_a_success_and_the_start_is_no_outcome(value, factor):
    algo = make_algorithm("rls-ab", WIDE)
    before = np.asarray(algo.init(KEY, ZEROS).search.mutation)
    (row,), state = step(algo, started(algo), value)
    expected = np.where(row != 0, np.clip(before * factor, 1, 25), before)
    np.testing.assert_allclose(state.search.mutation, expected, rtol=1e-6)


def test_the_ga_crosses_its_best_mutant_with_the_parent_and_selects_among_the_children():
    algo = make_algorithm("ga", WIDE, offspring=4, rate=1)
    mutants, state = step(algo, started(algo), [9, 3, 7, 8])
    assert parent(state) == ZEROS.tolist()

    children = draws(lambda key: algo.ask(key, state)[0].x, 2000).reshape(-1, 12)
    assert ((children == 0) | (children == np.asarray(mutants[1]))).all()
    assert_law(np.count_nonzero(children, axis=1), stats.binom.pmf(np.arange(13), 12, 1 / 4))

    children, state = step(algo, state, [11, 12, 10, 13])
    assert parent(state) == children[2].tolist()
    assert (state.archive.tally.evaluations, algo.best(state)[1]) == (1 + 2 * 4, 3)
    assert (np.asarray(algo.ask(KEY, state)[0].x) != parent(state)).all()  # mutants again


def test_the_ga_mutates_at_lambda_over_n():
    algo = make_algorithm("ga", WIDE, offspring=4)
    state, law = started(algo), stats.binom.pmf(np.arange(13), 12, 4 / 12)
    changes = np.count_nonzero(draws(lambda key: algo.ask(key, state)[0].x, 2000), axis=-1)
    assert_law(changes, [0, law[0] + law[1], *law[2:]])


@pytest.mark.parametrize("lift", [lambda f: f, jax.vmap], ids=["alone", "vmap"])
@pytest.mark.slow
def test_crossover_calls_no_distance(lift):
    calls = []

    def count(x, y):
        calls.append(None)
        return np.sum(np.asarray(x) != np.asarray(y), axis=-1, dtype=np.float32)

    def distance(x, y):
        one = jax.ShapeDtypeStruct((), jnp.float32)
        return jax.pure_callback(count, one, x, y, vmap_method="broadcast_all")

    algo = make_algorithm("dd-ga", WIDE, distance, max_distance_calls=20)
    key = keys(3) if lift is jax.vmap else KEY
    state, called = lift(algo.init)(key), []
    advance = jax.jit(lift(lambda key, state: step(algo, state, 1, key)[1]))
    for _ in range(5):
        calls.clear()
        state = jax.block_until_ready(advance(key, state))
        called.append(bool(calls))
    assert called[1:] == [True, False, True, False]


def annealing(temperature):
    return make_algorithm("annealing", WIDE, temperature=temperature)


@jax.jit
def accepted(algo, state, value):
    return jax.vmap(lambda key: step(algo, state, value, key)[1].search.parent.x.any())(keys(9000))


@pytest.mark.parametrize(
    ("loss", "temperature", "chance"),
    [
        (1, 2, np.exp(-1 / 2)),
        (6, 2, np.exp(-3)),
        (0, 0, 1),
        (-1, 2, 1),
        (1e-3, 0, 0),
        (np.inf, np.inf, 0),
        (np.nan, 2, 0),
    ],
)
def test_annealing_accepts_by_the_metropolis_rule(loss, temperature, chance):
    algo = annealing(float(temperature))
    assert_law(accepted(algo, started(algo), 10.0 + loss), [1 - chance, chance])


def test_annealing_never_moves_to_a_worse_foreign_point():
    algo = annealing(1e30)
    assert parent(algo.tell(started(algo), Batch(ZEROS[None] + 1), [11])) == ZEROS.tolist()


def test_a_schedule_drives_the_temperature():
    options = {"calibration": jaxdd.Calibration.from_range(1, 12), "max_distance_calls": 10}
    algo = make_algorithm(
        "dd-annealing", WIDE, temperature=optax.linear_schedule(8, 0, 4), **options
    )
    state, found = started(algo), []
    for _ in range(6):
        found.append(algo.diagnostics(state)["temperature"])
        state = step(algo, state, 11)[1]
    assert found == [8, 6, 4, 2, 0, 0]


def test_the_default_temperature_needs_no_units():
    weights = np.arange(1, 13, dtype=np.float32)

    def objective(unit, x):
        return unit * jnp.sum(weights * x.astype(float))

    small, large = (
        jaxdd.run(KEY, annealing(None), jax.tree_util.Partial(objective, unit), 500)
        for unit in (1.0, 2.0**20)
    )
    assert parent(small.state) == parent(large.state)
    assert large.diagnostics["temperature"] == 2**20 * small.diagnostics["temperature"] > 0


def test_the_umda_refits_to_the_best_of_each_generation_told_in_any_pieces():
    algo = make_algorithm("umda", Space([5] * 6), offspring=4, parents=2)
    rows = np.repeat(np.arange(4, dtype=np.int32), 6).reshape(4, 6)
    sample = jax.jit(lambda state: jax.vmap(algo.ask, (0, None))(keys(1000), state)[0].x)
    state = algo.ask(KEY, algo.init(KEY))[1]
    state = algo.tell(state, Batch(rows[:2]), [np.nan, 1.0])
    assert_law(sample(state), np.ones(5))
    state = algo.tell(state, Batch(rows[2:]), [3.0, 2.0])
    least = 1 / (4 * 6)
    assert_law(sample(state), (1 - 5 * least) * np.array([0, 0.5, 0, 0.5, 0]) + least)


def test_the_umda_solves_onemax():
    result = jaxdd.maximize(jnp.sum, Space([2] * 60), budget=3000, algorithm="umda", target=60)
    assert result.x.all()
