import jax
import numpy as np
import pytest

from jaxdd._pytree import only_if


@pytest.mark.parametrize("needed", [[[0, 0], [0, 0]], [[0, 0], [0, 1]], [[1, 1], [1, 1]]])
def test_only_if_works_only_when_some_lane_needs_it(needed):
    calls = []

    def increment(x):
        calls.append(x)
        return np.asarray(x) + 1

    def one(condition, x):
        return only_if(
            condition, lambda: jax.pure_callback(increment, x, x, vmap_method="expand_dims"), x
        )

    found = jax.jit(jax.vmap(jax.vmap(one)))(np.array(needed, bool), np.zeros((2, 2), np.int32))
    assert found.tolist() == needed
    assert len(calls) == np.any(needed)
