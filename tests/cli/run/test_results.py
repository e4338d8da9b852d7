"""What `jaxdd run` shows and saves."""

import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import image

import jaxdd
from jaxdd.cli._run import _history
from jaxdd.host import _driver
from tests.cli.run.job import (
    COMMAND,
    FUNCTION,
    NAMES,
    RESULTS,
    best,
    calls,
    cli,
    history,
    quick,
    write,
)

pytestmark = pytest.mark.xdist_group("cli_run")

OUTPUTS = """
    if design["n"] == 0.6:
        return json.dumps({"kg": 1})
    return json.dumps({"=cost": value, "n": design["n"] + (value > 2), "kg": 9 - value, "id": "x"})
"""


def test_a_command_is_searched_to_the_end_and_names_stay_text(capsys):
    write(f"{COMMAND}\nworkers = 2", "assert design['n'] != 0.6, 'no mesh at %s' % value")
    assert cli("run", "--budget", "40") == 0
    printed, progress = capsys.readouterr()
    designs = {(one["value"], one["n"]) for one in map(json.loads, calls())}
    assert designs == set(itertools.product(NAMES, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]))
    assert len(calls()) == 30

    assert (best()["point"], best()["value"]) == ({"value": "=1+1", "n": 0.1}, 0.1)
    assert "Every feasible point was evaluated" in printed
    assert "Best of 30 evaluations: 0.1\n" in printed
    rivals = [other["point"]["value"].replace("=1+1", ".") for other in best()["runners_up"]]
    assert len(rivals) == 3
    assert re.search(" +".join(map(re.escape, ["value", "=1+1", *rivals])), printed)
    assert re.search(r"Time: .*s in 30 new evaluations, .* in the optimiser", printed)
    assert re.search(r"^\d+/40, best \d", progress, re.MULTILINE)
    assert "\x1b" not in printed + progress
    assert "5 of 30 evaluations failed" in printed
    (place,) = re.findall(r"5 like: .*AssertionError: no mesh .* \(see (.*)\)", printed)
    assert "no mesh" in Path(place, "stderr.txt").read_text()

    rows = history()
    assert {row["value (slot)"] for row in rows} == {"'=1+1", *NAMES[1:]}
    assert {row["n"] for row in rows if not row["value"] and "no mesh" in row["error"]} == {"0.6"}
    values = [float(row["value"] or "nan") for row in rows]
    np.testing.assert_equal(
        [float(row["best"] or "nan") for row in rows], np.fmin.accumulate(values)
    )
    point = json.loads((RESULTS / rows[3]["folder"] / "point.json").read_text())
    assert point["n"] == float(rows[3]["n"])
    assert image.imread(RESULTS / "convergence.png").std() > 0


@quick
@pytest.mark.slow
def test_goals_are_shown_and_saved_and_may_change(capsys):
    write(f'{COMMAND}\nminimize = "=cost"\nmaximize = "n"\nlimits.kg = "<= 8.75"', OUTPUTS)
    assert cli("run", "--budget", "30") == 0
    printed = capsys.readouterr().out
    assert "Wanted: low =cost, and high n, with kg <= 8.75." in printed
    assert "Best compromise of 30 evaluations: =cost 0.5, n 0.5\n" in printed
    assert re.search(r"slot +compromise +lowest =cost +highest n", printed)
    assert re.search(r"margin \(<= 8.75\) +\+0.25 +\+0.05 +\+2.25", printed)
    assert "5 like: the answer has no number called '=cost', only 'kg'" in printed
    costs = [0.3, 0.4, 0.5, 2.1, 2.2, 2.3, 2.4, 2.5]
    assert [one["outputs"]["=cost"] for one in best()["front"]] == costs
    assert best()["margins"] == {"kg": 0.25}
    rows = sorted((row for row in history() if row["on front"] == "1"), key=lambda r: r["value"])
    assert [float(row["'=cost"]) for row in rows] == costs
    assert [rows[2][name] for name in ("n", "n (output)", "kg margin")] == ["0.5", "0.5", "0.25"]
    assert all((RESULTS / row["folder"] / "stdout.txt").exists() for row in rows)

    write(f'{COMMAND}\nmaximize = "=cost"\nlimits.kg = ">= 5.75"', OUTPUTS)
    assert cli("run", "--budget", "30") == 0
    assert "Best of 30 evaluations: =cost 3.2\n" in capsys.readouterr().out
    assert (len(calls()), "front" in best(), len(best()["runners_up"])) == (30, False, 3)


@quick
def test_a_command_without_goals_has_its_other_numbers_kept():
    write(COMMAND, 'return json.dumps({"value": value, "kg": 2 * value})')
    assert cli("run", "--budget", "3") == 0
    assert [float(row["kg"]) / float(row["value"]) for row in history()] == [2] * 3


