"""The contract of `init`, `ask` and `tell`, which every algorithm keeps."""

import jax
import numpy as np
import pytest

import jaxdd
from jaxdd import Batch
from tests import toy
from tests.helpers import assert_inside, assert_same, keys
from tests.toy import BEST, SPACE, START, X

pytestmark = [pytest.mark.usefixtures("strict"), pytest.mark.quick_for("ea", "dd-ea-ab")]

KEYS = list(keys(10))
FOREIGN = np.array([BEST, START, [1, 99, 1, 0, 2]], np.int32)


@pytest.fixture(params=jaxdd.algorithms.NAMES)
def name(request):
    return request.param


@pytest.fixture
def algo(name):
    return toy.algorithm(name)


def floats(*values):
    return np.array(values, np.float32)


def started(algo, value=10):
    """The state once START has been told with this value."""
    batch, state = algo.ask(KEYS[0], algo.init(KEYS[0], START))
    return algo.tell(state, batch, floats(value, 0, 0, 0))


def best(algo, state):
    x, value = algo.best(state)
    return x.tolist(), float(value)


def test_the_start_is_asked_for_first_alone_and_once(algo):
    first, state = algo.ask(KEYS[0], algo.init(KEYS[0], START))
    second, _ = algo.ask(KEYS[1], state)
    assert (first.x.dtype, first.x.shape) == (second.x.dtype, second.x.shape) == (np.int32, (4, 5))
    assert np.asarray(first.x)[np.asarray(first.valid)].tolist() == [START]
    assert second.valid.all()


def test_the_values_of_rows_that_are_not_valid_are_ignored(algo):
    state = started(algo)
    assert best(algo, state) == (START, 10)
    assert state.archive.tally.evaluations == 1


def test_asks_may_be_repeated_and_told_late_in_any_order(algo):
    state, batches = started(algo), []
    for key in KEYS[1:4]:
        batch, state = algo.ask(key, state)
        batches.append(batch)
    assert len({np.asarray(batch.x).tobytes() for batch in batches}) == 3
    for index, values in [
        (2, floats(9, 8, 7, 6)),
        (0, floats(5, 1, 5, 5)),
        (1, floats(2, 3, 4, 5)),
    ]:
        state = algo.tell(state, batches[index], values)
    assert best(algo, state) == (batches[0].x[1].tolist(), 1)
    assert state.archive.tally.evaluations == 13


def test_foreign_points_count_and_steer_the_search(algo):
    state = started(algo)
    for _ in range(2):  # enough for a generation
        state = algo.tell(state, Batch(FOREIGN), floats(1, 10, 20))
    assert best(algo, state) == (list(BEST), 1)
    assert state.archive.tally.evaluations == 7
    rows = np.concatenate([algo.ask(key, state)[0].x for key in KEYS])
    assert_inside(rows, SPACE)
    assert np.abs(rows - BEST).sum() < np.abs(rows - START).sum()


def test_a_foreign_point_that_the_predicate_rules_out_does_not_win(name):
    algo = toy.algorithm(name, allowed=X[0] == 0)
    assert best(algo, algo.tell(started(algo), Batch(FOREIGN), floats(1, 9, 2))) == (START, 9)


@pytest.mark.quick_for("ea", "rls", "umda")
def test_a_random_start_is_feasible(name):
    algo = toy.algorithm(name, allowed=(X[1] == 77) & (X[4] == 3))
    batch, _ = algo.ask(KEYS[0], algo.init(KEYS[0]))
    assert (batch.x[0, 1], batch.x[0, 4], batch.valid[0]) == (77, 3, True)


@pytest.mark.parametrize(
    ("values", "violations", "winner"),
    [
        ([3, 1, 1], [0, 0, 0], 1),
        ([np.nan, np.inf, np.nan], [0, 0, 0], 1),
        ([1, 2, 3], [2, 1, 1], 1),
        ([1, 2, 3], [1e-9, 0, -5], 1),
        ([np.nan, 2, 3], [0, np.inf, np.inf], 1),
        ([1, 2, 3], [np.nan, 7, 5], 2),
    ],
)
def test_less_violation_wins_then_lower_value_and_nan_never(values, violations, winner):
    algo = toy.algorithm("ea")
    state = algo.tell(algo.init(KEYS[0]), Batch(FOREIGN), floats(*values), floats(*violations))
    assert best(algo, state) == (FOREIGN[winner].tolist(), values[winner])


def test_foreign_rows_that_are_not_valid_may_hold_anything():
    algo = toy.algorithm("ea")
    state = algo.tell(started(algo), Batch([[-1] * 5, BEST], [False, True]), [0, 1])
    assert best(algo, state) == (list(BEST), 1)


def test_traced_points_outside_the_space_are_ignored():
    algo = toy.algorithm("ea")
    state = started(algo)
    assert_same(jax.jit(algo.tell)(state, Batch(FOREIGN + 2), floats(1, 2, 3)), state)


@pytest.mark.parametrize(
    ("batch", "values", "words"),
    [
        (FOREIGN, [1, 2, 3], r"jaxdd.Batch\(points\)"),
        (Batch(FOREIGN + 1), [1, 2, 3], "batch.x is outside the space: slot 0"),
        (Batch(FOREIGN / 2), [1, 2, 3], "integer indices"),
        (Batch(FOREIGN[0]), [1], "batch.x must have shape"),
        (Batch(FOREIGN, [True]), [1, 2, 3], "batch.valid"),
        (Batch(FOREIGN), [1, 2], r"values must have shape \(3,\)"),
    ],
)
def test_a_bad_batch_is_refused(batch, values, words):
    algo = toy.algorithm("ea")
    with pytest.raises((ValueError, TypeError), match=words):
        algo.tell(started(algo), batch, values)


def test_an_infeasible_start_is_refused():
    with pytest.raises(ValueError, match="start is not feasible"):
        toy.algorithm("ea", allowed=X[0] == 1).init(KEYS[0], START)
