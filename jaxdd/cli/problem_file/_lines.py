"""The line on which a key stands, which `tomllib` does not tell."""

import contextlib
import re
import tomllib
from collections.abc import Iterator
from typing import Any

_MAY_END = re.compile(r"""[]}]\s*(#.*)?$|\"\"\"|'''""")  # a value of several lines


def line_of(text: str, path: tuple[str, ...]) -> int | None:
    """Where the dotted key `path` is first given, or else the nearest table around it."""
    found, depth, table = None, 0, tuple[str, ...]()
    for number, is_header, values in _statements(text):
        if is_header:
            table, values = _only_path(values), {}
        if path[: len(table)] != table[: len(path)]:
            continue
        reached = min(len(table), len(path))
        while reached < len(path) and isinstance(values, dict) and path[reached] in values:
            values, reached = values[path[reached]], reached + 1
        if reached > depth:
            found, depth = number, reached
    return found


def _statements(text: str) -> Iterator[tuple[int, bool, dict[str, Any]]]:
    """The first line of each, whether it is a table's header, and what it says on its own."""
    lines: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        lines.append(line)
        if len(lines) == 1 or _MAY_END.search(line):
            with contextlib.suppress(ValueError):
                values = tomllib.loads("\n".join(lines))
                yield number - len(lines) + 1, lines[0].lstrip().startswith("["), values
                lines = []


def _only_path(values: Any) -> tuple[str, ...]:
    if not (values and isinstance(values, dict)):
        return ()
    ((key, inner),) = values.items()
    return key, *_only_path(inner)
