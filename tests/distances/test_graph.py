"""Shortest paths, against Floyd and Warshall's algorithm."""

import numpy as np
import pytest

import jaxdd
from jaxdd.distances import from_graph, from_space

PIPES = [("well", "tee", 30), ("tee", "tank", 12), ("well", "tank", 50)]


@pytest.mark.parametrize("seed", range(5))
def test_paths_are_the_shortest_among_repeats_loops_and_zeros(seed):
    random, n = np.random.default_rng(seed), 12
    ends = [*((i, i + 1) for i in range(n - 1)), *random.integers(n, size=(30, 2)).tolist()]
    edges = [(a, b, int(random.integers(9))) for a, b in ends]
    expected = np.where(np.eye(n), 0, np.inf)
    for a, b, length in edges:
        expected[a, b] = expected[b, a] = min(expected[a, b], length)
    for via in range(n):
        expected = np.minimum(expected, expected[:, [via]] + expected[via])
    chosen = random.permutation(n)[:5]
    catalog = jaxdd.Catalog(map(str, chosen), edges=edges)
    np.testing.assert_array_equal(catalog.matrix, expected[np.ix_(chosen, chosen)])


def test_the_forms_of_edges():
    assert from_graph(PIPES)([0], [2]) == 42  # tank, tee, well
    assert from_graph({(a, b): length for a, b, length in PIPES})([0], [2]) == 42
    assert from_graph(np.array([[2, 1], [1, 0]]))([0], [2]) == 2
    assert from_graph([*PIPES, ("x", "y", 1)], ["tee", "well"])([0], [1]) == 30
    nodes = jaxdd.Catalog(["well", "tank"], edges=PIPES)
    assert from_space(jaxdd.Space([nodes]), weights=None)([0], [1]) == 42


def test_nodes_in_another_order_than_the_slots_are_refused():
    with pytest.raises(ValueError, match="another order"):
        jaxdd.make_algorithm("ea", jaxdd.Space([["well", "tee", "tank"]]), from_graph(PIPES))


@pytest.mark.parametrize(
    ("edges", "items", "message"),
    [
        ([], None, "edges is empty"),
        ("pipes.csv", None, "must be a list of"),
        (["ab"], None, r"edges\[0\] must be \(node, node\)"),
        ([*PIPES, ("a", "b")], None, "give all edges a length, or none"),
        ([("a", "b", -1)], None, r"edges\[0\] is \('a', 'b', -1\): its length must be"),
        ([("a", "b", {"weight": 1})], None, "its length must be"),
        ([("a", "b", np.nan)], None, "its length must be"),
        ([*PIPES, ("x", "y", 1)], None, "no path leads from 'tank' to 'x', nor to 1 more"),
        (PIPES, ["well", "tnak"], "no edge has the node 'tnak'. Did you mean 'tank'"),
        ([("a", 1)], None, "cannot be sorted"),
        ([(i, i + 1) for i in range(5000)], None, "at most 5,000 nodes"),
    ],
)
def test_mistakes_are_named(edges, items, message):
    with pytest.raises((ValueError, TypeError), match=message):
        from_graph(edges, items)
