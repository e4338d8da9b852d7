import dataclasses
import enum
import math
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import Optimizer, Space, Status, on_host
from jaxdd.host._labels import label
from tests.helpers import assert_same
from tests.host.parts import SPACE, Counted, cost, evaluated, solve

pytestmark = [pytest.mark.usefixtures("strict"), pytest.mark.xdist_group("host")]


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "new folder" / "run.jsonl"


def test_each_evaluation_is_synced_before_the_next_begins(journal, monkeypatch):
    synced, sync = [0], os.fsync

    def spy(handle):
        sync(handle)
        synced.append(len(evaluated(journal)))

    def objective(point):
        assert synced[-1] == len(calls.points) - 1
        return cost(point)

    monkeypatch.setattr(os, "fsync", spy)
    result = solve(calls := Counted(objective), journal=journal)
    assert result.diagnostics["failures"] == 0
    assert [tuple(entry["point"].values()) for entry in evaluated(journal)] == calls.points
    assert all(entry["value"] == cost(entry["point"]) for entry in evaluated(journal))


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("algorithm", ["ea", pytest.param("ga", marks=pytest.mark.slow)])
def test_resumed_and_extended_runs_equal_an_unbroken_one(journal, algorithm, noisy):
    options = {"algorithm": algorithm, "noisy": noisy}
    unbroken = solve(whole := Counted(), **options)
    pieces = [Counted(stop_at=1), Counted(stop_at=7), Counted(), Counted(), Counted()]
    for objective, budget in zip(pieces, [40, 40, 19, 40, 40], strict=True):
        result = solve(objective, budget, journal=journal, **options)
    assert [len(objective.points) for objective in pieces] == [0, 6, 13, 21, 0]
    assert [point for objective in pieces for point in objective.points] == whole.points
    assert_same(result, unbroken)


def test_a_cut_at_any_byte_loses_only_the_unfinished_line(journal):
    def run(objective):
        return solve(objective, 12, journal=journal, executor=pool)

    with ThreadPoolExecutor(3) as pool:
        unbroken, text = run(cost), journal.read_bytes()
        ends = [at for at, byte in enumerate(text[:-1]) if byte == ord("\n")]
        cuts = {0, 9, *ends[::3], *(end + 1 for end in ends[1::3]), *(end - 9 for end in ends[::4])}
        for cut in cuts:
            journal.write_bytes(text[:cut] + b"\0" * (cut % 2) * (cut not in ends))
            kept = text[: cut + 1 if cut in ends else cut].rpartition(b"\n")[0]
            assert_same(run(objective := Counted()), unbroken)
            assert len(objective.points) == 12 - kept.count(b'"evaluated"')
            assert journal.read_bytes().startswith(kept)
            assert sorted(entry["number"] for entry in evaluated(journal)) == list(range(1, 13))


@pytest.mark.parametrize("change", [{"seed": 1}, {"algorithm": "ga"}])
def test_another_search_imports_the_evaluations_and_then_resumes_as_itself(journal, change):
    first = solve(old := Counted(), 20, journal=journal)
    copy = shutil.copy(journal, journal.with_name("copy"))
    unbroken = solve(new := Counted(), 50, journal=copy, **change)
    assert len(set(old.points + new.points)) == len(old.points + new.points) == 50
    assert_same(unbroken.history[:20], first.history)
    solve(Counted(stop_at=11), 50, journal=journal, **change)
    assert_same(solve(cost, 50, journal=journal, **change), unbroken)


def test_a_smaller_budget_or_a_reached_target_evaluates_and_writes_nothing(journal):
    first, text = solve(journal=journal), journal.read_bytes()
    for options in ({"budget": 5, "seed": 1}, {"budget": 99, "target": 50}):
        result = solve(objective := Counted(), journal=journal, **options)
        assert (result.value, result.evaluations, objective.points) == (first.value, 40, [])
    assert journal.read_bytes() == text


@pytest.mark.slow
def test_a_new_predicate_rules_out_old_points(journal):
    first = solve(journal=journal)
    gauge = SPACE.decode(first.x)["gauge"]
    result = solve(journal=journal, feasible=on_host(lambda point: point["gauge"] != gauge))
    allowed = [entry["value"] for entry in evaluated(journal) if entry["point"]["gauge"] != gauge]
    assert result.value == min(allowed) > first.value


