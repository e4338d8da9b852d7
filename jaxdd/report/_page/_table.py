"""Tables that the page's script sorts, filters and pages."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxdd.report._page._words import number, printable


class Column(NamedTuple):
    """Each text stands once, in sorted order. So a row's code is also its rank, or −1 if blank."""

    name: str
    texts: list[str]
    codes: list[int]
    numeric: bool

    @staticmethod
    def of_numbers(name: str, values: Any, show: Callable[[float], str] = number) -> "Column":
        values = np.asarray(values, float)
        blank = np.isnan(values)
        levels, codes = np.unique(values, return_inverse=True)
        texts = [show(level) for level in levels[~np.isnan(levels)].tolist()]
        return Column(printable(name), texts, np.where(blank, -1, codes).tolist(), True)

    @staticmethod
    def of_texts(name: str, texts: Sequence[str]) -> "Column":
        levels = sorted(set(texts) - {""}, key=natural)
        codes = {text: code for code, text in enumerate(levels)} | {"": -1}
        ranks = [codes[text] for text in texts]
        return Column(printable(name), [*map(printable, levels)], ranks, False)

    def cell(self, row: int) -> str:
        return self.texts[self.codes[row]] if self.codes[row] >= 0 else ""


class Table(NamedTuple):
    """The row that is `marked` belongs to the recommended design."""

    columns: list[Column]
    marked: int | None

    @property
    def size(self) -> int:
        return len(self.columns[0].codes)

    @property
    def data(self) -> dict[str, Any]:
        return {"columns": [column._asdict() for column in self.columns], "marked": self.marked}


def natural(text: str) -> tuple[list[Any], str]:
    """A key by which W8 comes before W10, whatever the letter case."""
    parts = re.split("([0-9]{1,18})", text.casefold())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)], text
