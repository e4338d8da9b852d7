"""`jaxdd run` and `jaxdd check`. All problems have one shape, so that they share compiled code."""

import csv
import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import jax
import numpy as np
import platformdirs
import pytest
from matplotlib import image
from matplotlib.figure import Figure

import jaxdd
from jaxdd.cli import main
from jaxdd.cli._cache import compiled_code_kept
from jaxdd.cli._run import _history, _search
from jaxdd.evaluators import _named_function
from jaxdd.host import _driver
from jaxdd.host._lines import LineFile
from jaxdd.report import runners_up

pytestmark = pytest.mark.xdist_group("cli_run")

NAMES = ["=1+1", "a b; c", "<b>", "$x$", "[red]Köln\x1b[2J"]
SLOTS = f"[slots]\nvalue = {json.dumps(NAMES)}\nn = {{ from = 0.1, to = 0.6, step = 0.1 }}\n"
COST = f"""
import json, os, signal, subprocess, sys, time

def calls():
    return len(open(os.path.dirname(__file__) + "/calls").readlines())

def cost(design):
    with open(os.path.dirname(__file__) + "/calls", "a") as log:
        print(json.dumps(design), file=log)
    value = {NAMES!r}.index(design["value"]) + design["n"]
    EXTRA
    return value

if __name__ == "__main__":
    print(cost(json.load(sys.stdin)))
"""
FUNCTION, COMMAND = 'objective = "cost.py:cost"', 'command = ["python", "-S", "cost.py"]'
RESULTS = Path("job", "p-results")


@pytest.fixture(autouse=True)
def _plain_terminal_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    Path("job").mkdir()


@pytest.fixture
def _no_picture(monkeypatch):
    monkeypatch.setattr(_history, "draw", lambda *details: Figure((0.1, 0.1)))
    monkeypatch.setattr(_search, "write_page", lambda *details: None)


quick = pytest.mark.usefixtures("_no_picture")


def write(settings=FUNCTION, extra="pass", slots=SLOTS):
    top = f'version = 1\nalgorithm = "ea"\nbudget = 12\n{settings}\n'
    Path("job/p.toml").write_text(top + slots, encoding="utf-8")
    Path("job/cost.py").write_text(COST.replace("EXTRA", extra), encoding="utf-8")


def cli(command, *flags):
    try:
        return main([command, "job/p.toml", *flags])
    finally:  # as a new process would
        sys.modules.pop("cost", None)
        _named_function._import.cache_clear()
        _named_function._load.cache_clear()


def calls():
    path = Path("job/calls")
    return path.read_text().splitlines() if path.exists() else []


