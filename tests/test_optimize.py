import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import Space, Status
from jaxdd.distances import from_features

pytestmark = pytest.mark.usefixtures("strict")

SPACE = Space([3, 3])
PRICES = [5.0, 1.0, 2.0]
EA = jaxdd.make_algorithm("ea", SPACE, from_features(PRICES))
OTHER_DISTANCE = from_features([5.0, 1.0, 3.0])


class Shop:
    traces = 0

    def cost(self, x):
        self.traces += 1
        return jnp.sum(jnp.asarray(PRICES)[x])


def test_a_plain_function_or_method_is_traced_only_for_the_first_call():
    shop = Shop()
    result = jaxdd.maximize(shop.cost, SPACE, budget=99, algorithm=EA, target=10)
    assert (result.x.tolist(), result.value, result.status) == ([0, 0], 10, Status.TARGET_REACHED)
    before = shop.traces
    result = jaxdd.minimize(shop.cost, SPACE, from_features(PRICES), budget=50, algorithm=EA)
    assert (result.x.tolist(), result.value, shop.traces) == ([1, 1], 2, before)


def test_the_message_says_when_the_variability_assumption_fails():
    algo = jaxdd.make_algorithm("dd-ea-ab", SPACE, max_distance_calls=10)
    result = jaxdd.minimize(jnp.sum, SPACE, budget=5, algorithm=algo)
    assert result.status is Status.BUDGET_SPENT
    assert "variability assumption" in result.message


def test_every_status_has_its_own_message():
    assert len({status.message for status in Status}) == len(Status)


@pytest.mark.parametrize(
    "objective",
    [
        lambda x: PRICES[x[0]],
        lambda x: np.array(PRICES)[x].sum(),
        lambda x: dict(enumerate(PRICES))[x[0]],
        lambda x: 1.0 if x[0] else 2.0,
        lambda x: sum(x.tolist()),
        lambda x: x["beam"],
        lambda x: x[0].weight,
    ],
)
def test_plain_python_is_told_what_to_change(objective):
    with pytest.raises(TypeError, match=r"cannot trace objective.*on_host"):
        jaxdd.minimize(objective, SPACE, budget=10, algorithm=EA)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"objective": 3}, "objective must be a function"),
        ({"objective": lambda x: None}, "one number, not NoneType"),
        ({"objective": lambda x: (x[0], x)}, r"one number, not shape \(2,\)"),
        ({"objective": lambda x: 1j}, "real number"),
        ({"space": [3, 3]}, "space must be a jaxdd.Space"),
        ({"space": Space([3, 4])}, "another space"),
        ({"space": Space([3, 3], distinct=True)}, "another space"),
        ({"distance": OTHER_DISTANCE}, "another distance"),
        ({"seed": []}, "seed is empty"),
        ({"seed": {1, 2}}, "seed must be"),
        ({"seed": 1.0}, "seed must be"),
        ({"seed": [0, -1]}, "seed must be"),
        ({"seed": jax.random.key(0)}, "seed must be"),
        ({"start": [0]}, r"start must have shape \(2,\)"),
        ({"progress": True}, "progress must be a function"),
    ],
)
def test_bad_arguments_are_refused_before_anything_compiles(change, words, compiles):
    arguments = {"objective": jnp.sum, "space": SPACE, "budget": 10, "algorithm": EA}
    with pytest.raises((ValueError, TypeError), match=words):
        jaxdd.minimize(**arguments | change)
    assert not compiles


def test_tracing_minimize_points_to_run():
    with pytest.raises(TypeError, match=r"jaxdd\.run"):
        jax.eval_shape(lambda t: jaxdd.minimize(jnp.sum, SPACE, budget=9, target=t), 1.0)
