"""An algorithm's batches as a stream of new points, one at a time.

The same calls always give the same points, so a search is restored by making its calls again. It
runs in x64, to rank Python's floats exactly.
"""

import copy
import dataclasses
import functools
import heapq
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import checks
from jaxdd._core.checks import nan_allowed
from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import find, stack, take
from jaxdd._core.tracing import key_shape
from jaxdd.algorithms import Algorithm, Batch, State
from jaxdd.drivers import HOST_PATIENCE, Origins, init_key, origins
from jaxdd.functions import OwnPart, are_feasible, draw_feasible
from jaxdd.host._campaign import Campaign
from jaxdd.host._elsewhere import Elsewhere
from jaxdd.host._journal import JournalPath
from jaxdd.schemes import OwnScheme, Scored
from jaxdd.space import Space, read_start

# Asks that may bring no new point before one is sought elsewhere: at most, and after a dry spell.
_DRY, _DRY_AGAIN = 500, 20
_WARY = 5  # errors in a row, after which points are chosen to work and not to improve
_PARENTS = 32
_SUGGESTED = 50  # batches


class _OpenBatch(NamedTuple):
    """A batch, and the numbers of the evaluations that answer its valid rows so far."""

    batch: Batch
    rows: np.ndarray
    numbers: tuple[int, ...] = ()

    @property
    def is_numbered(self) -> bool:
        return len(self.numbers) == len(self.rows)


