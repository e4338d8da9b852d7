"""The answer in what a program printed. The last one counts, even if it cannot be read.

Programs print objects with `printf` as often as with a JSON library, so this is more lenient than
JSON. Every step takes time linear in the text.
"""

import contextlib
import difflib
import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxdd.evaluators._printed_number import read_number

_STRING = r""""(?:[^"\\\n]|\\.)*+"?|'(?:[^'\\\n]|\\.)*+'?"""  # at most to the end of its line
_PLAIN = rf"""(?:[^][{{}}"']++|{_STRING})*+"""  # all up to the next bracket
_OPENING = re.compile(r"""\{\s*+(?:["']|\w++[ \t]*+:|\Z)""")
# A whole line like {"step": 1}. There may be very many, so the search itself passes over them.
_LOG_LINE = r"(?i:\{(?:[^][{}\nv]++|v(?!alue|iolation))*+}$)"
_LINE_OPENING = re.compile(rf"^[^\S\n]*+(?={_OPENING.pattern})", re.MULTILINE)
_VALUED_LINE_OPENING = re.compile(rf"{_LINE_OPENING.pattern}(?!{_LOG_LINE})", re.MULTILINE)
_NEXT_OPENING = re.compile(rf"[ \t,]*+(?={_OPENING.pattern})")
_FLAT = re.compile(rf"\{{{_PLAIN}}}")
_BRACKET = re.compile(rf"({_PLAIN})([][{{}}])")
_TOKEN = re.compile(rf"{_STRING}|[][{{}},:]")
_VALUE_KEY = re.compile(r'"value"\s*+:')
_ANSWER_KEY = re.compile(r"""\b(?:value|violation)["']?\s*+:""", re.IGNORECASE)
_GOES_ON = re.compile(r"\s*+[],}]")
_WORDS = {"true": 1.0, "false": 0.0, "null": math.nan, "none": math.nan}

LATER_NUMBER = (
    'A command printed {"value": ...} and later a last line of just a number. The object was '
    "taken as its answer. If the number is the answer, print it as such an object too"
)
LATER_VALUE = (
    'A command printed {"value": ...} at the start of a line, and later "value" elsewhere. The '
    "first was taken as its answer. If the later one is the answer, give it a line of its own"
)


class Answer(NamedTuple):
    """`outputs` has the object's other numbers. A `doubt` says why it may be the wrong answer."""

    value: float
    violation: float = 0.0
    doubt: str | None = None
    outputs: dict[str, float] | None = None


def read_answer(text: str, place: str, whole: bool = True) -> Answer:
    """The last answer in a text. If there is none, a ValueError says why.

    Args:
        place: What the message calls the text.
        whole: False if its beginning is lost.
    """
    number = read_number(text.rstrip().rpartition("\n")[2])
    for start, end, closed in reversed(list(_objects(text, _VALUED_LINE_OPENING))):
        if not closed and end == len(text) and number is None:
            raise ValueError(f"its last object is cut short: {_quote(text[start:])}")
        # Only what is plainly meant as an answer beats a later number, so a Python dict does not.
        if not (_ANSWER_KEY if number is None else _VALUE_KEY).search(text, start, end):
            continue
        members = _members(text[start:end]) if closed else None
        if members is None:
            raise ValueError(f"its last answer cannot be read: {_quote(text[start:end])}")
        if "value" not in members and (number is not None or not _resembles_answer(members)):
            continue
        _check_alone(text, end, whole)
        value, violation = _numbers(members)
        doubt = LATER_VALUE if _VALUE_KEY.search(text, end) else None
        others = {key: part for key, part in members.items() if key not in ("value", "violation")}
        doubt = doubt if number is None else LATER_NUMBER
        return Answer(value, violation, doubt, _outputs(others, ()) or None)
    if number is None:
        raise ValueError(
            f'{place} neither ends with a line of just a number, nor has {{"value": ...}}'
        )
    return Answer(number)


