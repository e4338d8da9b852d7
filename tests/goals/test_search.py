"""Searches with goals, checked against every evaluation that they made."""

import itertools
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import Goals

SPACE = jaxdd.Space([6] * 3)
BOTH = Goals(minimize="cost", maximize="flow", limits={"heat": "<= 11"})
ONE = Goals(maximize="flow", limits={"cost": "<= 30"})
ALL_POINTS = np.array(list(itertools.product(range(6), repeat=3)))


def simulate(x):
    a, b, c = x
    return {
        "cost": a * a + 3 * b + 5 * (c - 2) ** 2,
        "flow": 4 * a + 2 * b + c,
        "heat": a + b + c,
        "spare": a - b,
    }


def front_of(points, goals):
    """The objectives of the feasible points [m, n] that none beats, by the definition."""
    outputs = simulate(np.asarray(points).T)
    feasible = np.all([margin >= 0 for margin in goals.margins(outputs).values()], axis=0)
    rows = {tuple(row) for row in np.transpose(goals.losses(outputs))[feasible].tolist()}
    return sorted(a for a in rows if not any(b != a and all(np.less_equal(b, a)) for b in rows))


def check(result, goals):
    """All that a traced result of one seed must agree on."""
    made, front = int(result.evaluations), result.front
    x, held = np.asarray(result.trace.x[:made]), np.asarray(front.x[:, 0] >= 0)
    losses = np.transpose(goals.losses(front.outputs))[held]
    assert list(map(tuple, losses.tolist())) == front_of(x, goals)
    for points, outputs in (
        (x, {name: rows[:made] for name, rows in result.trace.outputs.items()}),
        (front.x[held], {name: rows[held] for name, rows in front.outputs.items()}),
        (result.x, result.outputs),
    ):
        np.testing.assert_equal(jax.device_get(outputs), simulate(np.asarray(points).T))
    scaled = (losses - losses.min(0)) / np.maximum(np.ptp(losses, axis=0), 1e-9)
    assert result.x.tolist() == front.x[np.argmin(np.sum(scaled**2, axis=1))].tolist()
    assert result.value == result.outputs[goals.objectives[0]]
    assert result.history[-1] == goals.signs[0] * losses[0, 0]
    assert result.margins == goals.margins(result.outputs)
    assert (result.goals, result.maximize) == (goals, goals.signs[0] < 0)


