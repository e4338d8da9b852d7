"""The columns' titles, where a header takes more than one row."""

import dataclasses
import itertools

from jaxdd.catalogs._layout import TOP, columns_of
from jaxdd.catalogs._numbers import is_missing, is_number
from jaxdd.catalogs._quantities import is_quantity
from jaxdd.catalogs._sheet import Row, Sheet

_MOST_ABOVE = 2


@dataclasses.dataclass
class Header:
    """The rows that title the columns.

    Attributes:
        rows: The sheet's indices of those rows.
        titles: One for each column, as far as there are any.
        aliases: For each column, the other texts by which an option may name it.
    """

    rows: range
    titles: list[str]
    aliases: list[set[str]]


def read_header(sheet: Sheet, start: int, upwards: bool) -> Header:
    """The header at `start`, with the rows next to it if it does not title every column itself.

    A merged cell has its text at its top left, and so has a CSV file that was saved from it.
    """
    rows = sheet.rows
    items = [row.cells for row in rows[start + 1 : start + TOP // 4]]
    items = [cells for cells in items if any(map(is_quantity, cells))]
    columns = sorted({c for cells in items for c, cell in enumerate(cells) if cell}) or [0]
    corner, measures = columns[0], [c for c in columns_of(items, is_quantity) if c != columns[0]]
    width = max(columns[-1] + 1, rows[start].extent)

    def cells(index: int) -> list[str]:
        return (rows[index].shown + [""] * width)[:width]

    def titles(span: range) -> list[str]:
        return _joined([cells(index) for index in span])

    def tells_apart(span: range) -> bool:
        found = titles(span)
        return len({found[c] for c in measures} - {""}) == len(measures)

    def has_words(index: int) -> bool:
        found = cells(index)
        found = [found[c] for c in measures if not is_missing(found[c])]
        return 2 * sum(map(is_number, found)) < len(found)

    def groups_above(span: range) -> bool:
        above = span.start - 1
        if not upwards or above < max(start - _MOST_ABOVE, 0):
            return False
        touches = rows[above].number + 1 == rows[span.start].number
        # In a text file, a shorter line is a title that happens to hold the delimiter.
        spans = not sheet.delimiter or rows[above].length > columns[-1]
        return touches and spans and has_words(above) and not tells_apart(range(above, span.start))

    def names_the_index(index: int) -> bool:  # pandas gives that a row of its own
        alone = index < len(rows) - 1 and not any(cells(index)[min(measures, default=0) :])
        return alone and bool(cells(index)[corner])

    span = range(start, start + 1)
    indexed = names_the_index(start + 1) and (
        groups_above(span) or (sheet.delimiter == " " and not cells(start)[corner])
    )
    while groups_above(span) and (
        indexed
        or not tells_apart(span)
        or (cells(span.start - 1)[corner] and not titles(span)[corner])
    ):
        span = range(span.start - 1, span.stop)
    while not tells_apart(span) and span.stop < min(len(rows) - 1, start + 3):
        below = cells(span.stop)[corner]
        named = not is_missing(below) and below != cells(start)[corner]
        if not has_words(span.stop) or (named and not names_the_index(span.stop + 1)):
            break
        span = range(span.start, span.stop + 1)

    found = titles(span)
    levels = not found[corner] or all(cells(index)[corner] for index in span)
    if indexed or (len(span) > 1 and levels and names_the_index(span.stop)):
        found = [own or title for own, title in zip(cells(span.stop), found, strict=True)]
        span = range(span.start, span.stop + 1)
    spellings = [spelt for index in span for spelt in (cells(index), _stored(rows[index]))]
    aliases = [set(texts) - {""} for texts in itertools.zip_longest(*spellings, fillvalue="")]
    return Header(span, found, aliases)


def _stored(row: Row) -> list[str]:
    return [cell.strip() for cell in row.cells[: row.extent]]


def _joined(levels: list[list[str]]) -> list[str]:
    """Each column's texts from top to bottom. A group's text reaches over the titles below it."""
    if len(levels) == 1:
        return levels[0]
    titles, previous = [], [""] * len(levels)
    for texts in zip(*levels, strict=True):
        first = next((level for level, text in enumerate(texts) if text), 0)
        # Only a column with a title at this level can have begun the group.
        inherited = previous[:first] if previous[first] else [""] * first
        previous = [*inherited, *texts[first:]]
        titles.append(" ".join(dict.fromkeys(t for t in previous if t.strip("-–—"))))
    return titles
