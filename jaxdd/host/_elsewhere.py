"""New feasible points, for when an algorithm offers none, or none that works.

What is found depends only on the seed, the evaluation's number and the points known by then.
"""

import functools
from collections.abc import Callable, Container, Iterable, Iterator
from typing import Any

import numpy as np

from jaxdd.space import Grid, changed

_ROWS, _ROUNDS = 256, 128  # candidates that are tested at once, and how often
_MOST_LISTED, _MOST_INDICES = 2**20, 2**25  # points, and their indices, in a space that is small


class Elsewhere:
    """`known` has the identities of points to avoid, and only grows. It is None with noise.

    Attributes:
        is_finished: Whether the space is small, and all of its feasible points are known.
    """

    def __init__(
        self,
        grid: Grid,
        seed: int,
        allowed: Callable[[np.ndarray], np.ndarray],
        known: Container[bytes] | None,
    ) -> None:
        self._grid, self._seed, self._allowed = grid, seed, allowed
        self._known = () if known is None else known
        small = grid.size <= min(_MOST_LISTED, _MOST_INDICES // grid.n)
        self._unseen = self._feasible(self._listed()) if small and known is not None else None
        self.is_finished = False

    def near(self, number: int, parents: list[np.ndarray]) -> np.ndarray | None:
        """int32[n]: one of `parents` [n] with one slot changed, if possible to another's item."""
        rng = self._rng(number)
        rounds = (self._changed(rng, np.array(parents), 1, borrowed) for borrowed in (True, False))
        return next(self._feasible(rounds), None)

    def anywhere(self, number: int, parents: list[np.ndarray]) -> np.ndarray | None:
        """int32[n]: in a large space, feasible points may lie only beside those of `parents`."""
        if self._unseen is None:
            return next(self._feasible(self._drawn(self._rng(number), parents)), None)
        x = next(self._unseen, None)
        self.is_finished = x is None
        return x

    def _rng(self, number: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, number])

    def _feasible(self, rounds: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The new feasible points among those of each round [_ROWS, n]."""
        for rows in rounds:
            for x in rows[self._allowed(rows)]:
                if self._grid.identity(x) not in self._known:
                    yield x

    def _listed(self) -> Iterator[np.ndarray]:
        grid = self._grid
        rows = np.fromiter(grid.every(), np.dtype((np.int32, (grid.n,))), grid.size)
        self._rng(0).shuffle(rows)
        for start in range(0, len(rows), _ROWS):  # all rounds have one shape, and compile once
            yield np.resize(rows[start : start + _ROWS], (_ROWS, grid.n))

    def _drawn(self, rng: np.random.Generator, parents: list[np.ndarray]) -> Iterator[np.ndarray]:
        for turn in range(_ROUNDS):
            yield self._grid.draw(rng, _ROWS)
            if parents:
                yield self._changed(rng, np.array(parents), 1 + turn % 3, turn % 2 == 1)

    def _changed(
        self, rng: np.random.Generator, parents: np.ndarray, slots: int, borrowed: bool
    ) -> np.ndarray:
        """[_ROWS, n]: `parents` [m, n], with uniform or `borrowed` items in so many slots."""
        pick: Callable[..., Any] = functools.partial(rng.integers, size=_ROWS)
        rows = parents[pick(len(parents))]
        for _ in range(slots):
            slot = rng.choice(np.flatnonzero(self._grid.free | (self._grid.size == 1)), _ROWS)
            size = self._grid.cardinalities[slot]
            item = parents[pick(len(parents)), slot] if borrowed else pick(size)
            rows = changed(self._grid, rng, rows, slot, item)
        return rows
