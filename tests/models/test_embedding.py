"""Each part of an embedding has the squared distance that it stands for."""

import itertools

import jax
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from jaxdd.models import Atlas
from jaxdd.models._embedding import order_parts, set_parts, slot_parts
from jaxdd.space import Grid

pytestmark = pytest.mark.usefixtures("strict")

RNG = np.random.default_rng(0)


def squares(part):
    return pdist(np.reshape(part, (len(part), -1)), "sqeuclidean")


def unshared(sets):
    return [len(a ^ b) for a, b in itertools.combinations(sets, 2)]


@pytest.mark.parametrize(("items", "least"), [(7, 0.999), (1000, 0.95)])
def test_identity_counts_the_slots_that_differ(items, least):
    grid = Grid.flat((items,) * 12)
    x = np.where(RNG.random((30, 12)) < RNG.random((30, 1)), grid.draw(RNG, 30), 0)
    blank = np.zeros((12, 1, items), np.float32)
    parts = jax.jit(
        lambda x: slot_parts(grid, Atlas(*jax.device_put([blank] * 2), 12), x, np.arange(12), 256)
    )(x)
    assert np.corrcoef(squares(parts["identity"]), pdist(x, "hamming"))[0, 1] > least


def test_adjacency_counts_the_edges_that_two_tours_do_not_share():
    grid = Grid.flat((9,) * 9, distinct=True)
    x = grid.draw(RNG, 20)
    edges = [set(map(frozenset, zip(row, np.roll(row, 1), strict=True))) for row in x]
    embed = jax.jit(order_parts, static_argnums=(0, 2))
    parts = embed(grid.blocks[0], x, 64)
    np.testing.assert_array_equal(squares(parts["adjacency"]), unshared(edges))
    np.testing.assert_array_equal(squares(parts["position"]), squares(np.argsort(x)))
    sketched = squares(embed(grid.blocks[0], x, 24)["adjacency"])
    assert np.mean(sketched) == pytest.approx(np.mean(unshared(edges)), rel=0.2)


def test_a_set_is_the_same_in_any_order():
    grid, places = Grid.flat((20,) * 5, distinct=True, unordered=True), RNG.random((20, 2))
    profiles, x = np.float32(cdist(places, places[:8])), grid.draw(RNG, 10)
    embed = jax.jit(set_parts, static_argnums=(0, 3))
    parts = embed(20, profiles, x, 32)
    for name, part in embed(20, profiles, x[:, ::-1], 32).items():
        np.testing.assert_allclose(part, parts[name], rtol=1e-5)
    np.testing.assert_array_equal(parts["coverage"], profiles[x].min(axis=1))
    np.testing.assert_array_equal(squares(parts["members"]), unshared(map(set, x)))
