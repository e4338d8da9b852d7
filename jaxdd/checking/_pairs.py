"""Near moves against uniform ones, in pairs that differ in nothing but their length.

Both moves of a pair leave the same parent and change the same slot. If the distance says nothing
about the objective, either is as likely as the other to change the value less, or to improve it.
That holds whatever the earlier pairs did, so a sign test applies although the parent climbs.
Here, as in the search, each entry of a point is called a slot.
"""

import contextlib
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np

from jaxdd._core.outcome import Outcome
from jaxdd.checking._probes import Ruler, movable, moves
from jaxdd.checking._sample import varies
from jaxdd.functions import DRAW_ROUNDS, DRAWS
from jaxdd.host import FURTHER_TRIES
from jaxdd.space import Grid

_SECONDS, _SMALLEST_POOL, _LARGEST_POOL = 0.25, 8, 128  # for the moves measured to choose a pair
_ROUND = 4  # pairs from one parent, unless there are workers for more
_FRUITLESS = 10  # parents in a row that offer no pair, before giving up

Rounds = Generator[list[np.ndarray], list[Outcome], None]
"""Gives points [n] to evaluate, and is sent their outcomes."""


class Pair(NamedTuple):
    """How a parent and its two moves did."""

    parent: Outcome
    near: Outcome
    uniform: Outcome

    @property
    def closer(self) -> int:
        """1 if the near move changed the outcome less, -1 if the uniform one did, else 0."""
        near, uniform = (list(map(_gap, move, self.parent)) for move in (self.near, self.uniform))
        return (near < uniform) - (near > uniform)

    @property
    def improved(self) -> tuple[bool, bool]:
        """Whether the near move, and whether the uniform one, is better than the parent."""
        return self.near.beats(self.parent), self.uniform.beats(self.parent)