def history(folder=RESULTS):
    with open(folder / "history.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def best():
    return json.loads((RESULTS / "best.json").read_text())


def eventually(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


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
    assert re.search(r"Time: .* s in 30 new evaluations, .* s in the optimiser", printed)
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
def test_a_larger_budget_extends_and_a_finished_run_is_only_reported(capsys):
    write()
    assert cli("run", "--budget", "5") == cli("run") == cli("run") == 0
    printed, progress = capsys.readouterr()
    assert re.findall(r"in (\d+) new", printed) == ["5", "7", "0"]
    assert re.findall(r"Resuming after (\d+)", progress) == ["5", "12"]
    assert cli("run", "--output", "unbroken") == 0
    assert calls()[:12] == calls()[12:]
    assert len(history(Path("unbroken"))) == 12


OUTPUTS = """
    if design["n"] == 0.6:
        return json.dumps({"kg": 1})
    return json.dumps({"=cost": value, "n": design["n"] + (value > 2), "kg": 9 - value, "id": "x"})
"""


@quick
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


@pytest.mark.slow
def test_a_check_is_of_the_first_objective(capsys):
    write(f'{FUNCTION}\nminimize = ["a", "b"]\nworkers = 1', "return {'a': value, 'b': 1}")
    assert cli("check", "--evaluations", "12") == 0
    (journal,) = (RESULTS / "check").glob("*.jsonl")
    lines = [line for line in map(json.loads, journal.open()) if "value" in line]
    wanted = [NAMES.index(line["point"]["value"]) + line["point"]["n"] for line in lines]
    assert lines
    assert [line["value"] for line in lines] == wanted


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
def test_ctrl_c_gives_the_report_and_the_run_goes_on_later(capsys):
    write(extra="calls() == 4 and signal.raise_signal(signal.SIGINT)")
    assert cli("run") == 130
    assert re.search("interrupted.*\nBest of 3 evaluations", capsys.readouterr().out)
    assert len(history()) == 3
    assert cli("run") == 0
    assert (len(history()), len(calls()), calls()[3]) == (12, 13, calls()[4])


@quick
@pytest.mark.slow
def test_a_killed_run_ends_its_command_and_resumes_as_if_unbroken():
    hang = "if calls() == 6: print(os.getpid(), file=open('../../../../pid', 'w')); time.sleep(600)"
    write(COMMAND, hang)
    environment = os.environ | {"JAX_DISABLE_MOST_OPTIMIZATIONS": "1"}
    pid = Path("job/pid")
    words = [sys.executable, "-m", "jaxdd", "run", "job/p.toml"]
    with subprocess.Popen(words, env=environment) as process:
        try:
            eventually(lambda: process.poll() is not None or (pid.exists() and pid.read_text()))
            assert cli("run", "--fresh") == 2
        finally:
            process.send_signal(signal.SIGKILL)
    eventually(lambda: not is_running(pid.read_text().strip()))
    assert cli("run") == cli("run", "--output", "unbroken") == 0
    broken, unbroken = calls()[:13], calls()[13:]
    assert broken == unbroken[:6] + unbroken[5:]


@quick
def test_a_timeout_ends_the_commands_children(capsys):
    write("command = ['sh', 'hang.sh']\ntimeout = 2")
    Path("job/hang.sh").write_text(
        "mkdir ../../once || { echo 1; exit; }\nsh -c 'sleep 600 & echo $! > ../../pid; wait'\n"
    )
    assert cli("run", "--budget", "2") == 0
    assert "1 like: timed out after 2 s" in capsys.readouterr().out
    eventually(lambda: not is_running((RESULTS / "evaluations" / "pid").read_text().strip()))


@quick
@pytest.mark.parametrize("settings", [FUNCTION, COMMAND], ids=["function", "command"])
def test_a_broken_objective_stops_the_run_until_it_is_mended(settings, capsys):
    write(settings, "value = design['typo']")
    assert cli("run", "--budget", "30") == 2
    assert len(calls()) == 10
    *_, last = capsys.readouterr().err.splitlines()
    assert re.match(
        "jaxdd run: error: every evaluation of this call failed.*KeyError: 'typo'", last
    )
    write(settings)
    assert cli("run", "--budget", "2") == 0
    assert [row["error"] for row in history()] == ["", ""]


@quick
@pytest.mark.slow
def test_an_outage_gives_the_report_and_an_error_and_retry_needs_no_editor(capsys):
    write(extra="assert calls() != 3, 'odd'; assert not 14 < calls() < 25, 'no seat'")
    assert cli("run", "--budget", "25") == 2
    printed, progress = capsys.readouterr()
    assert "outage" in printed
    assert re.search("error: the last 10 evaluations failed.*no seat.*run again\n$", progress)
    assert cli("run", "--budget", "25") == 0
    assert "--retry evaluates" in capsys.readouterr().out
    assert (len(calls()), [bool(row["error"]) for row in history()].count(True)) == (35, 1)
    assert cli("run", "--budget", "25", "--retry") == 0
    assert (calls()[35:], {row["error"] for row in history()}) == (calls()[2:3], {""})


@quick
@pytest.mark.slow
def test_sigterm_that_reaches_a_worker_first_fails_no_design_and_gives_the_report(capsys):
    parent = "calls() == 5 and (os.kill(os.getppid(), 15), time.sleep(600))"
    write(f"{FUNCTION}\nworkers = 1", f"calls() == 4 and os.kill(os.getpid(), 15); {parent}")
    assert cli("run") == 143
    assert (len(history()), signal.getsignal(signal.SIGTERM)) == (3, signal.SIG_DFL)
    assert capsys.readouterr().err.endswith("Terminated.\n")
    assert cli("run") == 0
    assert ([row["error"] for row in history()], len(set(calls()[3:6]))) == ([""] * 12, 1)


@quick
def test_other_items_need_a_choice_and_keep_their_results(capsys):
    write()
    assert cli("run") == 0
    write(slots=SLOTS.replace(json.dumps(NAMES), json.dumps(NAMES[::-1])))
    assert cli("run") == 2
    assert "the items of slot 'value' changed" in capsys.readouterr().err
    before = history()
    assert cli("run", "--keep") == cli("run") == 0
    assert (history(), len(calls())) == (before, 12)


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
def test_an_edited_objective_needs_a_choice_and_nothing_is_destroyed(capsys):
    write()
    assert cli("run") == 0
    journal = (RESULTS / "journal.jsonl").read_bytes()
    write(extra="value += 100")
    assert cli("run") == cli("run") == 2
    assert "cost.py changed since the last run" in capsys.readouterr().err
    assert cli("run", "--keep") == cli("run") == 0
    assert (len(calls()), best()["value"] < 100) == (12, True)

    (RESULTS / "notes.txt").touch()
    assert cli("run", "--fresh") == cli("run", "--fresh") == 0
    assert (len(calls()), best()["value"] > 100) == (36, True)
    assert (RESULTS / "earlier-1" / "journal.jsonl").read_bytes() == journal
    assert float(history(RESULTS / "earlier-2")[0]["value"]) > 100
    assert (RESULTS / "notes.txt").exists()


@quick
def test_other_edits_and_a_moved_folder(capsys, monkeypatch):
    write(COMMAND)
    assert cli("run", "--budget", "3") == 0
    Path("moved").mkdir()
    Path("job").rename("moved/job")
    monkeypatch.chdir("moved")
    write(f"{COMMAND}\nseed = 5\ntimeout = 500")
    assert cli("run", "--budget", "5") == 0
    assert len(calls()) == len(set(calls())) == 5

    write(COMMAND.replace("-S", "-s"))
    assert cli("run") == 2
    assert "the objective changed" in capsys.readouterr().err
    write(COMMAND, slots=SLOTS + "holes = [1, 2]\n")
    assert cli("run") == cli("run", "--keep") == 2
    assert re.search("another problem.*holes.*--fresh", capsys.readouterr().err)


@pytest.mark.slow
def test_a_predicate_that_raises_in_compiled_code_is_named(capsys):
    write(f'{FUNCTION}\nfeasible = "rule.py:fits"')
    Path("job/rule.py").write_text(
        "seen = []\ndef fits(d): seen.append(d); return {True: True}[len(seen) < 5]"
    )
    assert cli("run") == 2
    assert capsys.readouterr().err.endswith(
        "feasible or distance function raised KeyError: False\n"
    )


def test_a_journal_in_use_is_not_set_aside(capsys):
    write()
    held = LineFile(RESULTS / "journal.jsonl")
    assert cli("run", "--fresh") == cli("run") == 2
    held.close()
    assert capsys.readouterr().err.count("in use by another run") == 2
    assert not list(RESULTS.glob("earlier*"))


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_faulty_file_is_one_line_and_leaves_nothing(command, capsys, compiles):
    write("command = ['no-such-solver']")
    assert cli(command) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"jaxdd {command}: error: job/p.toml: command: there is no program")
    assert not compiles
    assert not RESULTS.exists()


def test_an_output_folder_that_is_a_file(capsys):
    write()
    assert cli("run", "--output", "job/cost.py") == 2
    assert "cost.py" in capsys.readouterr().err.splitlines()[-1]
    assert not calls()


@quick
def test_a_terminal_gets_a_bar_with_the_best_so_far(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    write()
    assert cli("run") == 0
    assert re.search(f"━.*12/12, best {best()['value']:g}", capsys.readouterr().err)


def test_check_calls_the_objective_only_as_often_as_allowed(capsys):
    write(COMMAND)
    assert cli("check") == cli("check", "--evaluations", "0") == 0
    assert "no plain fault" in capsys.readouterr().out
    assert not calls()
    assert not RESULTS.exists()
    assert cli("check", "--evaluations", "5") == 0
    assert 0 < len(calls()) <= 5
    assert os.listdir(RESULTS) == ["check"]
    paid = calls()
    assert (cli("check", "--evaluations", "5"), calls()) == (0, paid)
    write(COMMAND, "value += 1")
    assert (cli("check", "--evaluations", "5"), calls()) == (0, paid * 2)


def test_compiled_code_is_kept_and_a_torn_entry_does_no_harm(tmp_path, recwarn, monkeypatch):
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda name, **_: tmp_path / name)
    settings = {"jax_compilation_cache_dir": None, "jax_persistent_cache_min_compile_time_secs": 0}
    before = {name: jax.config.values[name] for name in settings}
    try:
        for name, value in settings.items():
            jax.config.update(name, value)
        for _ in range(2):
            with compiled_code_kept():
                assert jax.jit(lambda x: 3 * x)(2) == 6
            (entry,) = tmp_path.glob("jaxdd/*/*lambda*")
            entry.write_bytes(entry.read_bytes()[:100])
        shutil.rmtree(tmp_path / "jaxdd")
        (tmp_path / "jaxdd").write_text("a file, where the folder should be")
        with compiled_code_kept():
            assert jax.jit(lambda x: 4 * x)(2) == 8
        assert jax.config.values["jax_compilation_cache_dir"] is None
        assert not recwarn
    finally:
        for name, value in before.items():
            jax.config.update(name, value)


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


def test_the_picture_survives_wild_values_and_a_name_like_a_formula():
    values = [1e30, 5, np.inf, 4, np.nan, 6, 3, 4.5, 5.5]
    runs = evaluated(jaxdd.Space([9]), *(([x], value, 0) for x, value in enumerate(values)))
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
