"""The slots of a space as a regression sees them: each as a few tables of features."""

import abc

import numpy as np

from jaxdd.distances import Distance, Slotwise
from jaxdd.models._likeness import Likeness
from jaxdd.space import Space


class Factor(abc.ABC):
    """One slot, or all the slots of an unordered space. Its codes are the `span` of a point."""

    span: slice

    @abc.abstractmethod
    def views(self, codes: np.ndarray, seen: np.ndarray) -> list[np.ndarray]:
        """Features [m, f] of `codes` [m, w], in each of which random ones are about 1 apart.

        Args:
            seen: [t, w], the codes that the model is fitted to.
        """


class Bag(Factor):
    """One item, or several in no order."""

    def __init__(self, span: slice, items: Likeness) -> None:
        self.span, self.items = span, items

    def views(self, codes: np.ndarray, seen: np.ndarray) -> list[np.ndarray]:
        used, places = np.unique(codes, return_inverse=True)
        columns, size = places.reshape(codes.shape).T, codes.shape[1] ** 0.5
        return [
            sum(view[column] for column in columns) / size for view in self.items.views(used, seen)
        ]


def factors(space: Space, distance: Distance | None) -> list[Factor]:
    """Items are alike as a built-in `distance` says, and else as they themselves suggest."""
    tables = _tables(space, distance)
    known: dict[object, Likeness] = {}  # slots often share their items
    bags: list[Factor] = []
    for slot, (count, items) in enumerate(zip(space.cardinalities, space.items, strict=True)):
        key = (count, id(items)) if slot not in tables else id(tables[slot])
        if key not in known:
            known[key] = tables[slot] if slot in tables else Likeness.of(count, items)
        if space.unordered:
            return [Bag(slice(None), known[key])]
        bags.append(Bag(slice(slot, slot + 1), known[key]))
    return bags


def _tables(space: Space, distance: Distance | None) -> dict[int, Likeness]:
    """For the entries of a point for which the distance has a table."""
    found: dict[int, Likeness] = {}
    for group in distance.fit(space).groups if isinstance(distance, Slotwise) else ():
        if group.data is not None and group.kind in ("features", "matrix"):
            own = [Likeness(len(table), **{group.kind: table}) for table in np.asarray(group.data)]
            entries, which = group.served(len(space))
            found |= {int(entry): own[table] for entry, table in zip(entries, which, strict=True)}
    return found
