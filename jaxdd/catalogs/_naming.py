"""Which columns name the items."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from jaxdd.catalogs._names import read_names
from jaxdd.catalogs._numbers import is_missing, is_number, is_word, numbers
from jaxdd.catalogs._quantities import is_date
from jaxdd.catalogs._table import Table
from jaxdd.catalogs._words import quote, some

_NAMING = re.compile(r"(?<![a-z])(name|label|designation|part|model)(?![a-z])", re.IGNORECASE)
_NEARLY_ALL = 0.8
_MOST_TRIED = 12  # columns, where all would take long


def expected_columns(table: Table) -> list[int]:
    """Where the names probably are, before it is known which rows are items."""
    if table.transposed:
        return [0]
    leading = table.used[0]
    whole = [leading] if 2 * sum(map(str.isdecimal, table.cells(leading))) >= len(table) else []
    titled = whole if table.has_identifier_title(leading) else []
    texts = (c for c in _texts(table) if not (titled and c in table.measures))
    found = itertools.chain(_called_name(table), texts, titled, _mixed(table), whole)
    first = list(itertools.islice(found, 1))
    return [] if first == table.numeric == table.measures else first


def choose_columns(table: Table) -> list[int]:
    """The first column that tells the items apart, of those that look most like names."""
    if table.transposed:
        return [0]
    leading, texts = table.used[0], list(_texts(table))
    ranked = _ranked(table, texts)
    apart = (c for c in itertools.chain(ranked, _mixed(table)) if _tells_apart(table, [c]))
    best = next(apart, None)
    if best != leading and _may_be_part_numbers(table, leading):
        return [_weigh_leading(table, leading, best, ranked)]
    if best is None:
        return _without_a_best(table, ranked or list(itertools.islice(_mixed(table), 1)), texts)
    if ranked and best != ranked[0] and _variety(table, ranked[0]) >= _NEARLY_ALL:
        table.findings.warn(
            f"{table.source}: {quote(table.labels[ranked[0]])} has a repeated or missing name, so "
            f"the names are from {quote(table.labels[best])}. Set name to choose for yourself"
        )
    return [best]


def advice(table: Table) -> str:
    """A value of `name` that would tell the items apart: a column, or two of which one is text."""
    leading, texts = table.used[0], list(itertools.islice(_texts(table), _MOST_TRIED))
    others = texts + [c for c in table.numeric[:_MOST_TRIED] if c == leading or _is_whole(table, c)]
    singles = ([c] for c in others if c in texts or c == leading)
    pairs = (sorted(pair) for pair in itertools.combinations(others, 2) if pair[0] in texts[:3])
    for columns in itertools.chain(singles, pairs):
        if set(table.measures) - set(columns) and _tells_apart(table, columns):
            labels = some([table.labels[column] for column in columns])
            return f"; or set name to {f'[{labels}]' if columns[1:] else labels}"
    return "; or set name to false to number the items"


def former_column(table: Table, naming: list[int]) -> int | None:
    """The first column of text, if it could name the items but was passed over.

    Earlier releases took their names from it, and journals may hold those.
    """
    first = next(_texts(table), None)
    if table.transposed or _called_name(table) or first is None or first in naming:
        return None
    return first if _is_measure(table, first) and _tells_apart(table, [first]) else None


def _ranked(table: Table, texts: list[int]) -> list[int]:
    def unlike_names(column: int) -> tuple[bool, bool]:
        return _is_measure(table, column), not _NAMING.search(table.titles[column])

    identifiers = list(filter(table.is_identifier, table.used))
    if texts:  # the index that pandas wrote must not hide a repeated name
        identifiers = [c for c in identifiers if not re.match("$|Unnamed", table.titles[c])]
    others = sorted(texts[1:], key=unlike_names)
    # Sizes and dates can be names, but not where another column says that it holds those.
    titled = []
    if texts and unlike_names(texts[0]) == (True, True):
        titled = [c for c in others if unlike_names(c) == (False, False)]
        a_size = not is_date(table.cell(0, texts[0])) and len(table.measures) > 2
        titled += [c for c in identifiers if not (a_size and table.counts_rows(c))]
    return [*_called_name(table), *titled, *texts[:1], *others, *identifiers]


def _is_measure(table: Table, column: int) -> bool:
    return column in table.measures or is_date(table.cell(0, column))


def _may_be_part_numbers(table: Table, leading: int) -> bool:
    if _called_name(table) or leading not in table.numeric or table.is_identifier(leading):
        return False
    coded = _is_whole(table, leading) or _is_mixed(table, leading)
    return coded and _tells_apart(table, [leading])


def _weigh_leading(table: Table, leading: int, best: int | None, ranked: list[int]) -> int:
    """A first column of codes may be part numbers, a feature, or the numbers of the rows."""
    shown, label = table.shown(leading), quote(table.labels[leading])
    if any(re.match(r"0\d", cell) for cell in shown) or all(cell[0].isalpha() for cell in shown):
        return leading
    if best is not None and (table.counts_rows(leading) or best not in ranked):
        if len(table.used) > 2:
            table.findings.warn(
                f"{table.source}: the whole numbers in {label} were taken for a feature. Set "
                "exclude if they measure nothing, or name if they name the items"
            )
        return best
    other = "false to number the items" if best is None else quote(table.labels[best])
    table.findings.doubt(
        f"{table.at(0, leading)}: {quote(shown[0])} may be a name or a feature. "
        f"Set name to {label}, or to {other}"
    )
    return leading


def _without_a_best(table: Table, ranked: list[int], texts: list[int]) -> list[int]:
    """Groups and their members together, or else the column whose faults are to be listed."""
    if ranked:
        pair = table.used[:2]
        grouped = pair == texts[:2] and _variety(table, pair[0]) < _NEARLY_ALL
        return pair if grouped and _tells_apart(table, pair) else ranked[:1]
    usable = (table.labels[c] for c in table.used[:_MOST_TRIED] if _tells_apart(table, [c]))
    such = [f"a column, such as {quote(label)}, or to " for label in itertools.islice(usable, 1)]
    table.findings.doubt(
        f"{table.source} has no column of text to name the items. "
        f"Set name to {''.join(such)}false to number them"
    )
    return []


def _tells_apart(table: Table, columns: Sequence[int]) -> bool:
    names = read_names(table, columns)
    return all(names) and len(set(names)) == len(names)


def _variety(table: Table, column: int) -> float:
    return len(set(table.cells(column)) - {""}) / len(table)


def _called_name(table: Table) -> list[int]:
    return [column for column in table.used if table.titles[column].casefold() == "name"]


def _texts(table: Table) -> Iterator[int]:
    """NA may be a name, but a column that says the same of every item has none."""
    numeric = set(table.numeric)
    for column in table.used:
        cells = set() if column in numeric else set(table.cells(column))
        placeholder = len(table) > 1 and len(cells - {""}) == 1 and all(map(is_missing, cells))
        if any(cell.strip("-–—") for cell in cells) and not placeholder:
            yield column


def _mixed(table: Table) -> Iterator[int]:
    return (column for column in table.numeric if _is_mixed(table, column))


def _is_mixed(table: Table, column: int) -> bool:
    """Whether a column of numbers has words too, in rows with numbers, as 316L among grades."""
    cells = table.cells(column)
    others = [other for other in table.measures if other != column][:_MOST_TRIED]
    return any(
        is_word(cells[item]) and any(is_number(table.cell(item, other)) for other in others)
        for item in np.flatnonzero(np.isnan(numbers(cells, "."))).tolist()
    )


def _is_whole(table: Table, column: int) -> bool:
    return all(map(str.isdecimal, table.cells(column)))
