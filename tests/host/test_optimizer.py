import math

import numpy as np
import pytest

import jaxdd
from jaxdd import Optimizer, Space, Status, on_host
from tests.helpers import assert_same
from tests.host.parts import SPACE, Counted, cost, solve

pytestmark = [pytest.mark.usefixtures("strict"), pytest.mark.xdist_group("host")]

GOOD = {"metal": "tin", "gauge": 23, "holes": 3}


def make(space=SPACE, **options):
    return Optimizer(space, **{"algorithm": "ea"} | options)


def test_asking_and_telling_in_turn_is_the_run_of_minimize():
    optimizer, objective = make(seed=3), Counted()
    for _ in range(40):
        point = optimizer.ask()
        optimizer.tell(point, cost(point))
    expected, result = solve(objective, seed=3), optimizer.result()
    assert [tuple(done.point.values()) for done in optimizer.evaluations] == objective.points
    assert_same((result.x, result.history), (expected.x, expected.history))
    assert optimizer.best.point == SPACE.decode(expected.x)
    assert result.status is Status.RUNNING


def test_many_pending_points_differ_and_are_told_in_any_order():
    optimizer, random, seen = make(maximize=True), np.random.default_rng(0), []
    for _ in range(25):
        points = [optimizer.ask() for _ in range(8)]
        assert optimizer.pending == points
        for place in random.permutation(8):
            optimizer.tell(dict(reversed(points[place].items())), -cost(points[place]))
        seen += points
    assert not optimizer.pending
    assert [done.point for done in optimizer.evaluations] == seen
    assert len({tuple(point.values()) for point in seen}) == 200
    assert optimizer.best.value == optimizer.result().value == -3


def test_it_runs_out_of_points_counting_pending_ones_and_reorderings():
    optimizer = make(Space([5, 5, 5], unordered=True))
    points = []
    while (point := optimizer.ask()) is not None:
        points.append(point)
        if len(points) <= 30:
            optimizer.tell(point[::-1], 0)
    # The last few may lie too far from the parent, which stays put while nothing is told.
    for point in optimizer.pending:
        optimizer.tell(point, 0)
    while (point := optimizer.ask()) is not None:
        points.append(point)
        optimizer.tell(point, 0)
    assert len({tuple(sorted(point)) for point in points}) == len(points) == 35
    assert optimizer.result().status is Status.EXHAUSTED


def test_imports_count_once_and_the_search_starts_from_the_best():
    optimizer = make(algorithm="rls")
    assert optimizer.result().evaluations == 0
    for _ in range(2):
        optimizer.tell(GOOD | {"gauge": 39, "holes": 0}, 30)
        optimizer.tell(GOOD, 3)
        optimizer.tell(GOOD | {"holes": 8}, None, error="it cracked")
    assert [done.error for done in optimizer.evaluations] == [None, None, "it cracked"]
    for _ in range(20):
        point = optimizer.ask()
        assert sum(point[slot] != GOOD[slot] for slot in GOOD) == 1
        assert point != GOOD | {"holes": 8}


def test_an_item_that_is_listed_twice_can_be_told():
    optimizer = make(Space([[2, 3, 3, 4]]))
    while (point := optimizer.ask()) is not None:
        optimizer.tell(point, 0)
    assert (optimizer.pending, optimizer.result().status) == ([], Status.EXHAUSTED)


def test_a_second_result_needs_noise_or_an_earlier_failure():
    exact, noisy = make(), make(noisy=True)
    for optimizer in (exact, noisy):
        for value in (None, 5, 5, None):
            optimizer.tell(GOOD, value)
    noisy.tell(GOOD, 4)
    with pytest.raises(ValueError, match=r"told before, with the value 5\.0.*noisy=True"):
        exact.tell(GOOD, 4)
    assert_same([done.value for done in exact.evaluations], [math.nan, 5])
    assert_same([done.value for done in noisy.evaluations], [math.nan, 5, 5, 4])