def hosted(**options):
    return jaxdd.on_host(lambda point: simulate(point), **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ea", "ga", "mu-ga", "annealing", "umda"])
def test_every_scheme_finds_most_of_the_front(name):
    result = jaxdd.minimize(simulate, SPACE, budget=601, algorithm=name, goals=BOTH, trace=True)
    check(result, BOTH)
    true = front_of(ALL_POINTS, BOTH)
    assert len(set(front_of(result.front.x, BOTH)) & set(true)) >= 0.8 * len(true)


@pytest.mark.slow
def test_a_python_objective_makes_the_same_run():
    options = {"budget": 60, "algorithm": "ea", "goals": BOTH, "trace": True, "seed": [1, 2]}
    results = jaxdd.minimize(hosted(), SPACE, **options), jaxdd.minimize(simulate, SPACE, **options)
    for result, seed in itertools.product(results, (0, 1)):
        one = jax.tree.map(lambda leaf, seed=seed: leaf[seed], result)
        check(one, BOTH)
        x = one.trace.x
        feasible = np.flatnonzero(one.trace.violation == 0)
        joined = [front_of(x[: t + 1], BOTH) != front_of(x[:t], BOTH) for t in feasible]
        assert one.trace.success[feasible].tolist() == (np.array(joined) & (feasible > 0)).tolist()
    compiled = list(dict.fromkeys(map(tuple, results[1].trace.x[0].tolist())))
    assert list(map(tuple, results[0].trace.x[0, :4].tolist())) == compiled[:4]


@pytest.mark.slow
def test_runs_are_vmapped_and_extended():
    algo, keys = jaxdd.make_algorithm("ea", SPACE), jax.random.split(jax.random.key(0), 2)

    def run(key):
        begun = jaxdd.run(key, algo, simulate, 40, goals=ONE)
        return [
            jaxdd.run(key, algo, simulate, 90, s, goals=ONE, trace=True)
            for s in (None, begun.state)
        ]

    whole, extended = jax.jit(jax.vmap(run))(keys)
    assert whole.x.tolist() == extended.x.tolist()
    one = jax.tree.map(lambda leaf: leaf[1], whole)
    check(one, ONE)
    with pytest.raises(ValueError, match="other goals"):
        jaxdd.run(keys[0], algo, simulate, 90, one.state, goals=BOTH)


@pytest.mark.slow
def test_goals_change_with_no_evaluation_repeated(tmp_path):
    calls = []

    def search(goals, budget, objective=None):
        objective = objective or jaxdd.on_host(lambda x: calls.append(tuple(x)) or simulate(x))
        options = {"algorithm": "ea", "journal": tmp_path / "j", "trace": True}
        return jaxdd.minimize(objective, SPACE, budget=budget, goals=goals, **options)

    search(BOTH, 30)
    check(search(ONE, 30), ONE)
    check(search(ONE, 50), ONE)
    assert len(calls) == len(set(calls)) == 50
    check(search(BOTH, 60, simulate), BOTH)


@pytest.mark.slow
def test_a_long_front_is_thinned_and_keeps_its_ends():
    def line(x):
        return {"a": x[0], "b": jnp.where(x[0] == 7, jnp.nan, -x[0])}

    goals, options = Goals(minimize=["a", "b"]), {"budget": 4000, "algorithm": "ea"}
    a = jaxdd.minimize(line, jaxdd.Space([400]), goals=goals, **options).front.outputs["a"]
    assert (len(a), a[0], a[-1]) == (128, 0, 399)
    assert np.diff(a).max() <= 12
    assert 7 not in a


@pytest.mark.slow
def test_with_noise_the_front_is_of_means():
    def noisy(key, x):
        return simulate(x) | {"cost": simulate(x)["cost"] + jax.random.normal(key)}

    objective = jaxdd.Objective(noisy, keyed=True)
    result = jaxdd.minimize(objective, SPACE, budget=60, algorithm="ea", goals=BOTH, trace=True)
    costs, x = result.trace.outputs["cost"], result.trace.x
    means = [costs[np.all(x == row, axis=1)].mean() for row in result.front.x]
    np.testing.assert_allclose(result.front.outputs["cost"], means, atol=1e-4)
    assert result.readings == np.sum(np.all(x == result.x, axis=1))
    assert result.value == result.outputs["cost"]


@pytest.mark.slow
def test_a_sweep_keeps_its_fronts(tmp_path):
    problem = jaxdd.problems.Problem(name="p", space=SPACE, objective=simulate, goals=BOTH)
    options = {"budget": 60, "algorithm": "ea", "seed": [1, 2], "trace": True}
    jaxdd.sweep(problem, checkpoint=tmp_path, progress=False, **options)
    check(jax.tree.map(lambda leaf: leaf[0], jaxdd.Sweep.load(tmp_path).result()), BOTH)


@pytest.mark.slow
def test_a_batched_objective_with_aux_a_violation_and_a_predicate():
    def objective(rows):
        return (simulate(rows.T), rows[:, 2] - 3), {"x": rows}

    objective = jaxdd.Objective(objective, batched=True, has_aux=True)
    algo = jaxdd.make_algorithm("ea", SPACE, offspring=3, feasible=lambda x: x[1] != 2)
    with jax.enable_x64(True):
        result = jaxdd.minimize(objective, SPACE, budget=500, algorithm=algo, goals=BOTH)
    allowed = ALL_POINTS[(ALL_POINTS[:, 1] != 2) & (ALL_POINTS[:, 2] <= 3)]
    assert front_of(result.front.x, BOTH) == front_of(allowed, BOTH)
    assert result.aux["x"].tolist() == result.x.tolist()


def test_a_saved_sweep_with_goals_opens():
    result = jaxdd.Sweep.load(Path(__file__).with_name("sweep-v2-goals")).result()
    check(jax.tree.map(lambda leaf: leaf[0], result), BOTH)


@pytest.mark.parametrize(
    ("objective", "goals", "message"),
    [
        (simulate, None, "with goals such as"),
        (simulate, Goals(minimize="cots"), r"Did you mean 'cost'\?"),
        (jnp.sum, Goals(minimize="cost"), "only 'value'"),
        (lambda x: {"cost": x}, Goals(minimize="cost"), "one number"),
    ],
)
def test_answers_that_do_not_fit_the_goals(objective, goals, message):
    with pytest.raises(ValueError, match=message):
        jaxdd.minimize(objective, SPACE, budget=5, algorithm="ea", goals=goals)
