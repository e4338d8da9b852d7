import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import report

NAN, INF = np.nan, np.inf


def test_times_count_from_the_first_value(result_of):
    result = result_of([[NAN, 5, 5, 2], [3, 3, 1, 1]])
    times = report.hitting_times(result, [9, 3, 1.5])
    assert times.tolist() == [[2, 4, INF], [1, 1, 3]]
    assert report.hitting_times(result, 2).tolist() == [4, 3]


def test_one_maximised_seed_with_a_thinned_history(result_of):
    result = result_of([1, 4], [10, 20], value=6, evaluations=25, maximize=True)
    assert report.hitting_times(result, [0, 2, 5, 7]).tolist() == [10, 20, 25, INF]


def test_an_infeasible_value_reaches_nothing(result_of):
    assert report.hitting_times(result_of([NAN, NAN], value=0, violation=1), 5) == INF


def test_a_target_is_rounded_as_the_values_are(result_of):
    assert report.hitting_times(result_of([1, 0.1]), 0.1) == 2  # float32(0.1) > 0.1


def test_an_early_stop_is_timed_exactly_whatever_the_history():
    def solve(**options):
        space = jaxdd.Space([3] * 6)
        return jaxdd.maximize(jnp.sum, space, budget=500, algorithm="rls", seed=[0, 1], **options)

    exact = np.argmax(solve().history == 12, axis=1) + 1
    for history in (True, 100, False):
        times = report.hitting_times(solve(target=12, history=history), 12)
        assert times.tolist() == exact.tolist()


def test_a_sweep_keeps_its_axes(result_of):
    sweep = jax.device_put(result_of([[[2, 1], [1, 1], [3, 2]], [[1, 0], [5, 5], [4, 1]]]))
    assert report.hitting_times(sweep, 1).tolist() == [[2, 1, INF], [1, INF, 2]]


@pytest.mark.parametrize("targets", ["low", [], [[1]], NAN, None])
def test_bad_targets(result_of, targets):
    with pytest.raises((TypeError, ValueError), match="targets"):
        report.hitting_times(result_of([1]), targets)


def test_heavy_imports_wait_until_they_are_needed():
    code = (
        "import sys, jaxdd; assert 'jaxdd.report' not in sys.modules; "
        "import jaxdd.report; assert not {'matplotlib', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
