"""A slot's value on one line, as people read and type it."""

from collections.abc import Callable
from typing import Any

from jaxdd.space._amounts import Mixture, Real
from jaxdd.space._compound import Sequence, When
from jaxdd.space._kinds import Kind, Permutation, Plain, Subset

Number = Callable[[Any], str]


def as_text(kind: Kind, value: Any, number: Number = str) -> str:
    """Such as `0.973`, `a > b`, `a, b`, `sand 60, lime 40` or `TiO2 120 > SiO2 80.5`.

    An empty sequence is `-`, and a slot that is not in use has no text. `number` writes numbers.
    """
    if isinstance(kind, When):
        return "" if value is None else as_text(kind.inner, value, number)
    if isinstance(kind, Real):
        return _amount(value, number)
    if isinstance(kind, Mixture):
        return ", ".join(f"{part} {_amount(share, number)}" for part, share in value.items())
    if isinstance(kind, Permutation | Subset):
        items = (as_text(kind.choice, item, number) for item in value)
        return (", " if isinstance(kind, Subset) else " > ").join(items)
    if isinstance(kind, Sequence):
        return " > ".join(_element(kind, one, number) for one in value) if value else "-"
    if isinstance(value, bool):
        return str(value).lower()
    return number(value) if isinstance(value, int | float) else str(value)


def _amount(value: float, number: Number) -> str:
    return number(int(value) if value % 1 == 0 and abs(value) < 1e15 else value)


def _element(sequence: Sequence, element: Any, number: Number) -> str:
    """Its fields in their order. Those that have several parts stand in parentheses."""
    record, words = sequence.element, []
    values = [element[name] for name in record.names] if record.names else [element]
    for kind, value in zip(record.slots, values, strict=True):
        if text := as_text(kind, value, number):
            is_single = isinstance(getattr(kind, "inner", kind), Plain | Real)
            words.append(text if is_single else f"({text})")
    return " ".join(words)
