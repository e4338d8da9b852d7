import jax
import numpy as np
import pytest

from jaxdd._core.pytree import only_if, pytree, static


def test_classes_with_alike_fields_have_different_structures():
    @pytree
    class Parent:
        rate: float
        size: int = static()

    @pytree
    class Child(Parent):
        pass

    first, again, other = map(jax.tree.structure, [Parent(1, 2), Parent(3, 2), Child(1, 2)])
    assert first == again
    assert first != other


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
