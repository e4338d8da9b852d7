"""Distances from catalogs, from a space's slots, and from Python functions of two items."""

import itertools
import math

import jax
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from jaxdd import Catalog, Space
from jaxdd.distances import (
    combine,
    from_features,
    from_function,
    from_matrix,
    from_space,
    read_distance,
)

pytestmark = pytest.mark.usefixtures("strict")

PLANE = np.array([[0, 0], [3, 4], [6, 0]])
BEAMS = Catalog(["a", "b", "c"], PLANE)
ROADS = Catalog(["x", "y", "z"], matrix=[[0, 7, 1], [7, 0, 2], [1, 2, 0]])
BACKWARDS = Catalog(BEAMS[::-1], PLANE[::-1])


@pytest.mark.parametrize("weights", [None, "balanced"])
def test_from_space_measures_each_kind_of_slot(weights):
    slots = {"beam": BEAMS, "road": ROADS, "mm": range(0, 900, 300), "ohms": [1, 2.5, 10]}
    slots |= {"mode": ["auto", 1.0, None], "flag": [False, True, 2], "label": 3}
    lines = [cdist(*[np.array(slots[name])[:, None]] * 2) for name in ("mm", "ohms")]
    tables = [cdist(PLANE, PLANE), ROADS.matrix, *lines, *[1 - np.eye(3)] * 3]
    if weights:
        tables = [t / np.sqrt(np.mean(t[np.triu_indices(3, 1)] ** 2)) for t in tables]
    distance = from_space(Space(slots), norm=1, **{} if weights else {"weights": None})
    xs, ys = np.random.default_rng(0).integers(3, size=(2, 40, len(slots)))
    expected = sum(table[x, y] for table, x, y in zip(tables, xs.T, ys.T, strict=True))
    np.testing.assert_allclose(jax.jit(jax.vmap(distance))(xs, ys), expected, rtol=1e-5)


def test_from_space_matches_slots_that_have_equal_lists():
    space = Space([[1, 2, 9], [1, 2, 9]], unordered=True)
    assert from_space(space, weights=None, matching=True)([0, 2], [2, 1]) == 1


def test_slots_that_share_a_catalog_share_one_table_of_features():
    catalog = Catalog(map(str, range(500)), np.ones((500, 3)))
    leaves = jax.tree.leaves(from_space(Space([catalog] * 16), weights=None))
    assert sum(leaf.size for leaf in leaves) == 500 * 3 + 16


def test_catalogs_stand_in_for_tables():
    assert from_features(BEAMS)([0], [1]) == from_features([BEAMS, None])([0, 0], [1, 0]) == 5
    assert from_matrix(ROADS)([0], [1]) == from_matrix({"r": ROADS})([0], [1]) == 7
    assert combine([BEAMS, ROADS], norm=1)([0, 0], [1, 1]) == 12


@pytest.mark.parametrize(
    "distance",
    [
        from_features(BEAMS),
        from_features({"q": BEAMS, "p": None}),
        combine([None, from_features(BEAMS)]),
        from_space(Space([3, BEAMS])),
        from_function(lambda a, b: a != b, ["a", "b", "c"]),
    ],
)
def test_a_table_for_other_items_is_refused(distance):
    for fitting in (BEAMS, list(BEAMS), 3, [object(), 1, "c"]):
        assert read_distance(distance, Space({"p": 3, "q": fitting})).fingerprints is None
    for other in (BACKWARDS, list(ROADS)):
        with pytest.raises(ValueError, match="table for slot 'q' was made for other items"):
            read_distance(distance, Space({"p": 3, "q": other}))


def test_other_names_compile_nothing():
    traces = []
    measure = jax.jit(lambda distance: traces.append(1) or distance([0], [1]))
    assert [measure(from_features(catalog)) for catalog in (BEAMS, BACKWARDS)] == [5, 5]
    assert len(traces) == 1


def test_a_function_may_round_below_zero():
    distance = from_function(lambda a, b: abs(a - b) - 2e-16, [0, 1, 1, 3])
    assert [distance([1], [j]) for j in range(4)] == [1, 0, 0, 2]


def test_a_function_is_tabulated_once():
    points, calls = np.random.default_rng(0).normal(size=(40, 2)).tolist(), []
    distance = from_function(lambda a, b: calls.append(1) or math.dist(a, b), points)
    pairs = np.array(list(itertools.combinations(range(40), 2)))
    for xs, ys in (pairs.T, pairs.T[::-1]):
        found = jax.jit(jax.vmap(distance))(xs[:, None], ys[:, None])
        np.testing.assert_allclose(found, pdist(points), rtol=1e-5)
    assert len(calls) <= len(pairs) + 30


def never(a, b):
    raise AssertionError


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: from_function(lambda a, b: a - b, [1, 2]), r"function\(1, 2\) must be .* not -1"),
        (lambda: from_function(lambda a, b: None, ["a"]), r"function\('a', 'a'\) must be"),
        (lambda: from_function(lambda a, b: "0", ["a"]), "not '0'"),
        (lambda: from_function(lambda a, b: a == b, [1, 2]), "is it a similarity"),
        (lambda: from_function(lambda a, b: max(a - b, 0), [1, 2]), "make it symmetric"),
        (lambda: from_function(lambda a, b: a + b, [1, "b"]), r"in function\(1, 'b'\)"),
        (lambda: from_function(never, range(5001)), "at most 5,000 items"),
        (lambda: from_function(never, [1, 2], norm=0), "norm must be"),
        (lambda: from_function(never, {1, 2}), "items is a set"),
        (lambda: from_function([1, 2], never), "function must be a function"),
        (lambda: from_space(Space({"n": range(10**9)})), r"space\['n'\] has 1,000,000,000 numbers"),
        (lambda: from_space(Space([[1, math.inf]])), "not finite"),
        (lambda: from_space(Space([[1, 1e25]])), "use other units"),
        (lambda: from_space(Space([BEAMS, ROADS]), matching=True), "one table shared by all slots"),
        (lambda: from_space(BEAMS), "space must be a jaxdd.Space"),
        (lambda: from_matrix(BEAMS), "use from_features"),
        (lambda: from_features(ROADS), "use from_matrix"),
        (lambda: combine(BEAMS), "slots must be a list or a dict"),
    ],
)
def test_bad_items_are_refused(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()
