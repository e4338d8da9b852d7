"""The ask/tell core: what every algorithm does around its selection scheme."""

import dataclasses
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxdd import _checks, _feasible
from jaxdd._feasible import Feasible
from jaxdd._grid import Grid
from jaxdd._pytree import pytree, select, static
from jaxdd.algorithms._ranking import Scored
from jaxdd.distances._slotwise import Distance
from jaxdd.space import as_point, check_point


class Batch(NamedTuple):
    """Points to evaluate. `Batch(x)` alone wraps points that the algorithm did not ask for.

    Attributes:
        x: int32[b, n] points.
        valid: bool[b], the rows to evaluate. The others' values are ignored.
        info: What the algorithm needs in order to learn from this batch.
    """

    x: jax.Array
    valid: jax.Array | None = None
    info: Any = None


class Scheme(Protocol):
    """A selection scheme. It sees neither the budget nor which point is the start."""

    @property
    def searches(self) -> bool:
        """Whether `ask` runs an inner search of varying length."""

    def init(self, key: jax.Array, x: jax.Array) -> Any:
        """The state around x [n], which is not evaluated yet."""

    def ask(self, key: jax.Array, state: Any) -> tuple[jax.Array, Any, Any]:
        """Points [b, n], the new state, and their info."""

    def tell(self, state: Any, rows: Scored, valid: jax.Array, info: Any, own: jax.Array) -> Any:
        """Take in b rows. Unless `own` holds, `info` is None or does not describe them."""

    def diagnostics(self, state: Any) -> dict[str, jax.Array]: ...


@pytree
class Record:
    """What a run has achieved and spent, whatever its scheme went on to keep."""

    best: Scored
    evaluations: jax.Array
    failures: jax.Array

    def add(self, rows: Scored, valid: jax.Array) -> "Record":
        best = rows.best(valid)
        first = (self.evaluations == 0) & jnp.any(valid)
        return Record(
            select(best.beats(self.best) | first, best, self.best),
            self.evaluations + jnp.sum(valid, dtype=jnp.int32),
            self.failures + jnp.sum(valid & rows.failed, dtype=jnp.int32),
        )


@pytree
class State:
    search: Any
    record: Record
    start: jax.Array
    asks: jax.Array


@pytree
class Info:
    own: jax.Array  # False for the start point
    detail: Any


