import os
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import psutil
import pytest

from jaxdd import Status, on_host
from tests.helpers import assert_same
from tests.host.parts import SPACE, Counted, cost, evaluated, solve
from tests.host.processes import evaluate_all, wait_until, wait_until_gone

pytestmark = [pytest.mark.usefixtures("strict"), pytest.mark.xdist_group("host")]


def portable_cost():
    """`cost`, unevenly slow, as a lambda that needs no import of the tests."""
    return lambda point: (
        time.sleep(int.from_bytes(os.urandom(1)) / 2e4)
        or len(point["metal"]) + abs(point["gauge"] - 23) + (point["holes"] - 4) ** 2 / 7
    )


def on_threads(count, objective=cost, **options):
    with ThreadPoolExecutor(count) as pool:
        return solve(objective, executor=pool, **options)


@pytest.mark.parametrize("algorithm", ["ea", "ga"])
@pytest.mark.slow
def test_timing_and_the_kind_of_worker_change_nothing(algorithm):
    expected = on_threads(6, objective := Counted(), algorithm=algorithm)
    assert len(set(objective.points)) == len(objective.points) == expected.evaluations == 40
    assert_same(solve(portable_cost(), workers=6, algorithm=algorithm), expected)
    assert_same(on_threads(2, portable_cost(), workers=6, algorithm=algorithm), expected)


def test_all_workers_are_busy_at_once_and_a_quick_one_is_journalled_first(tmp_path):
    journal, together, turns = tmp_path / "journal", threading.Barrier(4), iter(range(4))

    def objective(point):
        together.wait(60)
        while tuple(point.values()) == ("tin", 10, 0) and len(evaluated(journal)) < 3:
            time.sleep(0.01)
        return next(turns)

    on_threads(4, objective, budget=4, start=[0, 0, 0], journal=journal)
    assert [entry["number"] for entry in evaluated(journal)][3:] == [1]
    assert not any(entry["error"] for entry in evaluated(journal))


def test_an_eager_run_passes_a_slow_evaluation_and_resumes(tmp_path):
    journal = tmp_path / "journal"

    def objective(point):
        if tuple(point.values()) == ("tin", 10, 0):
            wait_until(lambda: len(evaluated(journal)) == 19)
        return cost(point)

    options = {"eager": True, "start": [0, 0, 0], "journal": journal}
    on_threads(3, first := Counted(objective), budget=20, **options)
    assert evaluated(journal)[-1]["number"] == 1
    result = on_threads(3, second := Counted(), **options)
    assert len(set(first.points + second.points)) == len(second.points) + 20 == result.evaluations
    assert "restarted" not in journal.read_text()


@pytest.mark.slow
def test_each_way_to_fail_has_its_reason_and_the_next_point_a_sound_worker(tmp_path):
    def objective(case):
        print("chatter on stdout", sys.stdin.read())
        if case == "hang":
            sleep = [sys.executable, "-c", "import time; time.sleep(600)"]
            children = [subprocess.Popen(sleep, start_new_session=own) for own in (False, True)]
            (tmp_path / "pids").write_text(" ".join(str(child.pid) for child in children))
            time.sleep(600)
        if case == "fork" and os.fork() == 0:
            time.sleep(600)
        acts = {"raise": lambda: 1 / 0, "none": lambda: None, "exit": lambda: os._exit(3)}
        acts["kill"] = acts["fork"] = lambda: os.kill(os.getpid(), 9)
        return acts.get(case, lambda: case)()

    cases = ["raise", 1, "none", "exit", 2, "kill", "fork", "hang", 3]
    outcomes = evaluate_all(on_host(objective, timeout=3), cases)
    assert [outcome.error or outcome.value for outcome in outcomes] == [
        *("ZeroDivisionError: division by zero", 1, "TypeError: expected one number, not None"),
        *("the worker exited with status 3", 2),
        *["the worker was ended by signal 9 (Killed)"] * 2,
        *("timed out after 3 s", 3),
    ]
    wait_until_gone(map(int, (tmp_path / "pids").read_text().split()))


@pytest.mark.slow
def test_a_daemon_ends_with_an_evaluation_that_times_out_but_outlives_a_sound_one(tmp_path):
    def objective(case):
        daemon = "subprocess.Popen(['sleep', '120'], start_new_session=True).pid"
        with open(tmp_path / case, "w") as file:
            source = f"import subprocess; print({daemon})"
            subprocess.run([sys.executable, "-S", "-c", source], stdout=file, stderr=file)
        return 1 if case == "sound" else time.sleep(600)

    assert evaluate_all(on_host(objective, workers=1), ["sound"])[0].value == 1
    spared = psutil.Process(int((tmp_path / "sound").read_text()))
    try:
        assert "timed out" in evaluate_all(on_host(objective, timeout=3), ["hang"])[0].error
        wait_until_gone([int((tmp_path / "hang").read_text())])
        assert spared.status() != psutil.STATUS_ZOMBIE
    finally:
        spared.kill()


