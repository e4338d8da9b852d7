import argparse
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

from jaxdd import read_catalog
from jaxdd.cli import _catalog, main

PARTS = "Stores\npart;mass;finish;price\na;1,0;zinc;3\nb;10;bare;-\nc;100;zinc;4\nd;10000;zinc;5\n"


@pytest.fixture
def show(tmp_path, capsys, monkeypatch):
    """The exit status for a file and flags, and the output with its spacing evened out."""
    monkeypatch.chdir(tmp_path)

    def run(content, *flags):
        Path("parts.csv").write_text(content, encoding="utf-8")
        status = main(["catalog", "parts.csv", *flags])
        return status, re.sub(r"\s+", " ", "".join(capsys.readouterr()))

    return run


@pytest.mark.filterwarnings("error")
def test_it_shows_what_was_understood(show):
    status, text = show(PARTS, "--no-standardize")
    assert status == 0
    for words in (
        "parts.csv: 4 items and 1 feature, in their own units.",
        "separated by semicolons",
        "Row 2 is the header",
        "decimal comma",
        "mass 1 10000",
        "finish text",
        "price a value is missing in row 4",
        "c b (90), a (99), d (9900)",
    ):
        assert words in text


@pytest.mark.filterwarnings("error")
def test_it_shows_what_was_skipped_and_what_is_not_certain(show):
    text = show("n,d,m\n-,mm,kg\na,1,2 g\nb,2,3 g\nc,4,9 g\nx,7,14 g\n\nSource: us")[1]
    for words in ("row 2: units", "row 8: notes", "The unit of 'm' is g", "row 6 ('x'): this may"):
        assert words in text


def test_flags_reach_the_reader(show):
    flags = ["--log", "--no-standardize", "--columns", "mass", "--skip-rows", "3", "--near", "b"]
    assert show(PARTS, *flags)[1].endswith(" b c (2.303), d (6.908) ")
    assert " a c (1), b (5) " in show(",a,b,c\na,0,5,1\nb,5,0,2\nc,1,2,0", "--kind", "matrix")[1]
    assert " a b (111.2) " in show("n,lat,lon\na,0,0\nb,1,0", "--kind", "places")[1]


def test_every_option_has_a_flag():
    parser = argparse.ArgumentParser()
    _catalog.add_flags(parser)
    flags = {action.dest for action in parser._actions} - {"help", "near", "all"}
    assert flags == set(inspect.signature(read_catalog).parameters)


def test_many_columns_are_listed_only_on_request(show):
    wide = "\n".join(",".join([row, *(f"{row}{i}" for i in range(30))]) for row in "n12")
    assert "and 18 more" in show(wide, "--name", "n")[1]
    assert " n29 129 229 " in show(wide, "--name", "n", "--all")[1]


def test_names_stay_text(show):
    status, text = show("n,[red]x,\x1b]0;t\n=1+1,1,a\n[bold]:smile:,2,b\n\x1b[2Jc,4,c")
    assert status == 0
    assert all(name in text for name in ("=1+1", "[bold]:smile:", r"\x1b[2Jc", "[red]x"))
    assert "\x1b" not in text


def test_faults_are_one_line(show, capsys):
    status, text = show(PARTS, "--columns", "price")
    assert status == 2
    assert text.startswith("jaxdd catalog: error: parts.csv, row 4, column D ('price')")
    assert "Did you mean 'a'" in show(PARTS, "--near", "A")[1]
    assert main(["catalog", "none.csv"]) == 2
    assert "cannot read none.csv: No such file" in capsys.readouterr().err


@pytest.mark.slow
def test_it_does_not_load_jax(tmp_path):
    (tmp_path / "parts.csv").write_text(PARTS)
    command = [sys.executable, "-X", "importtime", "-m", "jaxdd", "catalog", tmp_path / "parts.csv"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "4 items" in done.stdout
    assert "numpy" in loaded
    assert not loaded & {"jax", "openpyxl"}
