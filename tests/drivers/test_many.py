"""Seeds on several threads or devices, in windows of evaluations."""

import os

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

import jaxdd
from jaxdd import Status
from jaxdd.drivers import _layout
from jaxdd.drivers._devices import Devices
from jaxdd.drivers._history import history_counts
from jaxdd.drivers._many import run_seeds
from jaxdd.drivers._task import make_task
from tests import toy
from tests.helpers import assert_same
from tests.toy import BOWL, SCATTER, SPACE

pytestmark = pytest.mark.usefixtures("strict")


@pytest.fixture(autouse=True)
def three_cores_and_one_device(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0, 1, 2}, raising=False)
    with jax.default_device(jax.devices()[0]):
        yield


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


@pytest.fixture
def timed(monkeypatch):
    """Runs on one core, by a clock on which an evaluation takes a millisecond."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0}, raising=False)
    monkeypatch.setattr(_layout, "_CPU_LANES", 1)

    def run(limit, seeds, budget=5000, target=None, compiling=0):
        clock = [compiling]

        def tick(done, total):
            # Progress leaps to the end of a run that has stopped, which takes no time.
            if done - tick.done <= 1024:
                clock[0] += (done - tick.done) / 1000
            tick.done = done

        tick.done = 0
        monkeypatch.setattr(Devices, "stopwatch", lambda self, start: lambda: clock[0])
        task = make_task(toy.algorithm("ea"), toy.objective(SCATTER), budget, target=target)
        return run_seeds(task, np.uint32(seeds), history_counts(True, budget), tick, limit)

    return run


@pytest.mark.parametrize("compiling", [0, 10])
def test_a_time_limit_is_shared_fairly_and_compiles_nothing(timed, compiling, compiles):
    full = timed(None, range(3))
    before = len(compiles)
    cut = timed(compiling + 0.9, range(3), compiling=compiling)
    assert len(compiles) == before
    assert cut.status.tolist() == [Status.OUT_OF_TIME] * 3
    np.testing.assert_allclose(cut.evaluations, 300, atol=10)
    for seed, spent in enumerate(cut.evaluations):
        assert cut.value[seed] == full.history[seed, spent - 1]
    assert_same(cut.history, np.maximum(full.history, cut.value[:, None]))


def test_every_seed_gets_an_evaluation_however_short_the_time(timed):
    result = timed(1e-9, range(3), compiling=1)
    assert result.evaluations.tolist() == [1] * 3
    assert_same(result.value, toy.at(np.float32(SCATTER), result.x))


def test_a_time_limit_that_is_not_reached_changes_nothing(timed):
    for options in ({"budget": 300}, {"target": 0.01}):
        assert_same(timed(100, range(2), **options), timed(None, range(2), **options))


def test_runs_that_need_much_memory_do_not_share_a_thread():
    def task(objective):
        return make_task(jaxdd.make_algorithm("ea", SPACE), objective, 10)

    large = task(lambda x: jnp.sum(jnp.sort(x[0] * jnp.arange(10**8, dtype=jnp.int32))))
    assert _layout.choose(large, 30).lanes == 1
    tabled = task(Partial(lambda table, x: table[x[0]], table := np.zeros(25 * 10**6, np.float32)))
    (place,) = (
        at for at, leaf in enumerate(jax.tree.leaves(tabled)) if np.size(leaf) == len(table)
    )
    assert _layout.choose(tabled, 30, own={place: table}).lanes == 2
    assert _layout.choose(tabled, 30).lanes == 10


def _solves(x):
    return jnp.linalg.solve(jnp.diag(1 + jnp.float32(x)), jnp.ones(len(x), jnp.float32))[0]


@pytest.mark.parametrize(
    ("name", "objective", "distance", "options", "lanes", "threads"),
    [
        ("ea", jnp.sum, None, {}, 10, 3),
        ("near-ea", jnp.sum, None, {}, 1, 3),
        ("ea", _solves, None, {}, 1, 3),
        ("ea", _solves, None, {"offspring": 2}, 1, 1),
        ("ea", jnp.sum, None, {"feasible": lambda x: _solves(x) > 0}, 1, 1),
        ("near-ea", jnp.sum, lambda x, y: _solves(abs(x - y)), {}, 1, 1),
    ],
)
def test_two_threads_never_give_lapack_a_batch(name, objective, distance, options, lanes, threads):
    algo = jaxdd.make_algorithm(name, SPACE, distance, **options)
    layout = _layout.choose(make_task(algo, objective, 10), 30)
    assert (layout.lanes, layout.threads) == (lanes, threads)
