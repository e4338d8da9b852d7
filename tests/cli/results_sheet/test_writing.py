"""New rows in a workbook that was prepared for them. tests/cli/test_suggest.py has whole rounds."""

import io
import re
import zipfile

import openpyxl
import pytest

from jaxdd.cli.results_sheet import add_rows, read_results
from tests.cli.lab import workbook, write_problem

pytestmark = pytest.mark.xdist_group("lab")

TITLES = ["solvent", "temp", "yield"]


def add_a_row(folder, name, data):
    problem = write_problem(folder, results=f'"{name}"')
    problem.results.path.write_bytes(data)
    design = {"solvent": "DMF", "temp": 100}
    return add_rows(problem, read_results(problem), [design], folder / "copies").path


@pytest.mark.parametrize(("code", "kept"), [("0.0%", "General"), ('0" %"', '0" %"')])
def test_a_prepared_cell_keeps_its_format_unless_that_scales_the_number(tmp_path, code, kept):
    book = openpyxl.load_workbook(io.BytesIO(workbook([TITLES])))
    book.active["B2"].number_format = code
    book.save(data := io.BytesIO())
    cell = openpyxl.load_workbook(add_a_row(tmp_path, "runs.xlsx", data.getvalue())).active["B2"]
    assert (cell.value, cell.number_format) == (100, kept)


def test_only_the_formulas_of_new_rows_lose_their_outdated_values(tmp_path):
    rows = [[*TITLES, "kelvin"], ["DMF", 80, 5, "=B2+273"], [None, None, None, "=B3+273"]]
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(rows))) as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(b"<v ?/>|<v></v>", b"<v>353</v>", old.read(name)))
    path = add_a_row(tmp_path, "runs.xlsx", data.getvalue())
    values, formulas = (openpyxl.load_workbook(path, data_only=only).active for only in (1, 0))
    assert (values["D2"].value, values["D3"].value, formulas["D3"].value) == (353, None, "=B3+273")


def test_rows_beside_a_workbook_with_macros_are_in_a_plain_one(tmp_path):
    (tmp_path / "~$runs.xlsm").touch()
    assert add_a_row(tmp_path, "runs.xlsm", workbook([TITLES])).name == "runs-to-paste.xlsx"
