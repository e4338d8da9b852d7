"""The items' names, as some columns give them."""

from collections.abc import Callable, Sequence

from jaxdd.catalogs._catalog import Renamed
from jaxdd.catalogs._table import Table
from jaxdd.catalogs._words import quote


def read_names(table: Table, columns: Sequence[int]) -> list[str]:
    """The names as the spreadsheet shows them, unless only what it stores tells them apart."""
    shown = _joined([table.shown(column) for column in columns])
    if table.delimiter:
        return shown
    stored = _joined([table.stored(column) for column in columns])
    if len(set(shown)) < len(set(stored)) == len(stored) and all(stored):
        return stored
    pairs = zip(shown, stored, strict=True)
    return [name if former in (name, "") else Renamed(name, [former]) for name, former in pairs]


def also_known_as(names: list[str], others: list[str]) -> list[str]:
    pairs = zip(names, others, strict=True)
    return [Renamed(name, [*getattr(name, "formerly", ()), other]) for name, other in pairs]


def check_names(
    table: Table, names: list[str], column: int, advice: Callable[[Table], str] = lambda _: ""
) -> None:
    """Doubt the names that are missing or repeated. `advice` gives another way out."""
    seen: dict[str, int] = {}
    nameless = [item for item, name in enumerate(names) if not name]
    repeats = [i for i, name in enumerate(names) if name and seen.setdefault(name, i) != i]
    if nameless:
        fault = f"{table.at(nameless[0], column)}: the item has no name. Give it one, or"
        table.refuse(nameless, fault, "" if repeats else advice(table))
    if repeats:
        name = names[repeats[0]]
        fault = f"{table.at(repeats[0], column)}: {quote(name)} is also in {table.line(seen[name])}"
        table.refuse(repeats, f"{fault}. Rename one, or", advice(table))


def _joined(columns: list[list[str]]) -> list[str]:
    if len(columns) == 1:
        return columns[0]
    return [" ".join(filter(None, cells)) for cells in zip(*columns, strict=True)]
