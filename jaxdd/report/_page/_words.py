"""Numbers and users' text as a page shows them."""

import math
import re
from typing import Any

from jaxdd.space import Kind, as_text

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def number(value: float, digits: int = 6, sign: str = "") -> str:
    """Empty for NaN. Whole digits are all kept, up to a size at which nobody reads them."""
    if math.isnan(value):
        return ""
    value = float(value) + 0.0  # and not −0
    whole = 10**digits - 0.5 <= abs(value) < 1e12
    text = f"{value:{sign},.0f}" if whole else f"{value:{sign},.{digits}g}"
    return text.replace("inf", "∞").replace("-", "−")


def value_text(kind: Kind, value: Any) -> str:
    """A slot's value, with all of its digits."""
    return as_text(kind, value, lambda amount: str(amount).removesuffix(".0"))


def printable(text: str) -> str:
    """With escapes for what would be invisible, turn the line round, or not encode."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)