class AlgorithmSearch:
    """A `Search` in which a repeated point shares the first one's number, unless it is `noisy`.

    Attributes:
        origins: How each numbered point came about, if it is `traced`.
    """

    def __init__(
        self, algo: Algorithm, seed: int, start: jax.Array | None, noisy: bool, traced: bool = False
    ) -> None:
        with jax.enable_x64(True):
            self.algo, self._key = jax.device_put(algo), jax.random.key(seed)
        self._start, self._noisy = start, noisy
        self._state: State | None = None
        self._open: tuple[_OpenBatch, ...] = ()
        self._numbers: dict[bytes, int] = {}
        self._foreign: dict[int, np.ndarray] = {}
        self._outcomes: dict[int, Outcome] = {}
        self._uncounted: frozenset[int] = frozenset()  # told here, but not yet to the algorithm
        self.origins: dict[int, Origins] | None = {} if traced else None
        self._points: dict[int, np.ndarray] = {}
        self._worked: list[np.ndarray] = []  # the points that gave no error
        self._errors, self._patience = 0, _DRY
        known = None if noisy else self._numbers
        self._elsewhere = Elsewhere(algo.grid, int(seed), self._allowed, known)

    def allows(self, x: np.ndarray) -> bool:
        return bool(self._allowed(x[None])[0])

    def origin(self, batch: Batch, row: int) -> Origins:
        with jax.enable_x64(True), nan_allowed():
            return take(jax.device_get(origins(self.algo, batch)), row)

    @property
    def is_exhausted(self) -> bool:
        return len(self._numbers) >= self.algo.grid.size or self._elsewhere.is_finished

    @property
    def state(self) -> State:
        """It begins on first use, so that the best point told by then can be its start."""
        if self._state is None:
            told = [number for number in self._outcomes if number in self._foreign]
            start: Any = self._start
            if start is None and told:
                best = min(told, key=self._outcomes.__getitem__)
                if not self._outcomes[best].failed and self._outcomes[best].violation < np.inf:
                    start = self._foreign[best]
            with jax.enable_x64(True):
                self._state = self.algo.begin(
                    init_key(self._key), start, costly=True, noisy=self._noisy
                )
            for number in told:
                self._tell_foreign(number)
        return self._state

    def snapshot(self, finished: Mapping[int, tuple[np.ndarray, Outcome]]) -> State:
        """A copy of the state, with all `finished` points and outcomes in its archive."""
        twin = copy.copy(self)
        twin._foreign = dict(self._foreign)
        state = twin.state
        for number, (x, outcome) in finished.items():
            if number in twin._uncounted or number not in self._outcomes:
                with jax.enable_x64(True):
                    state = _archived(self.algo, state, x[None], stack([outcome]))
        return state

    def ask(self, number: int) -> np.ndarray | None:
        """int32[n]: a new point. If it finds none, the search stays as it was."""
        if self.is_exhausted:
            return None
        before = self.state, self._open, self._uncounted
        for attempt in range(HOST_PATIENCE):
            if not self._open or self._open[-1].is_numbered:
                batch = self._propose(number, attempt)
                if self.is_exhausted:
                    break
                self._open += (_OpenBatch(batch, np.flatnonzero(np.asarray(batch.valid))),)
            *earlier, opened = self._open
            for row in opened.rows[len(opened.numbers) :]:
                x = np.asarray(opened.batch.x)[row]
                answer = self._numbers.get(self.algo.grid.identity(x), number)
                opened = opened._replace(numbers=(*opened.numbers, answer))
                if answer == number:
                    self._open = (*earlier, opened)
                    dry = attempt >= self._patience
                    self._patience = _DRY_AGAIN if dry else min(_DRY, self._patience + _DRY_AGAIN)
                    self._remember(number, x)
                    if self.origins is not None:
                        self.origins[number] = self.origin(opened.batch, row)
                    return x
            self._open = tuple(earlier) if self._settle(opened) else (*earlier, opened)
        self._state, self._open, self._uncounted = before
        return None

    def suggestions(self, number: int) -> Iterator[np.ndarray]:
        """Points [n] that it might ask for next, old ones too. The search stays as it was."""
        state = self.state
        with jax.enable_x64(True):
            key = jax.random.fold_in(init_key(init_key(self._key)), number)
        for _ in range(_SUGGESTED):
            with jax.enable_x64(True):
                batch, state = _ask(self.algo, key, state, False)
            yield from np.asarray(batch.x)[np.asarray(batch.valid)]

    def reserve(self, number: int, x: np.ndarray) -> None:
        """Number a point x [n] that it did not ask for, and now never will."""
        self._foreign[number] = x
        self._remember(number, x)

    def tell(self, number: int, outcome: Outcome, crashed: bool) -> None:
        self._outcomes[number], self._uncounted = outcome, self._uncounted | {number}
        self._errors = self._errors + 1 if crashed else 0
        if not crashed:
            self._worked.append(self._points[number])
        if number in self._foreign and self._state is not None:
            self._tell_foreign(number)
        self._open = tuple(opened for opened in self._open if not self._settle(opened))

    def _remember(self, number: int, x: np.ndarray) -> None:
        self._points[number] = x
        if not self._noisy:
            self._numbers[self.algo.grid.identity(x)] = number

    def _allowed(self, rows: np.ndarray) -> np.ndarray:
        """bool[m]: which of rows [m, n] pass the predicate."""
        if self.algo.feasible is None:
            return np.ones(len(rows), bool)
        with jax.enable_x64(True):
            return np.asarray(_are_feasible(self.algo.feasible, rows))

    def _propose(self, number: int, attempt: int) -> Batch:
        # Points near a crashing one tend to crash too, which would pass for an outage.
        wary = attempt == 0 and self._errors >= (_WARY if self._worked else 1)
        x = None
        if wary and self._worked and number % 3:
            x = self._elsewhere.near(number, self._worked)
        elif attempt == self._patience:
            best = heapq.nsmallest(_PARENTS, self._outcomes, self._outcomes.__getitem__)
            x = self._elsewhere.anywhere(number, [self._points[n] for n in best or self._points])
        if x is not None:
            return _alone(x)
        with jax.enable_x64(True):
            if wary or attempt == self._patience + 1:
                return _anywhere(self.algo, self._key, number)
            batch, self._state = _ask(self.algo, self._key, self.state, self.origins is not None)
        return batch

    def _settle(self, opened: _OpenBatch) -> bool:
        """Tell the algorithm a batch, if all of its values are in."""
        if not opened.is_numbered or not all(n in self._outcomes for n in opened.numbers):
            return False
        self._tell(opened.batch, dict(zip(opened.rows, opened.numbers, strict=True)))
        return True

    def _tell_foreign(self, number: int) -> None:
        self._tell(_alone(self._foreign.pop(number)), {0: number})

    def _tell(self, batch: Batch, numbers: Mapping[int, int]) -> None:
        """Tell a batch whose valid rows are answered by the evaluations with these numbers."""
        state, rows = self.state, np.zeros((4, len(batch.x)))
        for row, number in numbers.items():
            rows[:, row] = *self._outcomes[number], number in self._uncounted
            self._uncounted -= {number}
        with jax.enable_x64(True):
            self._state = _learn(self.algo, state, batch, rows)


