import ioh
import jax
import numpy as np
import pytest

from jaxdd import problems


def by_ones(n):
    """[n + 1, n]: row k has k ones, in random places."""
    return np.random.default_rng(0).permuted(np.tri(n + 1, n, -1, dtype=np.int32), axis=1)


@pytest.mark.parametrize("n", [10, 100])
@pytest.mark.parametrize(("v", "pbo"), [(1, 1), (2, 9), (5, 10)])
def test_agrees_with_ioh(n, v, pbo):
    reference = ioh.get_problem(pbo, instance=1, dimension=n, problem_class=ioh.ProblemClass.PBO)
    points = by_ones(n)
    values = jax.vmap(problems.ruggedness(n, v).objective)(points)
    assert values.tolist() == [reference(x) for x in points.tolist()]


def test_a_short_last_block_is_reversed_too():
    problem = problems.ruggedness(11, 4)
    values = jax.vmap(problem.objective)(by_ones(11))
    assert values.tolist() == [3, 2, 1, 0, 7, 6, 5, 4, 10, 9, 8, 11]
    assert problem.maximize
    assert problem.objective(problem.best_x) == problem.best_value == 11


def test_distance_is_the_gap_in_value():
    distance, points = problems.ruggedness(11, 4).distance, by_ones(11)
    assert distance(points[3], points[4]) == distance(points[4], points[3]) == 7
    assert distance(points[5], points[5][::-1]) == 0
