"""Maps of catalogs, on which items that are alike lie close together."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from jaxdd._core.spelling import listed
from jaxdd.catalogs import Catalog
from jaxdd.models import Likeness, evenly, likenesses
from jaxdd.report._page._canvas import Canvas, Chart
from jaxdd.report._page._study import Study
from jaxdd.report._page._table import Column, Table
from jaxdd.report._progress import GREY

_MOST_UNTRIED, _MOST_COLUMNS = 3000, 4
_ALL_LABELLED, _LABELLED = 20, 6  # items; in a longer catalog, only the best get their names
_LETTER, _LINE = 1.8, 5  # the room that a label takes, in percent of the chart
_COUNTS = "times tried"
_HEIGHT, _SHAPE = 240, 1.37  # the chart's height, and its axes' width over their height
_SHADES = LinearSegmentedColormap.from_list("", ["#00436b", "#5fa8a0", "#f0c674"])


class Map(NamedTuple):
    """Of the items that some `slots` share: how many there are, and how many were `tried`."""

    slots: str
    size: int
    tried: int
    chart: Chart
    table: Table


def maps(study: Study) -> list[Map]:
    """For each catalog, and each other list that the distance places in several dimensions."""
    space, found = study.space, []
    alike = likenesses(space, study.distance)
    sharing: dict[int, list[int]] = {}
    for at, (entry, likeness) in enumerate(zip(space.entries, alike, strict=True)):
        if isinstance(entry.items, Catalog) and likeness.placed:
            sharing.setdefault(id(entry.items), []).append(at)
        elif likeness.placed and likeness.coordinates(np.zeros(1, int)).size > 1:
            sharing.setdefault(id(likeness), []).append(at)
    for entries in sharing.values():
        if alike[entries[0]].count > 1:
            found.append(_map(study, entries, alike[entries[0]]))
    return found


def _map(study: Study, entries: list[int], likeness: Likeness) -> Map:
    space, objective = study.space, study.goals.objectives[0]
    items = space.entries[entries[0]].items or range(likeness.count)
    tried, counts, bests = _uses(study, entries)
    shown = np.r_[tried, np.setdiff1d(evenly(likeness.count, _MOST_UNTRIED), tried)]
    untried = 0, len(shown) - len(tried)
    values = np.where(study.feasible, study.output(objective), np.nan)[bests]
    columns = [
        Column.of_texts("item", [str(items[at]) for at in shown.tolist()]),
        Column.of_numbers(_COUNTS, counts := np.pad(counts, untried)),
        Column.of_numbers(f"best {objective}", np.pad(values, untried, constant_values=np.nan)),
        *_features(items, shown),
    ]
    chosen = np.zeros(0, int)
    if study.best is not None:
        x = study.best.x
        chosen = np.flatnonzero(np.isin(shown, x[entries][space.grid.active(x)[entries]]))

    spots, across, up = _flattened(likeness.coordinates(shown), items, counts)
    canvas = Canvas(*_frame(spots, to_scale=up != _COUNTS), _HEIGHT, ticks=False)
    size = float(np.clip(6000 / len(shown), 6, 70))
    canvas.dots(spots[len(tried) :], GREY, size / 2, alpha=0.7)
    ranks = np.unique(np.argsort(study.ranking)[bests], return_inverse=True)[1]
    rows = np.setdiff1d(np.arange(len(tried)), chosen)[::-1]  # the best end up on top
    canvas.dots(spots[rows], _SHADES(ranks[rows] / ranks.max(initial=1)), size * 1.5)
    canvas.star(spots[chosen])
    legend = {"shades": "worse to better", "other": "not tried", "star": "recommended"}
    chart = canvas.finish(across, up, legend, spots)
    labelled = np.arange(len(shown) if len(shown) <= _ALL_LABELLED else _LABELLED)
    chart = chart._replace(labels=_labels(chart, columns[0], np.r_[chosen, labelled]))

    owners = zip(study.slots, space.spans, strict=True)
    slots = [name for name, own in owners if any(own.start <= at < own.stop for at in entries)]
    table = Table(columns, int(chosen[0]) if len(chosen) else None)
    title = "all slots" if space.unordered else listed(slots, 4)
    return Map(title, likeness.count, len(tried), chart, table)


def _uses(study: Study, entries: list[int]) -> tuple[np.ndarray, ...]:
    """The k items that these entries have held, the best first.

    Returns:
        Their indices [k], how often each was held [k], and the best evaluation [k] with each.
    """
    x = study.x[study.ranking]
    rows, columns = np.nonzero(study.space.grid.active(x)[:, entries])
    tried, firsts, counts = np.unique(x[:, entries][rows, columns], True, return_counts=True)
    order = np.argsort(firsts)
    return tried[order], counts[order], study.ranking[rows[firsts[order]]]


def _frame(spots: np.ndarray, to_scale: bool) -> tuple[Any, Any]:
    """The ranges across and up around `spots` [k, 2]."""
    middle, half = (spots.max(0) + spots.min(0)) / 2, np.ptp(spots, axis=0) / 2
    if to_scale:
        half = np.maximum(half, half[::-1] * [_SHAPE, 1 / _SHAPE])
    half = np.where(half > 0, 1.2 * half, 1)  # with room for labels
    wide, high = zip(middle - half, middle + half, strict=True)
    return wide, high


def _labels(chart: Chart, names: Column, rows: np.ndarray) -> list[tuple[str, float, float]]:
    """For each of these rows in turn, unless an earlier label is in the way."""
    assert chart.spots is not None
    labels: list[tuple[str, float, float]] = []
    for row in rows.tolist():
        name, x, y = names.cell(row), chart.spots[0][row], chart.spots[1][row]
        name = name if len(name) <= 16 else f"{name[:15]}…"
        if all(
            abs(x - a) > _LETTER * (len(name) + len(other)) / 2 or abs(y - b) > _LINE
            for other, a, b in labels
        ):
            labels.append((name, x, y))
    return labels


def _flattened(
    spots: np.ndarray, items: Sequence[Any], counts: np.ndarray
) -> tuple[np.ndarray, str, str]:
    """[k, 2] for `spots` [k, f], and what is across and up. Items on a line show their `counts`."""
    columns = items.columns if isinstance(items, Catalog) else ()
    across, up, *_ = [*columns, "", ""]
    if spots.shape[1] < 2:
        return np.column_stack([spots.sum(1), counts]), across, _COUNTS
    if spots.shape[1] == 2:
        return spots, across, up
    spots = spots - spots.mean(0)
    _, sizes, axes = np.linalg.svd(spots[evenly(len(spots), 400)], full_matrices=False)
    kept = np.sum(sizes[:2] ** 2) / (np.sum(sizes**2) or 1)
    return spots @ axes[:2].T, f"this view keeps {kept:.0%} of how the items differ", ""


def _features(items: Sequence[Any], shown: np.ndarray) -> list[Column]:
    if not isinstance(items, Catalog) or items.raw is None:
        return []
    return [*map(Column.of_numbers, items.columns[:_MOST_COLUMNS], items.raw[shown].T)]
