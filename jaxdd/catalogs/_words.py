"""Pieces of messages."""

import re
from collections.abc import Sequence

from jaxdd._core.spelling import listed


def quote(text: str) -> str:
    """A cell's text, short and with its control codes escaped."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(names: Sequence[str], most: int = 12) -> str:
    """The first few of many names."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quote, names[:most])) + rest


def numbered(noun: str, places: Sequence[object], most: int = 30) -> str:
    """Such as "row 3" or "rows 3, 5 and 8"."""
    return f"{noun}{'s' * (len(places) > 1)} {listed(list(map(str, places)), most)}"


def shape(text: str) -> str:
    """The make of a name, by its runs of capitals, small letters and digits: "A 9" for IPE 200."""
    kinds = (
        "9" if c.isdigit() else "A" if c.isupper() else "a" if c.isalpha() else c for c in text
    )
    return re.sub(r"(.)\1+", r"\1", "".join(kinds))


def letter(column: int) -> str:
    """What a spreadsheet calls the column with this index: A to Z, then AA."""
    before, last = divmod(column, 26)
    return (letter(before - 1) if before else "") + chr(ord("A") + last)