@pytree
class Algorithm:
    """An optimiser as three pure functions, which jit and vmap. Get one from `make_algorithm`.

    Example:
        >>> algo = jaxdd.make_algorithm("ea", jaxdd.Space([2] * 8))
        >>> state = algo.init(jax.random.key(0))
        >>> for key in jax.random.split(jax.random.key(1), 200):
        ...     batch, state = algo.ask(key, state)
        ...     state = algo.tell(state, batch, batch.x.sum(axis=1))
        >>> algo.best(state)[0].tolist()
        [0, 0, 0, 0, 0, 0, 0, 0]
    """

    scheme: Scheme
    grid: Grid
    distance: Distance
    feasible: Feasible
    name: str = static()

    def __repr__(self) -> str:
        return f"<Algorithm {self.name!r} on {self.grid.n} slots>"

    def init(self, key: jax.Array, start: ArrayLike | None = None) -> State:
        """The first state. The first batch asked for is `start`, or else a random point."""
        _checks.key(key)
        return self._init(key, self.check_start(start))

    @jax.jit
    def ask(self, key: jax.Array, state: State) -> tuple[Batch, State]:
        """The next points to evaluate. It may be called again before `tell`."""
        x, search, detail = self.scheme.ask(key, state.search)
        own = state.asks > 0
        x = jnp.where(own, x, state.start[None])
        valid = _feasible.allowed(self.feasible, x) & (own | (jnp.arange(len(x)) == 0))
        valid &= self.grid.contains(x)  # a traced start could not be checked
        state = dataclasses.replace(state, search=search, asks=state.asks + 1)
        return Batch(x, valid, Info(own, detail)), state

    def tell(
        self, state: State, batch: Batch, values: ArrayLike, violations: ArrayLike | None = None
    ) -> State:
        """Take in the values [b] of any earlier batch, or of foreign points. Lower is better.

        Positive `violations` [b] rank behind all smaller ones, whatever the value. NaN ranks last.
        """
        if not isinstance(batch, Batch):
            raise TypeError("batch must come from ask, or be jaxdd.Batch(points)")
        x, valid = jnp.asarray(batch.x), _as_array(batch.valid)
        if valid is not None and (valid.shape != x.shape[:1] or valid.dtype != bool):
            raise ValueError(f"batch.valid must be one truth value a row, not {batch.valid}")
        if batch.info is None and not _checks.is_traced(batch):
            rows = np.asarray(batch.x)
            for row in rows if valid is None else rows[np.asarray(batch.valid)]:
                check_point(self.grid, row, "a row of batch.x")
        batch = Batch(x, valid, batch.info)
        return self._tell(state, batch, _as_array(values), _as_array(violations))

    def best(self, state: State) -> tuple[jax.Array, jax.Array]:
        """The best point [n] told so far, and its value."""
        return state.record.best.x, state.record.best.value

    def check_start(self, start: ArrayLike | None) -> jax.Array | None:
        if start is None:
            return None
        start = as_point(self.grid, start, "start")
        if self.feasible is not None:
            allowed = self.feasible(start)
            if not _checks.is_traced(allowed) and not allowed:
                raise ValueError(f"start is not feasible: {start.tolist()}")
        return start

    @jax.jit
    def _init(self, key: jax.Array, start: jax.Array | None) -> State:
        start_key, key = jax.random.split(key)
        x = _feasible.draw(start_key, self.grid, self.feasible) if start is None else start
        zero = jnp.int32(0)
        return State(self.scheme.init(key, x), Record(Scored.unknown(x), zero, zero), x, zero)

    @jax.jit
    def _tell(
        self, state: State, batch: Batch, values: jax.Array, violations: jax.Array | None
    ) -> State:
        rows = score(batch.x, values, violations, self.grid, state.record.best.value.dtype)
        valid = self.grid.contains(rows.x)
        if batch.valid is not None:
            valid &= batch.valid
        info = batch.info or Info(jnp.zeros((), bool), None)
        # A foreign point that the predicate rules out ranks behind all that it allows.
        if batch.info is None and self.feasible is not None:
            ruled_out = ~_feasible.allowed(self.feasible, rows.x)
            rows = Scored(rows.x, rows.value, jnp.where(ruled_out, jnp.inf, rows.violation))
        search = self.scheme.tell(state.search, rows, valid, info.detail, info.own)
        return dataclasses.replace(state, search=search, record=state.record.add(rows, valid))


def score(
    x: jax.Array, values: jax.Array, violations: jax.Array | None, grid: Grid, dtype: Any
) -> Scored:
    """Rows with their outcomes in one form: no violation is negative, and NaN in one fails it."""
    if x.ndim != 2 or x.shape[1] != grid.n or not len(x):
        raise ValueError(f"batch.x must have shape (b, {grid.n}), not {x.shape}")
    violations = jnp.zeros(len(x), dtype) if violations is None else violations
    for name, array in (("values", values), ("violations", violations)):
        if array.shape != (len(x),):
            raise ValueError(f"{name} must have shape ({len(x)},), one a row, not {array.shape}")
    values, violations = values.astype(dtype), violations.astype(dtype)
    failed = jnp.isnan(values) | jnp.isnan(violations)
    violations = jnp.where(failed, 0, jnp.maximum(violations, 0))
    return Scored(x.astype(jnp.int32), jnp.where(failed, jnp.nan, values), violations)


def _as_array(values: ArrayLike | None) -> jax.Array | None:
    return None if values is None else jnp.asarray(values)
