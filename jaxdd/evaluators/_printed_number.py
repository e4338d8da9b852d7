"""Numbers as C, Fortran and Python print them."""

import math
import re

_FORMS = re.compile(
    r"""(?P<sign>[-+]?)(?:
        (?P<digits>\d++\.?\d*+|\.\d++)(?:[edq](?P<exponent>[-+]?\d++))?  # Fortran has D and Q,
        | (?P<fraction>\d?\.\d++)(?P<long>[-+][1-9]\d\d)  # and drops the letter for three digits
        | (?P<hex>0x[\da-f]++\.?[\da-f]*+p[-+]?\d++)
        | (?P<infinity>inf|infinity|1\.\#inf0*+(?:e\+0++)?)  # those with a # are Microsoft's
        | [qs]?nan[qs]?(?:\(\w*+\))? | 1\.\#(?:ind|[qs]nan)0*+(?:e\+0++)?
    )""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_NUMPY = re.compile(r"np\.(?:float|u?int)\d\d?\((.*)\)")  # how a dict shows NumPy's scalars


def read_number(text: str) -> float | None:
    """None unless the text is one number, with nothing but spaces around it."""
    text = text.strip()
    form = _FORMS.fullmatch(wrapped[1] if (wrapped := _NUMPY.fullmatch(text)) else text)
    if form is None:
        return None
    if digits := form["digits"] or form["fraction"]:
        size = float(f"{digits}e{form['exponent'] or form['long'] or 0}")
    elif form["hex"]:
        try:
            size = float.fromhex(form["hex"])
        except OverflowError:
            size = math.inf
    else:
        size = math.inf if form["infinity"] else math.nan
    return -size if form["sign"] == "-" else size
