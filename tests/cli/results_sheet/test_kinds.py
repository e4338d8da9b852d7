"""Reals, orders, subsets, mixtures, sequences and conditions in a sheet."""

import dataclasses
import re

import numpy as np
import pytest

from jaxdd import Space, slots
from jaxdd.cli.results_sheet import add_rows, read_or_begin, read_results
from tests.cli.lab import write_problem

pytestmark = pytest.mark.xdist_group("lab")

AWKWARD = ["K+", "(R)-BINAP", "Pd(II)", "1,4-dioxane", "a > b", "a", "b", "=x", "n 2"]
LAYER = {"material": ["TiO2", "SiO2"], "nm": slots.real(5, 300)}
KINDS = {
    "real": slots.real(0.001, 2000, log=True),
    "order": slots.permutation(["cut", "weld", "paint"]),
    "set": slots.subset([0.5, 1, 1.5, 5], 2),
    "blend": slots.mixture(["sand", "fly ash", "lime"], total=100, step=0.5),
    "layers": slots.sequence(LAYER, length=(0, 3)),
}


@pytest.fixture
def lab(tmp_path):
    def lab(kinds, **settings):
        return dataclasses.replace(write_problem(tmp_path, **settings), space=Space(kinds))

    return lab


@pytest.mark.parametrize(
    "results", ['"runs.csv"', '"runs.xlsx"', '{ file = "runs.csv", decimal = "," }']
)
def test_what_is_written_is_read_again(lab, tmp_path, results):
    step = {"heat": [False, True], "to": slots.when({"heat": True}, slots.real(-5, 90))}
    step |= {
        "rpm": slots.when({"heat": False}, [10, 50]),
        "gas": slots.when({"heat": True}, ["Ar"]),
    }
    nested = {"with": slots.subset(["a", "b", "c"], 2), "of": slots.mixture(["x", "y"], total=1)}
    problem = lab(
        KINDS
        | {"names": slots.subset(AWKWARD, 3), "signed": slots.permutation([-1, 2, -30])}
        | {"steps": slots.sequence(step | nested, length=(1, 3)), "bypass": [False, True]}
        | {"pipe": slots.when({"bypass": True}, slots.sequence([1, 2.5], length=(0, 2)))},
        results=results,
    )
    space = problem.space
    designs = [space.decode(x) for x in space.grid.draw(np.random.default_rng(0), 30)]
    add_rows(problem, read_or_begin(problem), designs, tmp_path / "copies")
    read = read_results(problem)
    assert [space.decode(row.x) for row in read.rows] == designs
    assert not read.notes + read.queries


def read_cell(lab, name, cell):
    return read_results(lab({"slot": KINDS[name]}), f"slot\tyield\n{cell}\t1\nDMF\t".encode())


@pytest.mark.parametrize(
    ("name", "cell", "value"),
    [
        ("real", "0,97312345", 0.97312345),
        ("order", "Weld->cut->PAINT", ["weld", "cut", "paint"]),
        ("order", "weld, cut paint", ["weld", "cut", "paint"]),
        ("set", "1,5 + 5", [1.5, 5]),
        ("set", "5,1", [5, 1]),
        ("blend", "lime=39,5; Fly Ash: 60,5", {"sand": 0, "fly ash": 60.5, "lime": 39.5}),
        ("blend", "33.3% sand, 66.7% lime", {"sand": 33.3, "fly ash": 0, "lime": 66.7}),
        ("layers", "tio2 120 nm | SiO2 80,5", [("TiO2", 120), ("SiO2", 80.5)]),
        ("layers", "none", []),
    ],
)
def test_people_may_type_them_their_own_way(lab, name, cell, value):
    if name == "layers":
        value = [dict(zip(LAYER, layer, strict=True)) for layer in value]
    assert read_cell(lab, name, cell).rows[0].design == {"slot": value}


@pytest.mark.parametrize(
    ("name", "cell", "words"),
    [
        ("order", "cut > cut > weld", "the slot has 'cut' twice"),
        ("blend", "sand 60, lime 30", "the shares of the slot sum to 90, not 100"),
        ("layers", "TiO2 1200", "1200 is far outside the range from 5 to 300"),
    ],
)
def test_a_design_that_the_slot_does_not_offer_is_left_out(lab, name, cell, words):
    results = read_cell(lab, name, cell)
    assert not results.rows
    assert results.queries == [f"Cell A2 (slot): {words}, so the row is left out."]


def test_a_slip_stops_the_round_with_an_example(lab):
    with pytest.raises(ValueError, match=re.escape("cell A2 (slot): 'cut > wled > paint' cannot")):
        read_cell(lab, "order", "cut > wled > paint")
    with pytest.raises(ValueError, match="cannot be read"):
        read_results(lab({"a": slots.sequence(KINDS["real"], length=3)}), b"a,yield\n120 250 > ?,1")


def test_a_cell_matters_only_while_its_slot_is_in_use(lab):
    problem = lab({"bypass": [False, True], "pipe": slots.when({"bypass": True}, [50, 80])})
    sheet = "bypass,pipe,yield\nno,,1\nno,0,2\nno,n/a,3\nno,80,4\nyes,80,5\n"
    read = read_results(problem, sheet.encode())
    assert [row.design["pipe"] for row in read.rows] == [None] * 4 + [80]
    with pytest.raises(ValueError, match=re.escape("cell B7 (pipe): it is empty")):
        read_results(problem, f"{sheet}yes,,6".encode())
