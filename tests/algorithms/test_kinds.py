"""Every algorithm on a space with every kind of slot."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import Space, slots
from jaxdd.algorithms import NAMES
from tests.designs import SMALL, assert_canonical, rich, text

pytestmark = pytest.mark.slow

SPACE = rich()


def misplaced(order):
    return jnp.sum(order != jnp.array([3, 0, 4, 1, 2]), dtype=float) / 4


def overtaken(order):
    """What the slot's `by` promises: orders are alike if the same items come first."""
    ranks = jnp.array([1, 3, 4, 0, 2])[order]
    return jnp.sum(jnp.triu(ranks[:, None] > ranks[None]), dtype=float) / 5


def cost(x, disorder=misplaced):
    """It is 0 only if every kind of slot is right. Random designs have about 6."""
    parts = SPACE.unpack(x)
    layers, pipe = parts["layers"], parts["pipe"]
    misses = [
        parts["pump"] != 1,
        5 * abs(parts["speed"] - 0.973),
        disorder(parts["order"]),
        jnp.sum(abs(parts["sensors"] - jnp.array([1, 4, 5])), dtype=float) / 6,
        jnp.sum(abs(parts["blend"] - jnp.array([35.0, 60, 5]))) / 60,
        abs(jnp.sum(layers.elements["nm"], where=layers.mask) - 400) / 300,
        abs(layers.length - 3).astype(float) / 2,
        ~pipe.active | (pipe.value != 2),
    ]
    return sum(jnp.asarray(miss, float) for miss in misses)


def random_search(budget):
    rows = SPACE.grid.draw(np.random.default_rng(0), 50 * budget)
    return np.median(np.reshape(jax.jit(jax.vmap(cost))(rows), (50, budget)).min(axis=1))


@pytest.mark.usefixtures("strict")
@pytest.mark.parametrize("name", [name for name in NAMES if name != "auto"])
def test_each_algorithm_keeps_to_designs_and_beats_random_ones(name):
    options = {"max_distance_calls": 400} if name.startswith("dd-") else {}
    options |= {"solver": "local"} if name in ("dd-ea-ab", "dd-annealing") else {}
    options |= {"offspring": 20} if name == "umda" else {}
    algo = jaxdd.make_algorithm(name, SPACE, **options)
    result = jaxdd.minimize(cost, SPACE, budget=600, algorithm=algo, seed=range(3), trace=True)
    assert_canonical(SPACE, np.asarray(result.trace.x)[:, ::7])
    assert np.median(result.value) < random_search(600)


@pytest.mark.usefixtures("strict", "optimised")
def test_auto_gets_every_kind_right_and_repeats_no_design():
    result = jaxdd.minimize(
        lambda x: cost(x, overtaken), SPACE, budget=400, seed=range(5), trace=True
    )
    for rows in np.asarray(result.trace.x):
        assert_canonical(SPACE, rows)
        assert len({text(SPACE.decode(x)) for x in rows}) == 400
    assert np.median(result.value) < 0.05


@jax.numpy_dtype_promotion("standard")  # the hidden tables are float32, and the search is in x64
def test_auto_takes_a_python_objective_and_a_distance_of_ones_own():
    space = Space(
        SMALL["chain"][0] | {"sites": slots.subset(4, 2), "word": slots.sequence(2, (0, 1))}
    )
    hidden, seen = jaxdd.distances.from_space(space), []

    def objective(design):
        seen.append(text(design))
        return len(seen[-1]) + design["sites"][0]

    def own(x, y):
        return hidden(x, y)

    algo = jaxdd.make_algorithm("auto", space, own, effort="low")
    result = jaxdd.minimize(jaxdd.on_host(objective), space, budget=1000, algorithm=algo)
    assert len(seen) == len(set(seen)) == space.size
    assert result.status == jaxdd.Status.EXHAUSTED


@pytest.mark.usefixtures("strict", "optimised")
def test_a_very_large_slot_leaves_the_others_their_model():
    rng = np.random.default_rng(0)
    sizes = jnp.float32(rng.permutation(50_000) / 50_000)
    space = Space([50_000] + [2] * 42)
    distance = jaxdd.distances.from_features([sizes, *[None] * 42])

    def objective(x):
        return 20 * abs(sizes[x[0]] - 0.3) + jnp.sum(x[1:], dtype=float)

    result = jaxdd.minimize(objective, space, distance, budget=400, seed=range(3))
    assert np.all(result.diagnostics["one_slot_turns"] > 20)
    assert np.median(result.value) < 1


@pytest.mark.parametrize("name", ["near-ea", "dd-ea"])
def test_reals_are_refined(name):
    space = Space([slots.real(0, 1)] * 2)
    options = {"max_distance_calls": 400} if name == "dd-ea" else {}
    algo = jaxdd.make_algorithm(name, space, **options)

    def miss(x):
        return jnp.sum(abs(jnp.stack(space.unpack(x)) - 0.3))

    result = jaxdd.minimize(miss, space, budget=400, algorithm=algo, start=[0, 0])
    assert result.status == jaxdd.Status.BUDGET_SPENT
    assert result.value < 0.02


def test_a_crossover_keeps_the_members_that_both_parents_have():
    crossover = jaxdd.crossovers.uniform(Space([slots.subset(100, 3)]))
    parents = jnp.array([0, 10, 20]), jnp.array([10, 20, 50])
    children, *_ = crossover.sample_many(jax.random.key(0), None, *parents, 50)
    assert np.unique(children, axis=0).tolist() == [[0, 10, 20], [10, 20, 50]]


def test_points_from_outside_get_their_one_code():
    space = Space({"sites": slots.subset(9, 3), "ring": slots.permutation(4, cyclic=True)})

    def reverse(key, x):
        return x.at[0].set(jax.random.randint(key, (), 0, 9, jnp.int32)).at[3:].set(x[:2:-1])

    algo = jaxdd.make_algorithm("ea", space, mutation=reverse)
    state = algo.init(jax.random.key(0), [7, 2, 4, 2, 3, 0, 1])
    for key in jax.random.split(jax.random.key(1), 20):
        batch, state = algo.ask(key, state)
        assert_canonical(space, np.asarray(batch.x))
        state = algo.tell(state, batch, jnp.ones(1))
    state = algo.tell(state, jaxdd.Batch(np.array([[8, 0, 5, 3, 2, 1, 0]])), jnp.zeros(1))
    assert algo.best(state)[0].tolist() == [0, 5, 8, 0, 3, 2, 1]


def test_a_sweep_resumes_and_tells_spaces_apart(tmp_path):
    def run(blend):
        space = Space({"blend": blend, "order": slots.permutation(4)})
        problem = jaxdd.problems.Problem(name="p", space=space, objective=lambda x: x[0] - x[3])
        return jaxdd.sweep(problem, budget=30, algorithm="ea", seed=range(2), checkpoint=tmp_path)

    blend = slots.mixture(list("abc"), total=4, step=1)
    np.testing.assert_equal(run(blend).table(), run(blend).table())
    with pytest.raises(ValueError, match="space"):
        run(slots.sequence(5, (0, 2)))
