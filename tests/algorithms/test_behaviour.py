"""What every algorithm must get right, whatever its scheme and mutation."""

import math
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import Space, Status
from tests import toy
from tests.helpers import assert_inside, assert_same, keys
from tests.toy import BOWL, SCATTER, SPACE, START, X

pytestmark = [
    pytest.mark.usefixtures("strict"),
    pytest.mark.parametrize("name", jaxdd.algorithms.NAMES),
    pytest.mark.quick_for("ea", "dd-ea-ab", "auto"),
]

SEEDS = [3, 7, 2**32 - 1, 0]
ADAPTED = {
    **dict.fromkeys(("ea-ab", "rls-ab"), (("velocities", 1, 25),)),
    "dd-ea-ab": (("mean", 0.0003, 0.4),),
    "dd-annealing": (("mean", 0.0003, 0.4), ("temperature", 0, np.inf)),
    "annealing": (("temperature", 0, np.inf),),
}
RUGGED = np.round(BOWL + 50 * SCATTER)


def outcome(result):
    return result.x, result.value, result.evaluations, int(result.status)


def uses_distance(name):
    return "max_distance_calls" in toy.options_of(name)


@pytest.mark.parametrize("budget", [1, 2, 10, 131])
def test_the_budget_is_spent_exactly(name, budget):
    result = toy.minimize(toy.algorithm(name), budget=budget)
    assert result.evaluations == budget
    assert result.status is Status.BUDGET_SPENT
    assert result.history_at.tolist() == list(range(1, budget + 1))


@pytest.mark.quick_for("ea", "dd-ea-ab")
def test_the_result_is_the_best_value_ever_returned(name):
    algo, values = toy.algorithm(name), np.where(SCATTER < 0.2, np.nan, RUGGED)
    points = toy.by_hand(algo, lambda rows: toy.at(values, rows), budget=150)
    returned = toy.at(values, points)
    result = toy.minimize(algo, values, budget=150)
    assert_inside(points, SPACE)
    assert_same(result.history, np.fmin.accumulate(returned))
    assert result.value == np.nanmin(returned) == toy.at(values, result.x)
    assert result.diagnostics["failures"] == np.isnan(returned).sum()


@pytest.mark.quick_for("ea", "dd-ea-ab")
def test_it_beats_random_search(name):
    # 300 uniform points include one of the 6 best with probability 0.45.
    values = [toy.minimize(toy.algorithm(name), budget=300, seed=s).value for s in range(12)]
    assert np.sum(np.array(values) <= 1) >= 9


def test_maximize_mirrors_minimize(name):
    algo = toy.algorithm(name)
    low = toy.minimize(algo, RUGGED)
    high = jaxdd.maximize(toy.objective(-RUGGED), SPACE, algorithm=algo, budget=200)
    assert_same((high.x, high.state), (low.x, low.state))
    assert_same((high.value, high.history), (-low.value, -low.history))
    assert (high.maximize, low.maximize) == (True, False)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
@pytest.mark.parametrize("where", [SCATTER < 0.3, (X[0] == 0) | (X[4] < 2)], ids=["some", "most"])
@pytest.mark.quick_for("ea", "dd-ea-ab")
def test_the_search_escapes_bad_values(name, bad, where):
    values = np.where(where, bad, BOWL)
    values[tuple(START)] = bad
    result = toy.minimize(toy.algorithm(name), values, budget=1000, start=START)
    assert result.value == toy.at(values, result.x) < 15
    assert (result.diagnostics["failures"] > 0) == np.isnan(bad)
    assert result.status is Status.BUDGET_SPENT


def test_infinities_rank_as_numbers(name):
    algo = toy.algorithm(name)
    lowest = toy.minimize(algo, np.where(X[0] == 1, -np.inf, BOWL), start=START)
    assert (lowest.value, lowest.evaluations) == (-np.inf, 200)
    highest = toy.minimize(algo, np.where(X[0] == 1, np.inf, np.nan), start=START)
    assert (highest.value, highest.x[0], highest.status) == (np.inf, 1, Status.BUDGET_SPENT)


def test_a_run_of_failures_ends_at_the_budget_and_says_so(name):
    result = toy.minimize(toy.algorithm(name), np.nan, budget=50)
    assert result.status is Status.ALL_FAILED
    assert result.evaluations == result.diagnostics["failures"] == 50
    assert np.isnan(result.history).all()
    assert_inside(result.x, SPACE)


def test_the_best_feasible_point_wins_over_lower_values(name):
    violations = np.maximum(X[1] - 30, 0)
    result = toy.minimize(toy.algorithm(name), BOWL, violations, budget=600, start=toy.BEST)
    assert np.isnan(result.history[0])
    assert result.violation == 0
    assert result.history[-1] == result.value == toy.at(BOWL, result.x) >= 30


def test_without_a_feasible_point_the_least_violating_one_wins(name):
    result = toy.minimize(toy.algorithm(name), BOWL, 1 + X[0], start=toy.BEST)
    assert (result.status, result.violation, result.x[0]) == (Status.INFEASIBLE, 1, 0)


