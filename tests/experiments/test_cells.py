import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from experiments import cells

PLAN = {"small": {"size": 2, "shape": (1, 2)}, "large": {"size": 5, "shape": (1, 2)}}


def count(progress, *, size, shape):
    progress(1, 1)
    return {"numbers": np.arange(size)}


def test_a_killed_run_resumes_with_the_cells_that_are_missing(tmp_path):
    computed = []

    def dies_once(progress, **settings):
        computed.append(settings["size"])
        if computed == [2, 5]:
            raise KeyboardInterrupt
        return count(progress, **settings)

    with pytest.raises(KeyboardInterrupt):
        cells.run(tmp_path, PLAN, dies_once)
    done = cells.run(tmp_path, PLAN, dies_once)
    assert computed == [2, 5, 5]
    assert [cell.arrays["numbers"].tolist() for cell in done.values()] == [[0, 1], [0, 1, 2, 3, 4]]
    assert done["small"].settings == {"size": 2, "shape": [1, 2]}
    assert done["small"].versions["numpy"] == np.__version__
    assert done["small"].wall_seconds > 0


def test_other_settings_are_refused_before_any_work(tmp_path):
    cells.run(tmp_path, {"large": PLAN["large"]}, count)
    with pytest.raises(ValueError, match=r"large\.npz was computed with"):
        cells.run(tmp_path, PLAN | {"large": {"size": 6, "shape": (1, 2)}}, count)
    assert [path.name for path in tmp_path.iterdir()] == ["large.npz"]


def test_a_failed_write_leaves_nothing(tmp_path, monkeypatch):
    def half(file, **arrays):
        file.write(b"PK")
        raise OSError("disk full")

    monkeypatch.setattr(np, "savez_compressed", half)
    with pytest.raises(OSError, match="disk full"):
        cells.run(tmp_path, PLAN, count)
    assert not list(tmp_path.iterdir())


def test_a_result_survives_the_file(tmp_path):
    result = jaxdd.maximize(jnp.sum, jaxdd.Space([3] * 4), budget=9, algorithm="rls", seed=[0, 1])
    cells.run(tmp_path, {"rls": {}}, lambda progress: cells.pack(result))
    loaded = cells.load(tmp_path / "rls.npz").result
    assert loaded.maximize is True
    for name in ("x", "value", "evaluations", "history", "history_at"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(result, name))


def test_bad_names_and_outputs_are_refused(tmp_path):
    with pytest.raises(ValueError, match="name"):
        cells.run(tmp_path, {"a/b": PLAN["small"]}, count)
    with pytest.raises(TypeError, match="'state'"):
        cells.run(tmp_path, {"a": {}}, lambda progress: {"state": {}})


def test_only_a_plain_run_writes_to_the_published_folders(tmp_path):
    def folders(*argv):
        options = cells.parse(cells.parser("study", None), argv)
        return options.out, options.images

    assert folders() == (cells.RESULTS / "study", cells.IMAGES)
    assert folders("--quick") == (cells.SCRATCH / "study",) * 2
    assert folders("--out", str(tmp_path)) == (tmp_path,) * 2
    with pytest.raises(SystemExit):
        folders("--quick", "--out", str(cells.RESULTS / "study"))


def test_a_cell_of_ours_is_computed_again_once_its_code_has_changed(tmp_path, monkeypatch, capsys):
    plan = {name: {"algorithm": name} for name in ("auto", "ea", "peer")}

    def computed_after(file, text, *argv):
        package = tmp_path / f"package{len(list(tmp_path.iterdir()))}"
        sources[file] = text
        for name, source in sources.items():
            (package / name).parent.mkdir(parents=True, exist_ok=True)
            (package / name).write_text(source)
        monkeypatch.setattr(cells, "PACKAGE", package)
        cells.parse(cells.parser("study", None), argv)
        names = []

        def compute(progress, algorithm):
            names.append(algorithm)
            return {}

        cells.run(tmp_path / "cells", plan, compute, is_ours=lambda one: one["algorithm"] != "peer")
        return names

    sources = {}
    assert computed_after("steps.py", "a = 1") == ["auto", "ea", "peer"]
    assert computed_after("steps.py", '"""Words."""\na = 1  # more words') == []
    assert computed_after("cli/main.py", "b = 1") == []
    assert computed_after("schemes/portfolio/moves.py", "c = 1") == ["auto"]
    assert computed_after("steps.py", "a = 2", "--saved") == []
    assert "2 cells in cells are of other code" in capsys.readouterr().out
    assert computed_after("steps.py", "a = 2") == ["auto", "ea"]


@pytest.mark.parametrize(("step", "runs_made"), [(1, [3, 1]), (2, [3, 1, 3])])
def test_a_stale_cell_is_kept_if_its_first_run_repeats(tmp_path, monkeypatch, step, runs_made):
    made = []

    def compute(progress, runs):
        made.append(runs)
        values = np.arange(1, runs + 1) * (step if len(made) > 1 else 1)
        return {"values": values, "text": values.astype(str)}

    for digest in ("old", "new", "new"):
        monkeypatch.setattr(cells, "code_digest", lambda settings, digest=digest: digest)
        done = cells.run(tmp_path, {"cell": {"runs": 3}}, compute)
    assert made == runs_made
    assert done["cell"].arrays["values"].tolist() == [step, 2 * step, 3 * step]


@pytest.mark.parametrize(("error", "runs_made"), [(1e-6, [3, 1]), (1e-3, [3, 1, 3])])
def test_only_rounding_may_differ_in_that_run(tmp_path, monkeypatch, error, runs_made):
    made = []

    def compute(progress, runs):
        made.append(runs)
        return {"values": np.full((runs, 2), [np.nan, 1 + error * (len(made) > 1)])}

    for digest in ("old", "new"):
        monkeypatch.setattr(cells, "code_digest", lambda settings, digest=digest: digest)
        cells.run(tmp_path, {"cell": {"runs": 3}}, compute)
    assert made == runs_made
