"""Runners-up."""

import numpy as np
import pytest

import jaxdd
from jaxdd.report import runners_up


def evaluated(space, *rows):
    return [
        jaxdd.Evaluation(space.decode(x), np.array(x), value, violation, None, None)
        for x, value, violation in rows
    ]


@pytest.mark.parametrize("sign", [1, -1])
def test_runners_up_are_feasible_and_far_from_each_other(sign):
    space = jaxdd.Space({"a": range(100), "b": range(100)})
    rows = [([0, 0], 1, 0), ([1, 2], 2, 0), ([90, 0], 0, 1), ([50, 50], np.nan, 0)]
    rows += [([0, 88], 4, 0), ([0, 90], 3, 0), ([70, 70], 5, 0)]
    runs = evaluated(space, *((x, sign * value, violation) for x, value, violation in rows))
    found = runners_up(runs[0], runs, space, jaxdd.distances.from_space(space), maximize=sign < 0)
    assert [list(point.values()) for _, point in found] == [[0, 90], [70, 70]]


def test_no_design_of_a_long_run_is_passed_over_as_a_runner_up():
    space = jaxdd.Space([[f"part {number}" for number in range(2500)]])
    runs = evaluated(space, *(([x], x, 0) for x in range(2500)))
    found = runners_up(runs[0], runs, space, jaxdd.distances.from_space(space), maximize=False)
    assert [one.value for one, _ in found] == [1, 2, 3]


def test_another_order_makes_no_runner_up_of_an_unordered_design():
    space = jaxdd.Space([range(100)] * 2, unordered=True)
    runs = evaluated(space, ([0, 99], 1, 0), ([98, 1], 2, 0), ([99, 50], 3, 0))
    found = runners_up(runs[0], runs, space, jaxdd.distances.from_space(space), maximize=False)
    assert [point for _, point in found] == [[50, 99]]
