"""TOML as people save it, and its values by kind. Every error names the file and the key."""

import codecs
import contextlib
import dataclasses
import json
import math
import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from jaxdd._core.spelling import suggest
from jaxdd.cli.problem_file._lines import line_of

MAX_BYTES = 2**20

# What usually lies behind a syntax error, by the look of its line.
_HINTS = {
    r'"[^"]*\\': "Write a path with / in place of \\, or put it in 'single quotes'",
    r"^\s*```": "Leave out the lines of ``` around an example",
    r"[“”„‘’]": 'Use straight quotes, as in "text"',
    r"[\xa0\u2000-\u200b\u202f\u3000\ufeff]": "The line has an unusual space: type it again",
    r"=\s*[-+]?\d+,\d": "Write numbers like 1500 or 0.5, with no comma",
    r"=\s*[-+]?\.\d": "Write 0.5, not .5",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case",
    r"""^\s*(\[[^]"',]*\w +\w[^]"',]*]|[^="'#]*\w +\w[^="']*=)""": (
        'A name with spaces needs quotes, as in [slots."left beam"]'
    ),
    r"""^\s*\[?[\w.]*[^\x00-\x7f]""": 'A name beyond A to Z needs quotes, as in [slots."Träger"]',
    r"=\s*\[?\s*(?!true|false|inf|nan)[A-Za-z]": 'Text needs quotes, as in "text"',
}
_SYNONYMS = {
    "constraints": "limits",
    **dict.fromkeys(("file", "path"), "catalog"),
    **dict.fromkeys(("values", "choices"), "items"),
    **dict.fromkeys(("count", "repeat"), "copies"),
    **dict.fromkeys(("min", "start"), "from"),
    **dict.fromkeys(("max", "stop"), "to"),
    **dict.fromkeys(("float", "range", "continuous"), "real"),
    **dict.fromkeys(("if", "condition"), "when"),
    "order": "permutation",
    "function": "objective",
    "evaluations": "budget",
}
_KINDS = {
    str: "text in quotes",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    list: "a list in [brackets]",
    dict: "a table",
}


class ProblemError(ValueError):
    """A fault in a problem file, on one line."""


