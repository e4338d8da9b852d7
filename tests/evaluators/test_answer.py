import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from jaxdd.evaluators._answer import LATER_NUMBER, LATER_VALUE, read_answer, read_outputs
from jaxdd.evaluators._printed_number import read_number
from tests.evaluators.printouts import answers, chatter, earlier, non_numbers, numbers, objects

PROGRESS = '{"iter": 1, "value": 0.001}\n'
NAN = math.nan


def read(*lines):
    return read_answer("\n".join(lines), "it")


@pytest.mark.parametrize(
    ("last", "answer"),
    [
        ('{"value": nan, "violation": 9}', (NAN, 9)),
        ('{"value": .5}', (0.5, 0)),
        ('{"value": 5., "violation": +007}', (5, 7)),
        ('{"value":  0.25D+01, "violation": 0.1000-100, "converged": F,}', (2.5, 1e-101)),
        ('{"value": -nan(ind)}', (NAN, 0)),
        ('{"value": 0x1.8p+1, "violation": 1e999}', (3, math.inf)),
        ("{'value': np.float64(2.5), 'violation': np.int64(1), 'ok': True}", (2.5, 1)),
        ("{value: 2}", (2, 0)),
        ('{"value": 1}{"value": 2}, {"value": 3}', (3, 0)),
        ('{"step": 2, "res":\nsolving\n{"value": 4}', (4, 0)),
        ('{"config": [1, 2, ...\n{"value": 4}', (4, 0)),
        ('{"value": 4, "parts": [\n {"value": 5}\n {"value": 6}\n]}', (4, 0)),
        ('[\n  {\n    "value": 4\n  }\n]', (4, 0)),
    ],
)
def test_the_last_answer_counts(last, answer):
    np.testing.assert_equal(read(PROGRESS + last)[:3], (*answer, None))


@pytest.mark.parametrize(
    ("last", "reason"),
    [
        ('{"value": ********}', r'"value" is \*+, which is not a number'),
        ('{"value": 2, "violation": }', '"violation" is empty'),
        ('{"value": 1,5}', "cannot be read"),
        ('{"value": 1, "mass": 2 "violation": 9}', "cannot be read"),
        ('{"value": 3.2, "viol\n{"step": 3}', "cannot be read"),
        ('{"value": 4, "parts":\n {"value": 5}\n', "cut short"),
        ('{"iter": 2, "val', "cut short"),
        ('{"Value": 3}', 'no "value", only ."Value"'),
        ('{"violation": 9}', 'no "value"'),
        ('{"value": ****}\n12', "not a number"),
    ],
)
def test_an_unreadable_answer_is_never_replaced_by_an_earlier_one(last, reason):
    with pytest.raises(ValueError, match=reason):
        read(PROGRESS + last)


@pytest.mark.parametrize(
    ("text", "value", "doubt"),
    [
        (PROGRESS + "12", 0.001, LATER_NUMBER),
        (PROGRESS + 'Result: {"value": 5}', 0.001, LATER_VALUE),
        (PROGRESS + '12\n{"step": 3}\ndone', 0.001, None),
        ("{'value': 5}\n12", 12, None),
        ('{"step": 1, "res": nan}\n12', 12, None),
    ],
)
def test_what_may_have_been_meant_as_the_answer_is_a_doubt(text, value, doubt):
    assert read(text)[:3] == (value, 0, doubt)


def test_an_answer_keeps_its_other_numbers():
    answer = read('{"value": 1, "violation": 2, "kg": 3e0, "ok": true, "id": "7", "w": [1]}')
    assert answer == (1, 2, None, {"kg": 3, "ok": 1})


@pytest.mark.parametrize(
    ("last", "outputs"),
    [
        ('{"cost": 2, "Wärme": 1D1, "by": {"cost": 9}}\n{"step": 3}\n7', {"cost": 2, "Wärme": 10}),
        ('{"W\\u00e4rme": 4, "cost": null}', {"Wärme": 4, "cost": NAN}),
        ("{'cost': np.float64(2.5), 'violation': 1}", {"cost": 2.5, "violation": 1}),
        ('{"Cost": 5}', {"Cost": 5}),
        ('{"unit_cost": 5}\n{"by": {"cost": 9}}\n{"value": 3}', {"cost": 1}),
    ],
)
def test_with_goals_the_answer_is_the_last_object_that_holds_a_name(last, outputs):
    found = read_outputs('{"cost": 1}\n' + last, "it", True, ["cost", "Wärme"])
    np.testing.assert_equal(found, outputs)


@pytest.mark.parametrize(
    ("last", "reason"),
    [
        ('{"cost": ***}', "not a number"),
        ('{"cost": 1, "violation": "big"}', "not a number"),
        ('{"cost": 1,5}', "cannot be read"),
        ('{"kg": 2, "co', "cut short"),
    ],
)
def test_with_goals_an_unreadable_answer_is_not_replaced_either(last, reason):
    with pytest.raises(ValueError, match=reason):
        read_outputs('{"cost": 1}\n' + last, "it", True, ["cost"])


def test_an_answer_with_no_name_of_the_goals_shows_its_own():
    assert read_outputs('{"kg": 1}\ndone', "it", True, ["cost"]) == {"kg": 1}
    assert read_outputs('{"kg": 1}\n2', "it", True, ["value"]) == {"value": 2}
    with pytest.raises(ValueError, match=r'it has no line like \{"cost": '):
        read_outputs("done", "it", True, ["cost"])


def test_a_part_of_an_answer_whose_beginning_is_lost_is_no_answer():
    with pytest.raises(ValueError, match="too long to read"):
        read_answer(' {"value": 5},\n {"value": 6}\n]}', "it", whole=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "piece", ['{"step": 1, "res": nan}\n', '{"a":\n', '{"a": [\n', '{"a"\n', '\\"', "{\n", " ", "1"]
)
def test_a_long_output_of_any_kind_is_read(piece):
    """In quadratic time, each of these would take many minutes."""
    assert read('{"x": ' + piece * 200_000, "done", '{"value": 2}').value == 2
    assert read('{"x": ' + piece * 200_000, "done", "2").value == 2


@given(numbers)
def test_numbers_are_read_exactly(number):
    np.testing.assert_equal(read_number(number[0]), number[1])


@given(earlier, chatter, answers(), chatter)
def test_an_answer_is_found_among_any_other_lines(before, between, answer, after):
    np.testing.assert_equal(read(*before, *between, answer[0], *after)[:2], answer[1:])


@given(chatter, numbers)
def test_a_last_line_of_just_a_number_is_an_answer(before, number):
    np.testing.assert_equal(read(*before, number[0], "").value, number[1])


@given(earlier, non_numbers.flatmap(lambda text: objects(value=text)), chatter)
def test_an_answer_without_a_number_fails(before, broken, after):
    with pytest.raises(ValueError, match=r"not a number|cannot be read"):
        read(*before, broken, *after)


@given(earlier, answers(), st.data())
def test_an_answer_that_is_cut_anywhere_fails(before, answer, data):
    cut = data.draw(st.integers(answer[0].index("{") + 1, len(answer[0]) - 1))
    assume(read_number(answer[0][:cut].rstrip().rpartition("\n")[2]) is None)
    with pytest.raises(ValueError, match="cut short"):
        read(*before, answer[0][:cut])