def read_outputs(text: str, place: str, whole: bool, names: Sequence[str]) -> dict[str, float]:
    """The numbers in the last object that holds one of these names. See `read_answer` too.

    If no object does, it gives a last bare number as "value", or else the numbers of the last
    object, so that an error can say which names there are.
    """
    spellings = (re.escape(one) for name in names for one in (name, json.dumps(name)[1:-1]))
    key = re.compile(rf"""(?<!\w)(?:{"|".join(spellings)})["']?\s*+:""", re.IGNORECASE)
    objects = list(_objects(text, _LINE_OPENING))
    for start, end, closed in reversed(objects):
        if not closed and end == len(text):
            raise ValueError(f"its last object is cut short: {_quote(text[start:])}")
        if not key.search(text, start, end):
            continue
        if (members := _members(text[start:end]) if closed else None) is None:
            raise ValueError(f"its last answer cannot be read: {_quote(text[start:end])}")
        if {*map(str.casefold, members)} & {*map(str.casefold, names)}:
            _check_alone(text, end, whole)
            return _outputs(members, [*names, "violation"])
    if (number := read_number(text.rstrip().rpartition("\n")[2])) is not None:
        return {"value": number}
    for start, end, closed in objects[-1:]:
        if closed and (outputs := _outputs(_members(text[start:end]) or {}, ())):
            return outputs
    raise ValueError(f"{place} has no line like {{{json.dumps(names[0])}: ...}}")


def _check_alone(text: str, end: int, whole: bool) -> None:
    if not whole and _GOES_ON.match(text, end):
        raise ValueError("its answer is part of something too long to read: print less in it")


def _objects(text: str, line: re.Pattern[str]) -> Iterator[tuple[int, int, bool]]:
    """Where each object that starts a line and lies in no other begins and ends, and if it closes.

    Those that directly follow such an object count too.
    """
    end = 0
    while opening := (end and _NEXT_OPENING.match(text, end)) or line.search(text, end):
        start = opening.end()
        end, closed = _extent(text, start)
        yield start, end, closed


def _extent(text: str, start: int) -> tuple[int, bool]:
    """The end of an object. One that never closes ends where a line starts another."""
    if flat := _FLAT.match(text, start):
        return flat.end(), True
    brackets, end = ["{"], start + 1
    while step := _BRACKET.match(text, end):
        (before, bracket), end = step.groups(), step.end()
        if bracket in "]}":
            brackets.pop()
            if not brackets:
                return end, True
        elif _starts_another(before, brackets[-1]) and _OPENING.match(text, end - 1):
            return end - 1, False
        else:
            brackets.append(bracket)
    return len(text), False


def _starts_another(before: str, within: str) -> bool:
    """Whether a bracket that follows this text starts a line, at a place where no part belongs."""
    earlier, newline, indent = before.rpartition("\n")
    earlier = earlier.rstrip()
    if within == "[":
        belongs = not earlier or earlier.endswith(",")
    else:
        belongs = earlier.endswith(":") and earlier[:-1].rstrip().endswith(('"', "'"))
    return bool(newline) and not indent.strip() and not belongs


def _members(text: str) -> dict[str, str] | None:
    """The text of each value in an object, by its key. None unless it is a list of such pairs."""
    members, parts, start, depth = {}, [], 1, 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "{[") - (token[0] in "]}")
        if depth == 0 or (depth == 1 and token[0] in ":,"):
            parts.append(text[start : token.start()].strip())
            start = token.end()
            if token[0] == ":":
                continue
            if len(parts) == 2 and re.fullmatch(rf"{_STRING}|\w+", parts[0]):
                members[_key(parts[0])] = parts[1]
            elif parts != [""]:  # a comma too many does no harm, but a decimal comma does
                return None
            parts = []
    return members


def _key(text: str) -> str:
    if "\\" in text:  # JSON libraries write "ä" as an escape
        with contextlib.suppress(ValueError):
            return json.loads(text)
    return text.strip("\"'")


def _outputs(members: dict[str, str], needed: Sequence[str]) -> dict[str, float]:
    """The members that are numbers, as those that are `needed` must be."""
    outputs = {}
    for key, text in members.items():
        if (number := _WORDS.get(text.lower(), read_number(text))) is not None:
            outputs[key] = number
        elif key in needed:
            raise _no_number(key, text)
    return outputs


def _no_number(key: str, text: str) -> ValueError:
    return ValueError(f'its "{key}" is {_quote(text) or "empty"}, which is not a number')


def _resembles_answer(members: dict[str, str]) -> bool:
    return any(key.lower() in ("value", "violation") for key in members)


def _numbers(members: dict[str, str]) -> Iterator[float]:
    """The value and the violation."""
    if "value" not in members:
        raise ValueError(f'its last answer has no "value", only {_quote(json.dumps([*members]))}')
    if "violation" not in members:  # a slip here would pass every design as feasible
        for slip in difflib.get_close_matches("violation", map(str.lower, members), 1, 0.85):
            raise ValueError(f'its answer has "{slip}": spell it "violation", in lower case')
    for key in ("value", "violation"):
        if (number := read_number(text := members.get(key, "0"))) is None:
            raise _no_number(key, text)
        yield number


def _quote(text: str) -> str:
    line = " ".join(text[:200].split())
    return line if len(line) <= 60 else f"{line[:57]}..."
