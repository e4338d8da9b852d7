"""`jaxdd run` goes on after an interruption or an edit."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from jaxdd.host._lines import LineFile
from tests.cli.run.job import (
    COMMAND,
    FUNCTION,
    NAMES,
    RESULTS,
    SLOTS,
    best,
    calls,
    cli,
    eventually,
    history,
    is_running,
    quick,
    write,
)

pytestmark = pytest.mark.xdist_group("cli_run")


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
@pytest.mark.slow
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


def test_a_journal_in_use_is_not_set_aside(capsys):
    write()
    held = LineFile(RESULTS / "journal.jsonl")
    assert cli("run", "--fresh") == cli("run") == 2
    held.close()
    assert capsys.readouterr().err.count("in use by another run") == 2
    assert not list(RESULTS.glob("earlier*"))
