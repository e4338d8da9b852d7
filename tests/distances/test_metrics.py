"""Cosine and Tanimoto distances, against SciPy's and against their definitions."""

import jax
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import jaxdd
from jaxdd.distances import from_features, from_space

RANDOM = np.random.default_rng(0)
BITS, EMBEDDINGS = RANDOM.random((9, 40)) < 0.3, RANDOM.normal(size=(9, 5))


def table_of(distance, count):
    items = np.arange(count)[:, None]
    return np.asarray(jax.jit(jax.vmap(jax.vmap(distance, (None, 0)), (0, None)))(items, items))


@pytest.mark.parametrize(
    ("metric", "rows", "expected"),
    [
        ("cosine", EMBEDDINGS, cdist(EMBEDDINGS, EMBEDDINGS, "cosine")),
        ("cosine", EMBEDDINGS * 1e200, cdist(EMBEDDINGS, EMBEDDINGS, "cosine")),
        ("tanimoto", BITS, cdist(BITS, BITS, "jaccard")),
        ("tanimoto", [[1, 2], [3, 0]], [[0, 1 - 3 / 11], [1 - 3 / 11, 0]]),
        ("cosine", [[0, 0], [0, 0], [3, 4]], [[0, 0, 1], [0, 0, 1], [1, 1, 0]]),
        ("tanimoto", [[0, 0], [0, 0], [3, 4]], [[0, 0, 1], [0, 0, 1], [1, 1, 0]]),
    ],
)
def test_metrics_are_the_usual_ones(metric, rows, expected):
    found = table_of(from_features(rows, metric=metric), len(rows))
    np.testing.assert_allclose(found, expected, atol=1e-6)
    assert not np.diag(found).any()


@pytest.mark.slow
@pytest.mark.parametrize("count", [9, 200])
def test_balanced_metrics_have_the_typical_distance_1(count):
    rows = RANDOM.random((count, 40)) < 0.3
    expected = cdist(rows, rows, "jaccard")
    expected /= np.sqrt(np.sum(expected**2) / (count * (count - 1)))
    catalog = jaxdd.Catalog(map(str, range(count)), rows, metric="tanimoto")
    for distance in (
        from_space(jaxdd.Space([catalog])),
        from_features(catalog, weights="balanced"),
    ):
        np.testing.assert_allclose(table_of(distance, count), expected, rtol=0.01)


def test_a_metric_overrules_the_catalogs_and_serves_traced_rows():
    catalog = jaxdd.Catalog(["a", "b"], [[3, 0], [0, 4]], metric="cosine")
    assert from_features(catalog, metric="euclidean")([0], [1]) == 5
    assert jax.jit(lambda rows: from_features(rows, metric="cosine")([0], [1]))(np.eye(2)) == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: from_features(BITS, metric="cosin"), "Did you mean 'cosine'"),
        (lambda: from_features([1, 2], metric="cosine"), "one row an item for cosine"),
        (lambda: from_features([[1, np.nan]], metric="tanimoto"), r"\[0, 1\] = nan is not finite"),
        (lambda: jaxdd.Catalog(["a"], matrix=[[0]], metric="cosine"), "the catalog has none"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
