"""Files as people save them give the result of a clean one, or a message that names the cause."""

import csv
import io
import itertools
import unicodedata
import zipfile

import pytest

from jaxdd import read_catalog
from jaxdd.catalogs import _sheet, _text

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ("Müller", "NA", "bolt, long", "Ø 12")
VALUES = [[1.5, 1200], [-2.25, 480], [0.125, 36000.5], [4, 2400]]
ROWS = [["part", "mass", "length"], *([n, *v] for n, v in zip(NAMES, VALUES, strict=True))]
CLEAN = 'part,mass,length\nMüller,1.5,1200\nNA,-2.25,480\n"bolt, long",0.125,36000.5\nØ 12,4,2400\n'
GERMAN = "part;mass;length\nMüller;1,5;1.200\nNA;-2,25;480\nbolt, long;0,125;36.000,5\nØ 12;4;2.400"
HEADER, BODY = CLEAN.split("\n", 1)


def saved(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


SAME = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "end-of-file mark": CLEAN + "\x1a",
    "tabs": saved(ROWS, delimiter="\t"),
    "bars": saved(ROWS, delimiter="|"),
    "spaces": saved(ROWS, delimiter=" ").replace(" 4", "    4"),
    "all quoted": saved(ROWS, quoting=csv.QUOTE_ALL),
    "padded": saved(ROWS, delimiter=";").replace(";", " ; "),
    "German": GERMAN,
    "French": GERMAN.replace(".", "\u202f"),
    "Swiss": GERMAN.replace(".", "’").replace(",5", ".5").replace(",2", ".2").replace(",1", ".1"),
    "thousands": CLEAN.replace("1200", '"1,200"').replace("36000.5", '"36,000.5"'),
    "currency": CLEAN.replace(",1200", ",$1200").replace("480", "480 $"),
    "minus sign": CLEAN.replace("-", "−"),
    "exponent": CLEAN.replace("0.125", "1.25E-01"),
    "no-break space": CLEAN.replace("Ø ", "Ø\xa0"),
    "sep line": "\ufeffsep=;\n" + GERMAN,
    "title": "Parts, as of 2024\n\n" + CLEAN,
    "padded title": "Parts;;\n;;\n" + GERMAN,
    "title with a comma, above an empty corner": "Parts, new\n" + CLEAN.removeprefix("part"),
    "details": "Author,Stores\nRows,4\n\n" + CLEAN,
    "groups": ",Values,Values\n" + CLEAN,
    "units": f"{HEADER}\n,kg,mm\n{BODY}",
    "symbols, units and a source": f"{HEADER}\n,m,l\n-,kg,mm\n{BODY}\nSource: Acme, 2021",
    "scaled units": f"{HEADER}\nUnit,1000 kg,mm\n{BODY}",
    "footnotes": f"{CLEAN}* rolled, not welded, see page 4, table 2\n(4 rows)",
    "the header again": CLEAN.replace("Ø", f"\n{HEADER}\nØ"),
    "Markdown": saved([ROWS[0], [":--", "--:", "--:"], *ROWS[1:]], delimiter="|"),
    "NumPy's header": "# " + saved(ROWS, delimiter=" "),
    "pandas index, twice": saved(
        [i - 1, 7 * i, *row] if i else ["", "Unnamed: 0", *row] for i, row in enumerate(ROWS)
    ),
    "empty rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "indented": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "R's table": saved([ROWS[0][1:], *ROWS[1:]], delimiter=" ", quoting=csv.QUOTE_NONNUMERIC),
    "pandas index": saved([i - 1 if i else "", *row] for i, row in enumerate(ROWS)),
    "workbook": {"Sheet": ROWS},
    "workbook with margins": {"Sheet": [["Parts"], [], *([None, *row] for row in ROWS)]},
    "workbook with notes": {"Read me": [["From the stores", "2 pages"]], "Parts": ROWS},
    "workbook of text": {"Sheet": list(csv.reader(GERMAN.splitlines(), delimiter=";"))},
    "workbook partly of text": {"Sheet": [ROWS[0], ["Müller", "1,5", 1200], *ROWS[2:]]},
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_other_ways_to_save_a_table_give_the_same_catalog(read, content):
    catalog = read(content)
    assert (catalog.names, catalog.columns) == (NAMES, ("mass", "length"))
    assert catalog.raw.tolist() == VALUES


@pytest.mark.parametrize("content", [BODY, GERMAN.partition("\n")[2], "Parts\n" + BODY])
@pytest.mark.parametrize("header", [None, False])
def test_columns_without_a_header_go_by_their_letters(read, content, header):
    catalog = read(content, header=header)
    assert (catalog.names, catalog.columns, catalog.raw.tolist()) == (NAMES, ("B", "C"), VALUES)


@pytest.mark.parametrize(
    "header",
    [
        "name,400,410",
        ",2020,2019",
        "part,mass,2020",
        "glass,400 nm,500 nm",
        "pipe,1/2,3/4",
        "x,y,z",
    ],
)
def test_a_header_may_hold_numbers(read, header):
    catalog = read(f"{header}\n{BODY}")
    assert (catalog.names, catalog.columns) == (NAMES, tuple(header.split(",")[1:]))


AB = ("a", "b")


@pytest.mark.parametrize(
    ("content", "words", "option", "names", "values"),
    [
        ("n;x\na;1.234\nb;980", r"row 2, column B \('x'\): '1.234' may be 1.234 or 1234. Set dec",
         {"decimal": ","}, AB, [1234, 980]),
        ('n,x\na,5\nb,"1,234"', "row 3, column B .* may be 1234 or 1.234",
         {"decimal": "."}, AB, [5, 1234]),
        ({"S": [["n", "x"], ["a", 1.234], ["b", "1.234"]]}, "row 3, column B .* may be",
         {"decimal": ","}, AB, [1.234, 1234]),
        ("n;x;y\na;1,5;2.5\nb;3;4", "'1,5' has a decimal comma, but '2.5' in row 2 has a decimal p",
         {"exclude": ["y"]}, AB, [1.5, 3]),
        ("n,x\na,1\nb,2\na,3", "row 4, column A .* 'a' is also in row 2.* add 4 to skip_rows",
         {"skip_rows": [4]}, AB, [1, 2]),
        ("kind,size,x\nnut,4,1\nnut,6,2\nbolt,4,7", r"'nut' is also .* to \['kind', 'size'\]",
         {"name": ["kind", "size"]}, ("nut 4", "nut 6", "bolt 4"), [1, 2, 7]),
        ("n,x\na,1\n,7\nb,2", "row 3, column A .* has no name",
         {"skip_rows": [3]}, AB, [1, 2]),
        ("x,y\n1.5,3\n2.5,4", "no column of text to name the items",
         {"name": False}, ("1", "2"), [1.5, 2.5]),
        ("part,x,maker\n6204,1,a\n6305,2,b", "row 2, column A .* may be a name or a feature",
         {"name": "part"}, ("6204", "6305"), [1, 2]),
        ("m,x\nc,1\nd,2\ne,3\nf,4\n\nn,x,y\na,1,1\nb,2,1\nc,3,1\nd,4,1\ne,5,1\nf,6,2",
         "row 7: this may be the header", {"header": 7}, tuple("abcdef"), [1, 2, 3, 4, 5, 6]),
        ("n,x\na,1\nb,2\nc,on request", "row 4 has none.* add 4 to skip_rows",
         {"skip_rows": [4]}, AB, [1, 2]),
        ("Author,Stores\nn,x\na,1\nb,2", "row 2 has none.* set header",
         {"header": 2}, AB, [1, 2]),
        ("glass,400,500,600\na,1,2,4\nb,2,1,5", "row 1: this may be the header or an item",
         {"header": True}, AB, [1, 2]),
        ("land,2020,2000,2010\na,1,2,4\nb,2,1,5", "row 1: this may be the header or an item",
         {"header": 1}, AB, [1, 2]),
        (",Sales,Sales\nland,2020,2021\na,1,2\nb,2,1", "row 2: this may be the header or an item",
         {"header": 2}, AB, [1, 2]),
        ("n,x\nСталь,1\nМедь,2".encode("cp1251"), "row 2: this is not UTF-8.* Set encoding",
         {"encoding": "cp1251"}, ("Сталь", "Медь"), [1, 2]),
        ("n,x\na,1\nWrocław,2".encode("cp1250"), "row 3: .* 'Wroc³aw,2'",
         {"encoding": "cp1250"}, ("a", "Wrocław"), [1, 2]),
        ("n,x\na,1\nMüller,2".encode("mac_roman"), "row 3: this is not UTF-8",
         {"encoding": "mac_roman"}, ("a", "Müller"), [1, 2]),
        ("n:x\na:1\nb:2", "no column of numbers",
         {"delimiter": ":"}, AB, [1, 2]),
        ({"Old": ROWS, "New": [["n", "x"], ["a", 1], ["b", 2]]}, "set sheet to one of 'Old', 'New'",
         {"sheet": "New"}, AB, [1, 2]),
    ],
)  # fmt: skip
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(
    read, content, words, option, names, values
):
    with pytest.raises(ValueError, match=rf"parts\.(csv|xlsx).*{words}"):
        read(content)
    catalog = read(content, **option)
    assert (catalog.names, catalog.raw[:, 0].tolist()) == (names, values)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        (" ,\n\n", "is empty"),
        (HEADER, "no items"),
        ("n,x,y\na,1,2\nb, 3,4,5\nc,5,6", "row 3: the number of cells is 4, but 3 in row 1"),
        ("n,x,y,\na,1,2,\nb, 3,4,5,\nc,5,6,", "row 3: the number of cells is 5"),
        ("n,x,y\na,1,2\nb,3,4\nc,5", "row 4: the number of cells is 2"),
        ("n,x,y\na,1,5,2\nb,2,5,3", "row 2: the number of cells is 4"),
        ('n,x\na,1\n"b,2\nc,3', "row 3: .* quotation mark"),
        ('n,x\n"a,1\nb,2\n"c",3', "row 2: .* quotation mark"),
        ("n,x\nKöln,1\n".encode() + "Müller,2".encode("cp1252"), "row 2: this is not UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "is not utf-16 text"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is no table"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls file"),
        (b"PK\x03\x04 cut short", "no readable .xlsx workbook"),
        ({"S": [["n", "x"], ["a", "=1+1"], ["b", "=2+2"]]}, "'x' \\(empty, or formulas"),
    ],
)
def test_a_faulty_file_is_refused(read, content, words):
    with pytest.raises(ValueError, match=rf"parts\.(csv|xlsx).*{words}"):
        read(content)


