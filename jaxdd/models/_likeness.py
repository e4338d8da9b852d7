"""Which items of a list are alike, as coordinates in NumPy."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxdd.catalogs import Catalog

_LANDMARKS = 96  # items that stand for a longer list
_NAMED = 400  # the most items that are told apart by name
_REACH = 0.1  # the squared width of a bump, where two random items are 1 apart


class Likeness:
    """The items of one list, placed so that two random ones are about 1 apart.

    Attributes:
        placed: Whether anything is known of the items but their names.
    """

    def __init__(self, count: int, features: Any = None, matrix: Any = None) -> None:
        """From `features` [c, f], a `matrix` [c, c] of distances, a range, or nothing."""
        self.count, self.placed = count, features is not None or matrix is not None
        marks = np.unique(np.linspace(0, count - 1, _LANDMARKS).round().astype(int))
        self._features = features if matrix is None else _unfold(np.asarray(matrix, float), marks)
        self._centre, self._unit = 0.0, 1.0
        if self.placed:
            spots = self.coordinates(marks)
            self._centre, self._unit = spots.mean(0), np.sqrt(2 * spots.var(0).sum()) or 1.0
            self._landmarks = self.coordinates(marks)

    @staticmethod
    def of(count: int, items: Sequence[Any] | None) -> "Likeness":
        """What the items themselves tell: a catalog's tables, or the size of numbers."""
        if isinstance(items, Catalog):
            return Likeness(count, items.features, items.matrix)
        if isinstance(items, range):
            return Likeness(count, items)
        if items and all(isinstance(i, numbers.Real) and not isinstance(i, bool) for i in items):
            sizes = np.array(items, float)[:, None]
            return Likeness(count, sizes if np.isfinite(sizes).all() else None)
        return Likeness(count)

    def coordinates(self, indices: np.ndarray) -> np.ndarray:
        """[k, f]: where the items `indices` [k] are, if they are `placed`."""
        line = isinstance(self._features, range)
        spots = indices[:, None] if line else self._features[indices]
        return (np.asarray(spots, float) - self._centre) / self._unit

    def views(self, indices: np.ndarray, seen: np.ndarray | None) -> list[np.ndarray]:
        """Features [k, f] of the items `indices` [k]: for trends, for local bumps, and by name.

        Only the items in `seen` are told apart by name. Without it, none are.
        """
        views = []
        if self.placed and self.count > 2:
            spots = self.coordinates(indices)
            gaps = squared_gaps(spots, self._landmarks)
            bumps = np.exp((gaps.min(1, keepdims=True, initial=np.inf) - gaps) / _REACH)
            views += [spots, bumps / np.sqrt(2 * np.square(bumps).sum(1, keepdims=True))]
        if seen is not None:
            views.append(by_name(indices, seen))
        return views


def by_name(tokens: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """[k, f]: features that put different `tokens` [k] 1 apart, if one is common in `seen`."""
    names, counts = np.unique(seen, return_counts=True)
    hits = tokens[:, None] == names[np.argsort(-counts, kind="stable")[:_NAMED]]
    return np.column_stack([hits, ~hits.any(1)]) * np.float32(0.5**0.5)


def squared_gaps(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """[i, j]: the squared Euclidean distances between the rows of a [i, f] and b [j, f]."""
    gaps = a @ (-2 * b.T)
    gaps += np.square(a).sum(1)[:, None]
    gaps += np.square(b).sum(1)
    return np.maximum(gaps, 0, out=gaps)


def _unfold(matrix: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """[c, f]: coordinates for a `matrix` [c, c], by multidimensional scaling on landmarks."""
    squares = np.square(matrix[:, marks])
    squares -= squares[marks].mean(0)
    products = -(squares - squares.mean(1, keepdims=True)) / 2
    sizes, axes = np.linalg.eigh((products[marks] + products[marks].T) / 2)
    kept = sizes > 1e-6 * sizes[-1]
    return products @ (axes[:, kept] / np.sqrt(sizes[kept]))
