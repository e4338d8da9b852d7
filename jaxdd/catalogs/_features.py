"""Tables with a row of features for each item: which columns count, and on what scale."""

import collections
import re
from collections.abc import Sequence

import numpy as np

from jaxdd._core.rounding import is_constant
from jaxdd.catalogs._catalog import Catalog
from jaxdd.catalogs._columns import DAYS, Column, no_measure, read_column
from jaxdd.catalogs._marks import decimal_mark
from jaxdd.catalogs._metrics import Metric
from jaxdd.catalogs._table import Table
from jaxdd.catalogs._words import quote, some

_BITS = re.compile("[01]{8,}")


def read_features(
    table: Table,
    names: list[str],
    naming: list[int],
    columns: Sequence[str] | None,
    exclude: Sequence[str],
    log: Sequence[str] | bool,
    standardize: bool,
    metric: Metric,
    decimal: str | None,
) -> Catalog:
    excluded = {table.find("exclude", label) for label in exclude}
    logged = set() if isinstance(log, bool) else {table.find("log", label) for label in log}
    if columns is None and len(names) > 2 and naming and set(names) <= set(table.titles):
        raise ValueError(
            f"{table.source} has its items' names along both edges: set kind to 'matrix' if it "
            "holds their distances, or else set columns"
        )
    chosen = [table.find("columns", label) for label in columns or ()]
    wanted = [c for c in table.used if c not in naming] if columns is None else chosen
    wanted = [column for column in dict.fromkeys(wanted) if column not in excluded]
    for column in logged.difference(wanted):
        raise ValueError(f"log names {quote(table.labels[column])}, which is not among the columns")

    bits = [column for column in wanted if metric == "tanimoto" and _holds_bits(table, column)]
    if len(bits) == 1:
        return _from_bits(table, names, naming, bits[0])

    shiftable = metric == "euclidean"  # the other metrics depend on where zero is
    kept, dropped = _sift(table, wanted, logged.union(chosen), shiftable, decimal)
    raw = np.column_stack(list(kept.values()))
    unloggable = [c for c in kept if (log is True or c in logged) and np.any(kept[c] <= 0)]
    for column in unloggable[:1]:
        item, others = int(np.argmax(kept[column] <= 0)), [table.labels[c] for c in unloggable[1:]]
        table.findings.doubt(
            f"{table.at(item, column)}: {kept[column][item]:g} has no logarithm. Set log to "
            f"positive columns only{', so without ' + some(others) if others else ''}"
        )
    for column in (kept.keys() if log is True else logged & kept.keys()) - set(unloggable):
        kept[column] = np.log(kept[column])
    standardize = standardize and shiftable
    features = np.column_stack([_standardized(v) if standardize else v for v in kept.values()])
    dropped |= dict.fromkeys(excluded, "excluded")
    return as_catalog(table, names, naming, features, raw, list(kept), dropped, metric)


def _holds_bits(table: Table, column: int) -> bool:
    """Whether most cells are fingerprints such as 01101000."""
    return 2 * sum(bool(_BITS.fullmatch(cell.strip())) for cell in table.cells(column)) > len(table)


def _from_bits(table: Table, names: list[str], naming: list[int], column: int) -> Catalog:
    cells = [cell.strip() for cell in table.cells(column)]
    width = max(map(len, cells))
    for item, cell in enumerate(cells):
        if len(cell) != width or not _BITS.fullmatch(cell):
            raise ValueError(
                f"{table.at(item, column)}: {quote(cell)} is not {width} bits, as others are. "
                "A spreadsheet keeps such digits only in a column of text"
            )
    table.findings.note(f"The features are the bits in {quote(table.labels[column])}.")
    bits = np.frombuffer("".join(cells).encode(), np.uint8).reshape(-1, width) - ord("0")
    table.findings.stop_if_in_doubt()
    catalog = Catalog(names, bits, metric="tanimoto", columns=(f"bit {n}" for n in range(width)))
    others = (c for c in table.used if c != column and c not in naming)
    catalog.dropped = {table.labels[c]: "not the fingerprint" for c in others}
    return catalog


