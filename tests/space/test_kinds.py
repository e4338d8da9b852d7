"""Each kind of slot as people see it: designs in plain Python, and errors that name the slot."""

import json
import math
import pickle

import hypothesis
import numpy as np
import pytest
from hypothesis import strategies as st

from jaxdd import Space, slots
from tests.designs import assert_canonical, rich

DESIGN = {
    "pump": "large",
    "speed": 0.973,
    "order": list("cabed"),
    "sensors": [0, 30, 80],
    "blend": {"sand": 60, "lime": 30, "ash": 10},
    "layers": [{"material": "y", "nm": 120.0}, {"material": "x", "nm": 80.5}],
    "bypass": False,
    "pipe": None,
}


def test_a_design_comes_back_as_it_was_typed():
    space = pickle.loads(pickle.dumps(rich()))
    assert json.dumps(space.decode(space.encode(DESIGN))) == json.dumps(DESIGN)
    assert space.encode(DESIGN).shape == (len(space),) == (len(space.entries),)
    assert_canonical(space, space.grid.draw(np.random.default_rng(0), 100))


@pytest.mark.parametrize(
    "change",
    [
        {"sensors": {80, 0, 30}},
        {"sensors": np.array([30, 80, 0])},
        {"pipe": 80},
        {"speed": np.float32(0.973)},
        {"blend": [61, 29, 10]},
        {"layers": [("y", 120), ("x", 80.5)]},
    ],
)
def test_equal_designs_are_one_point(change):
    assert np.array_equal(rich().encode(DESIGN | change), rich().encode(DESIGN))


@hypothesis.given(
    low=st.floats(1e-9, 1e6), ratio=st.floats(1.001, 1e9), log=st.booleans(), share=st.floats(0, 1)
)
def test_a_real_goes_to_the_nearest_code(low, ratio, log, share):
    space, scale = Space([slots.real(low, low * ratio, log=log)]), math.log if log else float
    value = min(low * ratio**share, low * ratio)
    x = space.encode([value])
    (found,) = space.decode(x)
    assert abs(scale(found) - scale(value)) <= 1.001e-6 * (scale(low * ratio) - scale(low))
    assert space.encode([found]) == x


def test_a_real_has_its_ends_and_zero_exactly():
    space = Space([slots.real(-1 / 3, math.pi)] * 3)
    assert space.decode(space.encode([-1 / 3, 0, math.pi])) == [-1 / 3, 0, math.pi]


def test_shares_that_were_rounded_are_accepted():
    space = Space([slots.mixture(["a", "b", "c"], total=100)])
    (found,) = space.decode(space.encode([dict.fromkeys("abc", 33.3)]))
    assert sorted(found.values()) == [33.3, 33.3, 33.4]
    assert space.decode(space.encode([{"b": 100}])) == [{"a": 0, "b": 100, "c": 0}]


def test_many_conditions_are_counted_at_once():
    switches = {f"on{k}": [False, True] for k in range(60)}
    pipes = {f"pipe{k}": slots.when({f"on{k}": True}, 3) for k in range(60)}
    assert Space(switches | pipes).size == 4**60
    pipes = {f"pipe{k}": slots.when({f"on{k}": True, "main": True}, 3) for k in range(60)}
    assert Space(switches | pipes | {"main": [False, True]}).size == 4**60 + 2**60


