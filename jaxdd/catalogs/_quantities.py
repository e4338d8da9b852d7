"""Cells that hold a number in another form: with a unit, as a fraction, or as a date."""

import contextlib
import datetime
import math
import re
import unicodedata
from collections.abc import Sequence

from jaxdd.catalogs._numbers import STORED, is_missing, is_number

# Only these may touch their number, since 304L and 6205Z are names.
_UNIT = re.compile(
    r"(?:(?:[kMGmµμunpc]?(?:m|g|s|V|W|Hz|Pa|[ΩΩ]|[Oo]hm|Wh|Ah|Nm|mol|bar)|[kMGmµμunp][AFHJNlL]"
    r"|[kKMGT]B|in|ft|lbs?|oz|[pk]si|rpm|dB|eV|ppm|deg|min|°[CF]?|Å)(?:\^?[2-6²³⁴⁶])?[/·]?)+"
    r"|[\"″′'Ah]"
)
_BARE_UNIT = re.compile(rf"{_UNIT.pattern}|[-%$€£NKJtlL1]|[(\[].*[)\]]|1/\w+")
_MEASURE = re.compile(r"(.*?[\d¼-¾⅐-⅞.])( ?)((?:[^\W\d_]|[°\"″′'/])[\w°²³^/·*.()⁻-]{0,11})")
_FRACTION = re.compile(r"([-−]?)(?:(\d{1,9})[ -]?)??(?:(?<!\d)(\d{1,3})[/⁄](\d{1,3})|([¼-¾⅐-⅞]))")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d[\d:.+Z-]*)?")
_DATE_OR_TIME = re.compile(
    rf"{_ISO_DATE.pattern}|(?:\d\d?([./-])\d\d?\1(?:\d\d){{1,2}}|\d{{4}}/\d\d?/\d\d?"
    r"|\d\d?[ -][A-Z][a-z]{2,8}[ -]\d{2,4}|[A-Z][a-z]{2,8} \d\d?,? \d{4})(?: [\d:]+(?: ?[AP]M)?)?"
    r"|(?:\d+ days?,? )?\d+:\d\d(?::[\d.]+)?"
)
_NEARLY_A_NUMBER = re.compile(
    r"(?:[-+−(<>~≈≤≥±Øø⌀] ?|ca\. ?|(?:USD|EUR|GBP|CHF|R\$|US\$) ?)?[\d.,]*\d"
    r"(?: ?(?:[-–±x×/(']|\+/-|to|\.\.+)? ?[\d.,/]*\d)?(?: ?[^\d\s]{1,6}(?:(?<=m)\d)?)?"
)
_LONGEST = 40  # characters of a quantity; the patterns above are slow on long runs of digits
_EPOCH = datetime.datetime(1970, 1, 1)


def split_unit(cell: str) -> tuple[str, str] | None:
    """A cell as a plain number and its unit, which may be empty. None if it is no quantity."""
    if (plain := _plain(cell)) is not None:
        return plain, ""
    if len(cell) <= _LONGEST and (parts := _MEASURE.fullmatch(cell)):
        number, space, unit = parts.groups()
        if (space or _UNIT.fullmatch(unit)) and (plain := _plain(number)) is not None:
            return plain, unit
    return None


def is_quantity(cell: str) -> bool:
    return is_number(cell) or split_unit(cell) is not None


def is_unitless(cell: str) -> bool:
    """Whether a cell holds a number or a fraction, and nothing else."""
    return _plain(cell) is not None


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else, as in the row below a header."""
    return len(cell) <= _LONGEST and bool(_BARE_UNIT.fullmatch(cell))


def is_date(cell: str) -> bool:
    return bool(_DATE_OR_TIME.fullmatch(cell))


def resembles_number(cell: str) -> bool:
    """Whether a cell was meant as a measure, even if it cannot be read: `<5`, `3-4`, `10 ± 2`."""
    short = len(cell) <= _LONGEST
    return short and (is_quantity(cell) or is_date(cell) or bool(_NEARLY_A_NUMBER.fullmatch(cell)))


def without_units(cells: Sequence[str]) -> tuple[list[str], list[str | None]]:
    """Each cell as a plain number, and its unit. A cell that is no quantity stays, with None."""
    parts = [split_unit(cell) or (cell, None) for cell in cells]
    return [number for number, _ in parts], [unit for _, unit in parts]


def as_days(cells: Sequence[str]) -> list[str] | None:
    """A column of dates such as 2024-01-31 as days since 1970, or None for any other column."""
    if not all(_ISO_DATE.fullmatch(cell) or is_missing(cell) for cell in cells):
        return None
    days = list(cells)
    for index, cell in enumerate(cells):
        with contextlib.suppress(ValueError):
            moment = datetime.datetime.fromisoformat(cell)
            since = moment.replace(tzinfo=None) - _EPOCH
            since -= moment.utcoffset() or datetime.timedelta()
            days[index] = f"{STORED}{since / datetime.timedelta(days=1)!r}"
    return days


def _plain(cell: str) -> str | None:
    if is_number(cell):
        return cell
    if not (parts := _FRACTION.fullmatch(cell)):
        return None
    sign, whole, above, below, glyph = parts.groups()
    if glyph:
        share = unicodedata.numeric(glyph)
    else:
        above, below = int(above), int(below)
        # 3/14 may be a date, 12/24 two voltages, and 205/55 a tyre.
        usual = whole or below in (2, 3, 4, 8, 16, 32, 64, 128)
        if not (usual and 0 < above < below and math.gcd(above, below) == 1):
            return None
        share = above / below
    return f"{STORED}{(-1 if sign else 1) * (int(whole or 0) + share)!r}"
