"""The benchmark of fronts."""

import numpy as np
import pytest

pytestmark = pytest.mark.slow


def test_only_feasible_designs_within_the_box_have_a_volume():
    from experiments import fronts

    rows = np.array([[[1, 5, 0], [0, 0, 0.1], [2, 2, 0], [0, 30, 0], [3, 6, 0]]], float)
    pooled = np.array([[0, 10, 0], [4, 0, 0], [9, 99, 0], [-5, -5, 1]], float)
    assert fronts.hypervolumes(rows, pooled) == pytest.approx([100 * (6 + 2.4 * 9) / (4.4 * 11)])
