"""Seeds on several threads, in windows of evaluations."""

import os

import jax
import numpy as np
import pytest

import jaxdd
from jaxdd import Status
from tests import toy
from tests.helpers import assert_same
from tests.toy import BOWL, SCATTER, SPACE

pytestmark = pytest.mark.usefixtures("strict")


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0, 1, 2}, raising=False)


def test_seeds_that_do_not_fill_their_groups_keep_their_order():
    algo, seeds = toy.algorithm("ea"), [5, 3, 9, 3, 1]
    together = toy.minimize(algo, SCATTER, seed=seeds)
    alone = [toy.minimize(algo, SCATTER, seed=seed) for seed in seeds]
    assert_same(together, jax.tree.map(lambda *leaves: np.stack(leaves), *alone))
    assert together.message == [Status.BUDGET_SPENT.message] * 5


def test_threads_inherit_x64():
    objective = toy.objective(1 + 1e-12 * (BOWL > 30), dtype=float)
    with jax.enable_x64(True):
        result = jaxdd.maximize(objective, SPACE, budget=99, algorithm="ea", seed=range(3))
    assert result.value.tolist() == [1 + 1e-12] * 3


@pytest.mark.parametrize("target", [None, 30])
def test_progress_rises_to_its_total(target):
    reports = []
    options = {"budget": 700, "seed": range(5), "target": target}
    toy.minimize(toy.algorithm("ea"), progress=lambda *pair: reports.append(pair), **options)
    assert reports == sorted(reports)
    assert reports[0] < reports[-1] == (3500, 3500)


def test_an_interrupt_stops_all_threads():
    reports = []

    def interrupt(done, total):
        reports.append(done)
        if len(reports) == 5:
            raise KeyboardInterrupt

    options = {"budget": 10**6, "seed": range(3), "history": False}
    with pytest.raises(KeyboardInterrupt):
        toy.minimize(toy.algorithm("ea"), progress=interrupt, **options)
    assert reports[-1] < 10**6


def test_a_run_that_has_ended_does_not_sit_out_its_budget():
    reports = []
    options = {"budget": 10**7, "target": 0, "history": 10**6}
    result = toy.minimize(toy.algorithm("ea"), progress=lambda *r: reports.append(r), **options)
    assert result.history.tolist() == [0] * 10
    assert len(reports) < 10


@pytest.mark.parametrize(
    ("history", "counts"),
    [
        (False, []),
        (1000, [1000, 2000, 2500]),
        (7, [*range(7, 2500, 7), 2500]),
        (9999, [2500]),
        ([1, 2, 1024, 1025], [1, 2, 1024, 1025]),
    ],
)
def test_a_thinned_history_is_part_of_the_full_one(history, counts):
    full, thin = (
        toy.minimize(toy.algorithm("ea"), SCATTER, budget=2500, history=h) for h in (True, history)
    )
    assert thin.history_at.tolist() == counts
    assert_same((thin.history, thin.state), (full.history[thin.history_at - 1], full.state))