@quick
def test_direction_start_violation_and_target(capsys):
    start = '\nstart = { value = "<b>", n = 0.3 }\ndirection = "maximize"\ntarget = 4.25'
    write(FUNCTION + start, "return value, design['n'] - 0.3")
    assert cli("run", "--budget", "30") == 0
    assert json.loads(calls()[0]) == {"value": "<b>", "n": 0.3}
    assert json.loads(calls()[-1]) == best()["point"] == {"value": NAMES[4], "n": 0.3}
    assert all(other["violation"] == 0 for other in best()["runners_up"])
    printed = capsys.readouterr().out
    assert "target was reached" in printed
    assert r"[red]Köln\x1b[2J" in printed


@quick
def test_the_time_limit_and_an_infeasible_best(capsys):
    write(f"{FUNCTION}\ntime_limit = 1e-9", "return value, 2")
    assert cli("run") == 0
    assert len(calls()) == 1
    assert re.search(
        r"No evaluated point was feasible.*\n.*infeasible by 2", capsys.readouterr().out
    )


@quick
@pytest.mark.slow
def test_the_report_names_eager_when_workers_have_idled(capsys, monkeypatch):
    monkeypatch.setattr(_driver, "_IDLE_SECONDS", 0)
    monkeypatch.setattr(_driver, "_IDLE_SHARE", 1e-9)
    journal, pause = "p-results/journal.jsonl", "time.sleep(value == 2.1)"
    start = f'{FUNCTION}\nworkers = 2\nstart = {{ value = "<b>", n = 0.1 }}'
    write(
        start,
        f"while value == 2.1 and 'evaluated' not in open({journal!r}).read(): pass\n    {pause}",
    )
    assert cli("run", "--budget", "3") == 0
    assert "eager = true" in capsys.readouterr().out
    write(f"{start}\neager = true", "while value == 2.1 and calls() < 9: time.sleep(0.01)")
    assert cli("run", "--budget", "6", "--fresh") == 0
    assert "eager = true" not in capsys.readouterr().out


@quick
def test_a_terminal_gets_a_bar_with_the_best_so_far(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    write()
    assert cli("run") == 0
    assert re.search(f"━.*12/12, best {best()['value']:g}", capsys.readouterr().err)


def test_the_picture_survives_wild_values_and_a_name_like_a_formula():
    values = [1e30, 5, np.inf, 4, np.nan, 6, 3, 4.5, 5.5]
    runs = [jaxdd.Evaluation([0], np.array([0]), value, 0, None, None) for value in values]
    figure = _history.draw(runs, False, r"$\nonsense$.toml")
    figure.draw_without_rendering()
    (ax,) = figure.axes
    assert 2 < ax.get_ylim()[0] < 3 < 6 < ax.get_ylim()[1] < 7
    assert "2 off the scale" in ax.get_xlabel()
    assert ax.lines[0].get_ydata().tolist() == [1e30, 5, 5, 4, 4, 4, 3, 3, 3]


@quick
@pytest.mark.slow
def test_people_see_designs_and_a_command_gets_them_as_json(capsys):
    layers = "layers = { sequence = { glass = ['=a', 'b'], mm = [2, 4] }, length = [1, 2] }"
    slots = f"[slots]\n{layers}\nlit = [false, true]\nlamp = {{ items = [7], when.lit = true }}\n"
    write(COMMAND, slots=slots)
    total = "sum(one['mm'] + len(one['glass']) for one in d['layers']) + (d['lamp'] or 0)"
    Path("job/cost.py").write_text(f"import json, sys; d = json.load(sys.stdin); print({total})")
    assert cli("run", "--budget", "50") == 0
    printed, rows = capsys.readouterr().out, history()
    assert "over 3 slots, 40 designs" in printed
    assert re.search(r"layers +b 2 .*\n.*\n lamp +\(unused\)", printed)
    assert len({(row["layers"], row["lamp"]) for row in rows}) == len(rows) == 40
    assert ("'=a 2 > b 4", "", "9.0") in {(r["layers"], r["lamp"], r["value"]) for r in rows}
    designs = [one["point"] for one in (best(), *best()["runners_up"])]
    assert designs[0] == {"layers": [{"glass": "b", "mm": 2}], "lit": False, "lamp": None}
    assert len(set(map(json.dumps, designs))) == 4
    write(COMMAND, slots=slots.replace("[1, 2] }", "[1, 3] }"))
    assert cli("run") == 2
    assert "slot 'layers' changed" in capsys.readouterr().err