def test_names_are_never_missing_values(read):
    assert read("code,x\nNA,1\nNone,2\nnan,3").names == ("NA", "None", "nan")


def test_where_commas_separate_a_point_is_decimal(read):
    assert read("n,x\na,1.234\nb,980").raw.tolist() == [[1.234], [980]]


def test_a_column_that_is_not_chosen_can_tell_the_decimal_mark(read):
    assert read("n;x;y\na;1.234;0,5\nb;980;1", columns=["x"]).raw.tolist() == [[1234], [980]]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("12,34,567", 1234567),
        ("+.5", 0.5),
        ("12.5%", 0.125),
        ("-€3", -3),
        ("１２", 12),
        ("TRUE", 1),
    ],
)
def test_spellings_of_a_number(read, cell, value):
    assert read(f"n;x\na;{cell}\nb;7.5").raw[0, 0] == value


@pytest.mark.parametrize(
    "cell", ["1_000", "10²", "1e999", "inf", "1.2.3", "1 2", "3-4", "3/2", "(7)", "2024-01-31", "e"]
)
def test_what_only_resembles_a_number_is_none(read, cell):
    with pytest.raises(ValueError, match=r"row 3, column B .* is not a number"):
        read(f"n,x,y\na,1,1\nb,{cell},2\nc,3,5\nd,4,4", columns=["x"])


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(501 * 10**6)
    with pytest.raises(ValueError, match=r"huge\.csv is too large: the limit is 500 MB"):
        read_catalog(file.name)


