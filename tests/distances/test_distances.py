import itertools
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import jaxdd
from jaxdd import Space
from jaxdd.distances import combine, from_features, from_matrix, hamming
from jaxdd.distances._probe import along
from jaxdd.distances._usage import Usage

pytestmark = pytest.mark.usefixtures("strict")

RNG = np.random.default_rng(0)
PLANE, OTHER, LINE, SHORT = (RNG.normal(size=size) for size in [(6, 2), (6, 2), (6, 1), (3, 1)])
WEIGHTS = [0.5, 2.0, 0.0, 1.0]
LABELS = 1 - np.eye(6)


def table(features):
    return cdist(features, features)


def assert_measures(distance, tables, norm=2, weights=None, matching=False):
    """`distance` agrees with NumPy's norm over `tables`, by brute force over any matchings."""
    rng, n = np.random.default_rng(1), len(tables)
    xs, ys = rng.integers([len(t) for t in tables], size=(2, 30, n))
    ys[0] = xs[0]
    weights = np.ones(n) if weights is None else np.array(weights)

    def plain(x, y):
        return np.linalg.norm(
            weights * [t[i, j] for t, i, j in zip(tables, x, y, strict=True)], norm
        )

    expected = [
        min(plain(x, z) for z in (itertools.permutations(y) if matching else [y]))
        for x, y in zip(xs, ys, strict=True)
    ]
    np.testing.assert_allclose(jax.jit(jax.vmap(distance))(xs, ys), expected, rtol=2e-5)


def test_hamming_counts_the_differences():
    assert_measures(hamming, [LABELS] * 4, norm=1)


@pytest.mark.parametrize("norm", [0.5, 1, 2, 3, math.inf])
@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_norms_and_weights(norm, weights):
    for distance in (
        from_features(PLANE, norm=norm, weights=weights),
        from_matrix(table(PLANE), norm=norm, weights=weights),
    ):
        assert_measures(distance, [table(PLANE)] * 4, norm, weights)


def test_each_slot_may_have_its_own_table():
    features = [PLANE, SHORT, None, OTHER, LINE[:, 0], PLANE]
    tables = [table(PLANE), table(SHORT), LABELS, table(OTHER), table(LINE), table(PLANE)]
    weights = np.arange(1, 7)
    assert_measures(from_features(features, weights=weights), tables, weights=weights)
    assert_measures(from_matrix(tables), tables)
    assert_measures(from_features(np.stack([PLANE, OTHER])), [table(PLANE), table(OTHER)])


def test_nested_lists_are_rows_unless_they_are_ragged():
    assert from_features([[0, 0], [3, 4]])([0, 0, 0], [0, 1, 0]) == 5
    assert from_features([[0, 3], [0, 1, 4]])([0, 0], [1, 2]) == 5


@pytest.mark.parametrize(
    ("features", "norm", "weights"),
    [
        (LINE, 1, None),
        (LINE, math.inf, None),
        (LINE, 0.5, None),
        (PLANE, 2, None),
        (LINE, 1, WEIGHTS),
    ],
)
def test_matching_finds_the_best_pairing(features, norm, weights):
    distance = from_features(features, norm=norm, weights=weights, matching=True)
    assert_measures(distance, [table(features)] * 4, norm, weights, matching=True)


def test_combine_joins_slots_of_different_kinds():
    parts = [from_features(PLANE), None, from_matrix(table(SHORT)), hamming]
    tables = [table(PLANE), LABELS, table(SHORT), LABELS]
    assert_measures(combine(parts, norm=1, weights=[1, 2, 3, 4]), tables, 1, [1, 2, 3, 4])


def test_dicts_follow_the_order_of_the_space():
    space = Space({"a": 6, "b": 3, "c": 6})
    weights = {"b": 2, "a": 1, "c": 3}
    distance = from_features({"c": OTHER, "a": PLANE, "b": SHORT}, weights=weights)
    fitted = jaxdd.make_algorithm("ea", space, distance).distance
    assert_measures(fitted, [table(PLANE), table(SHORT), table(OTHER)], weights=[1, 2, 3])
    shared = from_features(PLANE, weights=weights)
    fitted = jaxdd.make_algorithm("ea", Space(dict.fromkeys("abc", 6)), shared).distance
    assert_measures(fitted, [table(PLANE)] * 3, weights=[1, 2, 3])


def test_balanced_weights_remove_the_units():
    def scaled(features):
        return table(features) / np.sqrt(np.mean(pdist(features) ** 2))

    parts = [from_features(1000 * PLANE), from_matrix(table(SHORT) / 1000), None]
    assert_measures(combine(parts, weights="balanced"), [scaled(PLANE), scaled(SHORT), LABELS])
    assert_measures(from_features(1000 * PLANE, weights="balanced"), [scaled(PLANE)] * 3)