def open_campaign(
    space: Space,
    algo: Algorithm,
    *,
    maximize: bool,
    seed: int,
    start: Any,
    noisy: bool,
    journal: JournalPath | None,
    trace: bool = False,
) -> Campaign[AlgorithmSearch]:
    """A campaign of this algorithm, which goes on from the `journal` if that exists."""
    start = algo.check_start(read_start(space, start))
    if find(OwnPart, algo) or isinstance(algo.scheme, OwnScheme):
        _try_in_x64(algo, noisy)
    search = functools.partial(AlgorithmSearch, algo, checks.seed(seed), start, noisy, trace)
    return Campaign(space, search, maximize, journal, noisy)


def _alone(x: np.ndarray) -> Batch:
    return Batch(x[None], np.ones(1, bool))  # type: ignore[arg-type]


def _try_in_x64(algo: Algorithm, noisy: bool) -> None:
    """Users' parts were tried in another precision, and must not fail after a paid evaluation."""

    def step(key: jax.Array) -> State:
        batch, state = algo.ask(key, algo.begin(key, None, costly=True, noisy=noisy))
        return algo.tell(state, batch, jnp.zeros(len(batch.x)))

    try:
        with jax.enable_x64(True):
            jax.eval_shape(step, key_shape())
    except (TypeError, ValueError) as error:
        labels = [part.label for kind in (OwnPart, OwnScheme) for part in find(kind, algo)]  # type: ignore[attr-defined]
        raise TypeError(
            f"{' or '.join(labels)} fails under jax.enable_x64, in which a search on the host "
            f"runs: name the dtypes of its arrays and random draws. The error was: {error}"
        ) from error


_are_feasible = jax.jit(are_feasible)


@jax.jit
def _learn(algo: Algorithm, state: State, batch: Batch, rows: jax.Array) -> State:
    """Outcomes, and whether each is new, come as one array [4, b]: each array costs a transfer."""
    return algo.learn(state, batch, Outcome(rows[0] > 0, rows[1], rows[2]), rows[3] > 0)


@jax.jit
def _archived(algo: Algorithm, state: State, x: jax.Array, outcome: Outcome) -> State:
    counts = jnp.ones(1, bool)
    archive = state.archive.add(algo.grid, Scored(x, outcome), counts, counts)
    return dataclasses.replace(state, archive=archive)


@functools.partial(jax.jit, static_argnums=3)
def _ask(algo: Algorithm, key: jax.Array, state: State, traced: bool) -> tuple[Batch, State]:
    batch, state = algo.ask(jax.random.fold_in(key, state.asks), state)
    # Every array that leaves compiled code costs time, and only a trace reads this one.
    return batch if traced else batch._replace(
        info=dataclasses.replace(batch.info, best=None)
    ), state


@jax.jit
def _anywhere(algo: Algorithm, key: jax.Array, number: int) -> Batch:
    key = jax.random.fold_in(init_key(key), number)
    rows = draw_feasible(key, algo.grid, algo.feasible)[None]
    return Batch(rows, jnp.asarray(are_feasible(algo.feasible, rows)))
