"""The header, the names and the rows that are no items. In these tables, " / " ends a row."""

import ast
import re

import pytest

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def table(read):
    return lambda text, **options: read(text.replace(" / ", "\n"), **options)


FLOATS = "water,0.5,0.1,0.9 / ethanol,0.4,0.3,0.2 / hexane,0.1,0.8,0.6"
ONE_HOT = "H,1,0,0,0 / He,0,1,0,0 / Li,0,0,1,0 / Be,0,0,0,1"


@pytest.mark.parametrize("header", ["solvent,0,1,2", "liquid,0,1,2", "Stoff,400,500,600"])
def test_a_header_of_numbers_is_told_from_the_items(table, header):
    catalog = table(f"{header} / {FLOATS}")
    assert catalog.names == ("water", "ethanol", "hexane")
    assert catalog.columns == tuple(header.split(",")[1:])


@pytest.mark.parametrize("corner", ["element", "Grundstoff"])
def test_a_first_row_that_differs_in_two_ways_is_in_doubt(table, corner):
    with pytest.raises(ValueError, match=r"row 1: this may be the header .* Set header to 1"):
        table(f"{corner},1,2,0,0 / {ONE_HOT}")
    assert table(f"{corner},1,2,0,0 / {ONE_HOT}", header=1).names == ("H", "He", "Li", "Be")


@pytest.mark.parametrize(
    ("text", "role", "count"),
    [
        (f"Grundstoff,1,1,0,0 / {ONE_HOT}", "an item", 5),
        ("land,2019,2020,2021 / DE,83,84,82 / FR,67,69,68 / IT,59,58,61", "the header", 3),
    ],
)
def test_a_guess_about_the_first_row_warns(table, text, role, count):
    with pytest.warns(UserWarning, match=f"row 1: this was taken for {role}"):
        assert len(table(text)) == count
    assert len(table(text, header=1)) + 1 == len(table(text, header=False)) == text.count("/") + 1


@pytest.mark.parametrize("text", [ONE_HOT, FLOATS, "M4,4,20,2.4 / M6,6,30,8.1 / M12,12,60,68.5"])
def test_a_first_row_like_the_others_is_an_item(table, text):
    assert len(table(text)) == text.count("/") + 1


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Part,Size,,Mass / ,d,h,", ("Size d", "Size h", "Mass")),
        ("Part,Size,,Mass / ,d,h, / ,mm,mm,kg", ("Size d", "Size h", "Mass")),
        ("Part,Size,, / ,d,h,w", ("Size d", "Size h", "Size w")),
        ("Part,Web,Web,Mass / ,t,h,G / -,mm,mm,kg", ("Web t", "Web h", "Mass G")),
        ("Land,Sales,,Cost / ,2020,2021,2021", ("Sales 2020", "Sales 2021", "Cost 2021")),
        (",d,d,m / ,mean,std,max / part,,,", ("d mean", "d std", "m max")),
        ("of,d,d,m / how,mean,std,max / part,,,", ("d mean", "d std", "m max")),
        ("of,d,d,m / how,min,max,max / part,,,", ("d min", "d max", "m max")),
        (",Size,, / Part,d,h,w", ("d", "h", "w")),
    ],
)
def test_a_header_may_take_several_rows(table, header, columns):
    text = f"{header} / a,1,2,3.5 / b,5,3,9"
    catalog = table(text)
    assert (catalog.names, catalog.columns) == (("a", "b"), columns)
    for label in (columns[0], columns[0].split()[-1]):
        assert table(text, columns=[label]).raw.tolist() == [[1], [5]]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Type,Label,mass / W,W8,1 / W,W10,5", "W8|W10"),
        ("Note,Code,mass / N/A,W8,1 / N/A,W10,5", "W8|W10"),
        ("Type,Note,Label,mass / W,old,W8,1 / W,new,W10,5", "W8|W10"),
        ("Type,depth,Code,mass / W,8 in,W8,1 / W,10 in,W10,5", "W8|W10"),
        ("Type,Code,mass / W,W8,1 / ,W10,5 / HP,HP8,2", "W8|W10|HP8"),
        ("id,finish,mass / 17,zinc,1 / 12,zinc,5", "17|12"),
        ("id,area / 17,210 mm2 / 12,90 mm2", "17|12"),
        ("id,size,x / 1,10 mm,7 / 2,12 mm,5", "10 mm|12 mm"),
        ("grade,x / 304,1 / 316,5 / 316L,3", "304|316|316L"),
        ("grade,x / 316L,1 / 316,5 / 304,3", "316L|316|304"),
        ("x,grade / 1,304 / 5,316 / 3,316L", "304|316|316L"),
        ("grade,maker,x / 304,a,1 / 316,a,5 / 316L,b,3", "304|316|316L"),
        ("size,x / 1/2,1 / 1,2.5 / 2,4 / 3,9", "1/2|1|2|3"),
        ("size,mass / 10 mm,1 / 12 mm,5", "10 mm|12 mm"),
        ("code,x,maker / 007,1,a / 012,5,b", "007|012"),
        ("family,size,x / W,S,1 / W,L,5 / HP,S,9 / HP,L,2", "W S|W L|HP S|HP L"),
    ],
)
def test_the_names_are_what_tells_the_items_apart(table, text, names):
    assert "|".join(table(text)) == names


