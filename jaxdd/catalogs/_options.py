"""Checks of the options of `read_catalog`, made before its file is opened."""

import numbers
import os
from collections.abc import Iterable, Sequence
from typing import Any

from jaxdd._core.spelling import suggest
from jaxdd.catalogs._metrics import check_metric
from jaxdd.catalogs._words import some

FILE_OPTIONS = ("sheet", "delimiter", "decimal", "encoding")

# The options that only some kinds take.
_KINDS = {
    "features": {"name", "columns", "exclude", "log", "transpose", "metric"},
    "matrix": {"symmetrize"},
    "places": {"name", "columns", "transpose"},
    "graph": {"columns", "nodes"},
}


def labels(option: str, given: Any) -> list[str]:
    labels = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if isinstance(given, set | frozenset) or not all(isinstance(label, str) for label in labels):
        raise TypeError(
            f"{option} must be a list of columns' names, or of their letters if they have none, "
            f"not {given!r}"
        )
    if not labels and option in ("name", "columns"):
        raise ValueError(f"{option} is empty")
    return labels


def check_options(options: dict[str, Any]) -> None:
    def require(option: str, holds: bool, what: str, error: type[Exception] = TypeError) -> None:
        if not holds:
            raise error(f"{option} must be {what}, not {options[option]!r}")

    def is_row(value: Any) -> bool:
        return isinstance(value, numbers.Integral) and not isinstance(value, bool) and value > 0  # type: ignore[operator]

    kind, header, rows = options["kind"], options["header"], options["skip_rows"]
    require("path", isinstance(options["path"], str | os.PathLike), "a file's path")
    for option in ("standardize", "transpose", "symmetrize"):
        require(option, isinstance(options[option], bool), "True or False")
    for option in FILE_OPTIONS:
        require(option, isinstance(options[option], str | None), "a string")
    if not isinstance(kind, str) or kind not in _KINDS:
        hint = suggest(str(kind), _KINDS)
        raise ValueError(f"unknown kind {kind!r}.{hint} Choose from: {some(list(_KINDS))}")
    for option in sorted(set().union(*_KINDS.values()) - _KINDS[kind]):
        if options[option] is not None and options[option] is not False and options[option] != ():
            require(option, options[option] == [], f"left out for kind {kind!r}", ValueError)
    if options["metric"] is not None:
        check_metric(options["metric"])
    if (nodes := options["nodes"]) is not None:
        named = isinstance(nodes, Sequence) and not isinstance(nodes, str) and len(nodes) > 0
        require("nodes", named, "a list of the nodes' names")
    known = isinstance(header, bool | None) or is_row(header)
    require("header", known, "a row number from 1, True or False", ValueError)
    if kind == "matrix" or options["transpose"]:
        require("header", header is not False, "the row of the items' names", ValueError)
    numbered = isinstance(rows, Sequence) and all(map(is_row, rows))
    require("skip_rows", numbered, "a list of row numbers from 1", ValueError)
    for option in FILE_OPTIONS:
        if wanted := requirement(option, options[option]):
            require(option, False, wanted, ValueError)


def requirement(option: str, value: str | None) -> str | None:
    """What one of the `FILE_OPTIONS` must be, unless its `value` is that."""
    if value is None:
        return None
    if option == "decimal" and value not in (".", ","):
        return "'.' or ','"
    if option == "delimiter" and (len(value) != 1 or value in '"\r\n'):
        return "one character"
    if option == "encoding":
        try:
            "".encode(value or "utf-8")
        except (LookupError, ValueError):
            return "the name of a text encoding, such as 'cp1252'"
    return None
