"""Charts of the search: its progress, and the front that it has reached."""

import itertools
from typing import NamedTuple

import numpy as np

from jaxdd.report._page._canvas import Canvas, Chart, span
from jaxdd.report._page._study import Study
from jaxdd.report._page._table import Column, Table
from jaxdd.report._page._verdict import aims
from jaxdd.report._progress import BLUE, GREY, ORANGE, draw_progress, limits

_ZOOMED = 60  # the fewest feasible evaluations of which a closer look is worth while


class Linked(NamedTuple):
    """Charts whose spots are the rows of a table."""

    charts: list[Chart]
    table: Table


def progress(study: Study) -> list[Chart]:
    """One chart for each objective. A lone one also gets a closer look at its best values."""
    charts, goals = [], study.goals
    for name, sign in zip(goals.objectives, goals.signs, strict=True):
        values = np.where(study.failed, np.nan, study.output(name))
        good = np.where(study.feasible, sign * values, np.nan)
        best = sign * np.fmin.accumulate(good)
        ends = limits(values, best)
        charts.append(_progress(study, name, _titled(study, name), values, best, ends))
        if not goals.is_trade_off and len(good := good[np.isfinite(good)]) >= _ZOOMED:
            closer = span(sign * np.quantile(good, [0, 0.5], method="lower"))
            if 0 < np.ptp(closer) < np.ptp(ends) / 2:
                charts.append(_progress(study, name, "A closer look", values, best, closer))
    return charts


def front(study: Study) -> Linked | None:
    """One chart for each pair of objectives."""
    goals, designs = study.goals, study.front
    if not goals.is_trade_off or study.best is None or not designs:
        return None
    outputs = {name: study.output(name, designs) for name in study.names}
    numbers = [study.number(one) for one in designs]
    columns = [
        Column.of_numbers(study.noun, numbers),
        *itertools.starmap(Column.of_numbers, outputs.items()),
        *margin_columns(study, outputs),
        *study.choices(designs),
    ]
    chosen = study.number(study.best)
    table = Table(columns, numbers.index(chosen) if chosen in numbers else None)
    pairs = itertools.combinations(goals.objectives, 2)
    return Linked([_front(study, *pair) for pair in pairs], table)


def margin_columns(study: Study, outputs: dict[str, np.ndarray]) -> list[Column]:
    return [
        Column.of_numbers(f"{name} margin", own) for name, own in study.margins(outputs).items()
    ]


def _progress(
    study: Study,
    name: str,
    up: str,
    values: np.ndarray,
    best: np.ndarray,
    ends: tuple[float, float],
) -> Chart:
    assert study.best is not None
    canvas = Canvas((0, len(values) * 1.02 + 0.5), ends, counts=True)
    violated = ~study.feasible & ~study.failed
    hidden = draw_progress(canvas.ax, values, violated, best)
    legend = {"line": "best so far", "feasible": "feasible" if violated.any() else study.noun}
    legend |= {"infeasible": "infeasible"} if violated.any() else {}
    legend |= {"failed": "failed"} if study.failed.any() else {}
    (height,) = study.output(name, [study.best]).clip(*ends)
    canvas.star(np.array([[study.place(study.best) + 1, height]]))
    legend["star"] = "recommended"
    across = f"{study.noun}s so far" + f" ({hidden:,} off the scale)" * bool(hidden)
    return canvas.finish(across, up, legend)


def _front(study: Study, across: str, up: str) -> Chart:
    assert study.best is not None
    everything, unbeaten, best = (
        np.column_stack([study.output(name, among) for name in (across, up)]).clip(-1e300, 1e300)
        for among in (study.designs, study.front, [study.best])
    )
    violated = np.array([one.violation > 0 for one in study.designs])
    # The front must fill enough of the chart for its designs to be told apart.
    reach = np.where(np.ptp(unbeaten, axis=0) > 0, np.ptp(unbeaten, axis=0) / 2, np.inf)
    near = everything.clip(unbeaten.min(0) - reach, unbeaten.max(0) + reach)
    wide, high = map(span, near.T, unbeaten.T)
    canvas = Canvas(wide, high, height=260)
    canvas.dots(everything[violated], ORANGE, 12, alpha=0.4)
    canvas.dots(everything[~violated], GREY, 12)
    if len(study.goals.objectives) == 2:
        canvas.ax.step(*unbeaten.T, where="post", color=BLUE, lw=0.8)
    canvas.dots(unbeaten, BLUE, zorder=3)
    canvas.star(best)
    legend = {"front": "on the front", "star": "recommended", "other": "beaten"}
    legend |= {"infeasible": "infeasible"} if violated.any() else {}
    return canvas.finish(_titled(study, across), _titled(study, up), legend, unbeaten)


def _titled(study: Study, name: str) -> str:
    return f"{name} ({aims(study, name)[0]})"
