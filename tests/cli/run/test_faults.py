"""`jaxdd run` names what went wrong."""

import re
from pathlib import Path

import pytest

from tests.cli.run.job import (
    COMMAND,
    FUNCTION,
    RESULTS,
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
@pytest.mark.slow
def test_a_timeout_ends_the_commands_children(capsys):
    write("command = ['sh', 'hang.sh']\ntimeout = 2")
    Path("job/hang.sh").write_text(
        "mkdir ../../once || { echo 1; exit; }\nsh -c 'sleep 600 & echo $! > ../../pid; wait'\n"
    )
    assert cli("run", "--budget", "2") == 0
    assert "1 like: timed out after 2 s" in capsys.readouterr().out
    eventually(lambda: not is_running((RESULTS / "evaluations" / "pid").read_text().strip()))


@quick
@pytest.mark.parametrize(
    "settings",
    [FUNCTION, pytest.param(COMMAND, marks=pytest.mark.slow)],
    ids=["function", "command"],
)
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
