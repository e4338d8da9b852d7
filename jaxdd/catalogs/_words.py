"""Pieces of messages."""

from collections.abc import Sequence


def quote(text: str) -> str:
    """A cell's text, short and with its control codes escaped."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(names: Sequence[str], most: int = 12) -> str:
    """The first few of many names."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quote, names[:most])) + rest


def letter(column: int) -> str:
    """What a spreadsheet calls the column with this index: A to Z, then AA."""
    before, last = divmod(column, 26)
    return (letter(before - 1) if before else "") + chr(ord("A") + last)
