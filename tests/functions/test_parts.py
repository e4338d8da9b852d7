"""Users' parts run through every driver, and bad ones are named before anything runs."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import Space, make_algorithm
from tests import own
from tests.helpers import assert_inside, assert_same
from tests.own import DISTANCE, PROBLEM, SPACE

KEY = jax.random.key(3)
VARIANTS = {
    "function": lambda: make_algorithm("ea", SPACE, DISTANCE, mutation=own.nudge),
    "object": lambda: make_algorithm(
        "annealing", SPACE, DISTANCE, mutation=own.Counting(), offspring=2
    ),
    "crossover": lambda: make_algorithm("ga", SPACE, DISTANCE, crossover=own.lower),
    "solver and steps": lambda: make_algorithm(
        "dd-ea", SPACE, DISTANCE, solver=own.Sampling(), steps=own.Short()
    ),
    "algorithm": lambda: own.CLIMBER,
    "calibrated solver": lambda: make_algorithm("dd-ea-ab", SPACE, DISTANCE, solver=own.Sampling()),
    "near with annealing": lambda: make_algorithm(
        "annealing", SPACE, mutation=jaxdd.mutations.near(SPACE, DISTANCE)
    ),
    "driven crossover": lambda: make_algorithm(
        "mu-ga",
        SPACE,
        DISTANCE,
        crossover=functools.partial(
            jaxdd.crossovers.distance_driven, solver=lambda space, distance: own.Sampling(distance)
        ),
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.slow
def test_the_drivers_agree(variant, tmp_path):
    algo = VARIANTS[variant]()
    result = jaxdd.minimize(
        jnp.sum, SPACE, DISTANCE, budget=150, algorithm=algo, seed=3, trace=True
    )
    assert result.value < result.history[0] / 2

    study = {
        "budget": 150,
        "algorithm": {"mine": algo},
        "seed": 3,
        "trace": True,
        "checkpoint": tmp_path,
    }
    for runs in (
        jaxdd.sweep(PROBLEM, **study),
        jaxdd.sweep(PROBLEM, **study),
        jaxdd.Sweep.load(tmp_path),
    ):
        assert_same(jax.tree.map(lambda leaf: leaf[0], runs.result().trace), result.trace)

    optimizer = jaxdd.Optimizer(SPACE, algorithm=algo, seed=3, noisy=True)
    keyed = jaxdd.Objective(lambda key, x: jnp.sum(x), keyed=True)
    for x in jaxdd.run(KEY, algo, keyed, 30, trace=True).trace.x:
        point = optimizer.ask()
        assert point.tolist() == x.tolist()
        optimizer.tell(point, point.sum())


@pytest.mark.slow
def test_auto_takes_a_users_solver():
    algo = make_algorithm("auto", SPACE, DISTANCE, solver=own.Sampling())
    assert jaxdd.minimize(jnp.sum, SPACE, budget=150, algorithm=algo).value == 0


def test_an_object_learns_of_each_success_and_tells_its_aim():
    algo = make_algorithm("ea", SPACE, mutation=own.Counting())
    result = jaxdd.minimize(jnp.sum, SPACE, budget=60, algorithm=algo, trace=True)
    assert result.state.search.mutation["successes"] == np.sum(np.diff(result.history) < 0) > 0
    assert_same(result.trace.asked, [np.nan] + [1] * 59)


def test_the_library_repairs_repeats_and_never_evaluates_a_rare_point_outside_the_space():
    space = Space([9] * 4, distinct=True)

    def careless(key, x):
        is_rare = jnp.all(x == jnp.arange(4))
        return x.at[0].set(jnp.where(is_rare & jax.random.bernoulli(key), 99, x[1]))

    algo = make_algorithm("ea", space, mutation=careless)
    result = jaxdd.minimize(
        jnp.sum, space, budget=40, algorithm=algo, start=[0, 1, 2, 3], trace=True
    )
    assert_inside(result.trace.x, space)


@pytest.mark.slow
def test_a_users_tell_gets_infinity_for_rows_without_a_feasible_value():
    def keeping(tell):
        rows = np.int32([[1, 0, 0, 0], [2, 0, 0, 0], [3, 0, 0, 0], [4, 0, 0, 0]])
        algo = jaxdd.Algorithm.from_functions(
            SPACE,
            init=lambda key, x: jnp.zeros((2, 4)),
            ask=lambda key, state: (rows, state),
            tell=tell,
        )

        def objective(x):
            return jnp.where(x[0] == 2, jnp.nan, x[0]), 5.0 * (x[0] == 3)

        options = {"algorithm": algo, "feasible": lambda x: x[0] != 4, "start": [7, 0, 0, 0]}
        return [
            jaxdd.minimize(objective, SPACE, budget=b, **options).state.search.tolist()
            for b in (1, 4)
        ]

    inf = np.inf
    first, second = keeping(lambda state, rows, values: state.at[0].set(values))
    assert (first[0], second[0]) == ([7, inf, inf, inf], [1, inf, inf, inf])
    _, second = keeping(lambda state, rows, values, violations: jnp.stack([values, violations]))
    assert second == [[1, inf, 3, inf], [0, inf, 5, inf]]


def test_imported_points_reach_a_users_tell_in_its_own_batch_size():
    rows = np.int32([[5] * 4, [4] * 4, [3] * 4, [2] * 4])
    state = own.CLIMBER.tell(own.CLIMBER.init(KEY), jaxdd.Batch(rows), [5, 4, 3, 2])
    assert (state.search[0].tolist(), state.search[1]) == ([2] * 4, 2)


class NoUpdate:
    init = own.Counting.init
    sample = own.Counting.sample


class Growing(own.Counting):
    def update(self, state, info, success):
        return {"successes": jnp.zeros(2)}


class Bare(own.Counting):
    def sample(self, key, state, x):
        return x


class Forgetful(own.Counting):
    def refresh(self, state):
        return state


def short(key, x):
    return x[:2]


def upward(key, x):
    return x + 1


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        (
            "ea",
            {"mutation": short},
            r"mutation 'short' must return integer indices of shape \(4,\), not \(2,\)",
        ),
        (
            "ea",
            {"mutation": upward},
            "from the mutation 'upward' is outside the space: slot . takes 0 to 9, not 10",
        ),
        ("ea", {"mutation": lambda key, x: x / 2}, "integer indices.*not float32"),
        ("ea", {"mutation": lambda x: x}, "mutation '<lambda>' cannot be called as it must be"),
        ("ea", {"mutation": lambda key, x: x if x[0] else 0 * x}, "cannot trace the mutation"),
        ("ea", {"mutation": NoUpdate()}, "mutation 'NoUpdate' has no method update"),
        ("ea", {"mutation": own.Counting}, "'Counting' is a class"),
        ("ea", {"mutation": "near"}, "takes no name"),
        (
            "ea",
            {"mutation": Growing()},
            "'Growing': update must return a state shaped like that of init",
        ),
        ("ea", {"mutation": Bare()}, r"'Bare': sample must return \(y, state, info\)"),
        ("ea", {"mutation": own.nudge, "rate": 0.5}, "not both"),
        (
            "ea",
            {"mutation": jaxdd.mutations.uniform(Space([3]))},
            "mutation was made for another space",
        ),
        ("rls", {"mutation": own.nudge}, "These take it: ea, ga"),
        ("ea", {"mutation": lambda s, d: own.nudge}, "call its first parameter `space`"),
        ("ea", {"mutation": Forgetful()}, "'Forgetful' cannot be called as it must be"),
        ("ga", {"crossover": lambda key, x, y: x + y}, "crossover '<lambda>' is outside the space"),
        ("dd-ea", {"solver": own.Counting()}, "solver 'Counting' has no method solve"),
        ("dd-ea", {"solver": lambda key, x, step: -x}, "solver '<lambda>' is outside the space"),
        ("dd-ea", {"steps": 3}, "steps must be a function"),
    ],
)
def test_a_bad_part_is_named(name, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make_algorithm(name, SPACE, **options)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"ask": lambda key, state: (state, state)},
            r"'mine' must return integer indices of shape \(b, 4\)",
        ),
        ({"ask": lambda key, state: state[None]}, r"'mine': ask must return \(rows, state\)"),
        ({"ask": lambda key, state: (state[None] - 10, state)}, "'mine' is outside the space"),
        (
            {"tell": lambda state, rows, values: None},
            "'mine': tell must return a state shaped like",
        ),
        (
            {"tell": lambda state, rows, values: state / 2},
            "'mine': tell turns int32 in its state into float32",
        ),
        ({"tell": None}, "'mine': tell must be a function"),
        ({"init": lambda key, x: "text"}, "a state may hold only arrays and numbers"),
    ],
)
def test_a_bad_algorithm_is_named(change, words):
    functions = {
        "init": lambda key, x: x,
        "ask": lambda key, state: (state[None], state),
        "tell": lambda state, rows, values: state,
    }
    with pytest.raises((TypeError, ValueError), match=words):
        jaxdd.Algorithm.from_functions(SPACE, **functions | change, name="mine")


@pytest.mark.slow
def test_a_state_may_hold_a_key():
    algo = jaxdd.Algorithm.from_functions(
        SPACE,
        init=lambda key, x: key,
        ask=lambda key, state: (SPACE.sample(state, (2,)), state),
        tell=lambda state, rows, values: jax.random.split(state)[0],
    )
    for objective in (jnp.sum, jaxdd.on_host(sum)):
        assert jaxdd.minimize(
            objective, SPACE, budget=9, algorithm=algo, seed=[0, 1]
        ).state.search.shape == (2,)


def test_a_part_that_x64_breaks_is_refused_before_a_python_objective_is_called():
    def patch(key, x):
        return jax.lax.dynamic_update_slice(x, jax.random.randint(key, (2,), 0, 5), (1,))

    with pytest.raises(TypeError, match=r"mutation 'patch' fails under jax\.enable_x64"):
        jaxdd.Optimizer(SPACE, algorithm=make_algorithm("ea", SPACE, mutation=patch))


def test_a_refresh_starts_a_users_solver_anew():
    class Measuring(own.Sampling):
        def init(self, key, x):
            return self.distance(0 * x, 0 * x + 9)

    def algorithm(unit):
        distance = jaxdd.distances.from_features(unit * np.arange(10), norm=1)
        return make_algorithm("dd-ea", SPACE, distance, solver=Measuring(distance))

    assert algorithm(100).refresh(KEY, algorithm(1).init(KEY)).search.mutation[1] == 3600
