"""Models from equinox and flax as data, and results through jax.export and orbax."""

import functools
import gc
import weakref

import chex
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

import jaxdd
from tests import toy
from tests.helpers import assert_same
from tests.own import SPACE

pytestmark = pytest.mark.slow

KEY, EA = jax.random.key(0), jaxdd.make_algorithm("ea", SPACE)


def equinox_model(seed):
    return eqx.nn.MLP(4, "scalar", 8, 1, activation=jax.nn.gelu, key=jax.random.key(seed))


def flax_model(seed):
    from flax import nnx

    return nnx.Sequential(nnx.Linear(4, 1, rngs=nnx.Rngs(seed)), nnx.gelu, jnp.sum)


@pytest.mark.parametrize("make", [equinox_model, flax_model])
def test_a_model_is_traced_for_its_first_weights_only_and_is_not_kept_alive(make, compiles):
    chex.clear_trace_counter()

    @chex.assert_max_traces(2)  # the check of its shape, and the run
    def objective(model, x):
        return model(x / 10)

    for seed in range(3):
        model, before = make(seed), len(compiles)
        result = jaxdd.minimize(Partial(objective, model), SPACE, budget=30, algorithm=EA)
        assert not seed or len(compiles) == before
        assert result.value == pytest.approx(float(model(jnp.asarray(result.x) / 10)), rel=1e-5)
        weights = weakref.ref(jax.tree.leaves(model)[0])
        del model
        gc.collect()
        assert weights() is None


class Sized(eqx.Module):
    weights: jax.Array
    count: int
    negated: bool

    def __call__(self, x):
        total = jnp.sum((self.weights * x)[: self.count])
        return -total if self.negated else total


def looked_up(table, unit, x):
    return len(unit) * float(table[0]) * jnp.sum(x)


def test_what_a_function_needs_to_be_concrete_stays_so():
    options = {"budget": 1, "algorithm": EA, "start": [1, 2, 3, 4]}
    assert jaxdd.minimize(Sized(jnp.ones(4), 2, True), SPACE, **options).value == -3
    assert jaxdd.minimize(Partial(looked_up, np.array([3.0]), "kg"), SPACE, **options).value == 60


def going_on(algo):
    objective = jaxdd.Objective(lambda x: (jnp.sum(x), {"x": x}), has_aux=True)
    return lambda state, budget=30: jaxdd.run(KEY, algo, objective, budget, state, trace=True)


@pytest.mark.parametrize("name", ["ea", "auto", "dd-ea-ab", "mu-ga"])
def test_an_exported_function_takes_a_state_and_returns_a_result(name):
    go_on = going_on(toy.algorithm(name))
    state = go_on(None, 9).state
    restored = jax.export.deserialize(jax.export.export(jax.jit(go_on))(state).serialize())
    assert_same(restored.call(state).trace, go_on(state).trace)


def test_orbax_restores_results_and_states(tmp_path):
    import orbax.checkpoint as ocp

    results = {
        "run": going_on(toy.algorithm("ga"))(None),
        "one seed": jaxdd.maximize(jnp.sum, SPACE, budget=9, algorithm=EA, history=False),
        "many": jaxdd.minimize(jnp.sum, SPACE, budget=9, algorithm=EA, seed=range(2)),
    }
    with ocp.StandardCheckpointer() as saver:
        saver.save(tmp_path / "saved", results)
        saver.wait_until_finished()
        restored = saver.restore(tmp_path / "saved", results)
        saver.save(tmp_path / "alone", results["one seed"])
        saver.wait_until_finished()
        assert saver.restore(tmp_path / "alone", results["one seed"]).history.shape == (0,)
    assert_same(restored, results)
    assert restored["one seed"].maximize
    assert jaxdd.run(KEY, EA, jnp.sum, 20, restored["one seed"].state).evaluations == 20


@pytest.mark.parametrize(
    "wrap",
    [
        lambda m: m.__call__,
        lambda m: Partial(m.__call__),
        lambda m: functools.partial(type(m).__call__, m),
    ],
)
def test_a_method_of_a_model_that_is_trained_in_place_sees_the_new_weights(wrap, compiles):
    model = flax_model(0)
    first = jaxdd.minimize(wrap(model), SPACE, budget=1, algorithm=EA)
    model.layers[0].bias[...] += 1000
    before = len(compiles)
    assert jaxdd.minimize(wrap(model), SPACE, budget=1, algorithm=EA).value > first.value + 900
    assert len(compiles) == before
