"""Edge lists, and features for the cosine and Tanimoto distances."""

import pytest

PATHS = [[0, 30, 42], [30, 0, 12], [42, 12, 0]]


@pytest.mark.parametrize(
    "content",
    [
        "from,to,m\nwell,tee,30\ntee,tank,12\nwell,tank,50\n",
        "well tee 30\ntee tank 12\nwell tank 50\n",
        "Pipes\n\na;b;m\nwell;tee;30,0\ntee;tank;12\nwell;tank;50\n\nSource: the old plan\n",
        "pipe,mm,Node1,Node2,Length\nP1,80,well,tee,30 m\nP2,90,tee,tank,12 m\n",
        ",a,b,m\n0,well,tee,30\n1,tee,tank,12\n",
        {"pipes": [["source", "target", "weight"], ["well", "tee", 30], ["tee", "tank", 12]]},
    ],
)
def test_edge_lists_as_people_save_them(read, content):
    nodes = read(content, kind="graph")
    assert (nodes.names, nodes.matrix.tolist()) == (("well", "tee", "tank"), PATHS)


def test_edges_without_lengths_and_chosen_nodes(read):
    for header in ("", "a,b\n"):
        nodes = read(f"{header}1,2\n2,3\n3,4\n", kind="graph", nodes=[4, 1])
        assert (nodes.names, nodes.matrix[0, 1]) == (("4", "1"), 3)
    nodes = read("from,to,mm,m\na,b,80,7\n", kind="graph", columns=["from", "to", "m"])
    assert nodes.matrix[0, 1] == 7


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,mm,m\na,b,80,7\n", "no clear edges: set columns"),
        ("from,to,m\na,b,1\nb,c,-2\n", r"row 3, column C \('m'\): a length cannot be negative"),
        ("from,to,m\na,b,1\nb,c,\n", r"row 3, column C \('m'\): a value is missing"),
        ("from,to,m\na,b,1\nb,,2\n", r"row 3, column B \('to'\): a node is missing"),
        ("from,to,m\na,b,1\nc,d,2\n", "parts.csv: no path leads from 'a' to 'c'.*set nodes"),
    ],
)
def test_faulty_edges_are_placed(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, kind="graph")


def test_fingerprints_keep_their_zeros_and_constant_bits(read):
    molecules = read("name,b1,b2,b3\nA,1,0,1\nB,1,1,0\nC,1,1,1\n", metric="tanimoto")
    assert molecules.metric == "tanimoto"
    assert molecules.features.tolist() == [[1, 0, 1], [1, 1, 0], [1, 1, 1]]


@pytest.mark.parametrize("repeats", [1, 256])
def test_a_fingerprint_may_be_one_column_of_bits(read, repeats):
    prints = {"A": "00000101", "B": "11000001", "C": "00110001", "D": "11110111"}
    rows = "".join(f"{name},{46 + n},{prints[name] * repeats}\n" for n, name in enumerate(prints))
    molecules = read(f"name,mass,bits\n{rows}", metric="tanimoto")
    assert molecules.features.tolist() == [list(map(int, one * repeats)) for one in prints.values()]
    with pytest.raises(ValueError, match=r"row 2, column C .* is not .* bits"):
        read(f"name,mass,bits\n{rows}".replace(",00000", ","), metric="tanimoto")


def test_a_node_may_have_the_name_of_a_title_and_lookalikes_get_a_warning(read):
    assert read("source,target\nsource,a\na,sink\n", kind="graph").names == ("source", "a", "sink")
    assert read("u,v\nv,w\nw,u\n", kind="graph").names == ("u", "v", "w")
    with pytest.warns(UserWarning, match="'J 1' and 'j1' are taken for two nodes"):
        read("from,to\nJ 1,a\na,j1\n", kind="graph")
