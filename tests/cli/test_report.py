"""`jaxdd report`, and the page that `jaxdd run` leaves."""

import json
import re
from pathlib import Path

import pytest

from jaxdd.cli import main
from jaxdd.cli._run import _saving
from jaxdd.host import LineFile
from tests.cli.lab import HEADER, workbook, write_problem
from tests.report.page.reading import Page

pytestmark = pytest.mark.xdist_group("cli_run")

PROBLEM = """version = 1
algorithm = "ea"
budget = 14
objective = "reported.py:cost"
[slots]
value = ["a", "b", "c", "d", "e"]
n = [1, 2, 3, 4, 5, 6]
"""
COST = "def cost(d):\n    return 'abcde'.index(d['value']) + 1 / (d['n'] - 1)\n"
RESULTS = Path("p-results")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.toml").write_text(PROBLEM)
    Path("reported.py").write_text(COST)


def lab_page(rows, **problem):
    write_problem(Path(), **problem)
    Path("runs.csv").write_text(HEADER + rows, encoding="utf-8")
    assert main(["report", "lab.toml"]) == 0
    return Page("lab-results/report.html")


@pytest.mark.slow
def test_a_run_leaves_the_page_that_the_command_makes_while_the_journal_is_held(capsys):
    assert main(["run", "p.toml"]) == 0
    assert "p-results/report.html" in capsys.readouterr().out.replace("\\", "/")
    page, best = Page(RESULTS / "report.html"), json.loads((RESULTS / "best.json").read_text())
    assert page.recommended() == {name: str(item) for name, item in best["point"].items()}
    assert len(page.table("all")["evaluation"]) == 14

    (RESULTS / "report.html").unlink()
    journal = LineFile(RESULTS / "journal.jsonl")
    assert main(["report", "p.toml"]) == 0
    journal.close()
    assert (RESULTS / "journal.jsonl").read_bytes() == journal.content
    again = Page(RESULTS / "report.html")
    assert again.text("recommended") == page.text("recommended")
    assert again.table("all")["value"] == page.table("all")["value"]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["a folder in its place", "a bug"])
def test_a_page_that_cannot_be_written_costs_no_result(fault, capsys, monkeypatch):
    if fault == "a bug":
        monkeypatch.setattr(_saving, "study_of", lambda *details: 1 / 0)
    else:
        (RESULTS / "report.html").mkdir(parents=True)
    assert main(["run", "p.toml"]) == 0
    assert "report.html could not be written" in capsys.readouterr().err
    saved = {path.name for path in RESULTS.iterdir()} - {"report.html"}
    assert saved == {"best.json", "history.csv", "convergence.png", "journal.jsonl", "sources.json"}


def test_there_must_be_something_to_report(capsys):
    assert main(["report", "p.toml"]) == 2
    assert "jaxdd run makes it" in capsys.readouterr().err
    write_problem(Path())
    Path("runs.csv").write_text(HEADER + "DMF,80,\n")
    assert main(["report", "lab.toml"]) == 2
    assert "has no results to report yet" in capsys.readouterr().err
    assert not [*Path().glob("*-results")]


@pytest.mark.slow
def test_a_sheet_is_reported_as_it_was_typed_and_as_suggest_judges_it(capsys):
    rows = "DMF,80,40\nDMF,88,71\ntoluene,100,90\ntoluene,100,failed\n=THF,120,\ntoluene,100,88\n"
    page = lab_page(rows)
    assert Path("runs.csv").read_text(encoding="utf-8") == HEADER + rows
    assert page.recommended() == {"solvent": "toluene", "temp": "100"}
    assert "89 ± 1" in page.text("recommended")
    table = page.table("all")
    assert (table["row"], table["temp"][:2]) == (["2", "3", "4", "5", "7"], ["80", "88"])
    assert "1 row with no result yet" in page.text()
    assert "The data are too few to tell" in page.text("model")
    assert "1 of 5 rows failed" in page.text("failures")

    page = lab_page("DMF,80,40\nDMF,88,71\ntoluene,100,60\n")
    assert page.recommended() == {"solvent": "DMF", "temp": "88"}
    assert "first tried in row 3" in page.text("progress")
    capsys.readouterr()
    assert main(["suggest", "lab.toml", "--count", "0"]) == 0
    assert re.search(r"Best so far, in row 3: solvent DMF; temp 88", capsys.readouterr().out)


@pytest.mark.slow
def test_a_workbook_with_a_limit_that_nothing_meets():
    write_problem(Path(), '"runs.xlsx"', tables='[limits]\nimpurity = "<= 0.5"')
    rows = [["solvent", "temp", "yield", "impurity"], ["DMF", 80, 90, 2], ["toluene", 80, 20, 0.75]]
    Path("runs.xlsx").write_bytes(workbook(rows))
    assert main(["report", "lab.toml", "--output", "out"]) == 0
    text = Page("out/report.html").text("recommended")
    assert "No design has met all limits" in text
    assert re.search("impurity at most 0.5 2 margin −1.5 0.75 margin −0.25", text)
