import json

import iohinspector
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import report

NAN, INF = np.nan, np.inf


def load(folder):
    """Each run as the real reader sees it: its overview row, and its (evaluations, value) rows."""
    manager = iohinspector.DataManager()
    manager.add_folder(str(folder))
    data, runs = manager.load(False, False), []
    for run in manager.overview.sort("algorithm_name", "dimension", "run_id").to_dicts():
        own = data.filter(data["data_id"] == run["data_id"])
        runs.append(run | {"rows": own.select("evaluations", "raw_y").rows()})
    return runs


@pytest.mark.parametrize("optimize", [jaxdd.minimize, jaxdd.maximize])
def test_real_runs_come_back_row_for_row(tmp_path, optimize):
    result = optimize(wavy, jaxdd.Space([9] * 4), budget=60, algorithm="rls", seed=range(3))
    report.write_ioh(tmp_path, {"rls": result}, function_id=7, function_name="wavy")
    runs = load(tmp_path)
    for run, history in zip(runs, result.history.tolist(), strict=True):
        counts = sorted({history.index(value) + 1 for value in history} | {60})
        assert run["rows"] == [(count, history[count - 1]) for count in counts]
        assert (run["function_id"], run["dimension"], run["evals"]) == (7, 4, 60)
        assert run["best_y"] == history[-1]
    index = json.loads((tmp_path / "rls" / "IOHprofiler_f7_wavy.json").read_text())
    assert index["maximization"] is result.maximize
    best = index["scenarios"][0]["runs"][2]["best"]
    assert best["x"] == result.x[2].tolist()
    assert best["evals"] == result.history[2].tolist().index(result.value[2]) + 1


def wavy(x):
    return 1e-13 * jnp.sum(jnp.sin(x))  # ten fixed decimals would print this as 0


def test_runs_without_a_first_value_stay_apart(tmp_path, result_of):
    results = {
        "failing": result_of([[NAN, 3, 3], [NAN, NAN, NAN]]),
        "stopped": result_of([[0, 0, 0], [4, 0, 0]], evaluations=[1, 2]),
        "thinned": result_of([[5, 5], [4, 2]], [10, 20], value=[1, 2], evaluations=25),
    }
    report.write_ioh(tmp_path, results, function_id=1, function_name="f")
    assert [run["rows"] for run in load(tmp_path)] == [
        [(1, INF), (2, 3), (3, 3)],
        [(1, INF), (3, INF)],
        [(1, 0)],
        [(1, 4), (2, 0)],
        [(1, INF), (10, 5), (25, 1)],
        [(1, INF), (10, 4), (20, 2), (25, 2)],
    ]


def test_a_dimension_is_added_or_replaced(tmp_path, result_of):
    for n, value in [(2, 9), (3, 5), (2, 1)]:
        report.write_ioh(tmp_path, {"a": result_of([value], n=n)}, function_id=1, function_name="f")
    found = [(run["dimension"], run["rows"]) for run in load(tmp_path)]
    assert found == [(2, [(1, 1)]), (3, [(1, 5)])]


def test_odd_names_stay_inside_the_folder_and_stay_text(tmp_path, result_of):
    folder = tmp_path / "deep" / "out"
    names = ["../up", str(tmp_path / "abs"), "..", "", "EA", "ea", "1+1", "λ*[a].dat\n", "x" * 300]
    results = {name: result_of([number]) for number, name in enumerate(names)}
    report.write_ioh(folder, results, function_id=1, function_name="../../2*3")
    assert all(path.is_relative_to(folder) for path in tmp_path.rglob("*") if path.is_file())
    assert len({path.name.lower() for path in folder.iterdir()}) == len(names)
    runs = load(folder)
    assert {run["algorithm_name"]: run["rows"] for run in runs} == {
        name: [(1, number)] for number, name in enumerate(names)
    }
    assert {run["function_name"] for run in runs} == {"../../2*3"}


@pytest.mark.parametrize(
    ("n", "function_id", "function_name", "message"),
    [(2, 70_000, "f", "function_id"), (2, 1, 3, "function_name"), (70_000, 1, "f", "dimension")],
)
def test_bad_arguments_write_nothing(tmp_path, result_of, n, function_id, function_name, message):
    results = {"a": result_of([1]), "b": result_of([1], n=n)}
    with pytest.raises((TypeError, ValueError), match=message):
        report.write_ioh(tmp_path, results, function_id=function_id, function_name=function_name)
    assert not list(tmp_path.iterdir())
