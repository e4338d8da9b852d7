"""Which items of a list are alike, as coordinates in NumPy."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxdd.catalogs import Catalog
from jaxdd.distances import BuiltIn, Distance
from jaxdd.space import Role, Space

_LANDMARKS, _ON_A_LINE = 96, 16  # items that stand for a longer list
_NAMED = 1000  # the most tokens that are told apart by name
_REACH = 0.1  # the squared width of a bump, where two random items are 1 apart


class Likeness:
    """The items of one list, placed so that two random ones are about 1 apart.

    Attributes:
        placed: Whether anything is known of the items but their names.
    """

    def __init__(self, count: int, table: Any = None, kind: str = "features") -> None:
        """The `table` is a range of numbers, or [c, ·] of a distance's `kind`, or None."""
        self.count, self.placed = count, table is not None
        line = isinstance(table, range)
        marks = np.linspace(0, count - 1, min(count, _ON_A_LINE if line else _LANDMARKS))
        marks = marks.round().astype(int)
        if kind == "matrix":
            table = _unfold(table, marks)
        elif kind != "features":  # cosine and Tanimoto mostly compare directions
            table = table / np.maximum(np.linalg.norm(table, axis=1, keepdims=True), 1e-30)
        self._table, self._centre, self._unit = table, 0.0, 1.0
        if self.placed:
            spots = self.coordinates(marks)
            self._centre, self._unit = spots.mean(0), np.sqrt(2 * spots.var(0).sum()) or 1.0  # type: ignore[assignment]
            self._landmarks = self.coordinates(marks)

    @staticmethod
    def of(count: int, items: Sequence[Any] | None) -> "Likeness":
        """What the items themselves tell: a catalog's tables, or the size of numbers."""
        if isinstance(items, Catalog):
            if items.features is None:
                return Likeness(count, items.matrix, "matrix")
            return Likeness(count, items.features, items.metric.replace("euclidean", "features"))
        if isinstance(items, range):
            return Likeness(count, items)
        if items and all(map(has_size, items)):
            return Likeness(count, np.array(items, float)[:, None])
        return Likeness(count)

    def coordinates(self, indices: np.ndarray) -> np.ndarray:
        """[k, f]: where the items `indices` [k] are, if they are `placed`."""
        spots = indices[:, None] if isinstance(self._table, range) else self._table[indices]
        return (np.asarray(spots, float) - self._centre) / self._unit

    def views(self, indices: np.ndarray) -> list[np.ndarray]:
        """Features [k, f] of the items `indices` [k], for trends and for local bumps.

        There are none if the items are not placed, or are only two: their names then say all.
        """
        if not self.placed or self.count <= 2:
            return []
        spots = self.coordinates(indices)
        gaps = squared_gaps(spots, self._landmarks)
        bumps = np.exp((gaps.min(1, keepdims=True) - gaps) / _REACH)
        return [spots, bumps / np.sqrt(2 * np.square(bumps).sum(1, keepdims=True))]


def likenesses(space: Space, distance: Distance | None) -> list[Likeness]:
    """One for each entry of a point: from a built-in `distance`'s tables, or from its items."""
    found = _from_tables(space, distance) if isinstance(distance, BuiltIn) else {}
    known: dict[tuple[int, int], Likeness] = {}  # entries often share their items
    for at, (count, entry) in enumerate(zip(space.cardinalities, space.entries, strict=True)):
        if at not in found:
            if (key := (count, id(entry.items))) not in known:
                known[key] = Likeness.of(count, entry.items)
            found[at] = known[key]
    return [found[at] for at in range(len(space))]


def has_size(item: Any) -> bool:
    """Whether it is a number that has a place on an axis."""
    return isinstance(item, numbers.Real) and not isinstance(item, bool) and abs(item) < 1e308  # type: ignore[operator]


def tally(tokens: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """[m, f]: how often each row of `tokens` [m, w] has each of the commonest that were `seen`.

    Rows that share no token are about 1 apart. The last column counts all other tokens.
    """
    names, counts = np.unique(seen, return_counts=True)
    names = np.append(np.sort(names[np.argsort(-counts, kind="stable")[:_NAMED]]), 2**62)
    places = np.searchsorted(names, tokens)
    places[names[places] != tokens] = len(names) - 1
    rows, width = tokens.shape
    counted = np.zeros((rows, len(names)))
    np.add.at(counted, (np.arange(rows)[:, None], places), 1)
    counted[:, -1] **= 0.5  # as they are probably all different
    return counted / np.sqrt(2 * max(width, 1))


def squared_gaps(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """[i, j]: the squared Euclidean distances between the rows of a [i, f] and b [j, f]."""
    gaps = a @ (-2 * b.T)
    gaps += np.square(a).sum(1)[:, None]
    gaps += np.square(b).sum(1)
    return np.maximum(gaps, 0, out=gaps)


def _from_tables(space: Space, distance: Any) -> dict[int, Likeness]:
    """The likenesses of those entries for whose items the distance has a table."""
    found: dict[int, Likeness] = {}
    entries, listed = np.arange(len(space)), ~space.grid.has(Role.NUMBER)
    for group in getattr(distance, "items", distance).fit_slots(space.record).groups:
        if group.data is not None:
            skip = int(group.kind in ("cosine", "tanimoto"))  # whose first column is no feature
            tables = np.asarray(group.data)[..., skip:]
            own = [Likeness(len(table), table, group.kind) for table in tables]
            for slot, table in zip(*group.served(len(space.slots)), strict=True):
                span = space.spans[slot]
                found |= dict.fromkeys(entries[span][listed[span]].tolist(), own[table])
    return found


def _unfold(matrix: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """[c, f]: coordinates for a `matrix` [c, c], by multidimensional scaling on landmarks."""
    squares = np.square(matrix[:, marks], dtype=float)
    squares -= squares[marks].mean(0)
    products = -(squares - squares.mean(1, keepdims=True)) / 2
    sizes, axes = np.linalg.eigh((products[marks] + products[marks].T) / 2)
    kept = sizes > 1e-6 * sizes[-1]
    return products @ (axes[:, kept] / np.sqrt(sizes[kept]))
