import iohinspector
import numpy as np
import pytest
from matplotlib.figure import Figure

from jaxdd import report

CURVES = [[1, np.nan, 4, 2], [3, 5]]


def test_curves_of_any_lengths_stand_in_every_report(tmp_path):
    theirs = report.from_curves(CURVES, at=[1, 5, 10, 20], maximize=True)
    assert report.hitting_times(theirs, [3, 5]).tolist() == [[10, np.inf], [1, 5]]
    assert report.compare({"theirs": theirs}, at=5).rows[0].median == 3
    (line,) = report.convergence({"theirs": theirs}, Figure().subplots()).lines
    assert line.get_xydata().tolist() == [[1, 2], [5, 3], [10, 4.5], [20, 4.5]]

    theirs = report.from_curves(CURVES, x=np.zeros((2, 7), int))
    report.write_ioh(tmp_path, {"theirs": theirs}, function_id=1, function_name="f")
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path))
    assert manager.overview["best_y"].to_list() == [1, 3]


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        ([], {}, "a list of numbers for each run"),
        ([["a"]], {}, r"values\[0\] must be numbers"),
        (CURVES, {"at": [1, 2, 3]}, "at must be 4 ascending"),
        (CURVES, {"at": [0, 1, 2, 3]}, "at must be 4 ascending"),
        (CURVES, {"x": [1, 2, 3]}, "x must have a row for each of the 2 runs"),
    ],
)
def test_bad_curves_are_refused(values, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        report.from_curves(values, **options)
