import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial
from scipy.spatial.distance import pdist, squareform

from jaxdd import Space, distances, slots
from jaxdd.distances import read_distance
from jaxdd.distances._usage import Usage
from jaxdd.models import Survey

pytestmark = pytest.mark.usefixtures("strict")

RNG = np.random.default_rng(0)
C = 30


def _from_tables(tables, x, y):
    return jnp.linalg.norm(tables[jnp.arange(len(x)), x, y])


def opaque(*tables):
    return Partial(_from_tables, jnp.array(tables, jnp.float32))


def survey(space, distance, calls=10_000, part="places", x=None):
    """The finished map [n, c, k], and the calls made at each step."""
    distance = read_distance(distance, space)
    x = np.arange(len(space), dtype=np.int32) if x is None else x
    mapper = Survey.within(space.grid, distance, calls)
    state, spent = (*mapper.init(), Usage.start(distance, x)), [1]
    while not state[0].ready:
        state = jax.jit(Survey.advance)(mapper, np.uint32([len(spent), 7]), *state, x)
        spent.append(int(state[2].units))
    return np.asarray(getattr(state[0], part)).transpose(0, 2, 1), np.diff(spent)


def assert_similar(places, points):
    """Equal to `points` but for position, rotation and scale."""
    found, true = pdist(places), pdist(points)
    np.testing.assert_allclose(found / found.mean(), true / true.mean(), atol=0.02)
    assert np.mean(np.sum(places**2, axis=1)) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("calls", [10_000, 11])
def test_items_are_placed_whatever_their_units_and_within_the_calls(calls):
    clouds = [RNG.normal(size=(C, k)) * unit for k, unit in ((1, 1e3), (3, 1e-3), (6, 1))]
    tables = [squareform(pdist(points)) for points in clouds]
    places, spent = survey(Space([C] * 3), opaque(*tables), calls)
    for found, points in zip(places, clouds, strict=True):
        assert_similar(found, points)
    assert spent.max() <= calls
    assert spent.sum() <= C * (2 + 4 + 7) * 1.1  # a row for each axis, and one for the origin


def test_tables_that_no_map_describes_get_none():
    junk = squareform(RNG.random(C * (C - 1) // 2))
    places, _ = survey(Space([C] * 3), opaque(junk, 1 - np.eye(C), junk * np.nan))
    assert not places.any()


def test_a_distance_that_is_not_euclidean_keeps_its_order():
    points = RNG.normal(size=(C, 2))
    tables = [pdist(points, "cityblock"), pdist(points) ** 0.5, pdist(points, "chebyshev")]
    places, _ = survey(Space([C] * 3), opaque(*map(squareform, tables)))
    for found in places:
        assert np.corrcoef(pdist(found), pdist(points))[0, 1] > 0.85


def test_items_that_other_slots_hold_are_placed_as_well():
    points = RNG.normal(size=(C, 2))
    places, _ = survey(Space([C] * 3, distinct=True), opaque(*[squareform(pdist(points))] * 3))
    for found in places:
        assert_similar(found, points)


@pytest.mark.slow
def test_slots_that_the_first_point_does_not_use_are_placed_as_well():
    coat = {"on": 2, "mm": slots.when({"on": 1}, list(range(9)))}
    space = Space([slots.sequence(coat, (0, 2))])
    hidden = distances.from_space(space)
    places, _ = survey(space, lambda x, y: hidden(x, y), x=space.encode([[]]))
    for found in places[[2, 4]]:
        assert np.corrcoef(pdist(found), pdist(np.arange(9)[:, None]))[0, 1] > 0.95


@pytest.mark.slow
def test_a_built_in_distance_costs_no_calls_and_short_slots_are_padded():
    features = [RNG.normal(size=(C, 2)), RNG.normal(size=(4, 1)), np.zeros((3, 1))]
    places, spent = survey(Space([C, 4, 3]), distances.from_features(features))
    assert_similar(places[0], features[0])
    assert_similar(places[1, :4], features[1])
    assert not places[1, 4:].any()
    assert not places[2].any()
    assert spent.tolist() == [0]


def test_regions_keep_a_street_grid_that_no_flat_map_fits():
    blocks = pdist(RNG.permutation(np.indices((5, 6)).reshape(2, C).T), "cityblock")
    (regions,), _ = survey(Space([C]), distances.from_matrix(squareform(blocks)), part="regions")
    assert np.corrcoef(pdist(regions), blocks)[0, 1] > 0.85
    assert len(np.unique(regions.argmax(axis=0))) == regions.shape[1]  # no pivot comes twice
