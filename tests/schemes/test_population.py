"""The (μ+λ) scheme."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from tests.helpers import assert_law, draws, keys

pytestmark = pytest.mark.usefixtures("strict")

SPACE, KEY = jaxdd.Space([50] * 3), jax.random.key(0)
ALGO = jaxdd.make_algorithm(
    "mu-ga",
    SPACE,
    parents=3,
    crossover_rate=0.25,
    mutation=lambda key, x: x.at[2].set(49),
    crossover=lambda key, x, y: x.at[1].set(y[1]),
)


def populated():
    """Of five points (i, i, i), those with i = 1, 2 and 4 are the best; 1 is told twice."""
    rows = np.repeat(np.int32([0, 1, 2, 3, 4, 1])[:, None], 3, axis=1)
    state = ALGO.ask(KEY, ALGO.init(KEY))[1]
    return ALGO.tell(state, jaxdd.Batch(rows), np.float32([9, 1, 2, 8, 3, 1]))


@pytest.mark.slow
def test_children_come_from_uniform_pairs_of_the_best_different_points():
    state = populated()
    children = draws(lambda key: ALGO.ask(key, state)[0].x[0], 3000)
    assert (children[:, 2] == 49).all()
    law = np.zeros((5, 5))
    law[np.ix_([1, 2, 4], [1, 2, 4])] = 0.25 / 2 + (0.75 - 0.25 / 2) * np.eye(3)
    assert_law(5 * children[:, 0] + children[:, 1], law)


def test_random_points_found_the_population():
    trace = jaxdd.minimize(jnp.sum, SPACE, budget=8, algorithm=ALGO, trace=True).trace
    assert np.isnan(trace.reached).tolist() == [True] * 3 + [False] * 5
    assert (trace.x[:, 2] == 49).tolist() == [False] * 3 + [True] * 5


def test_after_a_refresh_the_parents_are_evaluated_again():
    state, asked = ALGO.refresh(KEY, populated()), []
    for key in keys(3):
        batch, state = ALGO.ask(key, state)
        state = ALGO.tell(state, batch, np.float32([100]))
        asked += batch.x.tolist()
    assert asked == [[1] * 3, [2] * 3, [4] * 3]
    assert ALGO.best(state)[1] == 100