@pytest.mark.slow
def test_an_objective_may_use_jax_and_gets_equal_items_and_no_worker_is_left():
    def objective(point):
        import jax.numpy as jnp

        return jnp.float32(point == ["auto", 1.0, None]) + jnp.zeros(()).itemsize

    before = set(psutil.Process().children())
    assert evaluate_all(on_host(objective, workers=2), [["auto", 1.0, None]])[0].value == 5
    assert set(psutil.Process().children()) <= before


def test_an_objective_that_cannot_travel_says_so():
    class Unloadable:
        __call__ = cost

        def __reduce__(self):
            return __import__, ("a_missing_simulator",)

    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"cannot be sent to another process.*ThreadPoolExecutor"):
        solve(lambda point: lock.locked(), workers=2)
    with pytest.raises(RuntimeError, match="No module named 'a_missing_simulator'"):
        solve(Unloadable(), 2, workers=2)
    assert on_threads(2, lambda point: lock.locked()).value == 0


def test_a_timeout_on_an_executor_abandons_only_that_call(tmp_path):
    release = threading.Event()

    def objective(point):
        return release.wait(60) if tuple(point.values()) == ("tin", 10, 0) else cost(point)

    with ThreadPoolExecutor(2) as pool:
        solve(objective, executor=pool, timeout=1, start=[0, 0, 0], journal=tmp_path / "journal")
        release.set()
    errors = {entry["number"]: entry["error"] for entry in evaluated(tmp_path / "journal")}
    assert errors == {1: "timed out after 1 s"} | dict.fromkeys(range(2, 41))


@pytest.mark.slow
def test_an_executor_full_of_abandoned_calls_ends_the_run_and_blames_no_other_point(caplog):
    release = threading.Event()
    objective = Counted(lambda point: len(objective.points) < 4 or release.wait(60))
    with ThreadPoolExecutor(2) as pool:
        result = solve(objective, executor=pool, workers=4, timeout=1)
        release.set()
    assert (result.status, result.evaluations) == (Status.INTERRUPTED, len(objective.points))
    assert result.diagnostics["failures"] == 2
    assert "workers hang" in caplog.text


@pytest.mark.slow
def test_a_process_pool_takes_a_lambda_and_its_collapse_leaves_its_points_pending(caplog, tmp_path):
    options = {"start": [0, 0, 0], "journal": tmp_path / "journal"}
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert_same(solve(portable_cost(), executor=pool), on_threads(2))
        result = solve(lambda point: point["holes"] and os._exit(1), executor=pool, **options)
    assert (result.status, result.value) == (Status.INTERRUPTED, 0)
    assert "BrokenProcessPool" in caplog.text
    assert solve(**options).diagnostics["failures"] == 0
    with pytest.raises(RuntimeError, match="takes no more calls"):
        solve(executor=pool)


def test_a_failing_progress_function_loses_no_finished_evaluation(tmp_path):
    class Instant(Executor):
        """Finishes all of its calls when it has four."""

        calls = ()

        def submit(self, call):
            self.calls += ((call, Future()),)
            for waiting, future in self.calls * (len(self.calls) == 4):
                future.set_result(waiting())
            return self.calls[-1][1]

    with pytest.raises(ZeroDivisionError):
        solve(executor=Instant(), workers=4, journal=tmp_path / "run", progress=lambda *_: 1 / 0)
    assert len(evaluated(tmp_path / "run")) == 4


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_run_caches_no_noisy_call_and_may_close():
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local["worker_dashboard_address"] = "127.0.0.1:0"
    with (
        LocalCluster(n_workers=1, threads_per_worker=3, **local) as cluster,
        Client(cluster) as client,
    ):
        executor = client.get_executor()
        assert_same(solve(portable_cost(), executor=executor), on_threads(3))
        noise = on_host(lambda point: int.from_bytes(os.urandom(6)), executor=executor)
        assert len({outcome.value for outcome in evaluate_all(noise, [0] * 6)}) == 6
        with pytest.raises(TypeError, match=r"get_executor\(\)"):
            on_host(cost, executor=client)

        def close_after_five(done, total):
            if done >= 5:
                client.close()

        result = solve(portable_cost(), executor=executor, progress=close_after_five)
        assert (result.status, result.diagnostics["failures"]) == (Status.INTERRUPTED, 0)
        assert 5 <= result.evaluations < 20


def test_a_target_or_a_time_limit_lets_running_evaluations_finish():
    reached = on_threads(4, objective := Counted(), target=1000)
    assert (reached.status, reached.evaluations) == (Status.TARGET_REACHED, 4)
    assert len(objective.points) == 4
    late = solve(objective := Counted(), time_limit=1e-9, seed=[0, 1])
    assert (late.status.tolist(), len(objective.points)) == ([Status.OUT_OF_TIME] * 2, 2)
    assert np.array_equal(late.value, [cost(SPACE.decode(x)) for x in late.x])


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"workers": 1.5}, {"timeout": 0}, {"timeout": "1"}, {"executor": 4}]
)
def test_bad_options_are_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        on_host(cost, **options)
