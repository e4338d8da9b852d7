"""Children, against what a search of the whole space or the binomial law gives."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxdd
from jaxdd import Space, crossovers
from tests.helpers import assert_inside, assert_law, draws

pytestmark = pytest.mark.usefixtures("strict")

KEY, SPACE = jax.random.key(0), Space([12] * 3)
LEVELS = np.random.default_rng(0).permutation(12).astype(np.float32)
EVERY = np.array(list(itertools.product(range(12), repeat=3)))


def hidden(x, y):
    return jnp.linalg.norm(jnp.asarray(LEVELS)[x] - jnp.asarray(LEVELS)[y])


def child_of(crossover, x, y, key=KEY):
    x, y = np.int32(x), np.int32(y)
    return crossover.sample(key, crossover.init(key, x), x, y)


def misses(rows, x, y, share, stretch):
    near, far = (np.linalg.norm(LEVELS[rows] - LEVELS[end], axis=-1) for end in (x, y))
    way = stretch * np.linalg.norm(LEVELS[x] - LEVELS[y])
    return np.hypot(near - share * way, far - (1 - share) * way)


def enumerating(space, distance):
    def solve(key, x, step):
        return jnp.asarray(EVERY)[
            jnp.argmin(jnp.abs(jax.vmap(distance, (None, 0))(x, EVERY) - step))
        ]

    return solve


def test_uniform_takes_a_binomial_number_of_slots_from_the_mate():
    crossover = crossovers.uniform(Space([2] * 8), share=0.3)
    children = draws(lambda key: child_of(crossover, [0] * 8, [1] * 8, key)[0], 3000)
    assert_law(children.sum(axis=1), stats.binom.pmf(np.arange(9), 8, 0.3))


@pytest.mark.parametrize("solver", ["umda", "local", enumerating])
@pytest.mark.parametrize(("share", "stretch"), [(0.5, 1), (0.2, 1), (0.6, 1.5), (0, 1), (1, 1)])
def test_the_child_fits_both_distances_as_well_as_any_point(solver, share, stretch):
    crossover = crossovers.distance_driven(
        SPACE, hidden, share=share, stretch=stretch, solver=solver
    )
    for x, y in EVERY[np.random.default_rng(1).choice(len(EVERY), (4, 2))]:
        child, state, info = child_of(crossover, x, y)
        least = misses(EVERY, x, y, share, stretch).min()
        assert (
            misses(np.asarray(child), x, y, share, stretch)
            <= least + 0.3 * (solver != enumerating) + 1e-4
        )
        np.testing.assert_allclose(
            [info.reached, info.reached_from_mate], [hidden(child, x), hidden(child, y)], 1e-6
        )
        assert state.diagnostics()["distance_calls"] <= 16_001


def test_equal_parents_have_an_equal_child_at_no_search():
    child, state, _ = child_of(crossovers.distance_driven(SPACE, hidden), [1, 2, 3], [1, 2, 3])
    assert child.tolist() == [1, 2, 3]
    assert state.diagnostics()["distance_calls"] < 10


def test_with_hamming_it_mixes_the_parents_and_repeats_no_item():
    space, share = Space([16] * 8, distinct=True), jaxdd.steps.discrete([0.25], [1])
    child = child_of(crossovers.distance_driven(space, share=share), range(8), range(8, 16))[0]
    assert_inside(child, space)
    assert sorted((np.asarray(child) - np.arange(8)).tolist()) == [0] * 6 + [8] * 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"share": 2}, "share must be in"),
        ({"stretch": 0.5}, "stretch must be in"),
        ({"solver": lambda key, x, step: x}, "give a factory"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        crossovers.distance_driven(SPACE, hidden, **options)