@pytest.mark.parametrize(
    ("text", "words", "option"),
    [
        ("name,code,x / a,p,1 / b,q,9 / c,r,2 / d,s,7 / a,t,4", "names are from 'code'", "code"),
        ("Z,symbol,x / 1,p,1 / 2,q,9 / 3,r,2 / 4,s,7 / 5,t,4", "'Z' were taken for a f", "symbol"),
    ],
)
def test_a_guess_about_the_names_warns(table, text, words, option):
    with pytest.warns(UserWarning, match=words):
        assert table(text).names == table(text, name=option).names == tuple("pqrst")


def test_a_measure_yields_to_a_column_that_is_titled_as_names_but_still_matches(table):
    catalog = table("area,part,x / 210 mm2,a,1 / 90 mm2,b,5")
    assert (catalog.names, catalog.columns) == (("a", "b"), ("area", "x"))
    assert catalog.index("90 mm2") == 1


def test_the_index_of_pandas_hides_no_repeated_name(table):
    with pytest.raises(ValueError, match="'a' is also in row 2"):
        table(",part,x / 0,a,1 / 1,b,7 / 2,a,4")


def test_either_of_two_columns_with_one_title_can_be_chosen(table):
    text = "Label,d,Label,d / W8,8,W200,203 / W10,10,W250,254"
    assert table(text).columns == ("d (B)", "d (D)")
    with pytest.raises(ValueError, match="Set name to one of") as error:
        table(text, name="Label")
    offered = ast.literal_eval(str(error.value).partition("one of ")[2])
    assert [table(text, name=label)[0] for label in (*offered, "A", "C")] == ["W8", "W200"] * 2
    assert table(text, columns=["D"]).raw.tolist() == [[203], [254]]


def test_a_makers_sheet_loads_with_a_note_of_what_was_skipped(table):
    catalog = table(
        "Acme sections /  / Designation,Depth,Mass / Name,h_total,G / -,mm,kg/m / Light series,, / "
        "IPE 80,80,6 / IPE 100,100,8.1 / Heavy series,, / HEB 100,100,20.4 /  / Acme,, / "
        "Prices valid until,2024,"
    )
    assert (catalog.names, catalog.columns) == (("IPE 80", "IPE 100", "HEB 100"), ("Depth", "Mass"))
    assert catalog.notes[1:-1] == (
        "Row 3 is the header. What is above it was skipped.",
        "Skipped rows 4 and 5: units or symbols.",
        "Skipped rows 6 and 9: headings or notes.",
        "Skipped rows 12 and 13: notes.",
    )


def test_a_title_above_two_columns_is_no_header_without_its_corner(table):
    assert table("Parts / n;x / a;1 / b;5").columns == ("x",)


def test_empty_cells_after_the_numbers_may_be_left_out(table):
    assert table("n,x,note / a,1,new / b,5").names == ("a", "b")


def test_one_refusal_lists_all_doubts_and_its_remedy_works(table):
    text = "n,x,y / a,1,2 / b,-,- / c,4,1,5 / d,9,9 / a,3,7 / e,on request, / ,8,1 / f,0,4 / g,2,3"
    with pytest.raises(ValueError, match="skip_rows") as error:
        table(text, skip_rows=[10], log=True)
    message = str(error.value)
    assert set(re.findall(r"row (\d)", message)) >= set("346789")
    rows = ast.literal_eval(message.partition("set skip_rows to ")[2])
    assert (rows, table(text, skip_rows=rows).names) == ([3, 4, 6, 7, 8, 10], ("a", "d", "f"))


