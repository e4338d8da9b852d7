"""An algorithm's batches as a stream of new points, one at a time.

The same calls always give the same points, so a search is restored by making its calls again.
"""

import copy
import dataclasses
import functools
import heapq
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxdd._core import checks
from jaxdd._core.outcome import Outcome
from jaxdd._core.placement import on_cpu
from jaxdd.algorithms import Algorithm, Batch, State, prepared
from jaxdd.drivers import HOST_PATIENCE, Origins
from jaxdd.evaluators import Reading
from jaxdd.goals import VIOLATION, Goals, maximizes
from jaxdd.host._campaign import Campaign
from jaxdd.host._elsewhere import Elsewhere
from jaxdd.host._journal import JournalPath
from jaxdd.host._steps import Steps, try_in_x64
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
        self,
        algo: Algorithm,
        seed: int,
        start: jax.Array | None,
        noisy: bool,
        traced: bool = False,
        goals: Goals | None = None,
    ) -> None:
        goals = goals and goals.keeping([VIOLATION])  # the other outputs do not bear on the search
        self.steps = Steps(algo, seed, noisy, traced, goals)
        self._columns = goals.columns if goals else ()
        self.algo = self.steps.algo
        self._start, self._noisy = start, noisy
        self._state: State | None = None
        self._open: tuple[_OpenBatch, ...] = ()
        self._numbers: dict[bytes, int] = {}
        self._foreign: dict[int, np.ndarray] = {}
        self._outcomes: dict[int, Outcome] = {}
        self._outputs: dict[int, list[float]] = {}
        self._uncounted: frozenset[int] = frozenset()  # told here, but not yet to the algorithm
        self.origins: dict[int, Origins] | None = {} if traced else None
        self._points: dict[int, np.ndarray] = {}
        self._worked: list[np.ndarray] = []  # the points that gave no error
        self._errors, self._patience = 0, _DRY
        known = None if noisy else self._numbers
        self._elsewhere = Elsewhere(algo.grid, int(seed), self.steps.allowed, known)

    def allows(self, x: np.ndarray) -> bool:
        return bool(self.steps.allowed(x[None])[0])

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
            self._state = self.steps.begin(start)
            for number in told:
                self._tell_foreign(number)
        return self._state

    def snapshot(self, finished: Mapping[int, tuple[np.ndarray, Outcome, Reading]]) -> State:
        """A copy of the state, with all `finished` points and outcomes in its archive."""
        twin = copy.copy(self)
        twin._foreign = dict(self._foreign)
        state = twin.state
        for number, (x, outcome, reading) in finished.items():
            if number in twin._uncounted or number not in self._outcomes:
                state = self.steps.archive(state, x, outcome, self._in_columns(reading))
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
                        self.origins[number] = self.steps.origin(opened.batch, row)
                    return x
            self._open = tuple(earlier) if self._settle(opened) else (*earlier, opened)
        self._state, self._open, self._uncounted = before
        return None

    def suggestions(self, number: int) -> Iterator[np.ndarray]:
        """Points [n] that it might ask for next, old ones too. The search stays as it was."""
        state = self.state
        for _ in range(_SUGGESTED):
            batch, state = self.steps.ask(state, aside=number)
            yield from np.asarray(batch.x)[np.asarray(batch.valid)]

    def catch_up(self, pending: Sequence[np.ndarray], rehearsals: int, started: bool) -> None:
        """Before its first ask, become like a search that had asked for its foreign points itself.

        Args:
            pending: Points [n] whose results are still to come.
            rehearsals: Asks whose points are dropped. A model learns its kernel a step at each.
            started: Whether the start needs no asking for.
        """
        before = dataclasses.replace(self.state, opening=np.array(not started))  # type: ignore[arg-type]
        after = before
        for _ in range(rehearsals):
            _, after = self.steps.ask(after, aside=0)
        search = self.algo.scheme.rehearsed(before.search, after.search)
        state = dataclasses.replace(before, search=search)
        self._state = functools.reduce(self.steps.expect, pending, state)
        self._patience = _DRY_AGAIN  # what it does not know to be tried, it would ask for often

    def reserve(self, number: int, x: np.ndarray) -> None:
        """Number a point x [n] that it did not ask for, and now never will."""
        self._foreign[number] = x
        self._remember(number, x)

    def tell(self, number: int, outcome: Outcome, reading: Reading) -> None:
        crashed, self._outputs[number] = reading.error is not None, self._in_columns(reading)
        self._outcomes[number], self._uncounted = outcome, self._uncounted | {number}
        self._errors = self._errors + 1 if crashed else 0
        if not crashed:
            self._worked.append(self._points[number])
        if number in self._foreign and self._state is not None:
            self._tell_foreign(number)
        self._open = tuple(opened for opened in self._open if not self._settle(opened))

    def _in_columns(self, reading: Reading) -> list[float]:
        outputs = {} if reading.failed else reading.outputs or {}
        return [outputs.get(name, 0.0) for name in self._columns]

    def _remember(self, number: int, x: np.ndarray) -> None:
        self._points[number] = x
        if not self._noisy:
            self._numbers[self.algo.grid.identity(x)] = number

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
        if wary:
            return self.steps.anywhere(number)
        batch, self._state = self.steps.ask(self.state)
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
        state, rows = self.state, np.zeros((4 + len(self._columns), len(batch.x)))
        for row, number in numbers.items():
            rows[:, row] = (
                *self._outcomes[number],
                number in self._uncounted,
                *self._outputs[number],
            )
            self._uncounted -= {number}
        self._state = self.steps.learn(state, batch, rows)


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
    goals: Goals | None = None,
) -> Campaign[AlgorithmSearch]:
    """A campaign of this algorithm, which goes on from the `journal` if that exists."""
    maximize = maximizes(goals, maximize)
    with on_cpu():
        start = algo.check_start(read_start(space, start))
        try_in_x64(algo, noisy)
        seed, algo = checks.seed(seed), prepared(algo)
    search = functools.partial(AlgorithmSearch, algo, seed, start, noisy, trace, goals)
    return Campaign(space, search, maximize, journal, noisy, goals)


def _alone(x: np.ndarray) -> Batch:
    return Batch(x[None], np.ones(1, bool))  # type: ignore[arg-type]
