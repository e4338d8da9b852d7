"""The slots of a space as a regression sees them.

Each slot is a *factor* with a few *views*. A view is one way to describe the slot's value by
numbers, such as an item's features, or which jobs follow which.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxdd.models._likeness import Likeness, tally
from jaxdd.space import (
    Kind,
    Mixture,
    Permutation,
    Real,
    Record,
    Sequence,
    Space,
    When,
    unconditional,
)

Viewer = Callable[[np.ndarray, np.ndarray], list[np.ndarray]]
"""From codes [m, w] and those `seen` in the fit [t, w] to views [m, f].

In each view, two random values are about 1 apart.
"""


class Factor(NamedTuple):
    """One slot, or all the slots of an unordered space.

    Attributes:
        span: Its entries in a point.
        in_use: From points [m, n] to bool[m], if the slot has a condition.
    """

    span: slice
    viewer: Viewer
    in_use: Callable[[np.ndarray], np.ndarray] | None = None

    def used(self, x: np.ndarray) -> np.ndarray:
        """bool[m]: whether it counts in each of the points x [m, n]."""
        return np.ones(len(x), bool) if self.in_use is None else self.in_use(x)

    def views(self, x: np.ndarray, seen: np.ndarray) -> list[np.ndarray]:
        """Features [m, f] of its values in the points x [m, n], for a fit to `seen` [t, n]."""
        if self.in_use is None:
            return self.viewer(x[:, self.span], seen[:, self.span])
        codes = seen[self.in_use(seen), self.span]
        return _where_used(self.viewer, x[:, self.span], codes, self.in_use(x))


def factors(space: Space, likenesses: list[Likeness]) -> list[Factor]:
    """The factors of a space, given the likeness of the items of each entry of a point."""
    if space.unordered:
        return [Factor(slice(None), functools.partial(_bag, likenesses[0]))]
    return _fields(space.record, likenesses)


def _fields(record: Record, likenesses: list[Likeness]) -> list[Factor]:
    def in_use(home: int, x: np.ndarray) -> np.ndarray:
        return record.block.in_use(x)[home]

    return [
        Factor(
            span,
            _viewer(unconditional(kind), likenesses[span]),
            functools.partial(in_use, home) if isinstance(kind, When) else None,
        )
        for kind, span, home in zip(record.slots, record.spans, record.homes, strict=True)
    ]


def _viewer(kind: Kind, likenesses: list[Likeness]) -> Viewer:
    if isinstance(kind, Real | Mixture):
        return functools.partial(_amounts, kind.block.sizes)
    if isinstance(kind, Permutation):
        return functools.partial(_order, kind.block.cyclic)
    if isinstance(kind, Sequence):
        return functools.partial(_stack, kind, _fields(kind.element, likenesses[1:]))
    return functools.partial(_bag, likenesses[0])


def _bag(items: Likeness, codes: np.ndarray, seen: np.ndarray) -> list[np.ndarray]:
    """One item, or several in no order."""
    used, places = np.unique(codes, return_inverse=True)
    columns, size = places.reshape(codes.shape).T, codes.shape[1] ** 0.5
    summed = [sum(view[column] for column in columns) / size for view in items.views(used)]
    return [*summed, tally(codes, seen)]


def _amounts(sizes: tuple[int, ...], codes: np.ndarray, seen: np.ndarray) -> list[np.ndarray]:
    """Views of each number by itself. They go by its code, so a log scale stays one."""
    lines = (Likeness(size, range(size)) for size in sizes)
    return [
        view
        for line, column in zip(lines, codes.T, strict=True)
        for view in line.views(column) or [column[:, None]]
    ]


def _order(cyclic: bool, codes: np.ndarray, seen: np.ndarray) -> list[np.ndarray]:
    """What follows what, what is beside what, what is where, and how early each item comes."""
    size = codes.shape[1]

    def tokens(orders: np.ndarray) -> list[np.ndarray]:
        orders = orders.astype(np.int64)
        a, b = (orders, np.roll(orders, -1, 1)) if cyclic else (orders[:, :-1], orders[:, 1:])
        links = [a * size + b, np.minimum(a, b) * size + np.maximum(a, b)]
        return links if cyclic else [*links, orders * size + np.arange(size)]

    views = [*map(tally, tokens(codes), tokens(seen))]
    return views if cyclic else [*views, np.argsort(codes) * (6 / size**3) ** 0.5]


def _stack(
    kind: Sequence, fields: list[Factor], codes: np.ndarray, seen: np.ndarray
) -> list[np.ndarray]:
    """The length, and each view of the elements: summed, and lined up from either end."""
    stack, width = kind.block, kind.element.block.n

    def of_elements(elements: np.ndarray, known: np.ndarray) -> list[np.ndarray]:
        return [view for field in fields for view in field.views(elements, known)]

    elements, known = stack.elements(codes).reshape(-1, width), stack.elements(seen)
    backwards = (stack.length(codes)[:, None] - 1 - np.arange(stack.longest)) % stack.longest
    views = _amounts(stack.sizes[:1], codes[:, :1], seen[:, :1])
    used = stack.mask(codes).ravel()
    for view in _where_used(of_elements, elements, known[stack.mask(seen)], used):
        row = view.reshape(len(codes), stack.longest, view.shape[1]) / stack.longest**0.5
        turned = np.take_along_axis(row, backwards[..., None], 1)
        views += [row.sum(1), *(one.reshape(len(codes), -1) for one in (row, turned))]
    return views


def _where_used(
    viewer: Viewer, codes: np.ndarray, seen: np.ndarray, used: np.ndarray
) -> list[np.ndarray]:
    """Rows that are not `used` [m] get the average view, so their condition gets the credit."""
    return [
        (view - known.sum(0) / max(len(known), 1)) * used[:, None]
        for view, known in zip(viewer(codes, seen), viewer(seen, seen), strict=True)
    ]
