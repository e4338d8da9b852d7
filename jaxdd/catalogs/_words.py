"""Pieces of messages."""

import re
from collections.abc import Sequence


def quote(text: str) -> str:
    """A cell's text, short and with its control codes escaped."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(names: Sequence[str], most: int = 12) -> str:
    """The first few of many names."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quote, names[:most])) + rest


def listed(noun: str, places: Sequence[str], most: int = 30) -> str:
    """Such as "row 3" or "rows 3, 5 and 8"."""
    *front, last = (
        places if len(places) <= most else [*places[:most], f"{len(places) - most:,} more"]
    )
    return f"{noun}s {', '.join(front)} and {last}" if front else f"{noun} {last}"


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
