import cocoex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxdd import problems
from jaxdd.problems import _instances

# With n = 40, 100 levels and instance 1, from COCO: the scale, the optimum's first four levels,
# and the regret at the levels (7i + 3) mod 100.
CHECKS = {
    1: (1, [53, 35, 40, 74], 384.3387903147),
    2: (0.001, [65, 55, 94, 80], 15014.56972875),
    3: (0.1, [20, 79, 77, 59], 324.7955569837),
    4: (0.1, [79, 79, 77, 59], 716.9301581734),
    5: (1, [99, 99, 99, 99], 629.5957472249),
    6: (0.01, [85, 64, 82, 93], 22136.37621536),
    7: (1, [47, 59, 53, 89], 3163.782836811),
    8: (0.01, [49, 45, 50, 73], 5259.208529296),
    9: (0.01, [46, 46, 53, 45], 3523.426807014),
    10: (0.001, [28, 30, 32, 92], 45020.4930563),
    11: (0.01, [38, 10, 34, 57], 3816.040344969),
    12: (0.0001, [38, 99, 52, 2], 90986.74619324),
    13: (0.1, [61, 28, 3, 25], 401.8631185364),
    14: (1, [38, 34, 82, 20], 110.4228170165),
    15: (0.1, [11, 87, 95, 95], 505.9792578415),
    16: (1, [73, 22, 33, 12], 77.71339248166),
    17: (10, [96, 82, 30, 68], 386.8647805595),
    18: (1, [96, 82, 30, 68], 155.83058348),
    19: (10, [54, 33, 49, 45], 265.5395301596),
    20: (0.1, [23, 76, 76, 23], 35218.10114529),
    21: (1, [18, 27, 99, 22], 85.93025240671),
    22: (1, [67, 59, 83, 48], 85.55556612179),
    23: (10, [84, 76, 18, 75], 190.8390128853),
    24: (0.1, [65, 65, 34, 65], 136.7954855737),
}
CHECK_POINT = (7 * np.arange(40) + 3) % 100

every_function = pytest.mark.parametrize("function", CHECKS)


def values_at(objective, points):
    return jax.vmap(objective)(points)


evaluate = jax.jit(values_at)
# Compiles dominate these tests, and only the float32 ones are about the optimised code.
evaluate_unoptimised = jax.jit(values_at, compiler_options={"xla_backend_optimization_level": 0})


def points_around(best, levels):
    """The optimum, 7 points near it, both corners and 6 random points."""
    random = np.random.default_rng(0)
    near = np.clip(best + random.integers(-1, 2, (7, len(best))), 0, levels - 1)
    corners = np.outer([0, levels - 1], np.ones_like(best))
    return np.vstack([best, near, corners, random.integers(levels, size=(6, len(best)))])


def coco_regrets(function, instance, levels, points):
    """COCO's function on a grid that is slid onto its optimum, without the scale."""
    coco = cocoex.BareProblem("bbob", function, points.shape[1], instance)
    optimum = np.array(coco.best_parameter())
    grid = np.linspace(-4, 4, levels + 2)[1:-1]
    nearest = grid[np.argmin(np.abs(grid - optimum[:, None] - 1e-9), axis=1)]
    return np.array([coco(grid[k] - nearest + optimum) - coco.best_value() for k in points])


# Each size is a compile, so the functions take turns at the small ones.
@pytest.mark.parametrize(
    ("function", "n"), [(f, n) for f in CHECKS for n in ([2, 3, 5, 10, 20][f % 5], 40)]
)
@pytest.mark.slow
def test_agrees_with_coco(function, n):
    for instance, levels in [(1, 100), (2, 2), (7, 7), (15, 1000)]:
        with jax.enable_x64(True):
            problem = problems.bbob(
                function, n=n, levels=levels, instance=instance, permutation_seed=None
            )
            points = points_around(problem.best_x, levels)
            values = np.asarray(evaluate_unoptimised(problem.objective, points)) / problem.scale
        expected = coco_regrets(function, instance, levels, points)
        assert values == pytest.approx(expected, rel=2e-10, abs=2e-10)


