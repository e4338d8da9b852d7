"""What `auto` does with goals."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import Goals
from jaxdd.goals import unbeaten
from jaxdd.schemes import Scored
from jaxdd.schemes._frontier import ray
from jaxdd.schemes.portfolio._goal_model import _corner
from jaxdd.schemes.portfolio._replicate import Confirm

SIZE = np.random.default_rng(0).permutation(40) / 39
SPACE, DISTANCE = jaxdd.Space([40] * 4), jaxdd.distances.from_features(SIZE)


@pytest.mark.parametrize("k", [2, 4])
def test_corners_bound_the_gaps_of_a_front(k):
    points = np.random.default_rng(k).uniform(0, 0.9, (40, k)).astype(np.float32)
    corners = jax.jit(lambda: jax.vmap(_corner, (None, 0))(points, ray(jnp.arange(64), k)))()
    corners = np.asarray(corners)[:, None]
    assert not np.all(points < corners, axis=2).any()
    for step in 1e-3 * np.eye(k):  # and none can go further
        assert np.all(
            np.all(points < corners + step, axis=2).any(1) | (corners[:, 0] @ step == 1e-3)
        )
    assert len(np.unique(corners, axis=0)) >= min(len(unbeaten(points)), 10)


@pytest.mark.slow
def test_a_limit_is_foreseen_before_any_point_has_broken_it():
    """All points so far are feasible, so their violations say nothing. One end has no margin."""
    space, x = jaxdd.Space([40]), np.argsort(SIZE).astype(np.int32)[:, None]
    goals = Goals(maximize="gain", limits={"load": "<= 0.75"})
    algo = jaxdd.make_algorithm("auto", space, DISTANCE)
    scheme, told = algo.scheme.suited_to(False, False, goals), x[::3]
    outputs = jnp.float32(np.hstack([abs(SIZE[told] - 0.5), np.minimum(SIZE[told], 0.75)]))
    points = jnp.asarray(told)
    outcome = goals.outcome({"gain": outputs[:, 0], "load": outputs[:, 1]})

    @jax.jit
    def merits():
        state = algo.begin(jax.random.key(0), told[0], costly=False, noisy=False, goals=goals)
        valid, search = jnp.ones(len(told), bool), state.search
        archive = state.archive.add(space.grid, Scored(points, outcome), valid, valid, outputs)
        model, geometry = scheme._model, scheme._geometry(search)
        posterior, _, usage = model.fit(search.model, geometry, archive, search.usage)
        return model.merit(posterior, geometry, x, usage)[0]

    assert outcome.feasible.all()
    odds = np.exp(merits()[38] - merits()[1])  # mirror images in the objective
    assert 0.3 < odds < 0.7


@pytest.mark.slow
def test_with_noise_the_least_read_point_of_the_front_is_read_again():
    space, goals = jaxdd.Space([40]), Goals(minimize=["a", "b"])
    algo = jaxdd.make_algorithm("auto", space, DISTANCE)
    told = {1: [(0, 9), (2, 9)], 2: [(5, 5)], 3: [(9, 0), (9, 2)], 4: [(3, 12)]}

    @jax.jit
    def again(x, outputs):
        state = algo.begin(jax.random.key(0), x[0], costly=False, noisy=True, goals=goals)
        points = Scored(x, goals.outcome({"a": outputs[:, 0], "b": outputs[:, 1]}))
        valid = jnp.ones(len(x), bool)
        archive = state.archive.add(space.grid, points, valid, valid, outputs)
        context = algo.scheme.suited_to(False, True, goals)._context(state.search, archive)
        return Confirm().propose(None, 0, context, None)[0].x

    x = np.int32([[item] for item, readings in told.items() for _ in readings])
    with jax.enable_x64(True):  # as on the host
        assert again(x, np.concatenate(list(told.values()), dtype=float)).tolist() == [2]


@pytest.mark.slow
def test_it_closes_in_on_a_known_front():
    """The front is the diagonal between two centres, and a limit cuts it off at 0.6."""

    def outputs(x):
        size = jnp.asarray(SIZE)[x]
        a, b = (jnp.linalg.norm(size - centre) / 2 for centre in (0.2, 0.8))
        return {"a": a, "b": -b, "mean": size.mean()}

    goals = Goals(minimize="a", maximize="b", limits={"mean": "<= 0.6"})
    front = jaxdd.minimize(outputs, SPACE, DISTANCE, budget=100, goals=goals, seed=range(3)).front
    a, b = front.outputs["a"], -front.outputs["b"]
    # On the true front a + b is 0.6. For random points it is 0.8.
    assert np.all(np.nanmedian(a + b, axis=1) < 0.61)
    assert np.all(np.nanmin(a, axis=1) < 0.05)
    assert np.all(np.nanmin(b, axis=1) < 0.24)
    assert np.all(np.sum(a >= 0, axis=1) >= 15)