def test_points_that_the_predicate_rules_out_cost_nothing(name):
    allowed = X[1] % 3 != 0
    result = toy.minimize(toy.algorithm(name, allowed=allowed), np.where(allowed, BOWL, np.nan))
    assert (result.evaluations, result.diagnostics["failures"]) == (200, 0)


@pytest.mark.parametrize(
    ("scale", "offset", "status"),
    [
        (1, np.nan, Status.INVALID_DISTANCE),
        (1, np.where(SCATTER < 0.1, np.nan, 0), Status.INVALID_DISTANCE),
        (np.where(SCATTER < 0.1, -1, 1), 0, Status.INVALID_DISTANCE),
        (0, 0, Status.CONSTANT_DISTANCE),
        (0, 3, Status.CONSTANT_DISTANCE),
        (SCATTER < 0.5, 0, Status.BUDGET_SPENT),
        (1, np.where(SCATTER < 0.5, np.inf, 0), Status.BUDGET_SPENT),
    ],
    ids=["nan", "some nan", "negative", "zero", "constant", "some zero", "some infinite"],
)
def test_a_faulty_distance_is_named(name, scale, offset, status):
    result = toy.minimize(toy.algorithm(name, scale, offset), budget=60)
    assert result.status is (status if uses_distance(name) else Status.BUDGET_SPENT)
    assert result.evaluations == 60
    assert_inside(result.x, SPACE)


@pytest.mark.parametrize(
    "space",
    [Space([5] * 5, distinct=True), Space([7] * 5, distinct=True, unordered=True)],
    ids=["5 of 5", "sets"],
)
@pytest.mark.slow
def test_no_item_is_ever_repeated(name, space):
    line = jaxdd.distances.from_features(np.arange(space.cardinalities[0]))
    algo = toy.build(name, space, line, calibration=jaxdd.Calibration.from_range(1, 9))
    # On a plateau every point is accepted, so the walk goes far.
    points = toy.by_hand(algo, lambda rows: np.zeros(len(rows)), budget=400)
    assert_inside(points, space)
    assert len(np.unique(points, axis=0)) > 15


@pytest.mark.slow
def test_x64_tells_close_values_apart_and_changes_no_draw(name):
    algo = toy.algorithm(name)
    single = toy.minimize(algo, RUGGED, seed=2**32 - 1)
    with jax.enable_x64(True):
        double, fine = (
            jaxdd.run(jax.random.key(2**32 - 1), algo, toy.objective(values, dtype=float), 200)
            for values in (RUGGED, 1 + 1e-12 * (X[0] == single.state.start[0]))
        )
    assert (single.value.dtype, double.value.dtype) == (np.float32, np.float64)
    assert_same((double.x, double.history), (single.x, single.history))
    assert np.asarray(fine.history)[[0, -1]].tolist() == [1 + 1e-12, 1]


@pytest.mark.quick_for("ea")
def test_a_python_objective_is_called_once_for_each_evaluation_and_ranked_exactly(name):
    def solve(values, budget, **options):
        points = []

        def objective(x):
            points.append(tuple(x))
            return values[tuple(x)]

        host = jaxdd.on_host(objective, **options)
        result = jaxdd.minimize(host, SPACE, algorithm=toy.algorithm(name), budget=budget)
        assert result.evaluations == len(points) == budget
        assert result.value == min(values[point] for point in points) == values[tuple(result.x)]
        return result, points

    solve(RUGGED, 1)
    assert len(set(solve(1 + 1e-12 * RUGGED, 30)[1])) == 30
    noisy = solve(RUGGED, 70, noisy=True)[0]
    with jax.enable_x64(True):
        keyed = jaxdd.Objective(lambda key, x: jnp.asarray(RUGGED)[tuple(x)], keyed=True)
        compiled = jaxdd.minimize(keyed, SPACE, algorithm=toy.algorithm(name), budget=70)
    assert_same(noisy.history, compiled.history)


