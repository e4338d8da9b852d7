"""Parts as users write them: with public names only, and no base class."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxdd

SPACE = jaxdd.Space([10] * 4)
DISTANCE = jaxdd.distances.from_features(np.arange(10), norm=1)
PROBLEM = jaxdd.problems.Problem(name="sum", space=SPACE, objective=jnp.sum, distance=DISTANCE)


def nudge(key, x):
    slot_key, sign_key = jax.random.split(key)
    slot = jax.random.randint(slot_key, (), 0, len(x), jnp.int32)
    return x.at[slot].set(
        (x[slot] + 2 * jax.random.randint(sign_key, (), 0, 2, jnp.int32) - 1) % 10
    )


class Counting:
    """A mutation that is no pytree, and counts its successes."""

    def init(self, key, x):
        return {"successes": 0}

    def sample(self, key, state, x):
        return nudge(key, x), state, {"asked": 1.0}

    def update(self, state, info, success):
        return {"successes": state["successes"] + success.astype(int)}


def lower(key, x, y):
    return jnp.minimum(x, y)


class Sampling:
    """A solver that takes the best of some random points."""

    def __init__(self, distance=DISTANCE):
        self.distance = distance

    def init(self, key, x):
        return ()

    def solve(self, key, state, x, step):
        rows = SPACE.sample(key, (400,))
        lengths = jax.vmap(self.distance, (None, 0))(x, rows).astype(jnp.float32)
        return (
            rows[jnp.argmin(jnp.where(lengths > 0, jnp.abs(lengths - step), jnp.inf))],
            state,
            None,
        )


class Short:
    def sample(self, key, x):
        return 2.0


def climber(space, distance=None, width=3):
    def tell(state, rows, values):
        best = jnp.argmin(values)
        gain = values[best] <= state[1]
        return jnp.where(gain, rows[best], state[0]), jnp.where(gain, values[best], state[1])

    def ask(key, state):
        return jax.vmap(nudge, (0, None))(jax.random.split(key, width), state[0]), state

    return jaxdd.Algorithm.from_functions(
        space, init=lambda key, x: (x, jnp.inf), ask=ask, tell=tell, name="climber"
    )


CLIMBER = climber(SPACE)
