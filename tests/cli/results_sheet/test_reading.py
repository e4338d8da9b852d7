"""Reading a sheet of results, as people leave it."""

import codecs
import re
from pathlib import Path

import openpyxl
import pytest

from jaxdd.cli.problem_file._problem import read_problem
from jaxdd.cli.results_sheet import read_results
from jaxdd.cli.results_sheet._outputs import outliers
from tests.cli.lab import HEADER, workbook, write_problem

pytestmark = pytest.mark.xdist_group("lab")

ROWS = "toluene,80,12.5\nDMF,100,76\n1-Butanol,120,\n"
READ = [("toluene", 80, 12.5), ("DMF", 100, 76), ("1-Butanol", 120, None)]


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        problem = write_problem(tmp_path, **settings)
        problem.results.path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_results(problem)

    return read


def brief(results):
    return [(*row.design.values(), row.error or row.outputs.get("yield")) for row in results.rows]


@pytest.mark.parametrize(
    "content",
    [
        HEADER + ROWS,
        (HEADER + ROWS).replace("\n", "\r\n").encode("utf-8-sig"),
        (HEADER + ROWS).replace("\n", "\r").rstrip(),
        (HEADER + ROWS).replace(",", ";").replace(".", ","),
        (HEADER + ROWS).replace(",", "\t").encode("utf-16"),
        codecs.BOM_UTF16_BE + (HEADER + ROWS).replace(",", "|").encode("utf-16-be"),
        "sep=;\n" + (HEADER + ROWS).replace(",", ";"),
        ("Solvent,Temp (°C),YIELD / %\n-,°C,%\n" + ROWS).encode("cp1252"),
        f"Screen of May,,\nTemp,80\n\n{HEADER}\n{ROWS},,\n,,\nnew bottle from here,,\n",
        f"toluene,80,12.5\n{HEADER}DMF,100,76\n{HEADER}1-Butanol,120,\n",
        "Solvent,Temp （°C）,yield\n" + ROWS.replace("DMF", "ＤＭＦ").replace("1-", "₁-"),
        HEADER + 'TOLUENE , 80.0 ,"12,5"\ndmf,100 °C,76 %\n1-butanol,1.2e2,pending\n',
        ",run,yield,by,temp,solvent\n,1,12.5,AB,80,toluene\n,2,76,,100,DMF\n,3,,,120,1-Butanol,odd",
        workbook([HEADER.split(","), *READ]),
        workbook(
            [["May"], [], [None, "Temp", "Yield", "Solvent"]] + [[1, t, y, s] for s, t, y in READ]
        ),
    ],
    ids=range(15),
)
def test_encodings_separators_and_layouts_read_alike(read, content):
    results = read(content)
    assert brief(results) == READ
    assert [row.x.tolist() for row in results.rows] == [[0, 0], [1, 1], [2, 2]]
    assert [row.waiting for row in results.rows] == [False, False, True]
    assert not results.queries


@pytest.mark.parametrize("between", ",;\t|")
def test_a_sheet_with_no_number_yet_is_split_by_its_titles(read, between):
    results = read(f"solvent{between}temp{between}yield{between}notes, if any, go here, please\n")
    assert (results.rows, results.table.sheet.delimiter) == ([], between)


def test_words_in_place_of_a_value(read):
    failed = ["failed", "FAILED: flask broke", "n/a", "N/A", "-", "#N/A", "skip", "NaN"]
    waiting = ["", "?", "TBD", "running", "#DIV/0!"]
    results = read(HEADER + "".join(f"DMF,80,{word}\n" for word in failed + waiting))
    assert [row.error for row in results.rows] == failed + [None] * 5
    assert [row.waiting for row in results.rows] == [False] * 8 + [True] * 5


def test_a_row_waits_for_all_of_its_outputs_unless_one_has_failed(read):
    results = read(
        "solvent,temp,yield,impurity\nDMF,80,50,\nDMF,80,,n/a\nDMF,80,50,0.1\n",
        tables='[limits]\nimpurity = "<= 0.5"',
    )
    assert [(row.waiting, row.error) for row in results.rows] == [
        (True, None),
        (False, "n/a"),
        (False, None),
    ]
    assert results.rows[2].outputs == {"yield": 50, "impurity": 0.1}


def test_a_number_between_the_listed_ones_counts_as_the_nearest_and_stays_as_typed(read):
    results = read(HEADER + "DMF,95,1\nDMF,125,2\nDMF,1200,3\nDMF,100.00000000001,4\n")
    assert brief(results) == [("DMF", 95, 1), ("DMF", 125, 2), ("DMF", 100, 4)]
    assert [(row.x[1], row.is_listed) for row in results.rows] == [
        (1, False),
        (2, False),
        (1, True),
    ]
    assert results.notes[0] == "Cell B2 (temp): the search takes 95 for 100."
    assert results.queries == [
        "Cell B4 (temp): 1200 is far outside the range from 80 to 120, so the row is left out."
    ]


