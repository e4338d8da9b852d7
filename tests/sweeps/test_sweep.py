import dataclasses
import json
import os
import re
import shutil
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pandas as pd
import pytest

import jaxdd
from jaxdd import Space, Sweep, report
from jaxdd.drivers import _layout, _many
from tests.drivers.programs import SPACE, STUDY, problem
from tests.helpers import assert_same

pytestmark = pytest.mark.usefixtures("strict")

FIXTURE = Path(__file__).parent / "sweep-v1"


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setattr(_layout, "_cores", lambda: 1)


def sweep(**changes):
    return jaxdd.sweep(**STUDY | {"chunk": 4} | changes)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_each_run_is_that_of_minimize_or_maximize():
    runs = sweep(algorithm=["ea", "rls"], options={"rate": [0.1, 0.5], "offspring": 1})
    assert repr(runs) == "<Sweep of 18 runs; problem: 2, algorithm: 2, rate: 2, seed: 3>"
    for one, solve in zip(STUDY["problems"], (jaxdd.minimize, jaxdd.maximize), strict=True):
        for name, rate in (("ea", 0.1), ("ea", 0.5), ("rls", None)):
            found = runs.result(problem=one.name, algorithm=name, rate=rate)
            algo = jaxdd.make_algorithm("ea", SPACE, rate=rate or 0)
            for row, seed in enumerate(STUDY["seed"]):
                alone = solve(one.objective, SPACE, budget=40, algorithm=algo, seed=seed)
                lane = jax.tree.map(lambda leaf, row=row: leaf[row], found)
                assert_same(lane, dataclasses.replace(alone, state=None))


def test_only_shapes_compile(compiles):
    sweep()
    before = len(compiles)
    problems = [problem(i, maximize=i == 3) for i in range(2, 7)]
    more = sweep(problems=problems, options={"rate": np.linspace(0, 1, 4)}, budget=9, seed=[1, 2])
    assert (len(more), len(compiles)) == (40, before)
    shaped = sweep(options={"rate": [0.1, 0.5], "offspring": [1, 3]})
    assert len(compiles) == before + 3  # the beginning, a window and the end
    cell = {"problem": "costs 1", "rate": 0.5}
    assert_same(shaped.result(**cell, offspring=1), sweep().result(**cell))


def test_no_more_than_a_chunk_is_computed_at_once(monkeypatch):
    sizes, go = [], _many.run_chunk
    monkeypatch.setattr(_many, "run_chunk", lambda c, *r: sizes.append(len(c.seeds)) or go(c, *r))
    runs = sweep(seed=range(25))
    assert sizes == [4] * 25
    assert runs.result(problem="costs 0", rate=0.1).state is None


def test_the_tables_are_tidy():
    runs = sweep(algorithm=["ea", "rls"])
    final, long = pd.DataFrame(runs.table()), pd.DataFrame(runs.table(history=True))
    assert (len(final), len(long)) == (18, 18 * 40)
    assert set(final.status) == {"BUDGET_SPENT"}
    assert final.rate.isna().tolist() == (final.algorithm == "rls").tolist()
    cell, result = "problem == 'costs 1' and rate == 0.5", runs.result(problem="costs 1", rate=0.5)
    assert final.query(cell).seed.tolist() == STUDY["seed"]
    assert_same(final.query(cell).value.to_numpy(), result.value)
    curves = long.query(cell).pivot(index="seed", columns="evaluations", values="value")
    assert_same(curves.loc[STUDY["seed"]].to_numpy(), result.history)
    assert curves.columns.tolist() == list(range(1, 41))
    with pytest.raises(ValueError, match="no history"):
        sweep(history=False).table(history=True)


def test_the_reports_take_the_results():
    runs = sweep(options={"rate": {"low": 0.1, "high": 0.5}})
    rows = report.compare(runs.results).rows
    assert [row.algorithm for row in rows] == ["ea rate=low", "ea rate=high"] * 2
    assert rows[-1].median == np.median(sweep().result(problem="costs 1", rate=0.5).value)