@every_function
def test_check_values(function):
    scale, best, regret = CHECKS[function]
    with jax.enable_x64(True):
        problem = problems.bbob(function, permutation_seed=None)
        values = evaluate_unoptimised(problem.objective, np.tile(CHECK_POINT, (16, 1)))
    assert (problem.scale, problem.best_x[:4].tolist()) == (scale, best)
    assert np.asarray(values) == pytest.approx(regret, rel=2e-10)


def test_cocos_random_numbers():
    uniform = [0.415999356850981, 0.091964890757559, 0.756410485951421]
    normal = [-0.064431808163621, 0.732281540080227, -1.257366199492146]
    first_row = [-0.032580429923207, -0.296179660296164, -0.954576410987024]
    assert _instances.uniform(3, 1) == pytest.approx(uniform, abs=1e-14)
    assert _instances.normal(3, 10001) == pytest.approx(normal, abs=1e-14)
    assert _instances.shift(3, 10001) == pytest.approx([0.2528, -1.1568, -0.724], abs=1e-14)
    assert _instances.rotation(3, 1010010)[0] == pytest.approx(first_row, abs=1e-13)


@every_function
def test_float32_is_close_and_zero_only_at_the_optimum(function):
    problem = problems.bbob(function, permutation_seed=None)
    points = points_around(problem.best_x, 100)
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        values = np.asarray(evaluate(problem.objective, points)) / problem.scale
    assert values[0] == problem.best_value == 0
    assert values[1:] == pytest.approx(coco_regrets(function, 1, 100, points[1:]), 5e-3, 1e-9)


@every_function
def test_lowers_for_accelerators_at_full_float32_precision(function):
    problem = problems.bbob(function)
    export = jax.export.export(evaluate, platforms=["cuda", "tpu"])
    module = export(problem.objective, np.zeros((16, 40), np.int32)).mlir_module()
    products = [line for line in module.splitlines() if "stablehlo.dot" in line]
    assert "f64" not in module
    assert bool(products) == (function not in (1, 2, 3, 4, 5, 8, 20))
    assert all("precision = [HIGHEST, HIGHEST]" in line for line in products)


def test_one_permutation_relabels_every_variable():
    plain = problems.bbob(1, n=3, levels=9, permutation_seed=None)
    permuted, other = (problems.bbob(1, n=3, levels=9, permutation_seed=s) for s in (0, 1))
    level_of = np.asarray(permuted.objective.decode.level_of, int)
    x, y = np.array([0, 4, 8]), np.array([2, 2, 5])
    assert sorted(level_of) == list(range(9)) != list(level_of)
    assert permuted.objective(x) == plain.objective(level_of[x]) != other.objective(x)
    assert permuted.distance(x, y) == pytest.approx(np.linalg.norm(level_of[x] - level_of[y]))
    assert level_of[permuted.best_x].tolist() == plain.best_x.tolist()


def words_as_bits(words, bits):
    return np.array([[int(b) for w in row for b in f"{w:0{bits}b}"[::-1]] for row in words])


def test_bit_coded_is_bbob_behind_a_code():
    problem = problems.bit_coded(10, variables=3, bits=4, instance=2)
    level_of = np.asarray(problem.objective.decode.level_of, int)
    words = np.random.default_rng(0).integers(16, size=(8, 3))
    points, levels = words_as_bits(words, 4), level_of[np.arange(3), words]
    assert problem.space.cardinalities == (2,) * 12
    assert (np.sort(level_of) == np.arange(16)).all()
    assert np.asarray(evaluate(problem.objective, points)) == pytest.approx(
        problem.scale * coco_regrets(10, 2, 16, levels), rel=1e-4
    )
    assert problem.distance(*points[:2]) == pytest.approx(np.linalg.norm(levels[0] - levels[1]))
    assert problem.objective(problem.best_x) == 0


def test_a_flips_length_depends_on_the_other_bits():
    problem = problems.bit_coded(1)
    points = problem.space.sample(jax.random.key(0), (50,))
    lengths = jax.vmap(problem.distance)(points, points.at[:, 0].set(1 - points[:, 0]))
    assert len(jnp.unique(lengths)) > 10
