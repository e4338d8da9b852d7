"""The one order, on Python's numbers and on arrays, against a plain statement of it."""

import itertools
import math

import jax
import numpy as np

from jaxdd._core.outcome import Outcome, best_so_far
from jaxdd.schemes._scored import Scored

NUMBERS = [math.nan, -math.inf, -1.0, 0.0, 2.0, math.inf]
ANSWERS = list(itertools.product(NUMBERS, NUMBERS))


def place(value, violation):
    if math.isnan(value) or math.isnan(violation):
        return (1,)
    return 0, max(violation, 0), value


def test_numbers_and_arrays_rank_alike():
    expected = [[place(*a) < place(*b) for b in ANSWERS] for a in ANSWERS]
    singles = [Outcome.of(*answer) for answer in ANSWERS]
    assert [[a.beats(b) for b in singles] for a in singles] == expected
    assert [[a < b for b in singles] for a in singles] == expected

    @jax.jit
    def rank(values, violations):
        rows = Scored(values[:, None], Outcome.of(values, violations))
        everything = np.ones(len(values), bool)
        table = jax.vmap(lambda one: one.beats(rows.outcome))(rows.outcome)
        return table, rows.order(everything), rows.best_index(everything), rows.outcome

    table, order, best, outcomes = rank(*np.float32(ANSWERS).T)
    assert table.tolist() == expected
    assert order.tolist() == sorted(range(len(ANSWERS)), key=lambda row: place(*ANSWERS[row]))
    assert best == order[0]
    assert not np.isnan(outcomes).any()


def test_the_best_so_far_is_of_feasible_values():
    answers = [(math.nan, 0), (1, 2), (5, 0), (0, 1), (7, 0), (3, -1)]
    found = best_so_far(Outcome.of(*answer) for answer in answers)
    np.testing.assert_array_equal(found, [math.nan, math.nan, 5, 5, 5, 3])