@dataclasses.dataclass(frozen=True)
class Section:
    """The table at the keys `path` in the `text` of `file`. Its files are found from `folder`.

    Attributes:
        settings: The keys that belong at the top. Added at the end, they fall into the last table.
    """

    values: dict[str, Any]
    file: Path
    folder: Path
    settings: tuple[str, ...]
    text: str = ""
    path: tuple[str, ...] = ()

    def __contains__(self, key: str) -> bool:
        return key in self.values

    @property
    def place(self) -> str:
        return _dotted(self.path)

    def error(self, key: str | None, why: object) -> ProblemError:
        """The error for a key, or for the whole table."""
        path = self.path if key is None else (*self.path, key)
        parts = (str(self.file), _dotted(path), " ".join(str(why).splitlines()))
        line = line_of(self.text, path)
        return ProblemError(": ".join(filter(None, parts)) + (f" (line {line})" if line else ""))

    @contextlib.contextmanager
    def blame(self, key: str | None) -> Iterator[None]:
        """Within, the library's refusals become errors of this key."""
        try:
            yield
        except ProblemError:
            raise
        except (ValueError, TypeError, OverflowError, OSError) as error:
            raise self.error(key, error) from error

    def refuse_setting(self, key: str) -> None:
        if key in self.settings:
            raise self.error(key, "belongs at the top of the file, above the first [table]")

    def allow(self, known: Iterable[str]) -> None:
        """Refuse all other keys."""
        known = list(known)
        for key in self.values:
            if key in known:
                continue
            self.refuse_setting(key)
            choices = f" Choose from: {', '.join(known)}" if len(known) <= 25 else ""
            raise self.error(key, f"unknown key.{suggest_key(key, known)}{choices}")

    def get(self, key: str, *kinds: type, default: Any = None) -> Any:
        """A value of one of `kinds`, among which float admits whole numbers too."""
        if key not in self:
            return default
        value = self.values[key]
        if type(value) not in kinds and not (type(value) is int and float in kinds):
            raise self.error(
                key, f"must be {' or '.join(map(_KINDS.__getitem__, kinds))}, not {show(value)}"
            )
        return value

    def require(self, key: str, example: str) -> None:
        if key not in self:
            raise self.error(key, f"is missing. Add a line like: {key} = {example}")

    def integer(self, key: str, low: int, high: int, default: int | None = None) -> Any:
        value = self.get(key, int, default=default)
        if key in self and not low <= value <= high:
            raise self.error(key, f"must be from {low:,} to {high:,}, not {show(value)}")
        return value

    def number(self, key: str, *, above: float = -math.inf, below: float = 1e308) -> Any:
        value = self.get(key, float)
        if key in self and not abs(value) < 1e308:
            raise self.error(key, f"must be a finite number, not {show(value)}")
        if key in self and not above < value < below:
            side = f"below {below:,}" if value > above else f"above {above:,}"
            raise self.error(key, f"must be {side}, not {show(value)}")
        return value

    def texts(self, key: str) -> list[str]:
        """A list of texts that is not empty."""
        values = self.get(key, list)
        if not values:
            raise self.error(key, "is empty")
        for value in values:
            if not isinstance(value, str):
                raise self.error(key, f"must list text in quotes, not {show(value)}")
        return values

    def table(self, key: str) -> "Section":
        """A table within this one; an empty one if it is absent."""
        values = self.get(key, dict, default={})
        return dataclasses.replace(self, values=values, path=(*self.path, key))

    def locate(self, key: str, text: str) -> Path:
        """The path `text`, taken from the file's folder. It may have been written on Windows."""
        if re.search(r"[\x00-\x1f]", text):  # "data\table.csv" is valid TOML, and holds a tab
            raise self.error(key, f"{show(text)} has a \\ in double quotes: write / in its place")
        path = self.folder / os.path.expanduser(text)
        if os.path.exists(path):
            return path
        return self.folder / os.path.expanduser(text.replace("\\", "/"))


def _dotted(path: tuple[str, ...]) -> str:
    return ".".join(key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _json(key) for key in path)


def load(file: Path, settings: tuple[str, ...]) -> Section:
    top = Section({}, file, file.absolute().parent, settings)
    try:
        with open(file, "rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise top.error(None, f"cannot be read: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise top.error(None, "is over the limit of 1 MB: put long lists of items in a catalog")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = re.sub(r"\r+\n?", "\n", data.decode("utf-16" if wide else "utf-8-sig"))
        return dataclasses.replace(top, values=tomllib.loads(text + "\n"), text=text)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise top.error(None, f"line {line} is not UTF-8: save the file as UTF-8") from error
    except (ValueError, RecursionError) as error:
        raise top.error(None, f"is not valid TOML: {error}{_hint(text, error)}") from error


def show(value: Any) -> str:
    """A value much as it was written, and short."""
    text = _json(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)


def suggest_key(word: str, known: Iterable[str]) -> str:
    """`suggest` in TOML's quotes, which also knows other programs' words for our keys."""
    meant = {one: one for one in known}
    meant = {other: key for other, key in _SYNONYMS.items() if key in meant} | meant
    return suggest(word, meant, lambda name: show(meant[name]))


def _hint(text: str, error: Exception) -> str:
    if "\0" in text:
        return ". Save the file as UTF-8"
    if re.match("Cannot (overwrite|declare)", str(error)):
        return ". A key or a table may appear only once"
    for number in re.findall(r"at line (\d+)", str(error)):
        line = f"{text}\n".split("\n")[int(number) - 1][:500]
        for pattern, hint in _HINTS.items():
            if re.search(pattern, line):
                return f". {hint}"
    return ""
