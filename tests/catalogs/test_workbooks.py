"""A worksheet is read as the spreadsheet shows it."""

import datetime

import pytest

from jaxdd import Space
from jaxdd.catalogs._formats import shown

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("cell", "code", "text"),
    [
        ("7", "00000", "00007"),
        ("1234567", "00000", "1234567"),
        ("120034", "000\\-0000", "012-0034"),
        ("8", '"M"0', "M8"),
        ("8", '"No. "General', "No. 8"),
        ("2.5", '0.00" mm"', "2.50 mm"),
        ("2.5", "0", "3"),
        ("0.25", "#.0##", ".25"),
        ("0.125", "0.0%", "12.5%"),
        ("1234567", "#,##0", "1,234,567"),
        ("0", "#,##0", "0"),
        ("-12", "#,##0_);[Red](#,##0)", "(12)"),
        ("-12", "000", "-012"),
        ("3", "[$€-407] 0", "€ 3"),
        ("1.5", "# ?/?", "1 1/2"),
        ("0.0625", '# ??/??\\"', '1/16"'),
        ("1500", "0.0E+00", "1500"),
        ("2024-01-31 00:00:00", "dd.mm.yyyy", "31.01.2024"),
        ("2024-01-31 00:00:00", "mmm-yy", "Jan-24"),
        ("2024-01-31 00:00:00", "mm-dd-yy", "2024-01-31"),
        ("2024-01-31 08:30:00", "yyyy-mm-dd h:mm", "2024-01-31 08:30:00"),
    ],
)
def test_number_formats(cell, code, text):
    assert shown(cell, code) == text


@pytest.mark.parametrize("title", ["part", "name", "Part no."])
def test_names_are_as_shown_and_their_stored_numbers_still_match(read, title):
    rows = [[title, "mass"], [7, 1.26], [120, 4]]
    catalog = read({"S": rows}, formats={"A2:A3": "00000", "B2:B3": "0.0"})
    assert (catalog.names, catalog.raw.tolist()) == (("00007", "00120"), [[1.26], [4]])
    assert Space([catalog] * 2).encode(["120", "00007"]).tolist() == [1, 0]


def test_names_that_a_format_would_confuse_stay_as_stored(read):
    rows = [["name", "x"], [0.26, 1], [0.3, 4]]
    assert read({"S": rows}, formats={"A2:A3": "0.0"}).names == ("0.26", "0.3")


def test_formats_hold_for_titles_and_for_other_kinds_of_table(read):
    spectra = {"S": [["name", 400, 500], ["a", 1.5, 2], ["b", 3, 1]]}
    for label in ("500 nm", "500"):
        assert read(spectra, {"B1:C1": '0" nm"'}, columns=[label]).columns == ("500 nm",)
    assert read(spectra, {"B1:C1": "0000"}, transpose=True).names == ("0400", "0500")
    roads = {"S": [[None, 7, 8], [7, 0, 4], [8, 4, 0]]}
    assert read(roads, {"A2:A3": "000"}, kind="matrix").names == ("007", "008")


def test_other_values_stay_apart_from_the_numbers(read):
    days = datetime.date(2024, 1, 31), datetime.date(2024, 3, 1)
    rows = [["no.", "day", "dry", "x"], [6204, days[0], True, 1e-7], [6305.0, days[1], False, 1e20]]
    with pytest.warns(UserWarning, match="is a date. Dropped: 'day'"):
        catalog = read({"S": rows})
    assert (catalog.names, catalog.raw.tolist()) == (("6204", "6305"), [[1, 1e-7], [0, 1e20]])
    first, second = read({"S": rows}, columns=["day"]).raw[:, 0]
    assert second - first == (days[1] - days[0]).days


def test_merged_cells(read):
    rows = [
        ["Acme sections"],
        ["Type", "Label", "Size", None, "Mass"],
        [None, None, "d", "h"],
        ["Light"],
        ["W", "small", 1, 2, 3.5],
        [None, "large", None, 7, 9],
        ["HP", "square", 4, None, 1],
    ]
    merged = ["A1:E1", "A2:A3", "B2:B3", "C2:D2", "E2:E3", "A4:E4", "A5:A6", "C5:C6", "C7:D7"]
    catalog = read({"S": rows}, merged=merged)
    assert catalog.names == ("small", "large", "square")
    assert catalog.columns == ("Size d", "Size h", "Mass")
    assert catalog.raw.tolist() == [[1, 2, 3.5], [1, 7, 9], [4, 4, 1]]
    joined = read({"S": rows}, merged=merged, name=["Type", "Label"])
    assert (joined[1], joined.index("large")) == ("W large", 1)


def test_formatting_in_the_last_column_is_no_part_of_the_table(read):
    rows = [["part", "x"], *([f"p{i}", i * i] for i in range(1700))]
    catalog = read({"S": rows}, formats={"XFD1:XFD1701": "0.00"})
    assert (len(catalog), catalog.columns, catalog.dropped) == (1700, ("x",), {})
