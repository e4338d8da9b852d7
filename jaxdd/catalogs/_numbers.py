"""Numbers as people write them, with a decimal point or a decimal comma."""

import contextlib
import math
import re
from collections.abc import Sequence

import numpy as np

STORED = "\t"
"""Starts a cell that a workbook holds as a number, and that no decimal mark applies to."""

_OTHER = {".": ",", ",": "."}
_MISSING = re.compile(r"[-‐‑‒–—―−.?]*|n[./]?a\.?|n\.?d\.?|nan|null|none|#n/a|<na>", re.IGNORECASE)
_TRUTHS = {"true": 1.0, "false": 0.0}
_SIGNS = str.maketrans("−–‐‑－＋．，’", "-----+.,'")
_CURRENCY = "$€£¥₹"
# Fortran's 2.1D+05 and print's 2.1×10⁵. Without a sign or a point, 3D4 is a name.
_POWER = re.compile(
    r"([-+]?[\d.,]*\d[.,]?)(?:[dD]([-+]\d+)| ?[×x·*] ?10(?:\^([-+]?\d+)|([⁺⁻]?[⁰¹²³⁴-⁹]+)))"
    r"|([-+]?\d*[.,]\d*)[dD](\d+)"
)
_RAISED = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_SIMPLE = re.compile(r"-?[0-9]{1,99}(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,2})?")
_DIGIT = re.compile(r"\d")
_PLAIN = re.compile(r"[0-9.eE+\-\n]*")


def _grammar(mark: str) -> str:
    point, groups = re.escape(mark), f"[{_OTHER[mark]} ']"
    lakhs = r"|(?!0)\d\d?(?:,\d\d)+,\d{3}" if mark == "." else ""  # India's 12,34,567
    whole = rf"(?:\d+|(?!0)\d{{1,3}}(?:{groups}\d{{3}})+{lakhs})"
    digits = rf"(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    return rf"(?:[-+]?(?:[{_CURRENCY}] ?)?|[{_CURRENCY}] ?-){digits}(?: ?[%{_CURRENCY}])?"


_NUMBER = {mark: re.compile(_grammar(mark)) for mark in _OTHER}
_ONLY = {
    mark: re.compile(rf"^(?!{_grammar(other)}$){_grammar(mark)}$", re.MULTILINE)
    for mark, other in _OTHER.items()
}
_EITHER = re.compile(rf"^(?=.*[.,])(?={_grammar('.')}$){_grammar(',')}$", re.MULTILINE)
_DECORATION = {mark: str.maketrans(mark, ".", f"{_OTHER[mark]} '%{_CURRENCY}") for mark in _OTHER}


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds a dash or the like in place of a number."""
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with either decimal mark."""
    if _SIMPLE.fullmatch(cell):  # the two usual answers, quickly
        return True
    if not _DIGIT.search(cell):
        return cell.lower() in _TRUTHS
    return not (math.isnan(number(cell, ".")) and math.isnan(number(cell, ",")))


def is_word(cell: str) -> bool:
    """Whether a cell holds something that is no number."""
    return not is_missing(cell) and not is_number(cell)


def number(cell: str, mark: str) -> float:
    """A cell's finite value, or NaN."""
    if cell.startswith(STORED) or (mark == "." and _SIMPLE.fullmatch(cell)):
        value = float(cell)
    elif _NUMBER[mark].fullmatch(cell := _respelt(cell)):
        value = float(cell.translate(_DECORATION[mark])) / (100 if cell.endswith("%") else 1)
    else:
        value = _TRUTHS.get(cell.lower(), math.nan)
    return value if math.isfinite(value) else math.nan


def _respelt(cell: str) -> str:
    """A cell with its signs and its exponent as Python writes them."""
    cell = cell.translate(_SIGNS)
    if len(cell) < 50 and (power := _POWER.fullmatch(cell)):
        return "e".join(filter(None, power.groups())).translate(_RAISED)
    return cell


def numbers(cells: Sequence[str], mark: str) -> np.ndarray:
    """float64[len(cells)]: `number` of each cell, and quickly if all are plain."""
    text = "\n".join(cells).translate({ord(mark): ".", ord(_OTHER[mark]): "!"})
    if _PLAIN.fullmatch(text):
        with contextlib.suppress(ValueError):
            values = np.array([cell or "nan" for cell in text.split("\n")], np.float64)
            return np.where(np.isfinite(values), values, np.nan)
    return np.array([number(cell, mark) for cell in cells])


def witnesses(cells: Sequence[str]) -> dict[str, int]:
    """The first cell that only "." explains (1.5), that only "," does, or "both" do (1.234)."""
    text = "\n".join(cells).translate(_SIGNS)
    if re.search("[dD×x·*]", text):
        text = "\n".join(map(_respelt, cells))
    found = {}
    if "." in text or "," in text:
        found["."] = _ONLY["."].search(text)
        if "," in text or re.search(r"\.\d{3}\.", text):
            found[","] = _ONLY[","].search(text)
        if not any(found.values()):
            found["both"] = _EITHER.search(text)
    return {mark: text.count("\n", 0, match.start()) for mark, match in found.items() if match}


def symbols(cells: Sequence[str]) -> list[str]:
    """The currency and percent signs among the cells."""
    text = "".join(cells)
    return [symbol for symbol in f"%{_CURRENCY}" if symbol in text]
