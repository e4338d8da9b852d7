"""`jaxdd check`."""

import json
import os

import pytest

from tests.cli.run.job import COMMAND, FUNCTION, NAMES, RESULTS, calls, cli, write

pytestmark = pytest.mark.xdist_group("cli_run")


@pytest.mark.slow
def test_a_check_is_of_the_first_objective(capsys):
    write(f'{FUNCTION}\nminimize = ["a", "b"]\nworkers = 1', "return {'a': value, 'b': 1}")
    assert cli("check", "--evaluations", "12") == 0
    (journal,) = (RESULTS / "check").glob("*.jsonl")
    lines = [line for line in map(json.loads, journal.open()) if "value" in line]
    wanted = [NAMES.index(line["point"]["value"]) + line["point"]["n"] for line in lines]
    assert lines
    assert [line["value"] for line in lines] == wanted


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
