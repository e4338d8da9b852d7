"""What holds for every family of problems."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxdd import problems

FAMILIES = {
    "bbob": lambda i: problems.bbob(21, n=5, instance=i, permutation_seed=i if i > 1 else None),
    "bit_coded": lambda i: problems.bit_coded(6, variables=3, instance=i, code_seed=i),
    "ruggedness": lambda i: problems.ruggedness(20, v=3 * i),
    "depots": lambda i: problems.depots(3, shuffle_seed=i),
}


@pytest.fixture(params=FAMILIES, scope="module")
def pair(request):
    return [FAMILIES[request.param](i) for i in (1, 2)]


def measure(functions, x, y):
    objective, distance = functions
    return jnp.stack([objective(x), distance(x, y)])


def two_points(problem):
    return np.random.default_rng(0).integers(
        problem.space.cardinalities, size=(2, len(problem.space))
    )


def test_instances_share_one_trace_and_stack(pair):
    traces = []

    @jax.jit
    def counted(*arguments):
        traces.append(None)
        return measure(*arguments)

    x, y = two_points(pair[0])
    functions = [(problem.objective, problem.distance) for problem in pair]
    stacked = jax.tree.map(lambda *leaves: jnp.stack(leaves), *functions)
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        apart = np.array([counted(each, x, y) for each in functions])
        together = jax.jit(jax.vmap(measure, (0, None, None)))(stacked, x, y)
    assert len(traces) == 1
    assert apart[0, 0] != apart[1, 0]
    np.testing.assert_allclose(together, apart, rtol=1e-5)


def test_lowers_for_accelerators_without_float64(pair):
    problem = pair[0]
    export = jax.export.export(jax.jit(measure), platforms=["cuda", "tpu"])
    module = export((problem.objective, problem.distance), *two_points(problem)).mlir_module()
    assert "f64" not in module


def test_refuses_a_point_of_another_shape(pair):
    with pytest.raises(ValueError, match=r"x must have shape \(\d+,\), not \(1,\)"):
        pair[0].objective([0])


@pytest.mark.parametrize(
    ("make", "error", "name"),
    [
        (lambda: problems.bbob(25), ValueError, "function"),
        (lambda: problems.bbob("sphere"), TypeError, "function"),
        (lambda: problems.bbob(1, n=41), ValueError, "n"),
        (lambda: problems.bbob(1, levels=1), ValueError, "levels"),
        (lambda: problems.bbob(1, instance=0), ValueError, "instance"),
        (lambda: problems.bbob(1, permutation_seed=False), TypeError, "permutation_seed"),
        (lambda: problems.bit_coded(1, variables=1), ValueError, "variables"),
        (lambda: problems.bit_coded(1, bits=17), ValueError, "bits"),
        (lambda: problems.bit_coded(1, code_seed=-1), ValueError, "code_seed"),
        (lambda: problems.ruggedness(5, 5), ValueError, "v"),
        (lambda: problems.depots(5000), ValueError, "count"),
        (lambda: problems.depots(shuffle_seed=None), TypeError, "shuffle_seed"),
    ],
)
def test_bad_arguments_are_named(make, error, name):
    with pytest.raises(error, match=f"^{name} must"):
        make()
