"""Maps of catalogs, on which items that are alike lie close together."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from jaxdd.catalogs import Catalog
from jaxdd.models import Likeness, evenly, likenesses
from jaxdd.report._page._canvas import Canvas, Chart, span
from jaxdd.report._page._study import Study
from jaxdd.report._page._table import Column, Table
from jaxdd.report._page._words import listed
from jaxdd.report._progress import GREY

_MOST_UNTRIED, _MOST_COLUMNS = 3000, 4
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
    space, first = study.space, study.goals.objectives[0]
    items = space.entries[entries[0]].items or range(likeness.count)
    # From the best evaluation to the worst, so that an item's first use is its best.
    order = np.array(sorted(range(len(study.x)), key=study.outcomes.__getitem__))
    rows, columns = np.nonzero(space.grid.active(study.x)[order][:, entries])
    held = study.x[order][:, entries][rows, columns]
    tried, uses, counts = np.unique(held, return_index=True, return_counts=True)
    bests = order[rows[uses]]
    others = np.setdiff1d(evenly(likeness.count, _MOST_UNTRIED), tried)
    shown, blank = np.r_[tried, others], np.full(len(others), np.nan)
    counts = np.r_[counts, np.zeros(len(others), int)]

    spots, across, up = _flattened(likeness.coordinates(shown), items)
    if spots.shape[1] == 1:
        spots, up = np.column_stack([spots, counts]), "times tried"
        wide, high = map(span, spots.T)
    else:
        middle, half = (spots.max(0) + spots.min(0)) / 2, np.ptp(spots, axis=0) / 2
        half = 1.08 * np.maximum(half, half[::-1] * [_SHAPE, 1 / _SHAPE]) + 1e-9
        wide, high = zip(middle - half, middle + half, strict=True)
    canvas = Canvas(wide, high, _HEIGHT, ticks=False)
    size = float(np.clip(6000 / len(shown), 6, 70))
    canvas.dots(spots[len(tried) :], GREY, size / 2, alpha=0.7)
    ranks = np.unique(rows[uses], return_inverse=True)[1]
    worst_first = np.argsort(-ranks)
    shades = _SHADES(ranks[worst_first] / max(ranks.max(initial=0), 1))
    canvas.dots(spots[worst_first], shades, size * 1.5)

    chosen = np.zeros(0, int)
    if study.best is not None:
        x = study.best.x
        chosen = np.flatnonzero(np.isin(shown, x[entries][space.grid.active(x)[entries]]))
        canvas.star(spots[chosen])
    values = np.where(study.feasible, study.output(first), np.nan)[bests]
    table = [
        Column.of_texts("item", [str(items[at]) for at in shown.tolist()]),
        Column.of_numbers("times tried", counts),
        Column.of_numbers(f"best {first}", np.r_[values, blank]),
        *_features(items, shown),
    ]
    legend = {"shades": "worse to better", "other": "not tried", "star": "recommended"}
    owners = zip(study.slots, space.spans, strict=True)
    slots = [name for name, own in owners if any(own.start <= at < own.stop for at in entries)]
    marked = int(chosen[0]) if len(chosen) else None
    chart = canvas.finish(across, up, legend, spots)
    return Map(
        "all slots" if space.unordered else listed(slots, 4),
        likeness.count,
        len(tried),
        chart,
        Table(table, marked),
    )


def _flattened(spots: np.ndarray, items: Sequence[Any]) -> tuple[np.ndarray, str, str]:
    """At most two coordinates for `spots` [k, f], and what is across and up."""
    if spots.shape[1] <= 2:
        across, up, *_ = [*getattr(items, "columns", [])[: spots.shape[1]], "", ""]
        return spots if spots.size else np.zeros((len(spots), 1)), across, up
    spots = spots - spots.mean(0)
    _, sizes, axes = np.linalg.svd(spots[evenly(len(spots), 400)], full_matrices=False)
    kept = np.sum(sizes[:2] ** 2) / (np.sum(sizes**2) or 1)
    return spots @ axes[:2].T, f"this view keeps {kept:.0%} of how the items differ", ""


def _features(items: Sequence[Any], shown: np.ndarray) -> list[Column]:
    if not isinstance(items, Catalog) or items.raw is None:
        return []
    return [*map(Column.of_numbers, items.columns[:_MOST_COLUMNS], items.raw[shown].T)]