class PairSearch:
    """A `Search` that spends a budget on pairs, and moves to the best point after each round.

    Attributes:
        used: The numbers of the evaluations that it has used, a journal's earlier ones included.
    """

    is_exhausted = False

    def __init__(
        self,
        rng: np.random.Generator,
        grid: Grid,
        ruler: Ruler,
        allowed: Callable[[np.ndarray], np.ndarray],
        start: np.ndarray | None,
        budget: int,
        width: int,
    ) -> None:
        self.rng, self.grid, self.ruler, self.allowed = rng, grid, ruler, allowed
        self.budget, self.width = budget, width
        self.pool = ruler.affords(_SECONDS, _SMALLEST_POOL, _LARGEST_POOL)
        self.pairs: list[Pair] = []
        self.used: list[int] = []
        self._numbers: dict[bytes, int] = {}
        self._outcomes: dict[int, Outcome] = {}
        self._rounds, self._round, self._placed = self._climbs(start), list[np.ndarray](), 0
        self._chosen: set[bytes] = set()
        free = np.flatnonzero(self.grid.free).tolist()
        # The slots whose moves may differ in length.
        self._graded = {slot for slot in free if self.grid.sizes[slot] > 2}
        self._turns: list[int] = []
        self._tried: dict[int, set[int]] = {slot: set() for slot in free}

    def allows(self, x: np.ndarray) -> bool:
        return bool(self.allowed(x[None])[0])

    def ask(self, number: int) -> np.ndarray | None:
        while self._placed < len(self._round) or self._begin_round():
            x, self._placed = self._round[self._placed], self._placed + 1
            self.used.append(self._numbers.setdefault(self.grid.identity(x), number))
            if self.used[-1] == number:
                return x
        return None

    def reserve(self, number: int, x: np.ndarray) -> None:
        self._numbers[self.grid.identity(x)] = number

    def tell(self, number: int, outcome: Outcome, reading: object) -> None:
        self._outcomes[number] = outcome

    def _begin_round(self) -> bool:
        """Whether there is another round. There is none until the last has its outcomes."""
        numbers = self.used[len(self.used) - len(self._round) :]
        if any(number not in self._outcomes for number in numbers):
            return False
        outcomes: Any = [self._outcomes[number] for number in numbers] or None
        self._round, self._placed = [], 0
        with contextlib.suppress(StopIteration):
            self._round = self._rounds.send(outcomes)
        return bool(self._round)

    def _climbs(self, start: np.ndarray | None) -> Rounds:
        """Climb from the `start` [n], if there is one, and then from random parents."""
        fruitless = 0
        while (x := self._new_parent() if start is None else start) is not None:
            start, before = None, len(self.pairs)
            yield from self._climb(x)
            failed = [self._outcomes[number].failed for number in self.used]
            fruitless = fruitless + 1 if len(self.pairs) == before and not failed[-1] else 0
            hopeless = all(failed) and len(failed) > FURTHER_TRIES
            spent = self.budget - len(self.used) < 3  # another parent needs a pair too
            if spent or hopeless or fruitless == _FRUITLESS or self.ruler.faults:
                return

    def _climb(self, x: np.ndarray) -> Rounds:
        """Evaluate x [n], and pairs from there on, until the budget or the new moves run out."""
        self._chosen.add(self.grid.identity(x))
        (parent,) = yield [x]
        while not parent.failed:
            wanted = min(max(_ROUND, self.width // 2), (self.budget - len(self.used)) // 2)
            rows = [move for _ in range(wanted) for move in self._pair(x)]
            if not rows or self.ruler.faults:
                return
            outcomes = yield rows
            self.pairs += [Pair(parent, *outcomes[at : at + 2]) for at in range(0, len(rows), 2)]
            if (best := min(outcomes)).beats(parent):
                x, parent = rows[outcomes.index(best)], best

    def _pair(self, x: np.ndarray) -> list[np.ndarray]:
        """A near and a uniform move [n] from x [n], or nothing if no new ones differ in length."""
        can_move = movable(self.grid, x)
        untried = {slot for slot in self._graded if can_move[slot]}
        while untried:
            self._turns = self._turns or self.rng.permutation(sorted(self._graded)).tolist()
            untried.discard(slot := self._turns.pop())
            if not can_move[slot]:
                continue
            rows = self._open(moves(self.rng, self.grid, x, slot, self.pool))
            # An item that was tried before would repeat its result, and so count twice.
            used = self._tried[slot]
            used.add(x[slot])
            fresh = rows[[item not in used for item in rows[:, slot]]]
            if pair := self._choose(x, fresh) or (len(fresh) < len(rows) and self._choose(x, rows)):
                used.update(move[slot] for move in pair)
                return pair
            if len(rows) >= min(self.pool, self.grid.sizes[slot] - 1):
                self._graded.remove(slot)
        # No slot ranks its own items, as with bits. The distance may still rank the slots.
        slots = self.rng.permutation(np.flatnonzero(can_move))[: self.pool]
        rows = np.concatenate([moves(self.rng, self.grid, x, slot, 1) for slot in slots])
        return self._choose(x, self._open(rows))

    def _choose(self, x: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
        """The nearest of rows [m, n], which are in random order, and any of the farther ones."""
        lengths = self.ruler(x, rows)
        if self.ruler.faults or not varies(lengths):
            return []
        farther = rows[lengths > lengths.min() * (1 + 1e-5)]
        pair = [rows[lengths.argmin()], farther[self.rng.integers(len(farther))]]
        names = set(map(self.grid.identity, pair))
        if len(names) < 2:  # two orders of one unordered point
            return []
        self._chosen |= names
        return pair

    def _open(self, rows: np.ndarray) -> np.ndarray:
        """Those of rows [m, n] that are new and feasible."""
        rows = rows[self.allowed(rows)]  # first, since it takes all rows in one call
        return rows[[self.grid.identity(row) not in self._chosen for row in rows]]

    def _new_parent(self) -> np.ndarray | None:
        for _ in range(DRAW_ROUNDS if len(self._chosen) < self.grid.size else 0):
            if len(rows := self._open(self.grid.draw(self.rng, DRAWS))):
                return rows[0]
        if not self._chosen:
            raise ValueError(
                f"none of {DRAW_ROUNDS * DRAWS:,} random points is feasible: give a feasible start"
            )
        return None


def _gap(new: float, old: float) -> float:
    return 0.0 if new == old else abs(new - old)  # infinity minus itself is NaN