def test_an_optimizer_opened_for_every_call_keeps_its_pending_points_and_its_path(journal):
    def campaign(open_optimizer):
        for turn in range(12):
            with open_optimizer() as optimizer:
                optimizer.ask(), optimizer.ask()
            with open_optimizer() as optimizer:
                optimizer.tell(optimizer.pending[-1], cost(optimizer.pending[-1]))
                optimizer.tell({"metal": "tin", "gauge": 39 - turn // 2, "holes": 8}, 99)
        return optimizer.pending, [done.point for done in optimizer.evaluations]

    one = Optimizer(SPACE, algorithm="ea")
    found = campaign(lambda: Optimizer(SPACE, algorithm="ea", journal=journal))
    assert found == campaign(lambda: one)
    assert tuple(map(len, found)) == (12, 18)


def test_a_mended_objective_starts_afresh_and_a_deleted_line_is_evaluated_again(journal):
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        solve(lambda point: 1 / 0, journal=journal)
    assert_same(solve(journal=journal), solve())
    lost = evaluated(journal)[-20]
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(line for line in lines if f"{lost['x']}}}" not in line))
    assert solve(objective := Counted(), journal=journal).evaluations == 40
    assert objective.points == [tuple(lost["point"].values())]


def test_an_objective_that_broke_between_two_calls_costs_no_budget(journal):
    solve(budget=10, journal=journal)
    with pytest.raises(RuntimeError, match=r"first 10 points.*ZeroDivisionError"):
        solve(lambda point: 1 / 0, journal=journal)
    assert_same(solve(journal=journal), solve())


def test_errors_that_it_gave_while_it_worked_do_not_stop_a_resumed_run(journal):
    answers = iter([1, None, 2])
    for budget in (3, 40):
        result = solve(lambda point: next(answers, None), budget, journal=journal)
    assert (result.evaluations, result.diagnostics["failures"]) == (40, 38)


def test_a_labs_failures_and_pending_points_outlast_a_run(journal):
    with Optimizer(SPACE, algorithm="ea", journal=journal) as optimizer:
        for _ in range(12):
            optimizer.tell(optimizer.ask(), None, error="it cracked")
        pending = [optimizer.ask() for _ in range(6)]
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        solve(lambda point: 1 / 0, journal=journal)
    assert solve(journal=journal, target=99).evaluations == 13
    with Optimizer(SPACE, algorithm="ea", journal=journal) as optimizer:
        assert (optimizer.best.point, optimizer.pending) == (pending[0], pending[1:])


def test_more_workers_make_no_evaluation_once_the_target_is_reached(journal):
    first = solve(journal=journal, target=solve().history[20])
    with ThreadPoolExecutor(8) as pool:
        assert_same(solve(journal=journal, target=first.value, executor=pool), first)


def test_special_values_and_the_very_items_survive(journal):
    class Part:
        pass

    answers = [(math.inf, 0), (-math.inf, math.inf), math.nan, None, 1 + 1e-15, (0, 1e-300)]

    def run(budget):
        items = ["auto", 1.0, None, Part(), "\u2028\udc80ü\n"]

        def objective(point):
            assert all(any(item is known for known in items) for item in point)
            return answers.pop(0) if answers else 7

        space = Space([items] * 3, unordered=True)
        return solve(objective, budget, space=space, journal=journal), space

    run(6)
    result, space = run(35)
    assert (result.value, result.diagnostics["failures"]) == (1 + 1e-15, 2)
    with Optimizer(space, algorithm="ea", journal=journal) as optimizer:
        found = [(done.value, done.violation) for done in optimizer.evaluations[:6]]
    failed = [(np.nan, 0)] * 2
    assert_same(found, [(np.inf, 0), (-np.inf, np.inf), *failed, (1 + 1e-15, 0), (0, 1e-300)])


def test_a_jax_objective_can_have_a_journal(journal):
    options = {"algorithm": "ea", "budget": 30, "journal": journal}
    result = jaxdd.maximize(lambda x: (jnp.sum(x), x[0] - 1), SPACE, **options)
    assert all(entry["value"] == sum(entry["x"]) for entry in evaluated(journal))
    assert result.value == max(sum(e["x"]) for e in evaluated(journal) if e["x"][0] <= 1)


def slots(**changes):
    return Space(dict(zip(SPACE.names, [*SPACE.items[:2], 9], strict=True)) | changes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"optimise": jaxdd.maximize}, "direction was minimize, not maximize"),
        ({"seed": [0, 1]}, "one seed"),
        ({"space": Space([4, 30, 9])}, "names"),
        ({"space": slots(bolts=2)}, "names"),
    ],
)
def test_another_problem_is_refused_and_the_journal_is_untouched(journal, options, words):
    solve(budget=3, journal=journal)
    journal.write_bytes(text := journal.read_bytes() + b'{"event": "as')
    with pytest.raises(ValueError, match=words):
        solve(journal=journal, **options)
    assert journal.read_bytes() == text
    assert solve(journal=journal, space=slots(gauge=list(range(10, 40)))).evaluations == 40


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda text: b"name,cost", "not a jaxdd journal"),
        (lambda text: b"\xff\xfe\x00\n" + text, "not a jaxdd journal"),
        (lambda text: text.replace(b'"version": 2', b'"version": 3'), "version 3.*upgrade"),
        (lambda text: text.replace(b'"value"', b"value", 1), "line 3 .it is no JSON"),
        (lambda text: text.replace(b'"value"', b'"cost"', 1), "line 3 .it has no 'value'"),
        (lambda text: text.replace(b'"x": [', b'"x": [7, ', 1), "line 2 .x must have shape"),
        (lambda text: text + text.partition(b"\n")[2], "line 8 .the number 1 was used before"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused_and_untouched(journal, edit, words):
    solve(budget=3, journal=journal)
    journal.write_bytes(text := edit(journal.read_bytes()))
    with pytest.raises(ValueError, match=words):
        solve(journal=journal)
    assert journal.read_bytes() == text


def test_the_highest_number_that_is_accepted_can_be_followed_by_more(journal):
    solve(budget=1, journal=journal)
    highest = 2**31 - 2**20 + 1
    journal.write_text(journal.read_text().replace('"number": 1', f'"number": {highest}'))
    assert [solve(budget=budget, journal=journal).evaluations for budget in (5, 9)] == [5, 9]


@pytest.mark.parametrize("end", [b"\r\n", b"\r"])
def test_it_opens_as_editors_save_it(journal, end):
    solve(budget=9, journal=journal)
    journal.write_bytes(b"\xef\xbb\xbf" + journal.read_bytes().replace(b"\n", end) + end)
    for count in (31, 0):
        assert_same(solve(objective := Counted(), journal=journal), solve())
        assert len(objective.points) == count


@pytest.mark.parametrize("supported", [True, False])
def test_the_drive_is_flushed_where_the_system_has_a_call_for_that(journal, monkeypatch, supported):
    fcntl, calls = pytest.importorskip("fcntl"), []

    def control(handle, command):
        calls.append(command)
        if not supported:
            raise OSError("not on this file system")

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda handle: calls.append("fsync"))
    solve(budget=2, journal=journal)  # its folder, and two evaluations
    assert calls == ([51] if supported else [51, "fsync"]) * 3


