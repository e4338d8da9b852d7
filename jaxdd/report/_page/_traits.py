"""Simple things to say of a slot whose value has parts, so that their effects can be shown."""

import collections
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxdd import space as kinds
from jaxdd.models import has_size
from jaxdd.report._page._words import number, value_text

_MOST = 300  # traits of one slot
_SELDOM = 2  # values; a trait in which no more differ would get the credit for all else in them


class Trait(NamedTuple):
    """If it is an amount, its size stands between the words `before` and `after`."""

    before: str
    after: str | None = None


def trait_weights(kind: kinds.Kind, values: Sequence[Any]) -> tuple[list[str], np.ndarray]:
    """Labels of k changes, and weights [k, a] that turn outputs at a `values` into their effects.

    The weights are those of a ridge regression, so traits that go together share the credit.
    """
    found = [collections.Counter[Trait]() for _ in values]
    for amounts, value in zip(found, values, strict=True):
        for trait, amount in _traits(kind, value):
            amounts[trait] += amount  # type: ignore[assignment]
    common = collections.Counter(trait for amounts in found for trait in amounts)
    table = {
        trait: np.array([one[trait] for one in found]) for trait, _ in common.most_common(_MOST)
    }
    needed = min(_SELDOM, len(values) // 4)
    table = {trait: own for trait, own in table.items() if np.sum(own != np.median(own)) > needed}
    if not table:
        return [], np.zeros((0, len(values)))
    labels, steps = [], []
    for (before, after), column in table.items():
        steps.append(1 if after is None else _usual_step(column))
        labels.append(before if after is None else f"{before}{number(steps[-1])}{after}")
    columns = np.array(list(table.values()), float)
    spread = columns.std(1, keepdims=True)
    columns = (columns - columns.mean(1, keepdims=True)) / spread
    weights = np.linalg.solve(columns @ columns.T + np.eye(len(columns)), columns)
    return labels, weights / spread * np.array(steps)[:, None]


def _traits(kind: kinds.Kind, value: Any) -> Iterator[tuple[Trait, float]]:
    if isinstance(kind, kinds.Mixture):
        yield from ((Trait("", f" more of {part}"), share) for part, share in value.items())
    elif isinstance(kind, kinds.Sequence):
        yield from _of_sequence(kind.element, value)
    elif not isinstance(kind, kinds.Permutation):  # a subset, or all of an unordered space
        choice = getattr(kind, "choice", kind)
        yield from ((Trait(f"with {value_text(choice, item)}"), 1) for item in value)
    else:
        names = [value_text(kind.choice, item) for item in value]
        if kind.block.by == "adjacency":
            pairs = zip(names, names[1:] + names[: kind.block.cyclic], strict=False)
            yield from ((Trait(" next to ".join(sorted(pair))), 1) for pair in pairs)
        else:
            yield from ((Trait(f"{name} later by ", ""), at) for at, name in enumerate(names))


def _of_sequence(element: kinds.Record, value: list[Any]) -> Iterator[tuple[Trait, float]]:
    yield Trait("longer by ", ""), len(value)
    for name, kind in zip(element.names or [None], element.slots, strict=True):
        for at, held in enumerate(one[name] if name else one for one in value):
            if has_size(held):
                yield Trait(f"mean {name or 'element'} up by ", ""), held / len(value)
            elif held is not None and isinstance(kinds.unconditional(kind), kinds.Plain):
                text = f"{name} {value_text(kind, held)}" if name else value_text(kind, held)
                yield Trait("", f"% more with {text}"), 100 / len(value)
                yield Trait(f"begins with {text}"), at == 0
                yield Trait(f"ends with {text}"), at == len(value) - 1


def _usual_step(amounts: np.ndarray) -> float:
    """A round number, about as large as the difference between two of them."""
    step = float(f"{2**0.5 * amounts.std():.1g}")
    return max(step, 1) if amounts.dtype.kind == "i" else step