def test_a_float32_option_is_labelled_as_it_prints():
    assert_same(sweep(options={"rate": jnp.float32([0.1, 0.5])}).table(), sweep().table())


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        ({"problem": "costs 0"}, "2 cells match: give rate too"),
        ({"rate": 0.2}, r"no cell has rate=0.2. Choose from: \[0.1, 0.5\]"),
        ({"rates": 0.1}, "Did you mean 'rate'"),
    ],
)
def test_labels_that_single_out_no_cell_are_refused(labels, words):
    with pytest.raises((ValueError, TypeError), match=words):
        sweep().result(**labels)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"problems": jnp.sum}, "must be a jaxdd.problems.Problem"),
        ({"problems": []}, "problems is empty"),
        ({"problems": [problem(0), problem(0)]}, "'costs 0' twice: tell them apart"),
        ({"problems": {(1, 2): problem(0)}}, "cannot be a label"),
        ({"problems": problem(0, objective=jaxdd.on_host(sum))}, "call minimize"),
        ({"algorithm": 3}, "must be a name, an Algorithm or a factory"),
        (
            {"algorithm": jaxdd.make_algorithm("ea", Space([10] * 5)), "options": {}},
            "another space",
        ),
        ({"algorithm": lambda space, distance, rate: "ea"}, "must return a jaxdd.Algorithm"),
        ({"algorithm": ["ea", "rsl"]}, "unknown algorithm 'rsl'"),
        ({"algorithm": ["ea", "ea"]}, "'ea' twice"),
        ({"options": [0.1]}, "options must be a dict"),
        ({"options": {"rates": [0.1]}}, "Did you mean 'rate'"),
        ({"options": {"rate": []}}, "is empty"),
        ({"options": {"rate": [0.1, 0.1]}}, "0.1 twice"),
        ({"options": {"rate": [0.1, 7]}}, r"(?s)rate must be in.*cell.*'rate': 7"),
        ({"options": {"feasible": [jnp.any]}}, "cannot be a label: give a dict"),
        ({"seed": []}, "seed is empty"),
        ({"seed": range(10**9)}, "limit of 1,000,000 seeds"),
        ({"budget": 10**9, "target": 0}, "limit is 10,000,000"),
        ({"budget": 0}, "budget"),
        ({"chunk": 0}, "chunk"),
        ({"progress": "yes"}, "progress must be"),
        ({"checkpoint": True}, "checkpoint must be"),
    ],
)
def test_bad_arguments_are_refused_before_anything_compiles(change, words, compiles, tmp_path):
    with pytest.raises((ValueError, TypeError), match=words):
        sweep(**{"checkpoint": tmp_path} | change)
    assert not compiles
    assert not contents(tmp_path)


@pytest.mark.parametrize(("terminal", "progress"), [("1", True), ("0", True), ("1", False)])
def test_a_bar_is_drawn_on_a_terminal(terminal, progress, monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", terminal)
    sweep(progress=progress)
    out, err = capsys.readouterr()
    assert not out
    assert "100%" in err if terminal == "1" and progress else not err


def interrupted(folder, after):
    def interrupt(done, total):
        if done > 40 * after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(checkpoint=folder, progress=interrupt)


@pytest.mark.parametrize("finished", [0, 4, 8])
def test_a_resumed_sweep_does_only_the_rest_and_equals_an_unbroken_one(tmp_path, finished):
    interrupted(tmp_path / "new" / "runs", finished)
    part, whole, reports = Sweep.load(tmp_path / "new" / "runs"), sweep(), []
    assert (len(part), part.missing) == (finished, 12 - finished)
    assert_same(part.table(), {name: rows[:finished] for name, rows in whole.table().items()})
    with pytest.raises(ValueError, match="is finished"):
        part.result(problem="costs 1", rate=0.5)

    resumed = sweep(checkpoint=tmp_path / "new" / "runs", progress=lambda *r: reports.append(r))
    assert reports == [(40 * runs, 480) for runs in range(finished, 13, 4)]
    assert_same(resumed.results, whole.results)
    assert_same(Sweep.load(tmp_path / "new" / "runs").results, whole.results)


def test_a_sweep_resumes_with_chunks_of_another_size(tmp_path):
    interrupted(tmp_path, 8)
    with jax.default_device(jax.devices()[0]):
        (tmp_path / "runs-00000000.npz").unlink()
        assert_same(sweep(checkpoint=tmp_path, chunk=1).results, sweep().results)
    assert len(contents(tmp_path)) == 1 + 1 + 8


def test_a_write_that_fails_leaves_no_part_of_a_file(tmp_path, monkeypatch):
    def full(file):
        raise OSError("No space left on device")

    interrupted(tmp_path, 4)
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        sweep(checkpoint=tmp_path)
    assert contents(tmp_path) == before


def _first_changed(**changes):
    return {"problems": [problem(0, **changes), STUDY["problems"][1]]}


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"seed": [5, 3, 8]}, "seeds"),
        ({"budget": 41}, "budget"),
        ({"history": 2}, "history"),
        ({"target": 5}, "target"),
        ({"algorithm": "ea-ab"}, "cells"),
        ({"options": {"rate": [0.1, 0.6]}}, "cells"),
        ({"options": {"rate": [0.1, 0.5], "offspring": 2}}, "options"),
        (_first_changed(maximize=True), "directions"),
        (_first_changed(space=Space([10] * 6, distinct=True)), "spaces"),
        (_first_changed(objective=problem(2).objective), "objectives"),
        (_first_changed(distance=jaxdd.distances.from_features(np.arange(10))), "objectives"),
    ],
)
def test_the_checkpoint_of_another_sweep_is_refused_and_untouched(tmp_path, change, what):
    interrupted(tmp_path, 4)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=f"another sweep, which differs in its {what}"):
        sweep(checkpoint=tmp_path, **change)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("algorithm", "option", "make"),
    [
        ("ea", "feasible", lambda k: lambda x: x[0] > k),
        ("dd-ea", "steps", lambda k: lambda key, x: k),
        ("dd-ea", "solver", lambda k: jaxdd.solvers.local(SPACE, max_distance_calls=100 * k)),
        ("dd-ea-ab", "mean", lambda k: optax.linear_schedule(0.1, 0.01, 100 * k)),
        ("dd-ea-ab", "calibration", lambda k: jaxdd.Calibration.from_range(1, 9 * k)),
    ],
)
def test_options_that_are_objects_are_known_by_what_they_do(tmp_path, algorithm, option, make):
    def stop(done, total):
        raise KeyboardInterrupt

    for k, outcome in ((1, KeyboardInterrupt), (1, KeyboardInterrupt), (2, ValueError)):
        with pytest.raises(outcome):
            sweep(
                algorithm=algorithm, options={option: make(k)}, checkpoint=tmp_path, progress=stop
            )


