"""The check's view of a problem: JAX or Python functions alike, as functions of NumPy rows."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from jaxdd._core.placement import on_cpu
from jaxdd.distances import Distance, read_distance
from jaxdd.evaluators import as_number
from jaxdd.functions import OnHost, are_feasible, read_feasible
from jaxdd.space import Grid, Space, as_text, changed, new_codes

_BLOCK = 256  # rows in a compiled call: one shape, so one compile

_lengths = jax.jit(lambda distance, xs, ys: jax.vmap(distance)(xs, ys))
_allowed = jax.jit(are_feasible)


class Ruler:
    """Measures with a distance, and keeps an account of its speed and of its impossible answers.

    Attributes:
        seconds: The time of one call, in the quickest batch so far.
        faults: For "nan" and "negative", the first case met, in words.
    """

    def __init__(self, distance: Distance | None, space: Space) -> None:
        self.space, self.on_host = space, isinstance(distance, OnHost)
        self.distance: Any = distance if self.on_host else read_distance(distance, space)
        if isinstance(distance, OnHost):
            distance.refuse_options("a distance")
        self.seconds = math.inf
        self.faults: dict[str, str] = {}

    def __call__(self, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
        """float64[m]: the distances from xs [n] or [m, n] to ys [n] or [m, n]."""
        xs, ys = np.broadcast_arrays(np.atleast_2d(xs), np.atleast_2d(ys))
        if not len(xs):
            return np.zeros(0)
        began = time.perf_counter()
        if self.on_host:
            lengths, calls = np.array(list(map(self._ask, xs, ys))), len(xs)
        else:
            lengths = _in_blocks(lambda *rows: _lengths(self.distance, *rows), xs, ys).astype(float)
            calls = len(xs) + -len(xs) % _BLOCK
        self.seconds = min(self.seconds, (time.perf_counter() - began) / calls)
        for name, wrong in (("nan", np.isnan(lengths)), ("negative", lengths < 0)):
            for row in np.flatnonzero(wrong)[:1]:
                self._blame(name, f"is {lengths[row]:.3g}".replace("nan", "NaN"), xs[row], ys[row])
        return lengths

    def affords(self, seconds: float, least: int, most: int) -> int:
        """How many calls fit into `seconds`, halving from `most` so that jitter seldom matters."""
        while most > least and most * self.seconds > seconds:
            most //= 2
        return most

    def _ask(self, x: np.ndarray, y: np.ndarray) -> float:
        try:
            return as_number(self.distance.function(*map(self.space.items_at, (x, y))))
        except Exception as error:
            self._blame("nan", f"fails with {error!r}", x, y)
            return math.nan

    def _blame(self, name: str, deed: str, x: np.ndarray, y: np.ndarray) -> None:
        self.faults.setdefault(name, f"The distance {deed} {between(self.space, x, y)}.")


def between(space: Space, x: np.ndarray, y: np.ndarray) -> str:
    """A pair of points [n] in words, by the first few slots in which they differ."""

    def text(point: np.ndarray, slot: int) -> str:
        return as_text(space.slots[slot], _values(space, point)[slot]) or "unused"

    slots = [slot for slot, at in enumerate(space.spans) if np.any(x[at] != y[at])]
    if not slots:
        first = ", ".join(text(x, slot) for slot in range(min(3, len(space.slots))))
        return f"from the point ({first}{', …' * (len(space.slots) > 3)}) to itself"
    changes = [
        f"{space.label(slot)} goes from {text(x, slot)} to {text(y, slot)}" for slot in slots[:3]
    ]
    rest = [f"{len(slots) - 2} more slots change"] if len(slots) > 3 else changes[2:]
    return "when " + listing([*changes[:2], *rest])


def _values(space: Space, x: np.ndarray) -> list[Any]:
    design = space.items_at(x)
    return list(design.values() if space.names else design)


def listing(words: Sequence[str], last: str = "and") -> str:
    """As in "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def predicate(feasible: Any, space: Space) -> Callable[[np.ndarray], np.ndarray]:
    """A function that says which of some rows [m, n] are feasible, as bool[m]."""
    if feasible is None:
        return lambda rows: np.ones(len(rows), bool)
    if isinstance(feasible, OnHost):
        return feasible.as_predicate(space).apply
    traced = read_feasible(feasible, space)
    return lambda rows: _in_blocks(lambda block: _allowed(traced, block), rows).astype(bool)


def moves(rng: np.random.Generator, grid: Grid, x: np.ndarray, entry: int, most: int) -> np.ndarray:
    """int32[≤ most, n]: x [n] with other codes in one of its `movable` entries, in random order."""
    codes = new_codes(grid, rng, x, entry, most)
    return changed(grid, rng, np.tile(x, (len(codes), 1)), np.full(len(codes), entry), codes)


def movable(grid: Grid, x: np.ndarray) -> np.ndarray:
    """bool[n]: the entries of x [n] that are in use, and can change."""
    return grid.free & grid.active(x)


@on_cpu()
def _in_blocks(function: Callable[..., jax.Array], *arrays: np.ndarray) -> np.ndarray:
    count = len(arrays[0])
    blocks = np.resize(np.arange(count), (-(-count // _BLOCK), _BLOCK))
    answers = [np.asarray(function(*(array[block] for array in arrays))) for block in blocks]
    return np.ravel(answers)[:count]
