"""The checks for extenders pass sound parts, and name what is wrong with others."""

import itertools

import jax.numpy as jnp
import pytest

import jaxdd
from jaxdd import testing
from tests import own
from tests.own import DISTANCE, SPACE

TURNS = itertools.count()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "part"),
    [
        (testing.check_algorithm, own.climber),
        (testing.check_mutation, own.Counting()),
        (testing.check_crossover, own.lower),
        (testing.check_solver, own.Sampling()),
    ],
)
def test_a_sound_part_passes(check, part):
    check(part, SPACE, DISTANCE)


def averaging(space, distance):
    """Its state turns to NaN, since the rows that were not evaluated have +inf."""
    return jaxdd.Algorithm.from_functions(
        space,
        init=lambda key, x: 0.0,
        ask=lambda key, state: (space.sample(key, (2,)), state),
        tell=lambda state, rows, values: state + jnp.std(values),
    )


@pytest.mark.parametrize(
    ("check", "part", "words"),
    [
        (testing.check_mutation, lambda key, x: x, "differ from their parent"),
        (
            testing.check_mutation,
            lambda key, x: (x + next(TURNS) % 9 + 1) % 10,
            "same keys give the same points",
        ),
        (testing.check_crossover, lambda key, x, y: x, "another mate"),
        (testing.check_solver, lambda key, x, step: (x + 5) % 10, "misses a step by less"),
        (testing.check_algorithm, averaging, "no NaN in its state"),
    ],
)
def test_a_broken_promise_is_named(check, part, words):
    with pytest.raises(AssertionError, match=words):
        check(part, SPACE, DISTANCE)