def test_the_best_is_feasible_and_exact_and_no_failure():
    optimizer = make(feasible=on_host(lambda point: point["holes"] > 0))
    optimizer.tell(GOOD, math.nan)
    assert optimizer.best is None
    for holes, value, violation, best in [
        (0, -9, 0, 0),
        (1, 0, 2, 1),
        (2, 9, 1, 2),
        (4, 1 + 1e-12, -5, 4),
        (5, 1, 0, 5),
        (6, 1, 0, 5),
    ]:
        optimizer.tell(GOOD | {"holes": holes}, value, violation)
        assert optimizer.best.point["holes"] == optimizer.result().x[2] == best
    assert_same(optimizer.result().history[3:], [math.nan, 1 + 1e-12, 1, 1])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda it: it.tell(GOOD | {"metal": "zinc"}, 1), ValueError, "'metal' has no item 'zinc'"),
        (lambda it: it.tell({"metal": "tin"}, 1), ValueError, "nothing for slot 'gauge'"),
        (lambda it: it.tell(GOOD, "1.5"), TypeError, "one number, not '1.5'"),
        (lambda it: it.tell(GOOD, (1, 0)), TypeError, "one number.*argument of its own"),
        (lambda it: it.tell(GOOD, 1, error="no"), ValueError, "error is for a failed"),
        (lambda it: make(seed=[1, 2]), TypeError, "seed"),
        (lambda it: make(start=GOOD | {"holes": 9}), ValueError, "holes"),
        (lambda it: make(algorithm=jaxdd.make_algorithm("ea", Space([2]))), ValueError, "another"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(call, error, words):
    optimizer = make()
    with pytest.raises(error, match=words):
        call(optimizer)
    assert not optimizer.evaluations


def test_equal_replicates_all_count_but_the_same_import_again_adds_none(tmp_path):
    for _ in range(2):
        with jaxdd.Optimizer(
            jaxdd.Space([3]), algorithm="ea", noisy=True, journal=tmp_path / "j"
        ) as lab:
            for value in (0, 0, 0, 40):
                lab.tell([1], value)
        assert (lab.best.value, lab.best.readings, lab.best.standard_error) == (10, 4, 10)


@pytest.mark.slow
def test_the_same_import_again_is_not_taken_for_a_pending_replicate(tmp_path):
    def lab():
        return make(Space([1]), noisy=True, journal=tmp_path / "journal")

    for asked in (1, 2):
        with lab() as optimizer:
            for value in (0, 0, 0, 40):
                optimizer.tell([0], value)
            optimizer.ask()
        assert (len(optimizer.evaluations), len(optimizer.pending)) == (4, asked)
    with lab() as optimizer:
        optimizer.tell(optimizer.pending[0], 0)
    assert (len(optimizer.evaluations), len(optimizer.pending)) == (5, 1)


def test_a_batch_is_so_many_asks_and_is_short_where_the_space_ends():
    single, batched = make(seed=2), make(seed=2)
    assert batched.ask(5) == [single.ask() for _ in range(5)] == batched.pending
    assert batched.ask(0) == []
    batched.tell_all(batched.pending[::-1], np.arange(5.0), [0, 0, 0, 0, 2])
    assert [(one.value, one.violation) for one in batched.evaluations][:2] == [(4, 2), (3, 0)]
    assert not batched.pending
    small = make(Space([[2, 3, 3, 4]]))
    assert (len(small.ask(9)), small.ask(1), small.ask()) == (4, [], None)


@pytest.mark.parametrize(
    ("points", "values", "error", "words"),
    [
        ([GOOD, GOOD | {"metal": "zinc"}], [1, 2], ValueError, "result 1: .*no item 'zinc'"),
        ([GOOD, GOOD], [1, "2"], TypeError, "result 1: .*one number"),
        ([GOOD, GOOD, GOOD], [None, 1, 2], ValueError, "result 2: .*told before.*use correct"),
        ([GOOD], [1, 2], ValueError, "1 points, but 2 values"),
        (GOOD, [1], TypeError, "points must be a list"),
    ],
)
def test_an_import_is_taken_whole_or_not_at_all(points, values, error, words):
    optimizer = make()
    with pytest.raises(error, match=words):
        optimizer.tell_all(points, values)
    assert not optimizer.evaluations


def test_a_correction_reaches_the_search_and_the_journal(tmp_path):
    def asks_near(optimizer, point):
        return all(sum(new[k] != point[k] for k in point) == 1 for new in optimizer.ask(3))

    other = {"metal": "tin", "gauge": 12, "holes": 8}
    with make(algorithm="rls", journal=tmp_path / "j") as optimizer:
        optimizer.tell_all([GOOD, other], [-760, -80])
        assert asks_near(optimizer, GOOD)
        optimizer.correct(GOOD, -76)
        assert asks_near(optimizer, other)
    with make(algorithm="rls", journal=tmp_path / "j") as optimizer:
        assert [one.value for one in optimizer.evaluations] == [-76, -80]
        assert len(optimizer.pending) == 6
        optimizer.correct(other, None, error="wrong sample")
    with make(algorithm="rls", journal=tmp_path / "j") as optimizer:
        assert (optimizer.best.point, optimizer.result().value) == (GOOD, -76)
        assert optimizer.evaluations[1].error == "wrong sample"
    assert "-760" in (tmp_path / "j").read_text()


def test_what_is_forgotten_stays_so_and_may_be_asked_for_again(tmp_path):
    def lab():
        return make(Space([[2, 3, 3, 4]]), journal=tmp_path / "j")

    with lab() as optimizer:
        optimizer.tell_all([[2], [4]], [1, 5])
        optimizer.forget(optimizer.ask())
        optimizer.forget([2])
        assert (optimizer.best.value, optimizer.pending) == (5, [])
    with lab() as optimizer:
        assert ([one.point for one in optimizer.evaluations], optimizer.pending) == ([[4]], [])
        assert sorted(optimizer.ask(9)) == [[2], [3], [3]]
        with pytest.raises(ValueError, match="has no result"):
            optimizer.correct([2], 1)


def test_one_of_several_readings_is_corrected_or_forgotten():
    optimizer = make(noisy=True)
    optimizer.tell_all([GOOD] * 3, [70, 760, 80])
    with pytest.raises(ValueError, match=r"has the results \[70.0, 760.0, 80.0\]: say which"):
        optimizer.correct(GOOD, 76)
    with pytest.raises(ValueError, match="reading must be between -3 and 2"):
        optimizer.forget(GOOD, reading=3)
    optimizer.correct(GOOD, 76, reading=1)
    optimizer.forget(GOOD, reading=-1)
    optimizer.tell(GOOD, 76)
    assert (optimizer.best.value, optimizer.best.readings) == (74, 3)


def test_a_correction_does_not_let_in_what_the_predicate_rules_out():
    optimizer, barred = (
        make(feasible=on_host(lambda point: point["holes"] > 0)),
        GOOD | {"holes": 0},
    )
    optimizer.tell_all([GOOD, barred], [5, 1])
    optimizer.correct(barred, 2)
    assert (optimizer.best.point, optimizer.evaluations[1].violation) == (GOOD, math.inf)
