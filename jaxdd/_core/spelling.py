"""Hints for misspelt names. This loads no JAX."""

import difflib
from collections.abc import Callable, Iterable


def suggest(word: object, known: Iterable[str], show: Callable[[str], str] = repr) -> str:
    """' Did you mean ...?' with the nearest known name, or nothing if none is near."""
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(str(word).casefold(), folded, n=1)
    return f" Did you mean {show(folded[close[0]])}?" if close else ""


def unknown(kind: str, word: object, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones."""
    known = list(known)
    return f"unknown {kind} {word!r}.{suggest(word, known)} Choose from: {', '.join(known)}"
