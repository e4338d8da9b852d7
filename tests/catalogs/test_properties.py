"""Any table gives the right catalog, or an error that names the file."""

import csv
import io
import itertools
import math

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
reuses_the_file = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])

CODES = st.text("aé,;|\"' =1", max_size=3).map(lambda text: f"p{text}q")
WORDS = st.sampled_from(["M4", "M6x30", "IPE 80", "water", "NA", "316L", "Ø 12", "Max", "=1+1"])
NUMBERS = st.integers(-9, 999) | st.integers(0, 10**5).map(lambda n: n / 100)


@st.composite
def tables(draw):
    """The names, titles and values of a table, and its rows with all that people put around it."""
    names = draw(st.lists(CODES | WORDS, min_size=2, max_size=7, unique=True))
    titles = ["depth", "mass", "price"][: draw(st.integers(1, 3))]
    column = st.lists(NUMBERS, min_size=len(names), max_size=len(names))
    columns = [draw(column.filter(lambda values: len(set(values)) > 1)) for _ in titles]
    values = [list(row) for row in zip(*columns, strict=True)]
    head, body = [["part", *titles]], [[n, *row] for n, row in zip(names, values, strict=True)]
    extras = ["title", "symbols", "units", "total", "mean", "source", "type", "margin"]
    extras = draw(st.sets(st.sampled_from(extras)))
    if "symbols" in extras:
        head.append(["", *"hGP"[: len(titles)]])
    if "units" in extras:
        head.append(["-", *["mm", "kg", "€"][: len(titles)]])
    if "total" in extras:
        body.insert(draw(st.sampled_from([0, len(body)])), ["Total", *map(math.fsum, columns)])
    if "mean" in extras:
        body.append(["Average", *(round(sum(c) / len(c), 4) for c in columns)])
    if "type" in extras:
        kinds = ["type", *[""] * (len(head) - 1), *["W"] * len(body)]
        rows = [[kind, *row] for kind, row in zip(kinds, head + body, strict=True)]
    else:
        rows = head + body
    rows = [["Acme parts"], []] * ("title" in extras) + rows
    rows += [[], ["Source: Acme"]] * ("source" in extras)
    return names, titles, values, [[""] * ("margin" in extras) + row for row in rows]


def saved(rows, delimiter=",", mark=".", padded=False):
    cells = [[c if isinstance(c, str) else repr(c).replace(".", mark) for c in row] for row in rows]
    if padded:
        cells = zip(*itertools.zip_longest(*cells, fillvalue=""), strict=True)
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(cells)
    return text.getvalue()


@reuses_the_file
@given(
    tables(),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    st.booleans(),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_table_is_read_whatever_stands_around_it(read, table, signs, padded, encoding):
    names, titles, values, rows = table
    catalog = read(saved(rows, *signs, padded).encode(encoding), decimal=signs[1])
    assert (list(catalog), list(catalog.columns), catalog.raw.tolist()) == (names, titles, values)


@pytest.mark.slow
@reuses_the_file
@given(tables())
def test_so_is_a_worksheet(read, table):
    names, titles, values, rows = table
    text = [[f" {cell}" if cell == "=1+1" else cell for cell in row] for row in rows]  # no formula
    catalog = read({"S": text})
    assert (list(catalog), list(catalog.columns), catalog.raw.tolist()) == (names, titles, values)


@reuses_the_file
@given(
    st.lists(st.tuples(st.floats(-1e12, 1e12), st.floats(-1e12, 1e12)), min_size=1, max_size=5),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
)
def test_every_digit_is_read_back(read, pairs, delimiter, mark):
    values = [[0.5, 0.25], *map(list, pairs)]
    rows = [["part", "x", "y"], *([f"p{index}", *row] for index, row in enumerate(values))]
    assert read(saved(rows, delimiter, mark), columns=["x", "y"]).raw.tolist() == values


CELLS = [*'ab012-"', "", "1.5", "name", "lat", "lon", "Total", "mm", "2 mm", "1/2", "2024-01-31"]
OPTIONS = [{"transpose": True}, {"kind": "matrix"}, {"kind": "places"}, {"header": False}]


@settings(reuses_the_file, max_examples=150)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4)),
    st.sampled_from([{}, {"name": False}, {"header": 1}, *OPTIONS]),
)
@pytest.mark.slow
def test_any_table_is_read_or_refused_by_name(read, rows, options):
    try:
        outcome = read("\n".join(map(",".join, rows)), **options).notes[0]
    except ValueError as error:
        outcome = str(error)
    assert "parts.csv" in outcome or outcome.startswith("The file is")
