"""A search on the host leaves the default device, which may be a GPU, to the user's own code."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd

SPACE = jaxdd.Space({"a": range(6), "b": range(6)})


@pytest.fixture(autouse=True)
def absent_accelerator():
    """Whatever touches the default device fails, because there is no such backend."""
    with jax.default_device("tpu"):
        with pytest.raises(RuntimeError, match="tpu"):
            jnp.zeros(3)
        yield


def cost(point):
    assert jax.config.jax_default_device == "tpu"
    return point["a"] + point["b"]


@pytest.mark.quick_for("near-ea")
@pytest.mark.parametrize("name", ["near-ea", "auto"])
def test_minimize(name):
    distance = jaxdd.distances.from_features([np.arange(6)] * 2, weights="balanced")
    options = {"budget": 12, "algorithm": name, "seed": range(2), "trace": True}
    result = jaxdd.minimize(jaxdd.on_host(cost), SPACE, distance, start=[[5, 5], [4, 5]], **options)
    assert (result.value < 9).all()


def test_ask_and_tell():
    distance = jaxdd.distances.from_space(SPACE)
    optimizer = jaxdd.Optimizer(SPACE, distance, algorithm="ea", feasible=lambda x: x[0] > 0)
    optimizer.tell({"a": 1, "b": 0}, 1)
    point = optimizer.ask()
    optimizer.tell(point, cost(point))
    assert optimizer.result().value == 1


def test_the_check_of_a_distance():
    distance = jaxdd.distances.from_matrix(abs(np.arange(6)[:, None] - np.arange(6)))
    assert jaxdd.check_distance(SPACE, distance, jaxdd.on_host(cost), budget=8).evaluations
