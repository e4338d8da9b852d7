"""Whether a table's first row, which holds numbers, is its header or its first item."""

import enum
import math
import re

import numpy as np

from jaxdd.catalogs._numbers import is_word, number
from jaxdd.catalogs._words import shape

_CORNERS = {"", "name", "names", "item", "id", "label", "sample", "index"}
# What titles a column of names in English. One of these can also be a name.
_NOUN = re.compile(
    r"(.*[ _])?(name|id|type|label|code|key|part|product|model|material|element|symbol|atom|"
    r"compound|molecule|smiles|formula|solvent|ligand|catalyst|gene|species|word|country|city|"
    r"town|region|section|shape|designation|category|class|variable|feature|wavelength|year)s?",
    re.IGNORECASE,
)


class Verdict(enum.IntEnum):
    ITEM = 0
    LIKELY_ITEM = 1
    UNCLEAR = 2
    LIKELY_HEADER = 3
    HEADER = 4


def is_corner(cell: str) -> bool:
    """Whether a cell can only be the title of the names."""
    return cell.casefold() in _CORNERS


@np.errstate(over="ignore", invalid="ignore")
def weigh(names: list[str], rows: list[list[str]]) -> Verdict:
    """Compare the first row with the others, by their `names` and their cells of measures.

    It looks like a header if its numbers form a series, count from 0, lie apart from those below or
    are rounder than those, or if its name is a noun for a column, or a word among codes.
    """
    values = np.array([[_value(cell) for cell in cells] for cells in rows])
    given = ~np.isnan(values[0])
    labels, below = values[0, given], values[1:, given]
    mixed = any(map(is_word, rows[0]))
    if not below.size or np.isnan(below).all():
        return Verdict.UNCLEAR if mixed else Verdict.ITEM

    low, high = np.fmin.reduce(below), np.fmax.reduce(below)
    apart = np.all((labels < low - (high - low)) | (labels > high + (high - low)))
    if len(below) == 1:  # one row has no range, so any other would be apart
        apart = apart and 10 * np.ptp(labels) < np.nanmin(np.abs(below - labels.mean()))
    series, steps = _series(labels, below), np.diff(labels)
    counts = np.array_equal(labels, np.arange(len(labels)))  # as pandas numbers its columns
    whole = np.all(labels % 1 == 0)
    rounder = whole and np.mean(below % 1 > 0) >= 0.5 and np.all(np.any(below % 1 != 0, axis=1))
    titled = bool(_NOUN.fullmatch(names[0])) and not any(map(_NOUN.fullmatch, names[1:]))
    alone = len(steps) >= 2 and not np.all(np.diff(below) == steps, axis=1).any()

    if ((series or apart) and (mixed or titled)) or (counts and titled):
        return Verdict.HEADER
    if (counts and alone and (rounder or len(labels) > 3)) or (series and apart and rounder):
        return Verdict.HEADER
    word = titled or _stands_out(names)
    rising = len(steps) >= 2 and np.all(steps > 0)
    if rounder and len(below) > 1 and (series or (counts and len(steps)) or (rising and word)):
        return Verdict.LIKELY_HEADER
    if (counts and alone) or (series and apart and len(below) > 2):
        return Verdict.LIKELY_HEADER
    if series or apart or mixed:
        return Verdict.UNCLEAR
    levels = np.unique(below[~np.isnan(below)])
    alien = len(levels) <= min(3, below.size / 3) and not np.isin(labels, levels).all()
    signs = [titled, whole and _stands_out(names), rounder and below.size > 3, alien]
    return Verdict(min(sum(map(bool, signs)), Verdict.UNCLEAR))


def _series(labels: np.ndarray, below: np.ndarray) -> bool:
    """Whether numbers rise or fall in even steps, or in any steps while no other row does."""
    steps = np.diff(labels)
    even = len(steps) >= 2 and steps[0] != 0 and np.allclose(steps, steps[0], atol=0)
    ordered = len(steps) >= 3 and (np.all(steps > 0) or np.all(steps < 0))
    return bool(even or (ordered and not np.all(np.diff(below) * steps > 0, axis=1).any()))


def _stands_out(names: list[str]) -> bool:
    """Whether the first name is a word among names of another make, such as codes or symbols."""
    first, *others = names
    if len(others) < 2 or not first.replace("_", "").replace(" ", "").isalpha():
        return False
    coded = all("9" in shape(name) for name in others)
    cased = all(shape(name)[:1] not in ("", shape(first)[0]) for name in others)
    return coded or cased or len(first) >= 2 * max(*map(len, others), 2)


def _value(cell: str) -> float:
    value = number(cell, ".")
    return number(cell, ",") if math.isnan(value) else value
