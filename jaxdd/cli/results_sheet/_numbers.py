"""Numbers in a sheet that several people type in, each with their own decimal mark."""

import math
import re
from collections.abc import Iterable

from jaxdd import catalogs
from jaxdd.catalogs import quote


class Unreadable(ValueError):
    """A cell that stops the round. Its text says why."""


class Numbers:
    """Reads numbers as the sheet shows them, so 76% is 76.

    Attributes:
        mark: The decimal mark with which to write.
    """

    def __init__(self, cells: Iterable[str], delimiter: str | None, decimal: str | None) -> None:
        words = {word for cell in cells for word in re.findall(r"(?<!\S)[-−]?[\d.,]++(?!-)", cell)}
        seen = catalogs.witnesses([word.rstrip(".,") for word in words]).keys() - {"both"}
        usual = "," if delimiter == ";" else "."
        self.mark = decimal or (seen.copy().pop() if len(seen) == 1 else usual)
        self._given, self._marks = decimal, seen | {self.mark}

    def read(self, cell: str) -> tuple[float, str] | None:
        """A cell's number and its unit, which may be empty. None if it holds no number."""
        if cell.casefold() in ("true", "false") or not (parts := catalogs.split_unit(cell)):
            return None
        figure, unit = parts
        if figure.endswith("%"):
            figure, unit = figure[:-1].rstrip(), "%"
        point, comma = (catalogs.number(figure, mark) for mark in ".,")
        if math.isnan(point) or math.isnan(comma) or point == comma:
            return (comma if math.isnan(point) else point), unit
        mark = self._given or ("." if "." in figure else ",")
        if not (self._given or mark in self._marks):
            raise Unreadable(
                f"{quote(cell)} may be {point:g} or {comma:g}. Type it as the other numbers are, "
                "or set decimal under [results]"
            )
        return (point if mark == "." else comma), unit
