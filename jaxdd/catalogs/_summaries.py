"""Rows that sum up other rows.

One is skipped if both its name and its numbers say so. If only one of them does, it gets a warning.
"""

import bisect
import functools
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxdd.catalogs import _numbers, _quantities
from jaxdd.catalogs._sums import Figures
from jaxdd.catalogs._table import Table
from jaxdd.catalogs._words import some

_WORDS = {
    "sum": r"(grand |sub-? ?|sous-)?tota(ls?|le|al|ux)|(zwischen|gesamt)?summ[ea]|sum|[sc]omm?[ea]"
    r"|^all$|overall|suma|(ins)?gesamt|razem|celkem|toplam|итого|всего|сумма|合計|合计|总计|小計|小计|합계|[Σ∑]",
    "mean": r"mean|average|avg|mittelwert|durchschnitt|moyenne|promedio|gemiddelde"
    r"|średnia|среднее|平均[值値]?|평균",
    "median": r"mediana?|médiane",
    "min": r"min(imum)?",
    "max": r"max(imum)?",
    "std": r"st\.? ?dev|std( dev)?|standard deviation",
    "count": r"count|anzahl",
    "q1": "25%",
    "q2": "50%",
    "q3": "75%",
}
_WORD = re.compile(
    "(?<!\\w)(?:" + "|".join(f"(?P<{kind}>{words})" for kind, words in _WORDS.items()) + ")(?!\\w)",
    re.IGNORECASE,
)
_STATISTICS: dict[str, Callable[..., Any]] = {
    "sum": np.nansum,
    "mean": np.nanmean,
    "median": np.nanmedian,
    "min": np.nanmin,
    "max": np.nanmax,
    "std": functools.partial(np.nanstd, ddof=1),
    "count": lambda rows, axis: np.sum(~np.isnan(rows), axis),
    **{f"q{n}": functools.partial(np.nanpercentile, q=25 * n) for n in (1, 2, 3)},
}
_COLUMNS, _CELLS = 24, 200_000  # the most that are looked at


class _Word(NamedTuple):
    statistic: str
    alone: bool  # "Total", unlike "Total steel"

    @property
    def is_usual(self) -> bool:
        return self.statistic in ("sum", "mean")


def drop_summaries(table: Table, naming: Sequence[int], decimal: str | None) -> None:
    """`naming` is where the names are expected."""
    columns = [column for column in table.measures if column not in naming]
    columns = columns[: min(_COLUMNS, max(_CELLS // len(table), 2))]
    if len(table) < 3 or not columns:
        return
    labels = [*naming, *(c for c in table.used if c not in naming and c not in table.measures)][:3]
    worded = _worded(table, labels)
    plainly = {item for item, word in worded.items() if word.alone and word.is_usual}
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # about empty columns
        figures = Figures(np.column_stack([_values(table, column, decimal) for column in columns]))
        sure = _confirmed(figures, worded)
        # The others may be items, such as Max or Total Oil, which a true total includes.
        sure |= _confirmed(figures, {i: w for i, w in worded.items() if i in sure or i in plainly})
        likely = set(figures.summaries(np.setdiff1d(np.arange(len(table)), list(sure))))
    # A sum that has no name needs no word.
    sure |= {i for i in likely if i in plainly or (naming and not _texts(table, i, labels))}
    likely |= {i for i in plainly if worded[i].statistic == "sum" or i == len(table) - 1}
    likely |= {i for i, word in worded.items() if word.alone and sure & {i - 1, i + 1}}

    if likely - sure:
        way_out = "delete it" if table.transposed else "add its number to skip_rows"
        table.findings.warn(
            f"{table.source}, {_described(table, likely - sure, labels)}: this may sum up other "
            f"items, but was kept. If one is no item, {way_out}"
        )
    if sure:
        described = _described(table, sure, labels)
        table.findings.note(f"Skipped {described}: summaries of the other items.")
        table.remove(sure)


def _texts(table: Table, item: int, columns: list[int]) -> str:
    return " ".join(filter(None, (table.cell(item, column) for column in columns)))


def _described(table: Table, items: set[int], labels: list[int]) -> str:
    texts = [_texts(table, item, labels) for item in sorted(items)]
    return table.lines(sorted(items)) + (f" ({some(texts, 4)})" if all(texts) else "")


def _values(table: Table, column: int, decimal: str | None) -> np.ndarray:
    cells = table.cells(column)
    if column not in table.numeric:
        cells, _ = _quantities.without_units(cells)
    marks = _numbers.witnesses(cells[:1000])
    comma = "," in marks or ("both" in marks and table.delimiter == ";")
    return _numbers.numbers(cells, decimal or ("," if comma else "."))


def _worded(table: Table, columns: list[int]) -> dict[int, _Word]:
    found: dict[int, _Word] = {}
    for column in columns:
        cells = table.cells(column)
        words = {cell: _WORD.search(cell[:60]) for cell in set(cells)}
        for item, cell in enumerate(cells):
            if word := words[cell]:
                alone = not re.search(r"\w", cell[: word.start()] + cell[word.end() :])
                found.setdefault(item, _Word(str(word.lastgroup), alone))
    described = any(word.statistic == "std" for word in found.values())  # else 25% is a strength
    return {i: found[i] for i in sorted(found) if described or found[i].statistic[0] != "q"}


def _confirmed(figures: Figures, worded: dict[int, _Word]) -> set[int]:
    """The worded rows whose numbers agree: with all other rows, or with the run above or below."""
    plain = np.setdiff1d(np.arange(len(figures.values)), list(worded))
    if not worded or len(plain) < 2:
        return set()
    runs = np.split(plain, np.flatnonzero(np.diff(plain) > 1) + 1)
    starts, scopes = [run[0] for run in runs], [*runs, plain]

    @functools.cache
    def statistic(name: str, scope: int) -> np.ndarray:
        return _STATISTICS[name](figures.values[scopes[scope]], axis=0)

    def agrees(item: int, word: _Word, scope: int) -> bool:
        count, telling = len(scopes[scope]), figures.telling[item]
        # Low, Average and High may be three grades, so where the word stands matters.
        at_an_end = not plain[0] < item < plain[-1]
        believed = word.alone and (word.statistic == "sum" or at_an_end)
        if not word.is_usual and not believed:
            return False
        slack = figures.slack[item]
        if believed:
            slack = np.maximum(slack, figures.own_slack[item]) + figures.range / 100

        def hits(name: str, slack: np.ndarray) -> np.ndarray:
            return telling & (np.abs(figures.values[item] - statistic(name, scope)) <= slack)

        # A total has the mean of what cannot be added, such as prices.
        sums = hits("sum", slack + figures.sum_slack(count)) & (word.statistic == "sum")
        others = hits(word.statistic.replace("sum", "mean"), slack) & (count > 1) & ~sums
        if np.sum(sums | others) < max(telling.sum() * (0.5 if word.alone else 0.75), 1):
            return False
        if believed:
            return bool(sums.any() or at_an_end)
        odds = figures.sum_chance(item, sums, slack) * figures.mean_chance(item, others)
        return bool(odds < (0.2 if at_an_end and sums.any() else 0.02))

    def scopes_of(item: int) -> list[int]:
        below = bisect.bisect(starts, item)
        return [*range(max(below - 1, 0), min(below + 1, len(runs))), len(runs)]

    found = {i for i, word in worded.items() if any(agrees(i, word, s) for s in scopes_of(i))}
    # Max may be an item that ties with the best, unless another such row stands beside it.
    company = {item for item in found if worded[item].statistic != "sum"}
    return {item for item in found if worded[item].is_usual or company & {item - 1, item + 1}}