@pytest.mark.parametrize(
    ("line", "count", "words"),
    [("a,1\n", 1_200_000, "1,000,000 items"), ("1," * 10_000 + "\n", 2_700, "26,000,000")],
    ids=["rows", "cells"],
)
def test_too_much_text_is_refused_unparsed(read, monkeypatch, line, count, words):
    monkeypatch.delattr(_text, "collect")
    with pytest.raises(ValueError, match=f"the limit is {words}"):
        read(line * count)


def test_a_far_cell_counts_for_the_table_that_it_spans():
    records = itertools.chain([["a"] * 16_000], itertools.repeat(["a"]))
    with pytest.raises(ValueError, match="too many cells"):
        _sheet.collect("parts.xlsx", records)


def rewritten(workbook, change):
    result = io.BytesIO()
    with (
        zipfile.ZipFile(workbook) as old,
        zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return result.getvalue()


def test_a_workbook_is_not_taken_at_its_word(read, tmp_path):
    read({"S": ROWS})
    book = tmp_path / "parts.xlsx"
    understated = rewritten(book, lambda xml: xml.replace(b"A1:C5", b"A1:B3"))
    assert read(understated).raw.tolist() == VALUES
    with pytest.raises(ValueError, match="unpacks to 20 MB"):
        read(rewritten(book, lambda xml: xml + b" " * 20 * 10**6))
    with pytest.raises(ValueError, match=r"no readable \.xlsx workbook"):
        read(rewritten(book, lambda xml: xml[:-200]))