def test_a_journal_has_one_writer(journal):
    with Optimizer(SPACE, algorithm="ea", journal=journal) as optimizer:
        point = optimizer.ask()
        with pytest.raises(OSError, match="in use"):
            solve(journal=journal)
    with pytest.raises(ValueError, match="closed"):
        optimizer.tell(point, 1)
    assert solve(journal=journal).status is Status.BUDGET_SPENT


def test_a_result_that_cannot_be_written_does_not_count_and_can_be_told_again(journal, monkeypatch):
    def full(handle):
        raise OSError("No space left on device")

    with Optimizer(SPACE, algorithm="ea", journal=journal) as optimizer:
        point = optimizer.ask()
        with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):  # noqa: PT012
            patch.setattr(os, "fsync", full)
            optimizer.tell(point, 1)
        assert optimizer.pending == [point]
        optimizer.tell(point, 1)
    assert len(evaluated(journal)) == 1


class Finish(enum.Enum):
    MATT = 1


@dataclasses.dataclass
class Bolt:
    size: float
    finish: Finish


ODD_ITEMS = [None, True, 1.5, math.inf, "ü", (1, "a"), {"b", "a"}, {1: 2}, np.float32(0.5)]
ODD_ITEMS += [np.arange(2), Bolt(8.0, Finish.MATT), len, Bolt, object(), 1j]


def test_labels_stay_as_they_are():
    assert label(ODD_ITEMS) == [
        *(None, True, 1.5, "inf", "ü", [1, "a"], ["a", "b"], {"1": 2}, 0.5, [0, 1]),
        *({"size": 8.0, "finish": "Finish.MATT"}, "len", "Bolt", "object", "1j"),
    ]


def test_a_version_1_journal_opens_whole(tmp_path):
    journal = Path(shutil.copy(Path(__file__).with_name("journal-v1.jsonl"), tmp_path))
    space = Space({"part": ODD_ITEMS, "count": range(2**21), "holes": 9})
    with Optimizer(space, algorithm="ea", maximize=True, journal=journal) as optimizer:
        found = [(done.value, done.violation, done.error) for done in optimizer.evaluations]
        assert (len(optimizer.pending), optimizer.best.point["part"]) == (1, "ü")
    assert [error for *_, error in found] == [None, None, "it cracked", None, None]
    assert_same(
        [pair[:2] for pair in found], [(2.5, 0), (np.inf, 0.5), (np.nan, 0), (7, 0), (1, 0)]
    )
    solve(
        objective := Counted(lambda _: 0), 6, space=space, optimise=jaxdd.maximize, journal=journal
    )
    assert len(objective.points) == 1