def test_old_results_with_other_items_are_left_out_and_named(read):
    results = read(HEADER + "water,80,1\nwater,100,2\n2-Butanol,80,3\n#toluole,80,4\n,,45\n")
    assert not results.rows
    assert results.queries[0].startswith("Cells A2 and A3 (solvent): 'water' is not listed")
    assert results.queries[3] == "Row 6: there is a value but no design, so it is left out."


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (HEADER + "DMF,80,7b\n", "runs.csv, cell C2 (yield): '7b' is not a number"),
        (HEADER + "DMF,80,<5\n\nDMF,hot,5\n", "Also cell B4 (temp): 'hot' is not a number"),
        (HEADER + "tolune,80,5\n", "cell A2 (solvent): 'tolune' is not listed. Did you mean 'tolu"),
        (HEADER + "DMF,,5\n", "cell B2 (temp): it is empty"),
        (HEADER + "DMF,80,5 mg\nDMF,80,2 g\n", "cell C3 (yield): '2 g' is not in mg"),
        (HEADER + 'DMF,80,"1,234"\n', "cell C2 (yield): '1,234' may be 1234 or 1.234"),
        ("solvent;temp;yield\nDMF;80;7,5\nDMF;80;1.234\n", "'1.234' may be 1.234 or 1234"),
        (HEADER + "DMF,80,76,5\n", "row 2: it has more cells than the header"),
        (HEADER + ROWS + "solvent,yield,temp\nDMF,80,100\n", "row 5: this header has its columns"),
        ("solvent,temp,yeild\n", "row 1: there is no column for 'yield'. Did you mean 'yeild'?"),
        ("solvent,temp,yield (NMR),yield (LC)\n", "columns C and D both pass for 'yield'"),
        ("solvent,DMF,DMF\ntemp,80,100\nyield,1,2\n", "has its titles down a column"),
        (ROWS, "has no header. It needs a row with 'solvent', 'temp', 'yield'"),
    ],
)
def test_what_cannot_be_read_is_named_by_its_address(read, content, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        read(content)


def test_the_stored_lab_opens():
    problem = read_problem(Path(__file__).parents[1] / "problem_file" / "version1" / "lab.toml")
    assert brief(read_results(problem)) == [("toluene", 80, 1234.5), ("DMF", 100, None)]


def test_options_settle_what_the_file_leaves_open(read):
    content = "solvent;temp;yield;заметки\nDMF;80;1.234;проба\n".encode("cp1251")
    options = '{ file = "runs.csv", encoding = "cp1251", decimal = "," }'
    assert brief(read(content, results=options)) == [("DMF", 80, 1234)]


def test_names_that_differ_only_in_case_or_look_like_something_else(read):
    slots = 'solvent = ["CO", "Co", "007", "=A1", "1,4-dioxane"]\ntemp = [false, true]'
    rows = 'Co,TRUE,1\nCO,no,2\n7,Yes,3\n\'=A1,0,4\n"1,4-Dioxane",false,1.234\n'
    results = read(HEADER + rows, slots=slots)
    assert [row.x.tolist() for row in results.rows] == [[1, 1], [0, 0], [2, 1], [3, 0], [4, 0]]
    assert results.numbers.mark == "."
    with pytest.raises(ValueError, match="'co' may be any of 'CO', 'Co'"):
        read(HEADER + "co,true,1\n", slots=slots)


def test_a_workbook_is_read_as_it_is_shown(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["best yield", 76])
    page = book.create_sheet("Runs")
    for row in [["solvent", "temp", "yield"], ["DMF", 80, 0.765], [None, 100, "7,5"]]:
        page.append(row)
    page["C2"].number_format = "0.0%"
    page.merge_cells("A2:A3")
    book.save(tmp_path / "book.xlsx")
    results = read((tmp_path / "book.xlsx").read_bytes())
    assert brief(results) == [("DMF", 80, 76.5), ("DMF", 100, 7.5)]
    assert results.source == "runs.csv, sheet 'Runs'"


def test_an_outlier_is_queried_and_kept(read):
    results = read(HEADER + "".join(f"DMF,80,{y}\n" for y in (12, 45, 760, 81, 3, 66)))
    assert len(results.rows) == 6
    (query,) = results.queries
    assert query.startswith("Cell C4 (yield): is 760 right? The other values lie between 3 and 81")


@pytest.mark.parametrize(
    ("values", "far"),
    [
        ([0, 0, 1, 2, 5, 3, 95], []),  # the first good yield
        ([70, 72, 7.6, 75, 78, 80], [2]),
        ([0.1, 0.5, 76, 0.3, 0.8, 0.2], [2]),  # per cent among fractions
        ([760, 10, 20, 30, 40, 50, 60, 820], [0, 7]),
        ([5, 7, 76, 9, 6, 8], [2]),
        ([0.1, 0.3, 1.9, 0.2, 0.4, 0.1], []),
        ([12, 760, 45, 81], [1]),
        ([70, 72, 71, 50], []),
        ([1, 760], []),
        ([5, 5, 5, 5, 5, 6], []),
        ([], []),
    ],
)
def test_what_counts_as_an_outlier(values, far):
    assert outliers(values) == far


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"results": '"runs.ods"'}, "results: must name a CSV or .xlsx file"),
        ({"results": '{ sheet = "a" }'}, "results.file: is missing"),
        ({"results": '{ file = "a", decimal = ";" }'}, "results.decimal: must be"),
        (
            {"results": '{ file = "a", encoding = "klingon" }'},
            "results.encoding: must be the",
        ),
        ({"results": '{ file = "a", delimiter = "" }'}, "results.delimiter: must be one"),
        ({"top": "workers = 2"}, "workers: has no meaning without a command"),
    ],
)
def test_faults_of_the_problem_file(tmp_path, settings, words):
    with pytest.raises(ValueError, match=words):
        write_problem(tmp_path, **settings)
