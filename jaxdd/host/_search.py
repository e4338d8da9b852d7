"""An algorithm's batches as a stream of new points, one at a time.

The same calls always give the same points, so a search is restored by making its calls again. It
runs in x64, to rank Python's floats exactly.
"""

import copy
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd import _feasible
from jaxdd.algorithms._algorithm import Algorithm, Batch, State
from jaxdd.drivers._run import init_key
from jaxdd.host._evaluate import Outcome

_PATIENCE = 2000  # batches in a row that may bring no new point


class _Proposal(NamedTuple):
    """A batch, and the numbers of the evaluations that answer its valid rows so far."""

    batch: Batch
    rows: np.ndarray
    numbers: tuple[int, ...] = ()

    @property
    def is_numbered(self) -> bool:
        return len(self.numbers) == len(self.rows)


class Search:
    """Minimises. The caller numbers the evaluations, and a repeat shares the first one's number."""

    def __init__(self, algo: Algorithm, seed: int, start: jax.Array | None, noisy: bool) -> None:
        with jax.enable_x64(True):
            self.algo, self._key = jax.device_put(algo), jax.random.key(seed)
        self._start, self._noisy = start, noisy
        self._state: State | None = None
        self._open: tuple[_Proposal, ...] = ()
        self._numbers: dict[bytes, int] = {}
        self._foreign: dict[int, np.ndarray] = {}
        self._outcomes: dict[int, Outcome] = {}
        self._answered = False  # whether any evaluation has ended without an error

    def name(self, x: np.ndarray) -> bytes:
        """What is equal for the same point x [n]."""
        return np.asarray(np.sort(x) if self.algo.grid.unordered else x, np.int32).tobytes()

    @property
    def is_exhausted(self) -> bool:
        return len(self._numbers) >= self.algo.grid.size

    @property
    def state(self) -> State:
        """It begins on first use, so that the best point told by then can be its start."""
        if self._state is None:
            told = [number for number in self._outcomes if number in self._foreign]
            start: Any = self._start
            if start is None and told:
                best = min(told, key=lambda number: self._outcomes[number].rank())
                if not self._outcomes[best].failed and self._outcomes[best].violation < np.inf:
                    start = self._foreign[best]
            with jax.enable_x64(True):
                self._state = self.algo._init(init_key(self._key), start)
            for number in told:
                self._tell_foreign(number)
        return self._state

    def peek(self) -> State:
        """The state, without making a search begin that has not."""
        twin = copy.copy(self)
        twin._foreign = dict(self._foreign)
        return twin.state

    def ask(self, number: int) -> np.ndarray | None:
        """int32[n]: a new point. If it finds none, the search stays as it was."""
        if self.is_exhausted:
            return None
        before = self.state, self._open
        for attempt in range(_PATIENCE):
            if not self._open or self._open[-1].is_numbered:
                self._open += (self._propose(number, attempt),)
            *earlier, proposal = self._open
            for row in proposal.rows[len(proposal.numbers) :]:
                x = np.asarray(proposal.batch.x)[row]
                answer = self._numbers.get(self.name(x), number)
                proposal = proposal._replace(numbers=(*proposal.numbers, answer))
                if answer == number:
                    self._open = (*earlier, proposal)
                    self._remember(number, x)
                    return x
            self._open = tuple(earlier) if self._settle(proposal) else (*earlier, proposal)
        self._state, self._open = before
        return None

    def reserve(self, number: int, x: np.ndarray) -> None:
        """Number a point x [n] that it did not ask for, and now never will."""
        self._foreign[number] = x
        self._remember(number, x)

    def tell(self, number: int, outcome: Outcome) -> None:
        self._outcomes[number] = outcome
        self._answered |= outcome.error is None
        if number in self._foreign and self._state is not None:
            self._tell_foreign(number)
        self._open = tuple(proposal for proposal in self._open if not self._settle(proposal))

    def _remember(self, number: int, x: np.ndarray) -> None:
        if not self._noisy:
            self._numbers[self.name(x)] = number

    def _propose(self, number: int, attempt: int) -> _Proposal:
        with jax.enable_x64(True):
            # Points near a crashing one tend to crash too, which would pass for a broken objective.
            if self._outcomes and not self._answered and attempt == 0:
                batch = _anywhere(self.algo, self._key, number)
            else:
                batch, self._state = _ask(self.algo, self._key, self.state)
        return _Proposal(batch, np.flatnonzero(np.asarray(batch.valid)))

    def _settle(self, proposal: _Proposal) -> bool:
        """Tell the algorithm a batch, if all of its values are in."""
        if not proposal.is_numbered or not all(n in self._outcomes for n in proposal.numbers):
            return False
        scores = np.zeros((2, len(proposal.batch.x)))
        for row, number in zip(proposal.rows, proposal.numbers, strict=True):
            scores[:, row] = self._outcomes[number][:2]
        self._tell(proposal.batch, scores)
        return True

    def _tell_foreign(self, number: int) -> None:
        batch: Any = Batch(self._foreign.pop(number)[None], np.ones(1, bool))  # type: ignore[arg-type]
        self._tell(batch, np.array(self._outcomes[number][:2])[:, None])

    def _tell(self, batch: Batch, scores: np.ndarray) -> None:
        with jax.enable_x64(True):
            self._state = self.algo._tell(self.state, batch, *scores)


@jax.jit
def _ask(algo: Algorithm, key: jax.Array, state: State) -> tuple[Batch, State]:
    return algo.ask(jax.random.fold_in(key, state.asks), state)


@jax.jit
def _anywhere(algo: Algorithm, key: jax.Array, number: int) -> Batch:
    key = jax.random.fold_in(init_key(key), number)
    rows = _feasible.draw(key, algo.grid, algo.feasible)[None]
    return Batch(rows, jnp.asarray(_feasible.allowed(algo.feasible, rows)))