def test_gaps_in_every_column_have_a_remedy(table):
    text = "n,x,y / a,1, / b,,2 / c,4, / d,9,1 / e,3,3"
    with pytest.raises(ValueError, match=r"no feature is left\. To keep 'x', .* add 3 to skip_r"):
        table(text)
    with pytest.warns(UserWarning, match="Dropped: 'y'"):
        assert table(text, skip_rows=[3]).columns == ("x",)


ABC = "A,1,2 / B,2,3 / C,4,9"


@pytest.mark.parametrize(
    "rows",
    [
        f"{ABC} / Total,7,14 / Average,2.33,4.67",
        f"Summe,7,14 / {ABC}",
        "A,1,2 / Moyenne,2.33,4.67 / B,2,3 / 合計,7,14 / C,4,9",
        f"{ABC} / Total (all parts),7,4.7",
        f"{ABC} / TOTAL:,,14",
        f"{ABC} / ,7,14",
        f"{ABC} / Min,1,2 / Max,4,9 / Median,2,3 / Std,1.53,3.79",
        f"{ABC} / count,3,3 / mean,2.33,4.67 / std,1.53,3.79 / 25%,1.5,2.5 / 50%,2,3 / 75%,3,6",
        "A,1,2 / B,2,3 / Subtotal,3,5 / C,4,9 / Subtotal,4,9 / Grand total,7,14",
    ],
)
def test_a_word_and_the_numbers_together_drop_a_summary(table, rows):
    catalog = table(f"part,d,m / {rows}")
    assert (catalog.names, catalog.raw.tolist()) == (("A", "B", "C"), [[1, 2], [2, 3], [4, 9]])
    assert any("summaries of the other items" in note for note in catalog.notes)


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        (f"{ABC} / Yhteensä,7,14 / Keskiarvo,2.33,4.67", "rows 5 and 6"),
        ("A,1,2 / Keskiarvo,2.33,4.67 / B,2,3 / Yhteensä,7,14 / C,4,9", "rows 3 and 5"),
        (f"Keskiarvo,2.33,4.67 / {ABC}", "row 2"),
        (f"{ABC} / X,7,14 / Suurin,4,9", "row 5"),
        ("A,1,2 / B,2,3 / X,3,5 / C,4,9 / D,7,1 / Y,11,10 / Z,14,15", "rows 4, 7 and 8"),
        (f"{ABC} / Total,5,11", "row 5"),
    ],
)
def test_either_alone_warns_and_keeps_the_row(table, rows, named):
    with pytest.warns(UserWarning, match=rf"{named} \(.*may sum up other items"):
        assert len(table(f"part,d,m / {rows}")) == rows.count("/") + 1


@pytest.mark.parametrize(
    "rows", ["A,1 / B,2 / C,3", "Low,1 / Average,2 / High,3", "Ann,3 / Max,5 / Bob,5 / Total Oil,2"]
)
def test_a_likely_coincidence_is_no_summary(table, rows):
    assert len(table(f"name,x / {rows}")) == rows.count("/") + 1


def test_a_summary_may_show_fewer_digits_than_the_items(table):
    assert table("n,x / a,0.6681 / b,0.5767 / Average,0.62").names == ("a", "b")


def test_a_transposed_table_of_one_column_has_no_items(table):
    with pytest.raises(ValueError, match="no items"):
        table(";1 / ;2", transpose=True)


def test_numbered_items_keep_their_numbers_beside_a_summary(table):
    assert table(f"part,d,m / Total,7,14 / {ABC}", name=False).names == ("2", "3", "4")


def test_summaries_and_notes_are_skipped_in_every_kind_of_table(table):
    places = table("n,lat,lon / -,°,° / a,1,2 / b,3,5 / Mean,2,3.5", kind="places")
    wide = table("part,Unit,a,b,Sum / d,mm,1,5,6 / m,kg,3,9,12 / Source: Acme", transpose=True)
    roads = table(",a,b / a,0,1 / b,1,0 /  / Source: a map", kind="matrix")
    assert places.names == wide.names == roads.names == ("a", "b")
