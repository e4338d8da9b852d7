"""A workbook's number or date as its format shows it. Only names and titles need that."""

import calendar
import datetime
import decimal
import fractions
import re

_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|general|y+|m+|d+|.', re.IGNORECASE)
_DIGITS = ("0", "#", "?")


def shown(cell: str, code: str) -> str:
    """A cell under a format such as `00000` or `"M"0`. A rarer format leaves it as it is stored."""
    cell = cell.strip()
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    if not code or re.search(r"\[[<>=]", code):
        return cell
    try:
        if re.match(r"\d{4}-", cell):
            return _date(datetime.datetime.fromisoformat(cell), sections[0]).strip()
        value = decimal.Decimal(cell)
        if value < 0 and len(sections) > 1:
            return _number(-value, sections[1]).strip()
        tokens = sections[2 if value == 0 and len(sections) > 2 else 0]
        return ("-" * (value < 0) + _number(abs(value), tokens)).strip() or cell
    except (ValueError, ArithmeticError):
        return cell


def _literal(token: str) -> str:
    if token.startswith("[$"):  # a currency, and its locale
        return token[2:-1].partition("-")[0]
    if len(token) > 1 and token[0] in '"\\_*[':
        return {'"': token[1:-1], "\\": token[1:]}.get(token[0], "")
    return token


def _number(value: decimal.Decimal, tokens: list[str]) -> str:
    places = [index for index, token in enumerate(tokens) if token in _DIGITS]
    if not places:
        return "".join(str(value) if t.lower() in ("general", "@") else _literal(t) for t in tokens)
    if "/" in tokens[places[0] : places[-1] + 2]:
        return _fraction(value, tokens)
    if "E" in tokens or "e" in tokens or tokens[places[-1] + 1 : places[-1] + 2] == [","]:
        raise ValueError("an exponent, or a scale of thousands")
    point = tokens.index(".") if "." in tokens else len(tokens)
    before, after = [i for i in places if i < point], [i for i in places if i > point]
    value *= 100 ** tokens.count("%")
    value = value.quantize(decimal.Decimal(10) ** -len(after), decimal.ROUND_HALF_UP)
    whole, _, decimals = f"{value:f}".partition(".")
    whole, decimals = whole.lstrip("0"), decimals.rstrip("0")
    parts = list(map(_literal, tokens))
    for index in places:
        parts[index] = "0" * (tokens[index] == "0")
    if "," in tokens[places[0] : point] and whole:
        parts = ["" if token == "," else part for token, part in zip(tokens, parts, strict=True)]
        whole = f"{int(whole):,}"
    for index, digit in [
        *zip(before[::-1], whole[::-1], strict=False),
        *zip(after, decimals, strict=False),
    ]:
        parts[index] = digit
    parts.insert(min(places[0], point), whole[: max(len(whole) - len(before), 0)])
    return "".join(parts).lstrip(",")


def _fraction(value: decimal.Decimal, tokens: list[str]) -> str:
    below = "".join(tokens[tokens.index("/") + 1 :])
    near = fractions.Fraction(value).limit_denominator(10 ** (below.count("?") or 3) - 1)
    whole, rest = divmod(near, 1)
    unit = "".join(_literal(token) for token in tokens[-1:] if len(token) > 1)
    return (" ".join(str(part) for part in (whole, rest) if part) or "0") + unit


def _date(moment: datetime.datetime, tokens: list[str]) -> str:
    # The built-in short date follows the reader's locale, so no spelling is the one shown.
    if moment.time() != datetime.time() or {"h", "H"} & set(tokens):
        return moment.isoformat(" ")
    if "".join(tokens) == "mm-dd-yy":
        return moment.date().isoformat()
    fields = {
        "yy": f"{moment.year % 100:02}",
        "yyyy": f"{moment.year}",
        "m": f"{moment.month}",
        "mm": f"{moment.month:02}",
        "mmm": calendar.month_abbr[moment.month],
        "mmmm": calendar.month_name[moment.month],
        "d": f"{moment.day}",
        "dd": f"{moment.day:02}",
        "ddd": calendar.day_abbr[moment.weekday()],
        "dddd": calendar.day_name[moment.weekday()],
    }
    return "".join(fields.get(token.lower(), _literal(token)) for token in tokens)
