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
from jaxdd.schemes._estimate import CAUTION, Estimate, estimate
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
        point: Its outcome is the mean of its readings, or a failure while there is none.
        fingerprint: The grid's, by which it is found again.
        readings: How many of its evaluations gave a value.
        squares: The sum of their values' squared deviations from their mean.
        told: Whether any evaluation of it has ended.
        pending: Whether it was asked for, and not told since.
        elite: Whether it is among the best, which newer points do not push out.
        touched: When it was last asked for or told; 0 for an empty row.
    """

    point: Scored
    fingerprint: jax.Array
    readings: jax.Array
    squares: jax.Array
    told: jax.Array
    pending: jax.Array
    elite: jax.Array
    touched: jax.Array

    @staticmethod
    def blank(x: jax.Array, fingerprint: jax.Array) -> "Entry":
        zero, no = (jnp.zeros(x.shape[:-1], kind) for kind in (jnp.int32, bool))
        return Entry(Scored.unknown(x), fingerprint, zero, jnp.zeros(zero.shape), no, no, no, zero)

    def with_reading(self, new: Outcome) -> "Entry":
        """Each row after one more evaluation. Welford's update keeps equal readings' mean exact."""
        old, count = self.point.outcome, self.readings + 1

        def mean(before: jax.Array, reading: jax.Array) -> jax.Array:
            moved = before + (reading - before) / count.astype(before.dtype)
            return jnp.where(jnp.isfinite(moved), moved, jnp.maximum(before, reading))

        merged = Outcome(new.failed, mean(old.violation, new.violation), mean(old.value, new.value))
        spread = (new.value - old.value) * (new.value - merged.value)
        read = dataclasses.replace(
            self,
            point=Scored(self.point.x, select(old.failed, new, merged)),
            readings=count,
            squares=self.squares + jnp.where(jnp.isfinite(spread), spread, 0),
        )
        return select(new.failed, self, read)


@pytree
class Archive:
    """A fixed number of points, own, imported and pending alike, and the run's `tally`.

    A scheme that keeps what it needs by itself asks for no rows, which then cost nothing.
    """

    tally: Tally
    rows: Entry | None
    most_elite: int = static()

    @staticmethod
    def empty(size: ArchiveSize, start: jax.Array) -> "Archive":
        m = sum(size)
        rows = Entry.blank(jnp.tile(start, (m, 1)), jnp.zeros(m, jnp.uint32)) if m else None
        return Archive(Tally.empty(start), rows, size.best)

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
            rows, here = _make_room(rows, grid, x, counts)
            return dataclasses.replace(rows, pending=rows.pending | here)

        return self._for_each(one, x, valid)

    def add(self, grid: Grid, points: Scored, valid: jax.Array, new: jax.Array) -> "Archive":
        """Take in the `valid` [b] rows. Those that are not `new` [b] were answered from memory."""

        def one(rows: Entry, point: Scored, counts: jax.Array, is_new: jax.Array) -> Entry:
            rows, here = _make_room(rows, grid, point.x, counts)
            rows = _in_rows(here & (is_new | ~rows.told), rows.with_reading(point.outcome), rows)
            rows = dataclasses.replace(rows, told=rows.told | here, pending=rows.pending & ~here)
            return self._promote(rows, here) if self.most_elite else rows

        tally = self.tally.join(Tally.of(points, valid & new))
        return dataclasses.replace(self._for_each(one, points, valid, new), tally=tally)

    def forget_values(self) -> "Archive":
        """The archive with its counts and its best point, but with no outcome."""
        tally = dataclasses.replace(self.tally, best=Scored.unknown(self.tally.best.x))
        rows = self.rows and Entry.blank(self.rows.point.x, self.rows.fingerprint)
        return Archive(tally, rows, self.most_elite)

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


def _make_room(rows: Entry, grid: Grid, x: jax.Array, counts: jax.Array) -> tuple[Entry, jax.Array]:
    """If it `counts`, touch the row of x [n], or a new one in place of the oldest that may go.

    Also returns a mask [m] of that row. Masks make far fewer kernels than indices do.
    """
    fingerprint = grid.fingerprint(x)
    holds_x = (rows.touched > 0) & (rows.fingerprint == fingerprint)
    age = jnp.where(rows.elite, checks.INT32_MAX, rows.touched)
    index = jax.lax.argmin(jnp.where(holds_x, -1, age), 0, jnp.int32)
    here = counts & (jnp.arange(len(age), dtype=jnp.int32) == index)
    touched = jnp.where(here, jnp.max(rows.touched) + 1, rows.touched)
    rows = _in_rows(here & ~holds_x, Entry.blank(x[None], fingerprint), rows)
    return dataclasses.replace(rows, touched=touched), here


def _in_rows(mask: jax.Array, new: Entry, old: Entry) -> Entry:
    """`new` in the rows of the `mask` [m], and `old` in the others."""

    def merge(a: jax.Array, b: jax.Array) -> jax.Array:
        return b if a is b else jnp.where(mask.reshape(-1, *[1] * (b.ndim - 1)), a, b)

    return jax.tree.map(merge, new, old)