@pytest.mark.quick_for("dd-ea-ab")
def test_adapted_parameters_stay_in_range(name):
    algo = toy.algorithm(name)
    state = algo.init(jax.random.key(0))
    for key in keys(2):
        batch, state = algo.ask(key, state)
    rows = len(batch.x)

    @jax.jit
    def tell_all(algo, state, batch, values):
        def one(state, value):
            return algo.tell(state, batch, jnp.full(rows, value)), None

        return jax.lax.scan(one, state, values)[0]

    falling = -np.arange(100_000 // rows, dtype=np.float32)
    for values in (falling, 1 - falling):
        state = tell_all(algo, state, batch, values)
        found = jax.device_get(algo.diagnostics(state))
        assert all(np.isfinite(figure).all() for figure in found.values())
        for figure, low, high in ADAPTED.get(name, ()):
            assert np.all((np.float32(low) <= found[figure]) & (found[figure] <= np.float32(high)))
        assert_inside(algo.ask(key, state)[0].x, SPACE)


def test_the_seed_decides_the_run(name):
    first, again, other = (toy.minimize(toy.algorithm(name), RUGGED, seed=s) for s in (0, 0, 1))
    assert_same(first, again)
    assert not np.array_equal(first.history, other.history)


@pytest.mark.quick_for("ea")
def test_a_seed_runs_the_same_alone_and_in_a_batch(name):
    # Some seeds start among the failures, which must not touch the others.
    algo, values = toy.algorithm(name), np.where(X[1] < 50, np.nan, RUGGED)
    batch = toy.minimize(algo, values, seed=SEEDS)
    for lane, seed in enumerate(SEEDS):
        alone = toy.minimize(algo, values, seed=seed)
        assert_same(jax.tree.map(lambda leaf, lane=lane: leaf[lane], batch), alone)


@pytest.mark.slow
def test_runs_extended_on_several_devices_equal_unbroken_ones(name):
    algo, objective = toy.algorithm(name), toy.objective(RUGGED)
    mesh, lanes = jax.sharding.Mesh(jax.devices(), "seeds"), jax.P("seeds")

    def go_on(seed, state):
        return jaxdd.run(jax.random.key(seed), algo, objective, 99, state)

    # With λ = 4, the budgets 10 and 23 cut a batch short, as 99 does.
    pairs = list(zip([1, 9, 10, 23], SEEDS, strict=True))
    parts = [toy.minimize(algo, RUGGED, budget=b, seed=s) for b, s in pairs]
    states = jax.tree.map(lambda *leaves: np.stack(leaves), *(part.state for part in parts))
    over_lanes = jax.vmap(go_on)
    sharded = jax.shard_map(over_lanes, mesh=mesh, in_specs=lanes, out_specs=lanes, check_vma=False)
    extended = jax.device_get(jax.jit(sharded)(np.array(SEEDS, np.uint32), states))
    for lane, (stop, seed) in enumerate(pairs):
        found = jax.tree.map(lambda leaf, lane=lane: leaf[lane], extended)
        unbroken = toy.minimize(algo, RUGGED, budget=99, seed=seed)
        assert_same(outcome(found), outcome(unbroken))
        if name != "auto":  # whose linear algebra rounds differently under `vmap`
            assert_same(found.state, unbroken.state)
        assert_same(found.history[stop - 1 :], unbroken.history[stop - 1 :])


def test_a_target_stops_the_run_and_the_history_repeats_the_best(name):
    algo = toy.algorithm(name)
    full = toy.minimize(algo, start=START)
    target = full.history[40]
    early = toy.minimize(algo, start=START, target=target)
    needed = np.argmax(full.history <= target) + 1
    assert early.status is Status.TARGET_REACHED
    assert needed <= early.evaluations < needed + 4
    assert_same(early.history, np.maximum(full.history, early.value))


def test_new_seeds_rates_tables_and_budgets_trace_nothing(name, compiles):
    toy.minimize(toy.algorithm(name))
    before = len(toy.traces), len(compiles)
    algo = toy.algorithm(name, scale=2, rate=0.5, mean=0.1, a=1.5, b=0.5)
    toy.minimize(algo, RUGGED, budget=77, seed=5, target=3, history=10)
    assert (len(toy.traces), len(compiles)) == before


@pytest.mark.quick_for("ea")
def test_a_sweep_lowers_for_accelerators_in_memory_free_of_the_budget(name):
    space = Space([12] * 5, distinct=True)

    def one(key, rate, features):
        distance = jaxdd.distances.from_features(features)
        algo = toy.build(name, space, distance, rate=rate, mean=rate, b=rate, temperature=rate)
        return jaxdd.run(key, algo, jnp.sum, 10**6, history=False).value

    export = jax.export.export(jax.jit(jax.vmap(one)), platforms=["cuda", "tpu"])
    module = export(keys(3), np.ones(3, np.float32), np.ones((3, 12, 2), np.float32)).mlir_module()
    assert not re.search(r"custom_call @\w*callback|[<x]f64>", module)
    shapes = set(re.findall(r"tensor<((?:\d+x)+)", module))
    assert max(math.prod(map(int, shape.split("x")[:-1])) for shape in shapes) < 10**6


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"objective": lambda x: float(x[0])}, TypeError, "objective.*on_host"),
        ({"objective": lambda x: x}, ValueError, "objective must return one number.*jnp.sum"),
        ({"budget": 0}, ValueError, "budget"),
        ({"seed": -1}, ValueError, "seed"),
        ({"seed": 2**32}, ValueError, "seed"),
        ({"start": [0, 100, 0, 0, 0]}, ValueError, "start is outside the space: slot 1"),
        ({"distance": jaxdd.distances.from_features([1, 2])}, ValueError, "slot 1 has 2 items"),
    ],
)
def test_bad_input_is_refused_before_anything_compiles(name, change, error, words, compiles):
    arguments = {"objective": jnp.sum, "space": SPACE, "budget": 10, "algorithm": name}
    with pytest.raises(error, match=words):
        jaxdd.minimize(**arguments | change)
    assert not compiles


def test_a_misspelt_name_or_option_gets_a_hint(name):
    with pytest.raises(ValueError, match=f"Did you mean '{name}'"):
        jaxdd.make_algorithm(name + "_", SPACE)
    with pytest.raises(TypeError, match="Did you mean 'feasible'"):
        jaxdd.make_algorithm(name, SPACE, feasable=None)
