"""Named outputs on the host, and goals that change over one journal."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import jaxdd
from jaxdd import Goals

SPACE = jaxdd.Space({"a": 4, "b": 4})
BOTH = Goals(minimize="cost", maximize="flow", limits={"heat": "<= 4"})
POINTS = [{"a": a, "b": b} for a in range(4) for b in range(4)]


def simulate(point):
    a, b = point["a"], point["b"]
    return {"cost": a * a + 2 * b, "flow": 3 * a + b, "heat": a + b, "kg": b / 2, "note": "fine"}


def optimizer(goals, **options):
    return jaxdd.Optimizer(SPACE, algorithm="ea", goals=goals, **options)


def told(goals, **options):
    with optimizer(goals, **options) as search:
        for point in POINTS:
            search.tell(point, simulate(point))
    return search


def test_the_front_and_its_compromise():
    search = told(BOTH)
    result = search.result()
    assert result.front.x.tolist() == [
        [0, 0],
        [1, 0],
        [1, 1],
        [2, 0],
        [2, 1],
        [2, 2],
        [3, 0],
        [3, 1],
    ]
    assert result.front.outputs["cost"].tolist() == [0, 1, 3, 4, 6, 8, 9, 11]
    assert result.front.margins["heat"].tolist() == [4, 3, 2, 2, 1, 0, 1, 0]
    assert search.best.point == SPACE.decode(result.x) == {"a": 2, "b": 0}
    assert search.best.outputs == result.outputs == {"cost": 4, "flow": 6, "heat": 2, "kg": 0}
    assert (result.value, result.margins, result.history[-1]) == (4, {"heat": 2}, 0)
    assert (search.evaluations[-1].violation, search.evaluations[-1].margins) == (0.5, {"heat": -2})


def test_with_nothing_feasible_the_front_is_empty():
    search, hot = optimizer(BOTH), [{"a": 3, "b": 3}, {"a": 3, "b": 2}]
    assert math.isnan(search.result().outputs["cost"])
    search.tell_all(hot, map(simulate, hot))
    result = search.result()
    assert (result.status, result.x.tolist()) == (jaxdd.Status.INFEASIBLE, [3, 2])
    assert (result.front.x.shape, result.margins) == ((0, 2), {"heat": -1})


def test_new_goals_judge_the_journal_anew(tmp_path):
    told(BOTH, journal=tmp_path / "j")
    before = (tmp_path / "j").read_bytes()
    with optimizer(Goals(maximize="cost", limits={"kg": "<= 1"}), journal=tmp_path / "j") as search:
        assert (search.best.point, search.best.value) == ({"a": 3, "b": 2}, 13)
        assert search.result().maximize
        assert search.ask() is None
    with pytest.raises(ValueError, match=r"no number called 'flwo'.* Did you mean 'flow'\?"):
        optimizer(Goals(maximize="flwo"), journal=tmp_path / "j")
    with pytest.raises(ValueError, match="its goals were"):
        optimizer(None, journal=tmp_path / "j")
    assert (tmp_path / "j").read_bytes() == before


def test_a_journal_without_goals_has_the_outputs_value_and_violation(tmp_path):
    with optimizer(None, journal=tmp_path / "j") as search:
        for point, answer in zip(POINTS, [(1, 0), (5, 0), (9, 2), (None, 0)], strict=False):
            search.tell(point, *answer)
    for _ in range(2):
        with optimizer(Goals(maximize="value"), journal=tmp_path / "j") as search:
            search.tell(POINTS[-1], 3)
            assert search.best.value == 5
            assert [one.violation for one in search.evaluations] == [0, 0, 2, 0, 0]
            assert search.evaluations[3].error == "no value"


def test_an_output_that_is_nan_fails_only_the_goals_that_need_it(tmp_path):
    with optimizer(BOTH, journal=tmp_path / "j") as search:
        search.tell(POINTS[0], simulate(POINTS[0]) | {"heat": None, "kg": math.inf})
        assert search.best is None
    line = json.loads((tmp_path / "j").read_text().splitlines()[-1])
    assert (line["value"], line["outputs"]["heat"], line["outputs"]["kg"]) == (None, "nan", "inf")
    with optimizer(Goals(maximize="kg"), journal=tmp_path / "j") as search:
        assert search.best.value == math.inf


def test_a_journal_with_goals_of_version_2(tmp_path):
    path = shutil.copy(Path(__file__).with_name("journal-v2-goals.jsonl"), tmp_path)
    with optimizer(BOTH, journal=path) as search:
        found = [(one.value, one.violation, one.error) for one in search.evaluations]
        nan = math.nan
        np.testing.assert_equal(
            found, [(1, 0, None), (15, 0.5, None), (nan, 0, None), (nan, 0, "no mesh")]
        )
        assert search.best.outputs == {"value": 7, "cost": 1, "flow": 3, "heat": 1}
        assert search.evaluations[1].outputs["kg"] == math.inf


@pytest.mark.slow
@pytest.mark.parametrize("mended", ["goals", "objective"])
def test_a_name_that_the_answers_lack_ends_the_run_and_loses_nothing(tmp_path, mended):
    calls, typo = [], Goals(minimize="cost", maximize="flwo", limits={"heat": "<= 4"})

    def search(goals, **more):
        objective = jaxdd.on_host(lambda point: calls.append(point) or simulate(point) | more)
        options = {"budget": 16, "algorithm": "ea", "journal": tmp_path / "j"}
        return jaxdd.minimize(objective, SPACE, goals=goals, **options)

    with pytest.raises(RuntimeError, match=r"first 10 points.*Did you mean 'flow'"):
        search(typo)
    result = search(BOTH) if mended == "goals" else search(typo, flwo=1)
    assert (result.evaluations, result.diagnostics["failures"]) == (16, 0)
    assert len(calls) == (16 if mended == "goals" else 26)


@pytest.mark.slow
@pytest.mark.parametrize("mended", ["goals", "objective"])
def test_outputs_that_came_without_goals_are_not_paid_for_again(tmp_path, mended):
    calls = []

    def search(goals, answer=simulate):
        objective = jaxdd.on_host(lambda point: calls.append(point) or answer(point))
        options = {"budget": 16, "algorithm": "ea", "journal": tmp_path / "j"}
        return jaxdd.minimize(objective, SPACE, goals=goals, **options)

    with pytest.raises(RuntimeError, match=r"first 10 points.*with goals such as"):
        search(None)
    result = search(BOTH) if mended == "goals" else search(None, lambda point: point["a"])
    assert (result.evaluations, result.diagnostics["failures"], result.history[-1]) == (16, 0, 0)
    assert len(calls) == (16 if mended == "goals" else 26)


def test_what_cannot_be_told():
    search = told(BOTH)
    search.tell(POINTS[0], simulate(POINTS[0]))
    assert len(search.evaluations) == len(POINTS)
    with pytest.raises(ValueError, match="told before, with the outputs"):
        search.tell(POINTS[0], simulate(POINTS[0]) | {"flow": 1})
    with pytest.raises(ValueError, match="no number called 'flow'"):
        search.tell(POINTS[0], {"cost": 1, "flow": "7", "heat": 0})
    with pytest.raises(TypeError, match="with goals"):
        optimizer(None).tell(POINTS[0], {"cost": 1})
    with pytest.raises(ValueError, match="the goals decide"):
        optimizer(Goals(minimize="cost"), maximize=True)
    with pytest.raises(TypeError, match=r"jaxdd\.Goals"):
        optimizer(["cost"])


def test_corrections_and_other_goals_carry_through_a_noisy_journal(tmp_path):
    first, second, path = POINTS[5], POINTS[10], tmp_path / "j"
    with optimizer(BOTH, noisy=True, journal=path) as search:
        flows = [4, 60, 8]
        search.tell_all([first, first, second], [{"cost": 3, "flow": f, "heat": 2} for f in flows])
        with pytest.raises(ValueError, match=r"has the results .*'flow': 60\.0"):
            search.forget(first)
        search.correct(first, {"cost": 3, "flow": 6, "heat": 2}, reading=1)
    with optimizer(Goals(minimize="flow"), noisy=True, journal=path) as search:
        assert (search.best.point, search.best.value, search.best.readings) == (first, 5, 2)
        search.forget(second)
    with optimizer(BOTH, noisy=True, journal=path) as search:
        assert [one.outputs["flow"] for one in search.evaluations] == [4, 6]


def test_with_noise_limits_and_the_front_are_about_means():
    search = optimizer(BOTH, noisy=True)
    readings = [(0, 1, 1, 3), (0, 3, 1, 5), (1, 0, 2, 0), (1, 6, 0, 0), (2, 5, 4, 1)]
    for place, cost, flow, heat in readings:
        search.tell(POINTS[place], {"cost": cost, "flow": flow, "heat": heat})
    result = search.result()
    assert result.front.x.tolist() == [[0, 0], [0, 2]]
    np.testing.assert_equal(result.outputs, {"cost": 2, "flow": 1, "heat": 4})
    assert (result.violation, result.readings, result.standard_error) == (0, 2, 1)
