"""Slots that are more than a list of items. They mix freely with plain slots in a `Space`.

The space checks them, so that an error can name the slot. [Spaces](spaces.md) has their moves,
their default distances and their limits.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from jaxdd.space import Mixture, Permutation, Real, Recipe, Sequence, Slot, Subset, When

__all__ = ["mixture", "permutation", "real", "sequence", "subset", "when"]


def real(low: float, high: float, *, log: bool = False) -> Slot:
    """A number in a range, to a millionth of that range.

    Args:
        low: The least that it can be.
        high: The most that it can be.
        log: Search its logarithm, for a range that spans orders of magnitude.

    Example:
        >>> space = jaxdd.Space({"speed": jaxdd.slots.real(0.7, 1.1)})
        >>> space.decode(space.encode({"speed": 0.973}))
        {'speed': 0.973}
    """
    return Recipe(Real, low, high, log)


def permutation(items: int | Iterable[Any], *, cyclic: bool = False, by: str | None = None) -> Slot:
    """All of the items, in some order. It decodes to a list.

    Args:
        items: A list, a catalog, or a number of items.
        cyclic: The order is a ring, whose rotations are one design.
        by: What makes two orders alike. "precedence" is which items come before which, as in a
            schedule, and is the default. "position" is where each item stands, as in a layout.
            "adjacency" is which items are neighbours, as in a route, and is that of every ring.

    Example:
        >>> space = jaxdd.Space([jaxdd.slots.permutation(["a", "b", "c"], cyclic=True)])
        >>> space.size, space.decode(space.encode([["b", "c", "a"]]))
        (2, [['a', 'b', 'c']])
    """
    return Recipe(Permutation, items, cyclic, by)


def subset(items: int | Iterable[Any], size: int) -> Slot:
    """Some different items, in no order. It decodes to a list, in the order of `items`.

    Args:
        items: A list, a catalog, or a number of items.
        size: How many are chosen.

    Example:
        >>> jaxdd.Space({"sensors": jaxdd.slots.subset(10, 3)}).size
        120
    """
    return Recipe(Subset, items, size)


def mixture(
    parts: Iterable[str] | Mapping[str, tuple[float, float] | None],
    *,
    total: float = 1,
    step: float | None = None,
) -> Slot:
    """Shares that sum to a total. It decodes to a dict.

    Args:
        parts: Their names, or a dict with the lowest and the highest share of each.
        total: What the shares sum to.
        step: Each share is a multiple of this; a thousandth of the total by default.

    Example:
        >>> blend = jaxdd.slots.mixture({"sand": (50, 100), "lime": None}, total=100, step=25)
        >>> space = jaxdd.Space({"blend": blend})
        >>> space.size, space.decode(space.encode({"blend": {"sand": 70, "lime": 30}}))
        (3, {'blend': {'sand': 75, 'lime': 25}})
    """
    return Recipe(Mixture, parts, total, step)


def sequence(element: Slot | Mapping[str, Slot], length: int | tuple[int, int]) -> Slot:
    """A list of elements whose length may vary, such as the layers of a coating.

    Args:
        element: One slot, or a dict of slots by name. None of them may be a sequence.
        length: The shortest and the longest that it may be, or its one length.

    Example:
        >>> jaxdd.Space([jaxdd.slots.sequence({"glass": ["clear", "grey"]}, length=(1, 3))]).size
        14
    """
    return Recipe(Sequence, element, length)


def when(conditions: Mapping[str, Any], slot: Slot) -> Slot:
    """A slot that exists only while others hold certain items. Otherwise it decodes to None.

    Args:
        conditions: For each of some plain slots beside it, an item or a list of items. All must
            hold. In a sequence, they are about the other fields of the same element.
        slot: Any slot.

    Example:
        >>> pipe = jaxdd.slots.when({"bypass": True}, [50, 80])
        >>> space = jaxdd.Space({"bypass": [False, True], "pipe": pipe})
        >>> space.size, space.decode(space.encode({"bypass": False}))
        (3, {'bypass': False, 'pipe': None})
    """
    return Recipe(When, conditions, slot)