@pytest.mark.parametrize(
    ("name", "damage", "words"),
    [
        ("sweep.json", lambda old: old[:50], "sweep.json is damaged"),
        ("sweep.json", lambda old: json.dumps({"format": 3}).encode(), "needs a later jaxdd"),
        ("runs-00000000.npz", lambda old: old[:-50], "00.npz is damaged: delete it"),
        ("runs-00000000.npz", lambda old: old[:99] + bytes(9) + old[108:], "00.npz is damaged"),
        ("runs-00000000.npz", lambda old: b"", "00.npz is damaged"),
    ],
)
def test_a_damaged_checkpoint_is_named_and_untouched(tmp_path, name, damage, words):
    interrupted(tmp_path, 4)
    (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    before = contents(tmp_path)
    for use in (Sweep.load, lambda folder: sweep(checkpoint=folder)):
        with pytest.raises(ValueError, match=words):
            use(tmp_path)
    assert contents(tmp_path) == before


def test_a_folder_of_other_files_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(ValueError, match="holds other files"):
        sweep(checkpoint=tmp_path)
    with pytest.raises(ValueError, match="is a file"):
        sweep(checkpoint=tmp_path / "notes.txt")
    with pytest.raises(FileNotFoundError, match="holds no sweep"):
        Sweep.load(tmp_path)
    assert contents(tmp_path) == {"notes.txt": b"mine"}


def test_a_version_1_checkpoint_opens_and_resumes(tmp_path):
    saved = Sweep.load(FIXTURE)
    assert (len(saved), saved.missing) == (8, 4)
    for one in STUDY["problems"]:
        result = saved.result(problem=one.name, rate=0.1)
        assert result.maximize == one.maximize
        assert_same(jax.vmap(one.objective)(result.x), result.value)
    resumed = sweep(checkpoint=shutil.copytree(FIXTURE, tmp_path / "runs"))
    assert not resumed.missing
    assert_same(resumed.table()["value"][:8], saved.table()["value"])


@pytest.mark.slow
def test_the_manifest_is_strict_json_and_one_with_bare_nan_still_opens(tmp_path):
    def objective(x):
        return jnp.array([np.nan, np.inf, -np.inf, 1], jnp.float32)[x[0] % 4]

    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    one = problem(0, objective=objective)
    options = {"problems": {np.inf: one, "Infinity": one}, "target": -np.inf}
    runs, path = sweep(checkpoint=tmp_path, **options), tmp_path / "sweep.json"
    strict = path.read_text()
    json.loads(strict, parse_constant=refuse)
    bare = re.sub(r'\{"\$number": "(.*?)"}', r"\1", strict)
    assert {"NaN", "Infinity", "-Infinity"} <= set(re.split("[][, ]", bare))
    for text in (strict, bare):
        path.write_text(text)
        assert list(Sweep.load(tmp_path).results) == [np.inf, "Infinity"]
        assert_same(sweep(checkpoint=tmp_path, **options).table(), runs.table())


def test_diagnostics_that_a_release_has_dropped_do_not_stop_a_resume(tmp_path):
    interrupted(tmp_path, 4)
    with np.load(tmp_path / "runs-00000000.npz") as saved:
        runs = saved["runs"]
    runs.dtype.names = [name.replace("failures", "gone") for name in runs.dtype.names]
    np.savez(tmp_path / "runs-00000000.npz", runs=runs)
    assert_same(sweep(checkpoint=tmp_path).table(), sweep().table())
