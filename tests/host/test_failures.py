"""Whose failure is it: the design's, or the world's?"""

import errno
import itertools
import math
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import jaxdd
from experiments import outages
from jaxdd import Optimizer, Space, Status
from tests.helpers import assert_same
from tests.host.parts import SPACE, Counted, cost, evaluated, solve
from tests.host.processes import wait_until

pytestmark = [pytest.mark.usefixtures("strict"), pytest.mark.xdist_group("host")]


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


def no_licence(call):
    raise RuntimeError(f"no licence on node{call} at 12:{call}")


def breaking(after, fail=no_licence, function=cost, **options):
    """An objective in a world that fails for good after so many calls."""
    calls = itertools.count(1)
    return Counted(
        lambda point: fail(call) if (call := next(calls)) > after else function(point), **options
    )


def fragile(point):
    return cost(point) if point["holes"] > 2 else 1 / 0


def failures(result):
    return result.diagnostics["failures"]


@pytest.mark.parametrize(("good", "wasted"), [(20, 10), (1, 30)])
def test_an_outage_stops_the_run_and_a_rerun_tries_those_points_again(
    journal, caplog, good, wasted
):
    result = solve(broken := breaking(good), 60, journal=journal)
    assert (result.status, len(broken.points)) == (Status.OUTAGE, good + wasted)
    assert "no licence" in caplog.records[-1].getMessage()
    with Optimizer(SPACE, algorithm="ea", journal=journal) as optimizer:
        assert (len(optimizer.evaluations), len(optimizer.pending)) == (good, wasted)
    result = solve(mended := Counted(), 60, journal=journal)
    assert (result.status, result.evaluations, failures(result)) == (Status.BUDGET_SPENT, 60, 0)
    assert (mended.points[:wasted], len(mended.points)) == (broken.points[good:], 60 - good)


def test_reruns_during_an_outage_cost_no_budget(journal):
    solve(breaking(20), 90, journal=journal)
    for _ in range(2):
        with pytest.raises(RuntimeError, match="no licence"):
            solve(breaking(0), 90, journal=journal)
    result = solve(mended := Counted(), 40, journal=journal)
    assert (result.evaluations, failures(result), len(mended.points)) == (40, 0, 20)


def test_an_outage_ends_the_later_seeds_too():
    result = solve(breaking(20), 60, seed=[0, 1])
    assert (result.status.tolist(), result.evaluations.tolist()) == ([Status.OUTAGE] * 2, [30, 0])


@pytest.mark.parametrize("stop_at", [None, 40], ids=["finished", "interrupted"])
def test_an_outage_too_short_to_be_seen_is_made_good_by_the_next_call(journal, stop_at):
    solve(broken := breaking(36, function=fragile, stop_at=stop_at), journal=journal)
    result = solve(mended := Counted(fragile), journal=journal)
    assert (len(mended.points), mended.points[:3]) == (4, broken.points[36:39])
    real = [point for point in broken.points[:36] + mended.points if point[2] <= 2]
    assert (result.evaluations, failures(result)) == (40, len(real))


def test_an_outage_that_reads_like_a_real_failure_is_known_by_its_length(journal):
    def rare(point):
        return 1 / 0 if len(broken.points) == 5 else cost(point)

    result = solve(broken := breaking(40, lambda call: 1 / 0, rare), 200, journal=journal)
    assert (result.status, len(broken.points) < 70) == (Status.OUTAGE, True)
    assert failures(solve(budget=70, journal=journal)) == 1


def test_a_real_failure_that_is_tried_again_leaves_the_run_as_it_was(journal):
    solve(whole := Counted())

    def objective(point):
        return 1 / 0 if tuple(point.values()) == whole.points[9] else cost(point)

    solve(Counted(objective, stop_at=11), journal=journal)
    solve(Counted(objective, stop_at=1), journal=journal)
    solve(objective, 20, journal=journal)
    assert_same(solve(last := Counted(objective), journal=journal), solve(objective))
    assert len(last.points) == 20


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_small_space_is_finished_although_most_of_it_fails(seed):
    def objective(x):
        return 1 / 0 if x.sum() > 4 else x.sum()

    result = solve(objective, 999, space=Space([5] * 3, unordered=True), start=[0] * 3, seed=seed)
    assert (result.status, result.evaluations, failures(result)) == (Status.EXHAUSTED, 35, 24)


def test_a_search_that_is_led_into_a_failing_region_goes_on():
    def objective(point):
        return cost(point) if point["gauge"] > 33 and point["holes"] > 5 else 1 / 0

    result = solve(objective, 100, start=[0, 29, 8])
    assert (result.status, failures(result) > 40) == (Status.BUDGET_SPENT, True)