def test_large_offsets_and_high_norms_keep_their_digits():
    assert from_features([1.7e9, 1.7e9 + 1])([0], [1]) == 1
    assert float(from_features([0, 1e6], norm=50)([0, 0], [1, 0])) == pytest.approx(1e6)


def test_probing_a_slot_from_tables_equals_calling_the_distance():
    grid = Space([6, 3, 6, 6]).grid
    distance = from_features([PLANE, SHORT, None, OTHER], weights=[1, 2, 3, 4], norm=3)
    x, items = jnp.array([5, 1, 0, 2]), jnp.arange(3)
    probe = jax.jit(
        lambda slot: [along(d, grid, x, slot, items) for d in (distance, distance.__call__)]
    )
    for slot in range(4):
        (read, free), (called, calls) = probe(slot)
        np.testing.assert_allclose(read, called, rtol=1e-5)
        assert (free, calls) == (0, 3)


def test_the_count_of_calls_does_not_overflow():
    usage = Usage.start(hamming, jnp.zeros(2, int))
    for _ in range(5):
        usage = usage.add(10**9, jnp.ones(1))
    assert float(usage.diagnostics()["distance_calls"]) == pytest.approx(5e9)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("formula", "spread"),
    [
        (lambda cos: 1 - cos, 1),
        (lambda cos: 1 - cos, 1e-3),
        (lambda cos: 1 - cos, 0),
        (lambda cos: np.sqrt(2 - 2 * cos), 0.1),
        (np.arccos, 0.1),
    ],
)
def test_a_computed_table_loses_its_rounding_errors(formula, spread, dtype):
    w = (1 + spread * np.random.default_rng(0).normal(size=(40, 7))).astype(dtype)
    w /= np.linalg.norm(w, axis=1, keepdims=True)
    cos = w @ w.T
    cos[0, 1] = np.nextafter(cos[0, 1], dtype(0))
    with np.errstate(invalid="ignore"):
        given = formula(cos)
    (table,) = np.asarray(from_matrix(given).groups[0].data)
    assert np.diag(given).any()
    assert (table.min(), np.diag(table).max(), np.abs(table - table.T).max()) == (0, 0, 0)
    apart = ~np.eye(40, dtype=bool)
    np.testing.assert_allclose(table[apart], given[apart], atol=1e-6)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: from_matrix(PLANE), "square"),
        (lambda: from_matrix([[0, -1], [-1, 0]]), r"table\[0, 1\] = -1.0 is negative"),
        (lambda: from_matrix([[0, -1e-9], [-1e-9, 0]]), "is negative"),
        (lambda: from_matrix([[1e-9, 5e-10], [5e-10, 1e-9]]), "similarities"),
        (lambda: from_matrix([[0, np.nan], [np.nan, 0]]), "not finite"),
        (lambda: from_matrix([[0, 1], [2, 0]]), "mirror"),
        (lambda: from_matrix([[1, 0.5], [0.5, 1]]), "similarities"),
        (lambda: from_features({"a": [0, np.nan]}), r"features\['a'\]\[1\] = nan is not finite"),
        (lambda: from_features(["a", "b"]), "array of numbers"),
        (lambda: from_features([]), "one row an item"),
        (lambda: from_features(PLANE, norm=0), "norm must be"),
        (lambda: from_features(PLANE, weights=[1, -1]), "is negative"),
        (lambda: from_features(PLANE, weights="balance"), "Did you mean 'balanced'"),
        (lambda: from_features([PLANE, LINE], weights=[1]), "one number a slot"),
        (lambda: from_features([PLANE, LINE], weights={"a": 1, "b": 1}), "two dicts"),
        (lambda: from_features([PLANE, OTHER], matching=True), "shared by all slots"),
        (lambda: from_features(PLANE, matching=True, norm=math.inf), "one feature"),
        (lambda: combine([PLANE]), r"slots\[0\] must be from_matrix"),
        (lambda: hamming([0, 1], [[0, 1]]), "jax.vmap"),
    ],
)
def test_bad_tables_are_refused(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()


@pytest.mark.parametrize(
    ("distance", "words"),
    [
        (from_features([PLANE] * 3), "3 tables, but the space has 2 slots"),
        (from_features(PLANE, weights=WEIGHTS), "4 weights"),
        (from_features([PLANE, SHORT]), "slot 'b' has 3 items, but that slot has 6"),
        (from_features({"a": PLANE, "c": PLANE}), "unknown slot 'c'"),
        (LABELS, "from_matrix"),
        (lambda x, y: x - y, "distance must return one number"),
        (lambda x, y: math.dist(x, y), "on_host"),
    ],
)
def test_a_distance_that_does_not_fit_the_space_is_refused(distance, words):
    with pytest.raises((ValueError, TypeError), match=words):
        jaxdd.make_algorithm("ea", Space({"a": 6, "b": 6}), distance)
