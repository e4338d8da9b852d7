"""Tables with a row of numbers for each item: features, or places on the globe."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from jaxdd.catalogs import _numbers
from jaxdd.catalogs._catalog import Catalog
from jaxdd.catalogs._table import Table
from jaxdd.catalogs._words import quote, some

_EARTH_KM = 6371.0088  # the mean radius
_ANGLES = (
    ("latitude", 90, re.compile(r"(?<![a-z])lat(itude)?(?![a-z])", re.IGNORECASE)),
    ("longitude", 360, re.compile(r"(?<![a-z])(lon|lng|long|longitude)(?![a-z])", re.IGNORECASE)),
)
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average)\W*", re.IGNORECASE)
_NUMBER_WITH_MORE = re.compile(r"[-+(<>~]?\d[\d.,]*( ?[^\d\s]{1,6})?")


def name_columns(table: Table, name: Sequence[str] | None) -> list[int]:
    """The columns that name the items: as given, or 'name', or the first text or identifier."""
    if name is not None:
        return [table.find("name", label) for label in name]
    for column in table.used:
        if table.titles[column].casefold() == "name":
            return [column]
    for column in table.used:
        cells = table.cells(column)
        if column not in table.numeric and any(cell.strip("-–—") for cell in cells):
            return [column]
        coded = all(map(str.isdecimal, cells)) or any(map(_numbers.is_word, cells))
        leading = column == table.used[0] and len(set(cells)) == len(cells)
        if leading and coded and not table.is_identifier(column):
            raise ValueError(
                f"{table.at(0, column)}: {quote(cells[0])} may be a name or a feature. "
                "Set name to the column of names, or to false to number the items"
            )
    for column in filter(table.is_identifier, table.used):
        return [column]
    raise ValueError(
        f"{table.source} has no column of text to name the items. Set name to a column, such as "
        f"{quote(table.labels[table.used[0]])}, or to false to number them"
    )


def item_names(table: Table, naming: list[int]) -> list[str]:
    """The items' names, once a row of units is out of the way and every other row is an item."""
    numeric = [column for column in table.numeric if column not in naming]

    def has_numbers(item: int) -> bool:
        cells = table.row(item)
        return not numeric or any(_numbers.is_number(cells[column]) for column in numeric)

    if len(table) > 1 and not has_numbers(0) and not any(table.row(0)[c] for c in naming):
        table.notes.append(f"Units in {table.line(0)} were skipped.")
        table.remove(0)
    for item in range(len(table)):
        if not has_numbers(item):
            raise ValueError(
                f"{table.at(item, numeric[0])}: {quote(table.row(item)[numeric[0]])} is not a "
                f"number, and {table.line(item)} has none. If it is no item, "
                f"{table.way_out(item)}; if it names the columns, set header"
            )
    if not naming:
        return [str(item + 1) for item in range(len(table))]
    table.notes.append(f"The names are from {some([table.labels[c] for c in naming])}.")
    return table.names(naming)


def read_features(
    table: Table,
    naming: list[int],
    columns: Sequence[str] | None,
    exclude: Sequence[str],
    log: Sequence[str] | bool,
    standardize: bool,
    decimal: str | None,
) -> Catalog:
    names = item_names(table, naming)
    excluded = {table.find("exclude", label) for label in exclude}
    logged = set() if isinstance(log, bool) else {table.find("log", label) for label in log}
    if columns is None and len(names) > 2 and set(names) <= set(table.titles):
        raise ValueError(
            f"{table.source} has its items' names along both edges: set kind to 'matrix' if it "
            "holds their distances, or else set columns"
        )
    chosen = [table.find("columns", label) for label in columns or ()]
    wanted = [c for c in table.used if c not in naming] if columns is None else chosen
    wanted = [column for column in dict.fromkeys(wanted) if column not in excluded]
    for column in logged.difference(wanted):
        raise ValueError(f"log names {quote(table.labels[column])}, which is not among the columns")
    needed = logged.union(chosen)
    mark = table.decimal_mark([c for c in wanted if c in table.numeric or c in needed], decimal)

    kept, dropped, flaws = {}, {}, []
    for column in wanted:
        cells = table.cells(column)
        values = _numbers.numbers(cells, mark)
        _refuse_summary(table, names, column, values)
        flaw = _flaw(table, column, values)
        if column in needed and flaw:
            raise ValueError(f"{flaw[0]}: {flaw[1]}. Mend it, or leave that column out")
        if column not in needed and (reason := _useless(table, column, cells, values)):
            dropped[column] = reason
        elif flaw:
            dropped[column] = f"{flaw[1]} in {flaw[2]}"
            flaws.append((column, f"{flaw[0]}: {flaw[1]}"))
        else:
            kept[column] = values
    if not kept and flaws:
        raise ValueError(f"{flaws[0][1]}, so no feature is left")
    if not kept:
        found = "".join(f"; {quote(table.labels[c])} ({dropped[c]})" for c in list(dropped)[:5])
        raise ValueError(f"{table.source} has no column of numbers that differ{found}")
    table.check_labels(kept)
    if flaws:
        labels = some([table.labels[column] for column, _ in flaws], 5)
        advice = "Set columns or exclude to choose for yourself"
        warnings.warn(f"{flaws[0][1]}. Dropped: {labels}. {advice}", stacklevel=3)

    raw = np.column_stack(list(kept.values()))
    for column in kept if log is True else logged:
        for item in np.flatnonzero(kept[column] <= 0)[:1]:
            raise ValueError(
                f"{table.at(item, column)}: {kept[column][item]:g} has no logarithm. "
                "Set log to positive columns only"
            )
        kept[column] = np.log(kept[column])
    features = np.column_stack([_standardized(v) if standardize else v for v in kept.values()])
    dropped |= dict.fromkeys(excluded, "excluded")
    return _catalog(table, names, naming, features, raw, list(kept), dropped)


