"""A run's history, as a table for spreadsheets and as a picture."""

import csv
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxdd import Evaluation
from jaxdd._core.outcome import Outcome, best_so_far
from jaxdd.cli.results_sheet import guarded
from jaxdd.space import Kind, Space, as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ("evaluation", "value", "violation", "best", "seconds", "error", "folder")
_INK, _MUTED, _RULE = "#1f2933", "#66727f", "#e1e5ea"
_BLUE, _ORANGE, _RED = "#0072b2", "#e69f00", "#d55e00"


def _best_values(evaluations: Sequence[Evaluation], maximize: bool) -> np.ndarray:
    """[t]: the best feasible value after each evaluation, or NaN while there is none."""
    sign = -1.0 if maximize else 1.0
    return sign * np.array(
        best_so_far(Outcome.of(sign * one.value, one.violation) for one in evaluations)
    )


def write_csv(
    path: Path,
    space: Space,
    evaluations: Sequence[Evaluation],
    maximize: bool,
    folder: Callable[[Evaluation], Path | None],
) -> None:
    slots = list(evaluations[0].point)
    header = [*_COLUMNS, *(f"{slot} (slot)" if slot in _COLUMNS else slot for slot in slots)]
    bests = _best_values(evaluations, maximize).tolist()
    # Without the BOM, Excel would guess another encoding.
    with open(path, "w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_cell, header))
        for number, (one, best) in enumerate(zip(evaluations, bests, strict=True), 1):
            seconds = one.seconds and round(one.seconds, 6)  # as the journal keeps them
            facts = (number, one.value, one.violation, best, seconds, one.error, folder(one))
            writer.writerow(map(_cell, (*facts, *map(_flat, space.slots, one.point.values()))))


def _flat(kind: Kind, value: Any) -> Any:
    return as_text(kind, value) if isinstance(value, list | dict) else value


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return guarded(value)
    return None if isinstance(value, float) and math.isnan(value) else value


def draw(evaluations: Sequence[Evaluation], maximize: bool, title: str) -> "Figure":
    """Every evaluation as a dot, under the line of the best so far. It needs no screen."""
    from matplotlib import ticker  # late, so that the first evaluation need not wait for it
    from matplotlib.figure import Figure

    figure = Figure((8, 4.5), dpi=130, layout="constrained")
    ax = figure.subplots()
    at = np.arange(1, len(evaluations) + 1)
    values = np.array([one.value for one in evaluations], float)
    violated = np.array([one.violation > 0 for one in evaluations], bool)
    best = _best_values(evaluations, maximize)

    ax.step(at, best, where="post", color=_BLUE, lw=2, label="best so far", zorder=3)
    size = float(np.clip(4000 / len(at), 3, 20))
    for label, colour, rows in (("feasible", _MUTED, ~violated), ("infeasible", _ORANGE, violated)):
        if (rows := rows & np.isfinite(values)).any():
            name = label if violated.any() else "evaluation"
            ax.scatter(at[rows], values[rows], size, colour, lw=0, alpha=0.6, label=name)
    if (failed := at[np.isnan(values)]).size:
        rug = ax.get_xaxis_transform()
        ax.plot(failed, np.full(len(failed), 0.015), "|", color=_RED, transform=rug, label="failed")

    hidden = 0
    if limits := _limits(values[np.isfinite(values)], best[np.isfinite(best)]):
        ax.set_ylim(*limits)
        hidden = int(np.sum((values < limits[0]) | (values > limits[1])))
    ax.set_xlim(0, len(at) * 1.01 + 0.5)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.set_xlabel("evaluations" + f" ({hidden:,} off the scale)" * bool(hidden), color=_MUTED)
    ax.set_ylabel(f"value ({'higher' if maximize else 'lower'} is better)", color=_MUTED)
    ax.set_title(title, loc="left", color=_INK, weight="bold", parse_math=False)
    ax.grid(axis="y", color=_RULE)
    ax.set_axisbelow(True)
    ax.spines[:].set_visible(False)
    ax.tick_params(colors=_MUTED, length=0, pad=6)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _limits(values: np.ndarray, best: np.ndarray) -> tuple[float, float] | None:
    """A range for the axis that a few wild values, such as a penalty of 1e30, do not flatten."""
    if not values.size:
        return None
    values, best = values.clip(-1e300, 1e300), best.clip(-1e300, 1e300)
    low, high = np.quantile(values, [0.25, 0.75], method="lower")

    def within(some: np.ndarray, spreads: float) -> np.ndarray:
        reach = spreads * (high - low) or np.inf
        return some[(some >= low - reach) & (some <= high + reach)]

    shown = np.concatenate([within(values, 3), within(best, 30), best[-1:]])
    margin = 0.05 * np.ptp(shown) or 0.05 * abs(shown[0]) or 1.0
    return shown.min() - margin, shown.max() + margin
