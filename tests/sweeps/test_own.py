"""Sweeps of users' algorithms, parts and objectives."""

import dataclasses
import functools
import json
import shutil
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from tests import own
from tests.helpers import assert_same
from tests.own import PROBLEM

FIXTURE = Path(__file__).parent / "sweep-v2"


def measured(key, x):
    return jnp.sum(x), {"ends": (x[0], x[-1]), "twice": 2 * x}


STUDY = {
    "problems": dataclasses.replace(
        PROBLEM,
        objective=jaxdd.Objective(measured, keyed=True, has_aux=True),
        start=[[9, 9, 9, 9], [8, 8, 8, 8]],
        feasible=lambda x: x[0] > 6,
    ),
    "budget": 20,
    "algorithm": {"mine": own.CLIMBER},
    "seed": [0, 1],
    "chunk": 1,
    "trace": True,
}


def check_study(runs):
    result = runs.result()
    assert result.trace.x[:, 0].tolist() == STUDY["problems"].start
    assert (result.trace.x[..., 0] > 6).all()
    assert_same(result.trace.value, result.trace.x.sum(axis=-1))
    assert_same(result.aux, {"ends": (result.x[:, 0], result.x[:, -1]), "twice": 2 * result.x})
    assert (result.readings >= 1).all()


def test_a_problem_brings_its_starts_and_its_predicate_and_all_is_saved(tmp_path):
    check_study(jaxdd.sweep(**STUDY, checkpoint=tmp_path))
    check_study(jaxdd.Sweep.load(tmp_path))


@pytest.mark.filterwarnings("ignore:.*another release")
def test_a_version_2_checkpoint_opens_and_resumes(tmp_path):
    assert json.loads((FIXTURE / "sweep.json").read_text())["format"] == 2
    check_study(jaxdd.Sweep.load(FIXTURE))
    folder = shutil.copytree(FIXTURE, tmp_path / "runs")
    (folder / "runs-00000001.npz").unlink()
    check_study(jaxdd.sweep(**STUDY, checkpoint=folder))


@pytest.mark.slow
def test_factories_take_options_and_stand_beside_names():
    options = {"width": [1, 2], "rate": 0.5}
    runs = jaxdd.sweep(
        PROBLEM, budget=9, algorithm=["ea", own.climber], options=options, seed=range(2)
    )
    assert list(runs.results["sum"]) == ["ea", "climber width=1", "climber width=2"]
    alone = jaxdd.minimize(
        jnp.sum, own.SPACE, budget=9, algorithm=own.climber(own.SPACE, width=2), seed=range(2)
    )
    assert_same(runs.result(algorithm="climber", width=2).history, alone.history)


def test_a_solvers_options_are_swept_for_each_problems_own_distance():
    solvers = {
        t: functools.partial(jaxdd.solvers.local, tolerance=t, max_distance_calls=160)
        for t in (0.0, 1.0)
    }
    tenfold = jaxdd.distances.from_features(10 * np.arange(10), norm=1)
    problems = {"one": PROBLEM, "ten": dataclasses.replace(PROBLEM, distance=tenfold)}
    options = {"solver": solvers, "steps": jaxdd.steps.discrete([10.5], [1])}
    runs = jaxdd.sweep(problems, budget=9, algorithm="dd-ea", options=options, trace=True, chunk=1)
    exact, loose = (
        runs.result(problem="one", solver=t).diagnostics["distance_calls"] for t in solvers
    )
    assert loose < exact / 4
    assert (runs.result(problem="ten", solver=0.0).trace.reached[:, 1:] == 10).all()


def stop(done, total):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"algorithm": {"mine": own.climber(own.SPACE, width=2)}}, "algorithms or their parts"),
        ({"trace": False}, "trace"),
        ({"problems": dataclasses.replace(STUDY["problems"], start=[9, 9, 9, 9])}, "objectives"),
        (
            {"problems": dataclasses.replace(STUDY["problems"], feasible=lambda x: x[0] > 3)},
            "objectives",
        ),
    ],
)
def test_the_checkpoint_of_another_study_is_refused(tmp_path, change, what):
    with pytest.raises(KeyboardInterrupt):
        jaxdd.sweep(**STUDY, checkpoint=tmp_path, progress=stop)
    with pytest.raises(ValueError, match=f"differs in its {what}"):
        jaxdd.sweep(**STUDY | change, checkpoint=tmp_path)


def test_a_mutation_is_known_by_what_it_does_unless_the_release_has_changed(tmp_path):
    def begin(mutation):
        jaxdd.sweep(
            PROBLEM,
            budget=9,
            algorithm="ea",
            options={"mutation": mutation},
            checkpoint=tmp_path,
            progress=stop,
        )

    for same in (own.nudge, lambda key, x: own.nudge(key, x)):
        with pytest.raises(KeyboardInterrupt):
            begin(same)
    with pytest.raises(ValueError, match="differs in its algorithms or their parts"):
        begin(jaxdd.mutations.uniform)
    manifest = json.loads((tmp_path / "sweep.json").read_text())
    (tmp_path / "sweep.json").write_text(json.dumps(manifest | {"library": "an earlier one"}))
    with pytest.warns(UserWarning, match="another release"), pytest.raises(KeyboardInterrupt):
        begin(jaxdd.mutations.uniform)


def test_a_factory_gets_only_what_it_asks_for():
    def narrow(space, width=2):
        return own.climber(space, width=width)

    factories = {"narrow": narrow, "ea": functools.partial(jaxdd.make_algorithm, "ea")}
    runs = jaxdd.sweep(PROBLEM, budget=3, algorithm=factories, options={"rate": [0.1, 0.9]})
    assert list(runs.results["sum"]) == ["narrow", "ea rate=0.1", "ea rate=0.9"]
