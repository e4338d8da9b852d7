"""The archive, against a dict of all readings."""

import hypothesis
import jax
import numpy as np
import pytest
from hypothesis import strategies as st

import jaxdd
from jaxdd._core.outcome import Outcome
from jaxdd.schemes._archive import Archive, ArchiveSize
from jaxdd.schemes._scored import Scored

pytestmark = pytest.mark.usefixtures("strict")

GRID, YES = jaxdd.Space([30, 30], unordered=True).grid, np.ones(1, bool)


def empty(best, latest):
    return Archive.empty(ArchiveSize(best, latest), np.zeros(2, np.int32))


@jax.jit
def add(archive, x, value, new=YES):
    return archive.add(GRID, Scored(x[None], Outcome.of(value[None], np.zeros(1, "f4"))), YES, new)


def held(archive, among):
    rows = jax.device_get(archive.entries)
    return sorted(rows.point.x[getattr(rows, among) > 0].max(axis=1).tolist())


@hypothesis.given(st.permutations(range(20)))
def test_it_holds_the_best_and_the_latest_others(order):
    archive = empty(3, 4)
    for item in order:
        archive = add(archive, np.int32([item, 0]), np.float32(item))
    assert held(archive, "elite") == [0, 1, 2]
    assert len(held(archive, "told")) == 7
    assert set(order[-3:]) <= set(held(archive, "told"))
    assert (archive.tally.evaluations, archive.tally.best.x.tolist()) == (20, [0, 0])


@hypothesis.given(
    st.lists(st.tuples(st.integers(1, 3), st.integers(-9, 9) | st.just(np.nan)), max_size=12)
)
def test_replicates_merge_whatever_the_order_of_their_slots(readings):
    archive = empty(2, 2)
    for turn, (item, value) in enumerate(readings):
        archive = add(archive, np.int32([item, 0][:: (-1) ** turn]), np.float32(value))
    rows = jax.device_get(archive.entries)
    assert held(archive, "told") == sorted({item for item, _ in readings})
    for row in np.flatnonzero(rows.told):
        values = [v for item, v in readings if item == rows.point.x[row].max() and not np.isnan(v)]
        assert (rows.readings[row], rows.point.outcome.failed[row]) == (len(values), not values)
        if values:
            found = rows.point.outcome.value[row], rows.squares[row]
            np.testing.assert_allclose(
                found, [np.mean(values), len(values) * np.var(values)], atol=1e-3
            )


def test_a_point_is_pending_until_it_is_told_and_an_answer_from_memory_is_not_counted():
    x = np.int32([[4, 0], [5, 0], [6, 0]])
    archive = empty(1, 3).expect(GRID, x, np.array([True, False, True]))
    assert (held(archive, "pending"), held(archive, "told")) == ([4, 6], [])
    archive = add(add(archive, x[0], np.float32(1)), x[0], np.float32(1), ~YES)
    assert (held(archive, "pending"), held(archive, "told")) == ([6], [4])
    assert archive.tally.evaluations == archive.entries.readings.sum() == 1
