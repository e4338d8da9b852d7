"""Lanes that take turns, and work that only some lanes need."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxdd._core.lanes import in_turn, lane_by_lane
from jaxdd._core.pytree import least_row, only_if

RNG = np.random.default_rng(0)


def weigh(table, given):
    return {"sum": jnp.sum(table * given["x"]), "table": table}


@pytest.mark.parametrize("together", [1, 2, 6, 100])
def test_lanes_in_turn_give_what_a_plain_vmap_does(together):
    tables, rows = RNG.integers(9, size=(3, 4)), RNG.integers(9, size=(5, 4))
    wide = jax.vmap(jax.vmap(in_turn(weigh, together), (None, 0)), (0, None))
    found = jax.jit(wide)(tables, {"x": rows})
    np.testing.assert_array_equal(found["sum"], tables @ rows.T)
    np.testing.assert_array_equal(found["table"], np.repeat(tables[:, None], 5, axis=1))


def test_a_lane_in_turn_takes_only_its_own_branch():
    taken = []

    def note(x):
        taken.append(int(x))
        return x

    def step(x):
        return jax.lax.cond(
            x > 2, lambda: jax.pure_callback(note, x, x, vmap_method="sequential"), lambda: x
        )

    jax.jit(jax.vmap(in_turn(step)))(jnp.arange(5)).block_until_ready()
    assert taken == [3, 4]


def test_a_function_may_close_over_its_lane_or_talk_to_the_others():
    def closing(weight):
        return lane_by_lane(lambda x: weight * x, weight + 1)

    def talking(x):
        return lane_by_lane(lambda x: x + jax.lax.psum(x, "lanes"), x)

    assert jax.vmap(closing)(jnp.arange(3)).tolist() == [0, 2, 6]
    assert jax.vmap(talking, axis_name="lanes")(jnp.arange(3)).tolist() == [3, 4, 5]


@pytest.mark.parametrize("lanes", [3, 40])
def test_work_that_is_often_needed_still_counts_only_in_the_lanes_that_need_it(lanes):
    x = jnp.arange(lanes)
    found = jax.vmap(lambda x: only_if(x % 2 == 1, lambda: -x, x, often=True))(x)
    np.testing.assert_array_equal(found, np.where(x % 2, -x, x))


def test_the_least_row_is_that_of_python():
    columns = (
        RNG.random((50, 9)) < 0.5,
        RNG.choice([0.5, np.inf], (50, 9)),
        RNG.integers(3, size=(50, 9)),
    )
    expected = [min(zip(*table, strict=True)) for table in zip(*columns, strict=True)]
    np.testing.assert_array_equal(np.transpose(jax.vmap(least_row)(*columns)), expected)
