"""The benchmark of fronts."""

import numpy as np
import pytest

pytestmark = pytest.mark.slow


def test_only_feasible_designs_within_the_box_have_a_volume():
    from experiments import fronts

    rows = np.array([[[1, 10, 0], [0, 0, 0.1], [2, 5, 0], [0, 30, 0], [3, 15, 0]]], float)
    assert fronts.hypervolumes(rows, np.array([4, 20])) == pytest.approx([100 * 40 / 80])
