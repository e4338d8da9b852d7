"""Pieces of messages: hints for misspelt names, lists and times. This loads no JAX."""

import difflib
from collections.abc import Callable, Iterable, Sequence


def suggest(word: object, known: Iterable[str], show: Callable[[str], str] = repr) -> str:
    """' Did you mean ...?' with the nearest known name, or nothing if none is near."""
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(str(word).casefold(), folded, n=1)
    return f" Did you mean {show(folded[close[0]])}?" if close else ""


def unknown(kind: str, word: object, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones."""
    known = list(known)
    return f"unknown {kind} {word!r}.{suggest(word, known)} Choose from: {', '.join(known)}"


def listed(words: Sequence[str], most: int = 6) -> str:
    """As in "a, b and c", or "a, b and 7 more"."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def duration(seconds: float) -> str:
    """To two digits, in the largest unit that fits."""
    units = (("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3), ("µs", 1e-6))
    unit, size = next((pair for pair in units if seconds >= pair[1]), units[-1])
    return f"{float(f'{seconds / size:.2g}'):g} {unit}" if seconds else "0 s"
