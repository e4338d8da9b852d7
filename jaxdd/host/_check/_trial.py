"""Near moves against uniform ones, in pairs that differ in nothing but their length.

Both moves of a pair leave the same parent and change the same slot. If the distance says nothing
about the objective, either is as likely as the other to change the value less, or to improve it.
That holds whatever the earlier pairs did, so a sign test applies although the parent climbs.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxdd.host._check._probes import Ruler, moves
from jaxdd.host._check._survey import varies
from jaxdd.host._evaluate import Outcome
from jaxdd.host._workers import Evaluator, open_evaluator
from jaxdd.host._wrap import OnHost
from jaxdd.space import Space

_SECONDS, _SMALLEST_POOL, _LARGEST_POOL = 0.25, 8, 128  # for the moves measured to choose a pair
_ROUND = 4  # pairs from one parent, unless there are workers for more
_FIRST_FAILURES = 10  # if this many evaluations fail before any works, the objective is broken
_FRUITLESS = 10  # parents in a row that offer no pair, before giving up
_DRAWS, _ROUNDS = 64, 1024  # in search of a feasible parent

Rank = tuple[float, float]  # the violation and the value; lower is better
_FAILED = (math.inf, math.inf)


class Pair(NamedTuple):
    """How a parent and its two moves did."""

    parent: Rank
    near: Rank
    uniform: Rank

    @property
    def closer(self) -> int:
        """1 if the near move changed the outcome less, -1 if the uniform one did, else 0."""
        near, uniform = (list(map(_gap, move, self.parent)) for move in (self.near, self.uniform))
        return (near < uniform) - (near > uniform)

    @property
    def improved(self) -> tuple[bool, bool]:
        """Whether the near move, and whether the uniform one, is better than the parent."""
        return self.near < self.parent, self.uniform < self.parent


class Trial:
    """Spends evaluations on pairs, and moves to the best point after each round of them."""

    def __init__(
        self,
        rng: np.random.Generator,
        space: Space,
        ruler: Ruler,
        allowed: Callable[[np.ndarray], np.ndarray],
        maximize: bool,
    ) -> None:
        self.rng, self.space, self.grid, self.ruler = rng, space, space.grid, ruler
        self.allowed, self.sign = allowed, -1 if maximize else 1
        self.pool = ruler.affords(_SECONDS, _SMALLEST_POOL, _LARGEST_POOL)
        self.pairs: list[Pair] = []
        self.done: list[tuple[np.ndarray, Outcome]] = []
        self.interrupted = False
        self._chosen: set[bytes] = set()
        self._free = np.flatnonzero(self.grid.free).tolist()
        # The slots whose moves may differ in length.
        self._graded = {slot for slot in self._free if self.grid.sizes[slot] > 2}
        self._turns: list[int] = []
        self._used: dict[int, set[int]] = {slot: set() for slot in self._free}

    @property
    def failures(self) -> list[Outcome]:
        return [past for _, past in self.done if past.failed]

    @property
    def broken(self) -> bool:
        """Whether there were evaluations, and all of them failed."""
        return 0 < len(self.done) == len(self.failures)

    def run(self, objective: OnHost, budget: int, start: np.ndarray | None) -> None:
        """Make at most `budget` evaluations. The first is `start` [n], if there is one."""
        fruitless = 0
        try:
            with open_evaluator(objective) as evaluator:
                while (x := self._new_parent() if start is None else start) is not None:
                    start, before = None, len(self.pairs)
                    self._climb(evaluator, x, budget)
                    barren = len(self.pairs) == before and not self.done[-1][1].failed
                    fruitless = fruitless + 1 if barren else 0
                    hopeless = self.broken and len(self.done) >= _FIRST_FAILURES
                    spent = budget - len(self.done) < 3  # another parent needs a pair too
                    if spent or hopeless or fruitless == _FRUITLESS or self.ruler.faults:
                        return
        except KeyboardInterrupt:
            self.interrupted = True

    def _climb(self, evaluator: Evaluator, x: np.ndarray, budget: int) -> None:
        """Evaluate x [n], and pairs from there on, until the budget or the new moves run out."""
        self._chosen.add(self._name(x))
        (rank,) = self._evaluate(evaluator, [x])
        while rank != _FAILED:
            wanted = min(max(_ROUND, evaluator.width // 2), (budget - len(self.done)) // 2)
            rows = [move for _ in range(wanted) for move in self._pair(x)]
            if not rows or self.ruler.faults:
                return
            ranks = self._evaluate(evaluator, rows)
            self.pairs += [Pair(rank, *ranks[at : at + 2]) for at in range(0, len(rows), 2)]
            if min(ranks) < rank:
                x, rank = rows[ranks.index(min(ranks))], min(ranks)

    def _pair(self, x: np.ndarray) -> list[np.ndarray]:
        """A near and a uniform move [n] from x [n], or nothing if no new ones differ in length."""
        untried = set(self._graded)
        while untried:
            self._turns = self._turns or self.rng.permutation(sorted(self._graded)).tolist()
            untried.discard(slot := self._turns.pop())
            rows = self._open(moves(self.rng, self.grid, x, slot, self.pool))
            # An item that was tried before would repeat its result, and so count twice.
            used = self._used[slot]
            used.add(x[slot])
            fresh = rows[[item not in used for item in rows[:, slot]]]
            if pair := self._choose(x, fresh) or (len(fresh) < len(rows) and self._choose(x, rows)):
                used.update(move[slot] for move in pair)
                return pair
            if len(rows) >= min(self.pool, self.grid.sizes[slot] - 1):
                self._graded.remove(slot)
        # No slot ranks its own items, as with bits. The distance may still rank the slots.
        slots = self.rng.permutation(self._free)[: self.pool]
        rows = np.concatenate([moves(self.rng, self.grid, x, slot, 1) for slot in slots])
        return self._choose(x, self._open(rows))

    def _choose(self, x: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
        """The nearest of rows [m, n], which are in random order, and any of the farther ones."""
        lengths = self.ruler(x, rows)
        if self.ruler.faults or not varies(lengths):
            return []
        farther = rows[lengths > lengths.min() * (1 + 1e-5)]
        pair = [rows[lengths.argmin()], farther[self.rng.integers(len(farther))]]
        if len(names := set(map(self._name, pair))) < 2:  # two orders of one unordered point
            return []
        self._chosen |= names
        return pair

    def _open(self, rows: np.ndarray) -> np.ndarray:
        """Those of rows [m, n] that are new and feasible."""
        rows = rows[[self._name(row) not in self._chosen for row in rows]]
        return rows[self.allowed(rows)]

    def _new_parent(self) -> np.ndarray | None:
        for _ in range(_ROUNDS if len(self._chosen) < self.grid.size else 0):
            if len(rows := self._open(self.grid.draw(self.rng, _DRAWS))):
                return rows[0]
        if not self._chosen:
            raise ValueError(
                f"none of {_ROUNDS * _DRAWS:,} random points is feasible: give a feasible start"
            )
        return None

    def _evaluate(self, evaluator: Evaluator, rows: list[np.ndarray]) -> list[Rank]:
        first, outcomes = len(self.done), dict[int, Outcome]()
        try:
            for number, x in enumerate(rows):
                point = self.space._decode(x) if evaluator.objective.decodes else x
                evaluator.submit(number, point)
            while len(outcomes) < len(rows):
                evaluator.wait()
                outcomes |= evaluator.collect()
        finally:  # Ctrl-C loses none that finished
            self.done += [(rows[number], outcomes[number]) for number in sorted(outcomes)]
        return [
            _FAILED if past.failed else (past.violation, self.sign * past.value)
            for _, past in self.done[first:]
        ]

    def _name(self, x: np.ndarray) -> bytes:
        return (np.sort(x) if self.grid.unordered else x).tobytes()


def _gap(new: float, old: float) -> float:
    return 0.0 if new == old else abs(new - old)  # infinity minus itself is NaN
