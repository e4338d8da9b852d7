"""`jaxdd suggest`. Most problems have one shape, so that they share compiled code."""

import codecs
import csv
import io
import itertools
import json
import os
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Font
from openpyxl.worksheet.table import Table

from jaxdd.cli import main
from jaxdd.cli._suggest import _round
from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.cli.results_sheet import read_results
from jaxdd.host import _round as host_round
from tests.cli.lab import HEADER, workbook, write_problem

pytestmark = [pytest.mark.xdist_group("lab"), pytest.mark.slow]

SOLVENTS = ["toluene", "DMF", "1-Butanol", "Äther", "=THF"]
DESIGNS = list(itertools.product(SOLVENTS, [80, 100, 120]))
OLD = HEADER + "toluene,80,12.5\nDMF,100,76\n"
CSV, XLSX, COPIES = Path("runs.csv"), Path("runs.xlsx"), Path("lab-results", "copies")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)


@pytest.fixture
def suggest(capsys):
    def suggest(count, status=0, **settings):
        write_problem(Path(), **settings)
        assert main(["suggest", "lab.toml", "--count", str(count)]) == status
        shown = capsys.readouterr()
        return shown.err if status else shown.out

    return suggest


def rows(path=CSV, encoding="utf-8-sig", delimiter=","):
    with open(path, encoding=encoding, newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


def designs(found):
    return [(row[0].removeprefix("'"), int(row[1])) for row in found]


def fill_in(value=lambda solvent, temp: len(solvent) + int(temp) / 10):
    header, *body = rows()
    with open(CSV, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(
            [header, *([*row[:2], row[2] or value(*row[:2])] for row in body)]
        )


def test_rounds_try_every_design_once_and_a_second_call_adds_nothing(suggest):
    assert "Added 4 rows to runs.csv" in suggest(4)
    first = CSV.read_bytes()
    assert "Nothing was added. The round of 4 includes rows 2, 3, 4 and 5" in suggest(4)
    assert CSV.read_bytes() == first
    assert "Added 2 rows" in suggest(6)
    for _ in range(2):
        fill_in()
        said = suggest(6)
    assert "finds no other design" in said
    assert sorted(designs(rows()[1:])) == sorted(DESIGNS)
    assert not any(row[0].startswith("=") for row in rows())
    assert (COPIES / "runs-1.csv").read_bytes() == first


def test_it_says_what_it_read_what_is_best_and_what_it_expects(suggest):
    truth = {(s, t): 10 * SOLVENTS.index(s) + t / 4 for s, t in DESIGNS}
    lines = [f"{s},{t},{truth[s, t]}" for s, t in DESIGNS if (s, t) != ("1-Butanol", 100)]
    lines += ["=thf,120,72", "DMF,80,failed", "DMF,95,"]
    CSV.write_text(HEADER + "\n".join(lines), "utf-8")
    said = suggest(2)
    assert "Read runs.csv: 15 results of 14 designs, 1 failed, 1 waiting." in said
    assert "Best so far, in rows 15 and 16: solvent =THF; temp 120" in said
    assert "yield 71.0 ± 1.0, the mean of 2 readings" in said
    mean, spread = map(float, re.search(r"19 +1-Butanol +100 +(\S+) ± (\S+)", said).groups())
    assert abs(mean - truth["1-Butanol", 100]) < 2 * spread < 15


def test_a_correction_or_a_deletion_counts_at_once(suggest):
    CSV.write_text(OLD + "DMF,120,760\n")
    assert "in row 4: solvent DMF; temp 120" in suggest(0)
    CSV.write_text(OLD + "DMF,120,7.6\n")
    assert "in row 3: solvent DMF; temp 100" in suggest(0)
    assert not COPIES.exists()
    CSV.write_text(HEADER + "".join(f"{s},{t},1\n" for s, t in DESIGNS[1:]), "utf-8")
    suggest(3)
    assert designs(rows()[15:]) == DESIGNS[:1]


def test_limits_and_a_front(suggest):
    body = "DMF,80,90,9,0.9\nDMF,100,80,8,0.1\nDMF,120,70,3,0.1\n"
    body += "toluene,80,10,2,0\ntoluene,100,9,5,0\n"
    CSV.write_text("solvent,temp,yield,cost,impurity\n" + body)
    limit = '[limits]\nimpurity = "<= 0.5"'
    assert "Best so far, in row 3:" in suggest(0, tables=limit)
    assert "No design meets the limits yet" in suggest(0, tables=limit.replace("<= 0.5", ">= 1"))
    said = suggest(1, tables=limit, top='minimize = ["cost"]')
    assert "The best compromise so far, in row 4:" in said
    assert "is rows 5, 4 and 3." in said
    assert re.search("predicted cost +predicted yield +predicted impurity", said)


@pytest.mark.parametrize(
    ("encoding", "between", "end"),
    [
        ("cp1252", ";", "\r\n"),
        ("utf-16", "\t", "\r\n"),
        ("utf-16-be", ",", "\n"),
        ("utf-8", "|", "\r"),
    ],
)
def test_new_rows_follow_the_old_bytes_in_their_style(suggest, encoding, between, end):
    mark = "," if between == ";" else "."
    old = [["März"], ["note", "Temp", "Solvent", "Yield"], ['"a\nb"', "1", "DMF", f"7{mark}5"]]
    data = end.join(between.join(row) for row in old).encode(encoding)
    CSV.write_bytes(data := codecs.BOM_UTF16_BE * (encoding == "utf-16-be") + data)
    said = suggest(14, slots=f"solvent = {SOLVENTS}\ntemp = [0.5, 1, 1.25]")
    assert CSV.read_bytes().startswith(data)
    new = rows(encoding=encoding, delimiter=between)[3:]
    assert {row[1] for row in new} == {f"0{mark}5", "1", f"1{mark}25"}
    assert {(row[0], row[2].lstrip("'"), row[3]) for row in new} == {("", s, "") for s in SOLVENTS}
    assert re.findall(r"^ *(\d+) ", said, re.MULTILINE) == list(map(str, range(4, 18)))
    assert CSV.read_bytes().decode(encoding).endswith(f"{between}{end}")


def test_a_workbook_keeps_its_chart_its_formulas_values_and_all_else(suggest):
    book = openpyxl.Workbook()
    page = book.active
    for row in [
        ["solvent", "temp", "yield", "run"],
        ["DMF", 80, "=2*38", 1],
        [None, None, None, 2],
    ]:
        page.append(row)
    page["A3"].font, page["C5"], page["D5"] = Font(italic=True), 76, "best"
    page.add_table(Table(displayName="runs", ref="A1:D2"))
    chart = BarChart()
    chart.add_data(Reference(page, 3, 1, 3, 2))
    page.add_chart(chart)
    book.create_sheet("notes").append(["keep me"])
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(XLSX, "w") as new:
        parts = {
            name: re.sub(b"<v ?/>|<v></v>", b"<v>76</v>", old.read(name)) for name in old.namelist()
        }
        for name, content in parts.items():
            new.writestr(name, content)

    assert "Added 2 rows to runs.xlsx" in suggest(2, results='"runs.xlsx"')
    assert openpyxl.load_workbook(XLSX).active.tables["runs"].ref == "A1:D4"
    suggest(14, results='"runs.xlsx"')
    with zipfile.ZipFile(XLSX) as now:
        changed = {name for name in parts if now.read(name) != parts[name]}
    assert changed <= {"xl/worksheets/sheet1.xml", "xl/tables/table1.xml", "xl/workbook.xml"}
    page = openpyxl.load_workbook(XLSX).active
    assert (page["C2"].value, page["A3"].font.i, len(page._charts)) == ("=2*38", True, 1)
    values = list(openpyxl.load_workbook(XLSX, read_only=True, data_only=True).active.values)
    assert (values[1], values[2][3], values.pop(4)) == (
        ("DMF", 80, 76, 1),
        2,
        (None, None, 76, "best"),
    )
    assert sorted(row[:2] for row in values[1:]) == sorted(DESIGNS)


def test_a_new_workbook_is_made(suggest):
    suggest(3, results='{ file = "runs.xlsx", sheet = "May" }')
    header, *body = openpyxl.load_workbook(XLSX)["May"].values
    assert header == ("solvent", "temp", "yield")
    assert len({row[:2] for row in body} & set(DESIGNS)) == 3


@pytest.mark.parametrize("lock", ["~$runs.xlsx", ".~lock.runs.xlsx#"])
def test_an_open_workbook_is_left_alone_until_it_is_closed(suggest, lock):
    XLSX.write_bytes(data := workbook([["notes", "temp", "solvent", "yield"], ["", 80, "DMF", 5]]))
    Path(lock).touch()
    for _ in range(2):
        assert "is open elsewhere" in suggest(3, results='"runs.xlsx"')
    assert XLSX.read_bytes() == data
    assert not COPIES.exists()
    header, *beside = openpyxl.load_workbook("runs-to-paste.xlsx").active.values
    assert (header, len(beside)) == (("notes", "temp", "solvent", "yield"), 3)
    Path(lock).unlink()
    suggest(3, results='"runs.xlsx"', top="seed = 1")
    assert list(openpyxl.load_workbook(XLSX).active.values)[2:] == beside
    assert sorted(os.listdir(COPIES)) == ["runs-1.xlsx", "runs-to-paste-1.xlsx"]
    assert not Path("runs-to-paste.xlsx").exists()


def test_rows_beside_the_sheet_count_once_when_pasted_and_their_results_are_not_lost(suggest):
    CSV.write_text(OLD)
    CSV.chmod(0o444)
    assert "runs.csv is read-only, so it was left alone" in suggest(3)
    CSV.chmod(0o644)
    beside = Path("runs-to-paste.csv")
    _, *lines = beside.read_text("utf-8-sig").splitlines()
    beside.write_text(HEADER + lines[0] + "55\n", "utf-8")
    assert "row 2: this result is not in runs.csv" in suggest(3, status=2)
    CSV.write_text(OLD + "".join(f"{line}55\n" for line in lines), "utf-8")
    suggest(2)
    assert len(set(designs(rows()[1:]))) == len(rows()) - 1 == 7


def test_a_sheet_that_windows_has_locked_is_left_alone(suggest, monkeypatch):
    def replace(draft, path, replace=Path.replace):
        if path.name == CSV.name:
            raise PermissionError(13, "Access is denied")
        replace(draft, path)

    CSV.write_text(OLD)
    monkeypatch.setattr(Path, "replace", replace)
    assert "runs.csv is open elsewhere, or cannot be written" in suggest(2)
    assert (CSV.read_text(), len(rows("runs-to-paste.csv"))) == (OLD, 3)


def test_a_protected_worksheet_is_left_alone(suggest):
    book = openpyxl.load_workbook(io.BytesIO(workbook([["solvent", "temp", "yield"]])))
    book.active.protection.sheet = True
    book.save(XLSX)
    data = XLSX.read_bytes()
    assert "runs.xlsx is protected" in suggest(1, results='"runs.xlsx"')
    assert XLSX.read_bytes() == data


def test_a_name_that_the_encoding_lacks_goes_beside_the_sheet(suggest):
    CSV.write_bytes(data := (OLD + "Äther,80,1\n").encode("cp1252"))
    said = suggest(12, slots=f"solvent = {[*SOLVENTS[:4], 'α-pinene']}\ntemp = [80, 100, 120]")
    assert "runs.csv is cp1252 text, which has no 'α'" in said
    assert CSV.read_bytes() == data
    assert ["α-pinene", "80", ""] in rows("runs-to-paste.csv")


def test_a_bad_cell_a_full_disk_or_an_edit_meanwhile_leaves_the_sheet_whole(suggest, monkeypatch):
    def full(handle):
        raise OSError(28, "No space left on device")

    def choose_slowly(*given, choose=_round.choose):
        CSV.write_text(OLD + "DMF,80,33\n")
        return choose(*given)

    CSV.write_text(OLD + "DMF,80,3e\n")
    assert "runs.csv, cell C4 (yield)" in suggest(2, status=2)
    CSV.write_text(OLD)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "No space left" in suggest(2, status=2)
    assert CSV.read_text() == OLD
    assert sorted(path.name for path in Path().rglob("*.*")) == ["lab.toml", "runs.csv"]
    monkeypatch.setattr(_round, "choose", choose_slowly)
    assert "has changed meanwhile" in suggest(2, status=2)
    assert CSV.read_text() == OLD + "DMF,80,33\n"


def test_a_link_and_the_permissions_stay(suggest):
    Path("shared.csv").write_text(OLD)
    Path("shared.csv").chmod(0o660)
    CSV.symlink_to("shared.csv")
    suggest(1)
    assert (CSV.is_symlink(), CSV.stat().st_mode & 0o777, len(rows())) == (True, 0o660, 4)


def test_the_start_comes_first_and_the_budget_ends_it(suggest):
    settings = {"top": "budget = 4", "tables": '[start]\nsolvent = "Äther"\ntemp = 120'}
    CSV.write_text(OLD)
    assert "The budget of 4 experiments is used up" in suggest(5, **settings)
    assert (len(rows()), designs(rows()[3:4])) == (5, [("Äther", 120)])


def test_with_noise_some_designs_come_again_but_none_that_failed(suggest):
    CSV.write_text(OLD + "DMF,80,failed\n")
    for _ in range(4):
        suggest(2, top="noisy = true")
        fill_in()
    assert len(rows()) - 1 - len(set(designs(rows()[1:]))) <= 11 / 4
    suggest(12, top="noisy = true")
    assert (len(rows()), designs(rows()[1:]).count(("DMF", 80))) == (24, 1)


def test_a_long_sheet_teaches_its_best_and_latest_rows_and_repeats_none(suggest, monkeypatch):
    monkeypatch.setattr(host_round, "_MOST_TAUGHT", 4)
    campaigns, campaign = [], ProblemFile.campaign
    monkeypatch.setattr(
        ProblemFile, "campaign", lambda *a, **k: campaigns.append(campaign(*a, **k)) or campaigns[0]
    )
    values = [5, 90, 7, 80, 1, 2, 3, 4, 8, 9, 10, 11]
    CSV.write_text(
        HEADER + "".join(f"{s},{t},{y}\n" for (s, t), y in zip(DESIGNS, values, strict=False)),
        "utf-8",
    )
    suggest(5)
    assert [one.value for one in campaigns[0].evaluations] == [90, 80, 10, 11]
    assert sorted(designs(rows()[1:])) == sorted(DESIGNS)


def test_auto_spreads_a_round_around_waiting_rows_and_then_finds_the_peak():
    slots = "a = { from = 0, to = 30 }\nb = { from = 0, to = 30 }\nc = { from = 0, to = 30 }"
    problem = write_problem(Path(), slots=slots, algorithm="auto")

    def choose(points, values, count):
        lines = [f"{a},{b},{c},{y}" for (a, b, c), y in zip(points, values, strict=True)]
        results = read_results(problem, "\n".join(["a,b,c,yield", *lines]).encode())
        return np.array(_round.choose(problem, results.rows, count))

    waiting = np.arange(20)[:, None].repeat(3, axis=1)
    assert choose(waiting, [""] * 20, 3).min() >= 15  # by chance, one time in 700
    old = np.random.default_rng(0).integers(31, size=(40, 3))
    loss = lambda x: np.sum((x - [7, 22, 15]) ** 2, axis=1)  # noqa: E731
    assert loss(choose(old, -loss(old), 4)).min() < loss(old).min() / 3


def test_the_commands_point_to_each_other(capsys):
    write_problem(Path())
    assert main(["run", "lab.toml"]) == 2
    assert "use jaxdd suggest" in capsys.readouterr().err
    assert os.listdir() == ["lab.toml"]
    Path("p.toml").write_text('version = 1\nbudget = 1\ncommand = ["python"]\n[slots]\na = [1, 2]')
    assert main(["suggest", "p.toml"]) == 2
    assert 'results = "runs.csv"' in capsys.readouterr().err


def test_a_run_imports_the_sheet_and_follows_its_edits(capsys):
    Path("model.py").write_text("def f(design):\n    return {'yield': design['temp'] / 10}")
    write_problem(Path(), top='objective = "model.py:f"\nbudget = 5')

    def run(sheet):
        CSV.write_text(sheet)
        assert main(["run", "lab.toml"]) == 0
        history = csv.DictReader(
            Path("lab-results/history.csv").read_text("utf-8-sig").splitlines()
        )
        return capsys.readouterr().out, [(r["solvent"], r["temp"], r["value"]) for r in history]

    said, first = run(OLD + "DMF,120,760\nDMF,90,99\nDMF,80,\n")
    assert "runs.csv gives 3 results, 3 of them new." in said
    assert "do not list their numbers: row 5." in said
    assert [float(value) for *_, value in first[:3]] == [12.5, 76, 760]
    journal = Path("lab-results/journal.jsonl").read_bytes()
    assert "3 results, 0 of them new." in run(HEADER + "DMF,120,760\n" + OLD[len(HEADER) :])[0]
    assert Path("lab-results/journal.jsonl").read_bytes() == journal
    said, last = run(OLD + "DMF,120,7.6\n")
    assert last == [*first[:2], *first[3:], ("DMF", "120", "7.6")]
    assert json.loads(Path("lab-results/best.json").read_text())["value"] == 76


def test_a_stored_journal_knows_which_results_came_from_the_sheet(capsys):
    Path("model.py").write_text("def f(design):\n    raise SystemExit")
    write_problem(Path(), top='objective = "model.py:f"\nbudget = 2')
    Path("lab-results").mkdir()
    fixture = Path(__file__).parents[1] / "host" / "journal-v2-sheet.jsonl"
    shutil.copy(fixture, "lab-results/journal.jsonl")
    CSV.write_text(HEADER + "toluene,80,12.5\n")
    assert main(["run", "lab.toml"]) == 0
    assert "1 result, 0 of them new. Taken back: 1 that it no longer has" in capsys.readouterr().out
    assert json.loads(Path("lab-results/best.json").read_text())["value"] == 40
