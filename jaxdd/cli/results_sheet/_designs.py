"""The design that a row's cells name."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxdd.catalogs import quote
from jaxdd.cli.results_sheet._compound import Compound
from jaxdd.cli.results_sheet._items import Choice, Listed, Mistyped, Outside, Unlisted, read_real
from jaxdd.cli.results_sheet._numbers import Numbers, Unreadable
from jaxdd.space import Kind, Plain, Real, Space, When, unconditional


class Named(NamedTuple):
    """What a row says of the slots that are in use.

    Attributes:
        refusals: Why cells name no choice, by their slots. Under None, why they make no design.
        x: int32[n], the point, unless there are refusals.
        is_experiment: Whether any cell names an item, or nearly does.
    """

    choices: dict[str, Choice]
    refusals: dict[str | None, Unreadable | Outside]
    x: np.ndarray | None
    is_experiment: bool


class Designs:
    """Each different cell is read once, and each different row."""

    def __init__(self, space: Space, numbers: Numbers) -> None:
        self._space, self._kinds = space, dict(zip(space.names or (), space.slots, strict=True))
        self._readers = {
            name: remembered(functools.partial(_read, kind, _reader(unconditional(kind), numbers)))
            for name, kind in self._kinds.items()
        }
        # These stand in for conditional slots' faulty cells, which matter only if they are in use.
        self._stand_ins = {
            name: kind.decode(kind.block.rest.tolist())
            for name, kind in self._kinds.items()
            if isinstance(kind, When)
        }
        self._named, self._codes = functools.cache(self._name), functools.cache(self._codes_of)

    def read(self, cells: dict[str, str]) -> Named:
        return self._named(tuple(cells.get(name, "") for name in self._kinds))

    def _name(self, texts: tuple[str, ...]) -> Named:
        cells = dict(zip(self._kinds, texts, strict=True))
        read = {name: self._readers[name](cell) for name, cell in cells.items()}
        shown = any(
            isinstance(one, Choice | Mistyped | Outside) and not isinstance(one, Unlisted)
            for name, one in read.items()
            if cells[name]
        )
        choices = {name: one for name, one in read.items() if isinstance(one, Choice)}
        refusals = {name: one for name, one in read.items() if name not in choices}
        if sure := {name: one for name, one in refusals.items() if name not in self._stand_ins}:
            return Named(choices, sure, None, shown)  # type: ignore[arg-type]
        if self._space.grid.is_plain:  # no rule ties its slots together, so `encode` can be spared
            codes = [code for name, cell in cells.items() for code in self._codes(name, cell)]
            return Named(choices, {}, np.array(codes, np.int32), shown)
        try:
            x = self._space.encode(self._stand_ins | {n: one.item for n, one in choices.items()})
        except ValueError as error:  # as for an item twice, where they must be distinct
            return Named(choices, {None: Outside(str(error))}, None, shown)
        for name, item in self._space.items_at(x).items() if self._stand_ins else ():
            if item is None:
                choices[name] = Choice(None, None)
                refusals.pop(name, None)
        ordered = {name: choices[name] for name in cells if name in choices}
        return Named(ordered, refusals, None if refusals else x, shown)  # type: ignore[arg-type]

    def _codes_of(self, name: str, cell: str) -> list[int]:
        return self._kinds[name].encode(name, self._readers[name](cell).item)


def needs_no_column(kind: Kind) -> bool:
    return isinstance(kind, Plain) and kind.size == 1


def remembered(read: Callable[[str], Any]) -> Callable[[str], Any]:
    """`read`, once for each text, and returning its refusals in place of raising them."""

    @functools.cache
    def answer(cell: str) -> Any:
        try:
            return read(cell)
        except (Unreadable, Outside) as refusal:
            return refusal

    return answer


def _read(kind: Kind, reader: Callable[[str], Choice | None], cell: str) -> Choice:
    if not cell and needs_no_column(kind):
        return Choice(item := kind.decode([0]), item)
    if not cell:
        raise Unreadable("it is empty")
    if (choice := reader(cell)) is None:
        raise Unreadable(f"{quote(cell)} is not a number")
    return choice


def _reader(kind: Kind, numbers: Numbers) -> Callable[[str], Choice | None]:
    if isinstance(kind, Real):
        return lambda cell: read_real(cell, numbers, kind)
    return (Listed if isinstance(kind, Plain) else Compound)(kind, numbers).read  # type: ignore[arg-type]