@pytest.mark.parametrize(
    ("slot", "cause"),
    [
        (slots.real(1, 1), "empty range"),
        (slots.real(0, 1, log=True), "log scale"),
        (slots.real(0, math.inf), "finite"),
        (slots.real("0", 1), "must be a number"),
        (slots.real(1e12, 1e12 + 1), "cannot divide"),
        (slots.real(0, 1e-320), "cannot divide"),
        (slots.mixture({"a": (10, 50), "b": (50, 90)}), "within 0 and total=1,"),
        (slots.sequence(slots.when({"bypass": True}, 2), 2), "no other field of the same element"),
        (slots.when({"bypass": bool}, 3), "a function as its condition"),
        (slots.permutation([]), "no items"),
        (slots.permutation(["a", "a"]), "twice"),
        (slots.permutation(10_001), "limit is 10,000"),
        (slots.permutation(4, by="positon"), "position"),
        (slots.permutation(4, cyclic=True, by="position"), "cyclic"),
        (slots.subset(3, 4), "cannot choose 4 of 3"),
        (slots.subset(3, 0), "between 1 and"),
        (slots.mixture(["a"]), "2 to 100 parts"),
        (slots.mixture(["a", "b"], total=100, step=30), "cannot reach"),
        (slots.mixture({"a": (0, 0.4), "b": (0, 0.5)}), "cannot reach"),
        (slots.mixture({"a": (0.6, 1), "b": (0.5, 1)}), "cannot reach"),
        (slots.mixture({"a": (11, 14), "b": None}, total=20, step=5), "no step"),
        (slots.mixture(["a", "b"], step=1e-9), "limit is 100,000"),
        (slots.sequence(3, (4, 2)), "shortest length"),
        (slots.sequence(3, (1, 101)), "between 1 and 100"),
        (slots.sequence({}, 2), "at least one slot"),
        (slots.sequence({"nm": slots.real(2, 1)}, 2), "field 'nm'"),
        (slots.sequence(slots.sequence(2, 2), 2), "nested too deep"),
        (slots.sequence(slots.permutation(2000), 100), "100,000 entries"),
        (slots.when({"bypas": True}, 3), "bypass"),
        (slots.when({"bypass": "yes"}, 3), "no item 'yes'"),
        (slots.when({"speed": 1}, 3), "no plain list"),
        (slots.when({"it": 1}, 3), "circle"),
        (slots.when({"loop": 1}, 3), "circle"),
        (slots.when(True, 3), "needs a condition"),
        ([slots.real(0, 1)], "among its items"),
    ],
)
def test_a_bad_slot_is_named(slot, cause):
    others = {"bypass": [False, True], "speed": slots.real(0, 1), "loop": slots.when({"it": 0}, 2)}
    with pytest.raises((ValueError, TypeError), match=cause) as caught:
        Space({"it": slot} | others)
    assert "slot 'it'" in str(caught.value)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"speed": 1.2}, "slot 'speed' takes 0.7 to 1.1, not 1.2"),
        ({"speed": math.nan}, "slot 'speed' must be finite"),
        ({"order": list("abcdd")}, "slot 'order' has 'd' twice"),
        ({"order": set("abcde")}, "slot 'order' takes a list"),
        ({"sensors": [0, 10]}, "slot 'sensors' takes 3 items, not 2"),
        ({"blend": {"sand": 60, "lime": 30}}, "slot 'blend' sum to 90, not 100"),
        ({"blend": {"sand": 90, "lime": 10}}, "slot 'blend' takes 20 to 70 of 'sand'"),
        ({"layers": []}, "slot 'layers' takes 1 to 4 elements, not 0"),
        ({"layers": [{"material": "w", "nm": 9}]}, "'material' of element 0 of slot 'layers'"),
        ({"bypass": True}, "slot 'pipe' has no item None"),
    ],
)
def test_a_bad_value_is_named(change, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        rich().encode(DESIGN | change)


@pytest.mark.parametrize("slot", [slots.real(0, 1e60), slots.real(1e-60, 1, log=True)])
def test_a_real_beyond_float32_is_not_unpacked_as_nan_or_zero(slot):
    with pytest.raises(ValueError, match=r"slot 'it' .* float32 cannot hold"):
        Space({"it": slot}).unpack([0])


def test_the_options_of_flat_spaces_refuse_other_kinds():
    with pytest.raises(ValueError, match="distinct=True is for plain slots, unlike slot 1"):
        Space([3, slots.real(0, 1)], distinct=True)
