import io

import numpy as np
import pytest
from matplotlib.figure import Figure

from jaxdd import report

NAN = np.nan
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def ax():
    return Figure().subplots()


def assert_line(ax, x, y):
    np.testing.assert_allclose(ax.lines[0].get_xydata(), np.c_[x, y])


def band_at(ax, x):
    """The lowest and highest corner of the band at x."""
    corners = np.vstack([path.vertices for path in ax.collections[0].get_paths()])
    heights = corners[corners[:, 0] == x, 1]
    return heights.min(), heights.max()


@pytest.mark.parametrize("sign", [1, -1])
def test_the_median_starts_when_most_runs_have_a_value(ax, result_of, sign):
    history = sign * np.array([[NAN, NAN, 9, 9], [NAN, 6, 5, 5], [8, 4, 1, 1]])
    assert report.convergence({"a": result_of(history, maximize=sign < 0)}, ax) is ax
    assert_line(ax, [1, 2, 3, 4], sign * np.array([NAN, 6, 5, 5]))
    assert sorted(band_at(ax, 4)) == sorted([sign * 3, sign * 7])


def test_the_mean_has_its_standard_error(ax, result_of):
    report.convergence({"a": result_of([[NAN, 1], [7, 2], [7, 6]])}, ax, average="mean")
    assert_line(ax, [1, 2], [NAN, 3])
    error = np.std([1, 2, 6], ddof=1) / np.sqrt(3)
    assert band_at(ax, 2) == pytest.approx((3 - error, 3 + error))


@pytest.mark.parametrize("average", ["median", "mean"])
def test_a_thinned_history_ends_at_the_final_value(ax, result_of, average):
    result = result_of([5, 4], [10, 20], value=2, evaluations=25)
    report.convergence({"a": result}, ax, average=average)
    assert_line(ax, [10, 20, 25], [5, 4, 2])


def test_a_run_that_stopped_early_keeps_its_value(ax, result_of):
    report.convergence({"a": result_of([[4, 0, 0], [6, 6, 2]], evaluations=[2, 3])}, ax)
    assert_line(ax, [1, 2, 3], [5, 3, 1])


@pytest.mark.parametrize("sign", [1, -1])
def test_runs_that_miss_a_target_are_shown_and_not_averaged_away(ax, result_of, sign):
    history = sign * np.array([[3, 2, 1, 1], [3, 3, 2, 2], [3, 3, 3, 3]])
    report.fixed_target({"a": result_of(history, maximize=sign < 0)}, ax)
    assert_line(ax, (sign * np.array([1, 2, 3]))[::sign], [NAN, 3, 1][::sign])
    assert ax.collections[1].get_offsets().tolist() == [[sign * 2, 4], [sign * 3, 4]]
    assert ax.xaxis_inverted() == (sign > 0)


def test_targets_are_given_or_thinned(ax, result_of):
    results = {"a": result_of(np.arange(1000, 0, -1))}
    report.fixed_target(results, ax, targets=[900.5, 10])
    assert_line(ax, [10, 900.5], [991, 101])
    targets = report.fixed_target(results, ax).lines[1].get_xdata()
    assert (len(targets), targets[0], targets[-1]) == (200, 1, 1000)


@pytest.mark.parametrize("plot", [report.convergence, report.fixed_target])
def test_names_stay_text_after_what_the_axes_held(ax, result_of, plot):
    ax.axhline(1, label="known best")
    plot(dict.fromkeys(["_mine", r"$\nonsense$"], result_of([2, 1])), ax)
    ax.figure.savefig(io.BytesIO(), dpi=20)  # would raise on the formula
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["known best", "_mine", r"\$\nonsense\$"]


def test_bad_arguments(ax, result_of):
    good = result_of([1])
    for call, message in [
        (lambda: report.convergence(good), "results must map"),
        (lambda: report.convergence({"a": [1]}), r"results\['a'\] must be"),
        (lambda: report.convergence({"a": result_of([], value=1, evaluations=1)}), "no history"),
        (lambda: report.convergence({"a": good}, ax.figure), "ax must be"),
        (lambda: report.convergence({"a": good}, average="mode"), "average"),
        (lambda: report.fixed_target({"a": result_of([NAN])}), "no run"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()