def test_each_rerun_goes_further_into_a_streak_that_is_real(journal):
    solve(first := breaking(20), 60, journal=journal)

    def objective(point):
        return no_licence(0) if tuple(point.values()) in first.points[20:] else cost(point)

    result = solve(objective, 60, journal=journal)
    assert (result.status, failures(result)) == (Status.BUDGET_SPENT, 10)


def test_retry_evaluates_just_the_failed_points(journal):
    def flaky(point):
        return math.nan if point["holes"] == 8 else fragile(point)

    solve(first := Counted(flaky), 60, journal=journal)
    failed = [point for point in first.points if not 2 < point[2] < 8]
    assert len(failed) > 10
    for objective, retry, expected in [
        (Counted(flaky), True, failed),  # real failures again are no outage
        (Counted(), False, []),
        (Counted(), True, failed),
        (Counted(), True, []),
    ]:
        result = solve(objective, 50, journal=journal, retry=retry)
        assert (objective.points, result.evaluations) == (expected, 60)
    assert failures(result) == 0
    assert result.value == min(cost(entry["point"]) for entry in evaluated(journal))
    with pytest.raises(ValueError, match="retry=True needs the journal"):
        solve(retry=True)


def test_an_interrupted_retry_leaves_the_rest_pending(journal):
    count = failures(solve(fragile, journal=journal))
    result = solve(Counted(fragile, stop_at=3), journal=journal, retry=True)
    assert (result.evaluations, failures(result)) == (40 - count + 2, 2)
    assert failures(solve(rest := Counted(), journal=journal)) <= 2
    assert count - 2 <= len(rest.points) <= count


def test_a_full_disk_stops_the_run_at_once_and_is_named(journal, caplog):
    def full(call):
        raise OSError(errno.ENOSPC, "No space left on device", "/scratch/mesh")

    with pytest.raises(OSError, match="/scratch/mesh"):
        solve(breaking(0, full), journal=journal)
    result = solve(breaking(5, full), journal=journal)
    assert (result.status, result.evaluations, failures(result)) == (Status.OUTAGE, 5, 0)
    assert "/scratch/mesh" in caplog.text
    assert_same(solve(journal=journal), solve())


def test_a_journal_that_cannot_be_written_is_named(journal, monkeypatch):
    def full(handle):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"cannot write the journal .*run.jsonl: No space") as raised:
        solve(journal=journal)
    assert raised.value.errno == errno.ENOSPC


def dying(mark, number):
    """An objective whose worker gets this signal at the start point, while `mark` has lines."""

    def objective(point):
        if point["gauge"] == 10 and (lines := mark.read_text()):
            mark.write_text(lines[1:])
            os.kill(os.getpid(), number)
        return point["gauge"]

    return objective


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "times", "counts"),
    [(signal.SIGTERM, 1, [0]), (signal.SIGKILL, 1, [1, 0]), (signal.SIGKILL, 9, [1, 1, 1])],
    ids=["terminated", "killed once", "always killed"],
)
def test_a_signal_to_a_worker_is_held_against_a_point_only_if_it_recurs(
    journal, number, times, counts
):
    (mark := journal.with_name("mark")).write_text("\n" * times)
    options = {"workers": 1, "start": [0, 0, 0], "journal": journal}
    assert [failures(solve(dying(mark, int(number)), 2, **options)) for _ in counts] == counts
    assert len(mark.read_text()) == max(0, times - 2)


def test_errors_that_finish_before_a_slow_success_are_still_in_doubt(journal):
    def objective(point):
        if tuple(point.values()) != ("tin", 10, 0):
            return no_licence(0)
        wait_until(lambda: len(evaluated(journal)) >= 3)
        return 1

    with ThreadPoolExecutor(4) as pool:
        assert failures(solve(objective, 4, executor=pool, start=[0, 0, 0], journal=journal)) == 3
    assert failures(solve(budget=4, start=[0, 0, 0], journal=journal)) == 0


@pytest.mark.slow
def test_an_outage_ends_a_check_and_its_journal_goes_on(journal):
    distance = jaxdd.distances.from_space(SPACE)
    for objective, count in ((breaking(20), 30), (Counted(), 58)):
        check = jaxdd.check_distance(
            SPACE, distance, jaxdd.on_host(objective), budget=59, journal=journal
        )
        assert len(check.evaluations) == count
    assert (len(objective.points), "fail" in str(check)) == (38, False)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_after_faults_at_random_moments_a_rerun_has_a_full_budget_of_true_results(seed):
    counts = outages.run_trial(seed, real=False)
    assert counts["evaluations"] >= 20
    assert [key for key in counts if key.startswith("wrong")] == []
