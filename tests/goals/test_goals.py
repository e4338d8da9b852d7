"""Goals, limits and fronts, with no search."""

import math
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from jaxdd import Goals
from jaxdd.goals import compromise, unbeaten

GOALS = Goals(minimize="cost", maximize=["flow"], limits={"bar": [">= 20", "≤ 30"], "leak": "<=0"})
GOOD = {"cost": 3.0, "flow": 7.0, "bar": 28.0, "leak": -1.0}


def test_a_margin_is_the_distance_to_the_nearest_bound():
    assert GOALS.margins(GOOD) == {"bar": 2, "leak": 1}
    for xp in (np, jnp):
        margins = GOALS.margins({"bar": xp.array([15.0, 21, 33]), "leak": xp.zeros(3)})
        assert margins["bar"].tolist() == [-5, 1, -3]


@pytest.mark.parametrize(
    ("change", "outcome"),
    [
        ({}, (False, 0, 3)),
        ({"bar": 30, "leak": 0}, (False, 0, 3)),
        ({"bar": 15, "leak": 2}, (False, 5 / 20 + 2, 3)),
        ({"violation": 0.5}, (False, 0.5, 3)),
        ({"violation": -9, "leak": 1}, (False, 1, 3)),
        ({"note": math.nan, "flow": math.inf}, (False, 0, 3)),
        *[({name: math.nan}, (True, 0, math.inf)) for name in (*GOOD, "violation")],
    ],
)
def test_the_outcome_of_outputs(change, outcome):
    assert GOALS.outcome(GOOD | change) == outcome
    found = GOALS.outcome({name: np.array([one]) for name, one in (GOOD | change).items()})
    assert tuple(field.item() for field in found) == outcome


def test_goals_are_made_again_from_what_they_state():
    assert Goals(**GOALS.stated()) == GOALS == eval(repr(GOALS))
    assert len({GOALS, Goals(**GOALS.stated()), Goals(minimize="cost")}) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"minimize": []}, "1 to 4"),
        ({"minimize": list("abcde")}, "make limits"),
        ({"maximize": "a"}, "twice"),
        ({"maximize": True}, "names of outputs"),
        ({"minimize": {"a", "b"}}, "names of outputs"),
        ({"limits": [">= 1"]}, "a dict"),
        ({"limits": {"p": 95}}, '">= 95"'),
        ({"limits": {"p": "< 95"}}, "includes its bound"),
        ({"limits": {"p": "== 95"}}, "For a range"),
        ({"limits": {"p": "<= 0,5"}}, "no comma"),
        ({"limits": {"p": ">= 95 kPa"}}, "number alone"),
        ({"limits": {"p": ">= nan"}}, "must be like"),
        ({"limits": {"p": ">= 1e999"}}, "must be like"),
        ({"limits": {"p": [">= 1", ">= 2"]}}, "or both"),
        ({"limits": {"p": []}}, "or both"),
        ({"limits": {"p": [">= 3", "<= 2"]}}, "no number meets"),
    ],
)
def test_bad_goals_are_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Goals(**{"minimize": "a"} | arguments)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    arrays(
        float,
        st.tuples(st.integers(1, 12), st.integers(1, 4)),
        elements=st.sampled_from([-math.inf, 0, 1, 2, 3, math.inf]),
    )
)
def test_the_front_is_what_its_definition_says(losses):
    rows = list(map(tuple, losses))
    wanted = {a for a in rows if not any(b != a and all(np.less_equal(b, a)) for b in rows)}
    front = unbeaten(losses)
    assert front.tolist() == [rows.index(row) for row in sorted(wanted)]
    assert 0 <= compromise(losses[front]) < len(front)


@pytest.mark.parametrize("choose", [compromise, jax.jit(compromise)], ids=["numpy", "jax"])
def test_the_compromise_is_nearest_to_the_ideal_in_any_units(choose):
    losses, among = np.array([[10.0, 0], [0, 10], [4, 3], [1, 6], [-50, -50]]), np.arange(5) < 4
    assert choose(losses, among) == choose(losses * [1e4, 1] + 7, among) == 2
    assert choose(losses[:2]) == 1


@pytest.mark.slow
def test_goals_load_no_jax():
    script = "import sys, jaxdd; jaxdd.Goals(minimize='a'); sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