def read_places(
    table: Table, naming: list[int], columns: Sequence[str] | None, decimal: str | None
) -> Catalog:
    """Put places on a sphere, in km, so that the chord between two is their features' distance."""
    names = item_names(table, naming)
    pair = _angle_columns(table, columns)
    mark, angles = table.decimal_mark(pair, decimal), []
    for column, (angle, most, _) in zip(pair, _ANGLES, strict=True):
        angles.append(_numbers.numbers([c.removesuffix("°") for c in table.cells(column)], mark))
        _refuse_summary(table, names, column, angles[-1])
        if flaw := _flaw(table, column, angles[-1]):
            raise ValueError(f"{flaw[0]}: {flaw[1]}. A {angle} must be in decimal degrees")
        for item in np.flatnonzero(np.abs(angles[-1]) > most)[:1]:
            raise ValueError(
                f"{table.at(item, column)}: {angles[-1][item]:g} is no {angle} in degrees. "
                "Set columns to the latitude and the longitude, in that order"
            )
    north, east = np.radians(angles)
    unit = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    features = _EARTH_KM * np.column_stack(unit)
    return _catalog(table, names, naming, features, np.column_stack(angles), pair, {})


def _angle_columns(table: Table, columns: Sequence[str] | None) -> list[int]:
    """The latitude's column and the longitude's. Their titles overrule the order in `columns`."""
    among = table.used if columns is None else [table.find("columns", label) for label in columns]
    north, east = ([c for c in among if title.search(table.titles[c])] for *_, title in _ANGLES)
    pair = north + east if len(north) == len(east) == 1 else among if columns else []
    if len(set(pair)) != 2 or (columns and len(columns) != 2):
        raise ValueError(
            f"{table.source}: set columns to the latitude and the longitude, in that order. "
            f"Its columns: {some([table.labels[c] for c in table.used], 20)}"
        )
    return pair


def _catalog(
    table: Table,
    names: list[str],
    naming: list[int],
    features: np.ndarray,
    raw: np.ndarray,
    kept: list[int],
    reasons: dict[int, str],
) -> Catalog:
    catalog, used = Catalog(names, features), {*kept, *naming}
    raw.flags.writeable = False
    catalog.raw, catalog.columns = raw, tuple(table.labels[column] for column in kept)
    catalog.dropped = {
        table.labels[c]: reasons.get(c, "not chosen") for c in table.used if c not in used
    }
    return catalog


def _flaw(table: Table, column: int, values: np.ndarray) -> tuple[str, str, str] | None:
    """The first cell that keeps a column from being a feature: its place, its fault, its row."""
    cells = table.cells(column)
    for item in np.flatnonzero(np.isnan(values))[:1]:
        missing = _numbers.is_missing(cells[item])
        fault = "a value is missing" if missing else f"{quote(cells[item])} is not a number"
        return table.at(item, column), fault, table.line(item)
    for symbol in _numbers.symbols(cells)[1:2]:
        item = next(item for item, cell in enumerate(cells) if symbol in cell)
        return table.at(item, column), f"{quote(cells[item])} has another unit", table.line(item)
    return None


def _useless(table: Table, column: int, cells: list[str], values: np.ndarray) -> str | None:
    """Why a column is plainly no feature, so that dropping it needs no warning."""
    if np.isnan(values).all() or column not in table.numeric:
        filled = [cell for cell in cells[:1000] if not _numbers.is_missing(cell)]
        if not filled and np.isnan(values).all():
            return "empty" if table.delimiter else "empty, or formulas that were never calculated"
        nearly = sum(bool(_NUMBER_WITH_MORE.fullmatch(cell.strip())) for cell in filled)
        return "text" if 2 * nearly < len(filled) else None
    if len(values) > 1 and np.all(values == values[0]):
        return "constant"
    return "an identifier" if table.is_identifier(column) else None


def _refuse_summary(table: Table, names: list[str], column: int, values: np.ndarray) -> None:
    """Refuse a last row that is called a total, and is one."""
    if len(names) > 2 and _SUMMARY.fullmatch(names[-1]):
        total, last = np.nansum(values[:-1]), len(names) - 1
        if total and np.isclose(values[-1], [total, total / last], rtol=0.01).any():
            raise ValueError(
                f"{table.at(last, column)}: {quote(names[-1])} sums up the other items. "
                f"If it is none itself, {table.way_out(last)}; else rename it"
            )


def _standardized(values: np.ndarray) -> np.ndarray:
    if np.all(values == values[0]):
        return np.zeros_like(values)
    values = values / np.abs(values).max()  # or the squares of 1e200 overflow
    return (values - values.mean()) / values.std()
