"""The designs that a page recommends, side by side."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxdd.host import Evaluation
from jaxdd.report._page._study import Study
from jaxdd.report._page._words import number
from jaxdd.report._rivals import runners_up


class Cell(NamedTuple):
    """Its `tone` is a class of the style sheet."""

    text: str
    tone: str = ""


class Row(NamedTuple):
    name: str
    cells: list[Cell]
    goal: str = ""


class SideBySide(NamedTuple):
    """A column for each design. `heads` says which evaluation each is."""

    heads: list[str]
    slots: list[Row]
    outputs: list[Row]
    margins: dict[str, list[Cell]]


class Tile(NamedTuple):
    """An objective of the recommended design."""

    name: str
    value: str
    error: str
    change: Cell


def start_of(study: Study) -> Evaluation:
    given = None if study.start is None else study.design(study.start)
    return given or study.design(study.x[0]) or study.evaluations[0]


def tiles(study: Study, best: Evaluation) -> list[Tile]:
    start = start_of(study)
    origin = "the infeasible start" if start.violation else "the start"
    found: list[Tile] = []
    for name, sign in zip(study.goals.objectives, study.goals.signs, strict=True):
        before, now = study.output(name, [start, best]).tolist()
        error = best.standard_error if not found else None  # which is of the first objective
        spread = number(error, 2) if error and math.isfinite(error) else ""
        found.append(Tile(name, number(now), spread, _change(before, now, sign, origin)))
    return found


def beside_start(study: Study, best: Evaluation) -> SideBySide:
    start = start_of(study)
    return _side_by_side(study, [start, best], [start.point, best.point])


def alternatives(study: Study, best: Evaluation) -> SideBySide | None:
    scored = {dataclasses.replace(one, value=loss): one for one, loss in _shortfalls(study, best)}
    rivals = runners_up(best, list(scored), study.space, study.distance, maximize=False)
    if not rivals:
        return None
    designs = [best, *(scored[one] for one, _ in rivals)]
    points = [point if study.space.unordered else one.point for one, point in rivals]
    return _side_by_side(study, designs, [best.point, *points])


def aims(study: Study, name: str) -> list[str]:
    """What is wanted of an output."""
    goals = study.goals
    signs = [sign for own, sign in zip(goals.objectives, goals.signs, strict=True) if own == name]
    return [
        *(f"{'lower' if sign > 0 else 'higher'} is better" for sign in signs),
        *(bound(limit) for limit in goals.limits if limit.name == name),
    ]


def bound(limit: Any) -> str:
    return f"at {'most' if limit.at_most else 'least'} {number(limit.bound, 12)}"


def _shortfalls(study: Study, best: Evaluation) -> list[tuple[Evaluation, float]]:
    """Feasible designs, each with its loss.

    With several objectives, that is the worst against the `best`, as a share of the front. As on
    the front, the first of designs that are equal in all of them stands for the others.
    """

    def losses(among: Sequence[Evaluation]) -> np.ndarray:
        outputs = {name: study.output(name, among) for name in study.goals.objectives}
        return np.transpose(study.goals.losses(outputs))

    designs = [one for one in study.designs if not (one.violation or math.isnan(one.value))]
    if not (study.goals.is_trade_off and designs):
        return [*zip(designs, losses(designs)[:, 0].tolist(), strict=True)]
    rows, firsts = np.unique(losses(designs), axis=0, return_index=True)
    with np.errstate(all="ignore"):  # outputs may be huge or infinite
        widths = np.ptp(losses(study.front), axis=0)
        widths = np.where(widths > 0, widths, np.abs(losses([best])) + 1e-30)
        worst = np.max((rows - losses([best])) / widths, axis=1)
    return [(designs[at], loss) for at, loss in zip(firsts, worst.tolist(), strict=True)]


def _side_by_side(study: Study, designs: Sequence[Evaluation], points: Sequence[Any]) -> SideBySide:
    """What differs from the first design is marked."""
    texts = [study.texts(point) for point in points]
    slots = []
    for name, row in zip(study.slots, zip(*texts, strict=True), strict=True):
        kept = texts[0] if study.space.unordered else row[:1]
        cells = [Cell(text or "none", "same" if text in kept else "changed") for text in row]
        slots.append(Row(name, [cells[0]._replace(tone=""), *cells[1:]]))
    outputs = {name: study.output(name, designs) for name in study.names}
    rows = [
        Row(name, [Cell(number(one) or "none") for one in own], ", ".join(aims(study, name)))
        for name, own in outputs.items()
    ]
    margins = {
        name: [Cell(number(one, 4, "+"), "good" if one >= 0 else "bad") for one in own]
        for name, own in study.margins(outputs).items()
    }
    heads = [
        f"{study.noun} {study.number(one):,}"
        + f", mean of {one.readings}" * (one.readings > 1)
        + ", failed" * math.isnan(one.value)
        for one in designs
    ]
    return SideBySide(heads, slots, rows, margins)


def _change(before: float, now: float, sign: float, origin: str) -> Cell:
    if not math.isfinite(step := now - before):
        return Cell("")
    if not step:
        return Cell(f"as at {origin}")
    share = f" ({number(100 * step / before, 3, '+')}%)" if before > 0 and now >= 0 else ""
    return Cell(f"{number(step, 4, '+')}{share} from {origin}", "good" if sign * step < 0 else "")
