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
        (lambda it: it.tell(GOOD, (1, 0)), TypeError, "one number"),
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