def _sift(
    table: Table, wanted: list[int], needed: set[int], shiftable: bool, decimal: str | None
) -> tuple[dict[int, np.ndarray], dict[int, str]]:
    """The values of the columns that are features, and the reason for each of the others."""
    mark = decimal_mark(table, [c for c in wanted if c in table.numeric or c in needed], decimal)
    kept, dropped, flawed, units = {}, {}, {}, collections.defaultdict(list)
    for column in wanted:
        if column not in needed and (reason := no_measure(table, column)):
            dropped[column] = reason
            continue
        read = read_column(table, column, mark, decimal, column in needed)
        if column not in needed and (reason := _useless(table, column, read, shiftable)):
            dropped[column] = reason
        elif not read.flaw:
            kept[column] = read.values
            units[read.unit].append(table.labels[column])
        elif column in needed:
            kept[column] = np.ones(len(table))  # in place of numbers, until the file is refused
            table.findings.doubt(
                f"{read.flaw.at(table, column)}. Mend it, or leave that column out"
            )
        else:
            dropped[column] = f"{read.flaw.fault} in {table.line(read.flaw.item)}"
            flawed[column] = read

    for unit, labels in units.items():
        if unit:
            table.findings.note(f"The unit of {some(labels)} is {unit}.")
    first = next((r.flaw.at(table, c) for c, r in flawed.items() if r.flaw), None)
    dates = [table.labels[c] for c, r in flawed.items() if r.unit == DAYS and not r.gaps]
    as_days = f". To count {some(dates, 3)} in days, add it to columns" if dates else ""
    if not kept and first:
        _refuse_gaps(table, flawed, f"{first}, so no feature is left{as_days}")
    if not kept:
        found = "".join(f"; {quote(table.labels[c])} ({dropped[c]})" for c in list(dropped)[:5])
        raise ValueError(f"{table.source} has no column of numbers that differ{found}")
    if first:
        named = some([table.labels[column] for column in flawed], 5)
        table.findings.warn(
            f"{first}. Dropped: {named}. Mend the cells, or set exclude to leave these out "
            f"without a warning{as_days}"
        )
    return kept, dropped


def _refuse_gaps(table: Table, flawed: dict[int, Column], fault: str) -> None:
    """Offer the column with the fewest gaps, if that costs less than half of the items."""
    column = min(flawed, key=lambda column: len(flawed[column].gaps) or len(table))
    gaps = flawed[column].gaps
    if not 0 < 2 * len(gaps) < len(table) or flawed[column].unit == DAYS:
        raise ValueError(fault)
    table.refuse(
        gaps, f"{fault}. To keep {quote(table.labels[column])}, mend {table.line(gaps[0])} or"
    )
    table.findings.stop_if_in_doubt()


def _useless(table: Table, column: int, read: Column, shiftable: bool) -> str | None:
    """Why a column of numbers tells nothing about its items."""
    whole = not read.gaps and (not read.flaw or read.unit == DAYS)
    if shiftable and whole and len(table) > 1 and is_constant(read.values):
        return "constant"
    return "an identifier" if table.is_identifier(column) else None


def as_catalog(
    table: Table,
    names: list[str],
    naming: list[int],
    features: np.ndarray,
    raw: np.ndarray,
    kept: list[int],
    reasons: dict[int, str],
    metric: Metric = "euclidean",
) -> Catalog:
    table.findings.stop_if_in_doubt()
    catalog, used = Catalog(names, features, metric=metric), {*kept, *naming}
    raw.flags.writeable = False
    # A title needs its column's letter only if another feature shares it.
    times = collections.Counter(table.titles[c] or table.labels[c] for c in kept)
    labels = (table.titles[c] if times[table.titles[c]] == 1 else table.labels[c] for c in kept)
    catalog.raw, catalog.columns = raw, tuple(labels)
    catalog.dropped = {
        table.labels[c]: reasons.get(c, "not chosen") for c in table.used if c not in used
    }
    return catalog


def _standardized(values: np.ndarray) -> np.ndarray:
    if is_constant(values):
        return np.zeros_like(values)
    values = values / np.abs(values).max()  # or the squares of 1e200 overflow
    return (values - values.mean()) / values.std()
