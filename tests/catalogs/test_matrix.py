import pytest

pytestmark = pytest.mark.filterwarnings("error")

FULL = ",a,NA,c\na,0,1.5,2\nNA,1.5,0,3\nc,2,3,0"
SAME = {
    "full": FULL,
    "columns in another order": "km,c,a,NA\na,2,0,1.5\nNA,3,1.5,0\nc,0,2,3",
    "lower triangle": ",a,NA,c\na,0\nNA,1.5,0\nc,2,3,0",
    "upper triangle": ",a,NA,c\na,x,1.5,2\nNA,-,x,3\nc,-,-,x",
    "lower, without the diagonal": ",a,NA\nNA,1.5\nc,2,3",
    "upper, without the diagonal": ",NA,c\na,1.5,2\nNA,,3",
    "no corner": "a NA c\na 0 1.5 2\nNA 1.5 0 3\nc 2 3 0",
    "German, with a title": "Wege, in km\n\n" + FULL.replace(",", ";").replace(".", ","),
    "workbook": {"S": [[None, "a", "NA", "c"], ["a"], ["NA", 1.5], ["c", 2, 3]]},
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_other_ways_to_write_a_matrix_give_the_same_catalog(read, content):
    catalog = read(content, kind="matrix")
    assert (catalog.names, catalog.features) == (("a", "NA", "c"), None)
    assert catalog.matrix.tolist() == [[0, 1.5, 2], [1.5, 0, 3], [2, 3, 0]]


def test_names_may_be_numbers(read):
    catalog = read({"S": [[None, 7, 2.5], [2.5, 4, 0], [7, 0, 4]]}, kind="matrix")
    assert (catalog.names, catalog.matrix.tolist()) == (("2.5", "7"), [[0, 4], [4, 0]])


def test_two_directions_are_averaged_only_on_request_or_for_rounding(read):
    content = FULL.replace("c,2,3", "c,2,5")
    words = r"parts.csv, row 4, column C \('NA'\): from 'c' to 'NA' is 5, .* is 3.* set symmetrize"
    with pytest.raises(ValueError, match=words):
        read(content, kind="matrix")
    assert read(content, kind="matrix", symmetrize=True).matrix[[1, 2], [2, 1]].tolist() == [4, 4]
    rounded = read(FULL.replace("c,2,3", "c,2,3.00002"), kind="matrix").matrix
    assert rounded[1, 2] == rounded[2, 1] == pytest.approx(3.00001)


def test_rounding_below_zero_is_zero(read):
    catalog = read(",a,b,c\na,-1.2e-07,-1e-16,2\nb,-1e-16,6e-08,2\nc,2,2,0", kind="matrix")
    assert catalog.matrix.tolist() == [[0, 0, 2], [0, 0, 2], [2, 2, 0]]


def test_a_matrix_is_not_taken_for_features_in_silence(read):
    with pytest.raises(ValueError, match="set kind to 'matrix'"):
        read(FULL)
    assert read(FULL, columns=["a", "NA", "c"]).features.shape == (3, 3)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (",a,b\na,0,-1\nb,-1,0", "row 3, column B .* '-1' is no distance"),
        (",a,b\na,0,far\nb,1,0", "row 2, column C .* 'far' is no distance"),
        (",a,b\na,1,0.5\nb,0.5,1", "row 2, column B .* similarities"),
        (",a,b,c\na,0,1,2\nb,0,3\nc,0", "from 'b' to itself is 3"),
        (",a,b,c\na,0,1,\nb,1,0,3\nc,,3,0", "row 2, column D .* between 'a' and 'c' is missing"),
        (",Bonn,b\nBon,0,1\nb,1,0", "row 2, column A: 'Bon' has a row but no column. Did you mean"),
        (FULL + "\nTotal,3.5,4.5,5", "row 5, column A: 'Total' has a row but no column"),
        (FULL.rpartition("\n")[0], "'c' has a column but no row"),
        (",a,b\na,0,1\na,1,0", "row 3, column A: 'a' is also in row 2"),
        (",a,a\na,0,1\nb,1,0", "columns B and C: both are called 'a'"),
        ("km,a,b\na,0,1,5\nb,1,5,0", "row 2, column D: the header has no name"),
        pytest.param(",a,b\n" + "a,1,1\n" * 5001, "the limit is 5,000 items", id="large"),
    ],
)
def test_a_bad_matrix_is_refused(read, content, words):
    with pytest.raises(ValueError, match=f"parts.csv.*{words}"):
        read(content, kind="matrix")
