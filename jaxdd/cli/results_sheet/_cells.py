"""What the writers of text files and workbooks share."""

from typing import NamedTuple

from jaxdd import catalogs

Cell = str | float | bool
Cells = dict[int, Cell]
"""A new row's values, by the indices of their columns."""


class Unsuitable(Exception):
    """The sheet must be left alone. The text says why, in words that follow the file's name."""


class Added(NamedTuple):
    """The whole file with new rows, and their numbers."""

    data: bytes
    rows: list[int]


def guarded(text: str) -> str:
    """A spreadsheet runs text that starts like a formula, even in quotes, unless ' is before it."""
    is_live = text.lstrip().startswith(("=", "+", "-", "@")) and not catalogs.is_number(text)
    return f"'{text}" if is_live else text
