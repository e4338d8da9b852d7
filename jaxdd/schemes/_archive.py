"""What a run remembers, whatever its scheme: its counts, and its best and latest points."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxdd._core import checks
from jaxdd._core.checks import Scalar
from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import pytree, scan_rows, select, static
from jaxdd.goals import Goals
from jaxdd.schemes._estimate import CAUTION, Estimate, estimate
from jaxdd.schemes._frontier import Frontier, by_name
from jaxdd.schemes._scored import Scored, first_least
from jaxdd.space import Grid


class ArchiveSize(NamedTuple):
    """An archive holds the `best` best different points, and the `latest` others."""

    best: int = 0
    latest: int = 0

    def for_noise(self) -> "ArchiveSize":
        """Large enough for the replicates of good points to meet."""
        return ArchiveSize(max(self.best, 32), max(self.latest, 32))


@pytree
class Tally:
    """What a run has achieved and spent."""

    best: Scored
    evaluations: jax.Array
    failures: jax.Array

    @staticmethod
    def empty(start: jax.Array) -> "Tally":
        return Tally(Scored.unknown(start), jnp.int32(0), jnp.int32(0))

    @staticmethod
    def of(rows: Scored, counted: jax.Array) -> "Tally":
        """Of the rows [b] for which `counted` [b] holds."""
        failures = jnp.sum(counted & rows.outcome.failed, dtype=jnp.int32)
        return Tally(rows.best(counted), jnp.sum(counted, dtype=jnp.int32), failures)

    def gains_from(self, later: "Tally") -> jax.Array:
        """Whether the `later` evaluations bring a new best point."""
        return later.best.beats(self.best) | ((self.evaluations == 0) & (later.evaluations > 0))

    def join(self, later: "Tally") -> "Tally":
        best = select(self.gains_from(later), later.best, self.best)
        return Tally(best, self.evaluations + later.evaluations, self.failures + later.failures)


@pytree
class Entry:
    """A point of the archive. The archive stacks m of them, so every field gains an axis [m].

    Attributes:
        point: Its outcome is the mean of its readings, or a failure while there is none. With
            several objectives, its value is its lag behind the front.
        fingerprint: The grid's, by which it is found again.
        readings: How many of its evaluations gave a value.
        squares: The sum of their values' squared deviations from their mean.
        told: Whether any evaluation of it has ended.
        pending: Whether it was asked for, and not told since.
        elite: Whether it is among the best, which newer points do not push out.
        touched: When it was last asked for or told; 0 for an empty row.
        outputs: With goals, [c], the means of its readings'.
    """

    point: Scored
    fingerprint: jax.Array
    readings: jax.Array
    squares: jax.Array
    told: jax.Array
    pending: jax.Array
    elite: jax.Array
    touched: jax.Array
    outputs: Any

    @staticmethod
    def blank(x: jax.Array, fingerprint: jax.Array, goals: Goals | None) -> "Entry":
        zero, no = (jnp.zeros(x.shape[:-1], kind) for kind in (jnp.int32, bool))
        outputs = goals and jnp.zeros((*zero.shape, len(goals.columns)))
        return Entry(
            Scored.unknown(x), fingerprint, zero, jnp.zeros(zero.shape), no, no, no, zero, outputs
        )

    def with_reading(self, new: Outcome, outputs: jax.Array | None = None) -> "Entry":
        """Each row after one more evaluation. Welford's update keeps equal readings' mean exact."""
        old, count = self.point.outcome, self.readings + 1

        def mean(before: jax.Array, reading: jax.Array) -> jax.Array:
            moved = before + (reading - before) / count.astype(before.dtype).reshape(
                *[1] * (before.ndim - 1), -1
            )
            return jnp.where(jnp.isfinite(moved), moved, jnp.maximum(before, reading))

        merged = Outcome(new.failed, mean(old.violation, new.violation), mean(old.value, new.value))
        spread = (new.value - old.value) * (new.value - merged.value)
        means = None
        if outputs is not None:  # the first is the first objective
            means = jnp.where(
                old.failed[:, None], outputs[None], mean(self.outputs.T, outputs[:, None]).T
            )
            spread = jnp.where(
                old.failed, 0, (outputs[0] - self.outputs[:, 0]) * (outputs[0] - means[:, 0])
            )
        read = dataclasses.replace(
            self,
            point=Scored(self.point.x, select(old.failed, new, merged)),
            readings=count,
            outputs=means,
            squares=self.squares + jnp.where(jnp.isfinite(spread), spread, 0),
        )
        return select(new.failed, self, read)


@pytree
class Archive:
    """A fixed number of points, own, imported and pending alike, and the run's `tally`.

    A scheme that keeps what it needs by itself asks for no rows, which then cost nothing. A run
    with goals also has a `front`. If it is `averaged`, that is made anew from the rows' means.
    """

    tally: Tally
    rows: Entry | None
    most_elite: int = static()
    front: Frontier | None = None
    averaged: bool = static(default=False)

    @staticmethod
    def empty(
        size: ArchiveSize, start: jax.Array, goals: Goals | None = None, noisy: bool = False
    ) -> "Archive":
        m = sum(size)
        rows = Entry.blank(jnp.tile(start, (m, 1)), jnp.zeros(m, jnp.uint32), goals) if m else None
        front = Frontier.empty(goals, start) if goals else None
        return Archive(Tally.empty(start), rows, size.best, front, noisy)

    @property
    def goals(self) -> Goals | None:
        return self.front.goals if self.front else None

    @property
    def is_trade_off(self) -> bool:
        return self.goals is not None and self.goals.is_trade_off

    @property
    def entries(self) -> Entry:
        """The rows, for a scheme that asked for some."""
        assert self.rows is not None
        return self.rows

    def estimate(self, caution: Scalar = CAUTION) -> Estimate:
        """The row that is the answer if the objective is noisy."""
        rows = self.entries
        return estimate(rows.point.outcome, rows.readings, rows.squares, caution)

    def expect(self, grid: Grid, x: jax.Array, valid: jax.Array) -> "Archive":
        """Note that the `valid` [b] ones of x [b, n] are pending."""

        def one(rows: Entry, x: jax.Array, counts: jax.Array) -> Entry:
            rows, here = _make_room(rows, grid, x, counts, self.goals)
            return dataclasses.replace(rows, pending=rows.pending | here)

        return self._for_each(one, x, valid)

    def add(
        self,
        grid: Grid,
        points: Scored,
        valid: jax.Array,
        new: jax.Array,
        outputs: jax.Array | None = None,
    ) -> "Archive":
        """Take in the `valid` [b] rows. Those that are not `new` [b] were answered from memory.

        With goals, they have `outputs` [b, c].
        """

        def one(
            rows: Entry, point: Scored, counts: jax.Array, is_new: jax.Array, outputs: Any
        ) -> Entry:
            rows, here = _make_room(rows, grid, point.x, counts, self.goals)
            rows = _in_rows(
                here & (is_new | ~rows.told), rows.with_reading(point.outcome, outputs), rows
            )
            rows = dataclasses.replace(rows, told=rows.told | here, pending=rows.pending & ~here)
            return self._promote(rows, here) if self.most_elite else rows

        tally = self.tally.join(Tally.of(points, valid & new))
        added = self._for_each(one, self.ranked(points, outputs), valid, new, outputs)
        added = dataclasses.replace(added, tally=tally)
        return added if outputs is None else added._with_front(points, outputs, valid)

    def ranked(self, points: Scored, outputs: Any) -> Scored:
        """New points [b] as a scheme sees them: with several objectives, by their lag."""
        return (
            Scored(points.x, self.front.ranked(points.outcome, outputs)) if self.front else points
        )

    def forget_values(self) -> "Archive":
        """The archive with its counts and its best point, but with no outcome."""
        tally = dataclasses.replace(self.tally, best=Scored.unknown(self.tally.best.x))
        rows = self.rows and Entry.blank(self.rows.point.x, self.rows.fingerprint, self.goals)
        front = self.front and Frontier.empty(self.front.goals, tally.best.x)
        return dataclasses.replace(self, tally=tally, rows=rows, front=front)

    def _with_front(self, points: Scored, outputs: jax.Array, valid: jax.Array) -> "Archive":
        """With the front brought up to date, and the rows ranked against it."""
        front, rows = self.front, self.rows
        assert front is not None
        if rows is None:
            return dataclasses.replace(self, front=front.joined(points, outputs, valid))
        x, outcome = rows.point.x, rows.point.outcome
        if self.averaged:  # a limit is on the mean, unless the predicate rules the point out
            judged = front.goals.outcome(by_name(front.goals, rows.outputs))
            stays = outcome.failed | (outcome.violation == jnp.inf)
            outcome = select(stays, outcome, judged)
            among = rows.told
            if not self.is_trade_off:
                place = estimate(outcome, rows.readings, rows.squares).place
                among = jnp.arange(len(among)) == place
            front = front.of(Scored(x, outcome), rows.outputs, among)
        else:
            front = front.joined(points, outputs, valid)
        point = Scored(x, front.ranked(outcome, rows.outputs, members=True))
        return dataclasses.replace(self, front=front, rows=dataclasses.replace(rows, point=point))

    def _for_each(self, enter: Callable[..., Entry], *batch: Any) -> "Archive":
        if self.rows is None:
            return self
        rows, _ = scan_rows(lambda rows, row: (enter(rows, *row), None), self.rows, batch)
        return dataclasses.replace(self, rows=rows)

    def _promote(self, rows: Entry, here: jax.Array) -> Entry:
        """Make the row that is `here` [m] elite. If that makes too many, the worst one goes."""
        elite, (failed, violation, value) = rows.elite | here, rows.point.outcome
        worst = first_least(~elite, ~failed, -violation, -value, rows.touched)
        too_many = jnp.sum(elite, dtype=jnp.int32) > self.most_elite
        goes = too_many & (jnp.arange(len(elite), dtype=jnp.int32) == worst)
        return dataclasses.replace(rows, elite=elite & ~goes)


def _make_room(
    rows: Entry, grid: Grid, x: jax.Array, counts: jax.Array, goals: Goals | None
) -> tuple[Entry, jax.Array]:
    """If it `counts`, touch the row of x [n], or a new one in place of the oldest that may go.

    Also returns a mask [m] of that row. Masks make far fewer kernels than indices do.
    """
    fingerprint = grid.fingerprint(x)
    holds_x = (rows.touched > 0) & (rows.fingerprint == fingerprint)
    age = jnp.where(rows.elite, checks.INT32_MAX, rows.touched)
    index = jax.lax.argmin(jnp.where(holds_x, -1, age), 0, jnp.int32)
    here = counts & (jnp.arange(len(age), dtype=jnp.int32) == index)
    touched = jnp.where(here, jnp.max(rows.touched) + 1, rows.touched)
    rows = _in_rows(here & ~holds_x, Entry.blank(x[None], fingerprint, goals), rows)
    return dataclasses.replace(rows, touched=touched), here


def _in_rows(mask: jax.Array, new: Entry, old: Entry) -> Entry:
    """`new` in the rows of the `mask` [m], and `old` in the others."""

    def merge(a: jax.Array, b: jax.Array) -> jax.Array:
        return b if a is b else jnp.where(mask.reshape(-1, *[1] * (b.ndim - 1)), a, b)

    return jax.tree.map(merge, new, old)
