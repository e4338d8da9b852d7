"""Pieces of messages."""

import difflib
from collections.abc import Iterable, Sequence


def suggest(word: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' with the nearest known name, or nothing if none is near."""
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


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
