"""The picture of one search's progress, and the colours of all such pictures."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, MUTED, GREY, RULE = "#1f2933", "#66727f", "#b9c2cb", "#e1e5ea"
BLUE, ORANGE, RED = "#0072b2", "#e69f00", "#d55e00"


def progress_figure(
    values: np.ndarray, violated: np.ndarray, best: np.ndarray, up: str, title: str
) -> "Figure":
    """`draw_progress` as a picture of its own, with `up` beside its axis. It needs no screen."""
    from matplotlib import ticker  # late, so that the first evaluation need not wait for it
    from matplotlib.figure import Figure

    figure = Figure((8, 4.5), dpi=130, layout="constrained")
    ax = figure.subplots()
    ax.set(xlim=(0, len(values) * 1.01 + 0.5), ylim=limits(values, best), axisbelow=True)
    hidden = draw_progress(ax, values, violated, best)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.set_xlabel("evaluations" + f" ({hidden:,} off the scale)" * bool(hidden), color=MUTED)
    ax.set_ylabel(up, color=MUTED, parse_math=False)
    ax.set_title(title, loc="left", color=INK, weight="bold", parse_math=False)
    ax.grid(axis="y", color=RULE)
    ax.spines[:].set_visible(False)
    ax.tick_params(colors=MUTED, length=0, pad=6)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def draw_progress(ax: "Axes", values: np.ndarray, violated: np.ndarray, best: np.ndarray) -> int:
    """Each of `values` [t] as a dot, and the `best` [t] so far as a line. NaN is a failure.

    Returns:
        How many lie outside the range that the axes already have.
    """
    at, (low, high) = np.arange(1, len(values) + 1), ax.get_ylim()
    hidden = (values < low) | (values > high)
    ax.step(at, best.clip(-1e300, 1e300), where="post", color=BLUE, lw=2, label="best so far")
    size = float(np.clip(4000 / len(at), 3, 20))
    for label, colour, rows in (("feasible", MUTED, ~violated), ("infeasible", ORANGE, violated)):
        if (rows := rows & np.isfinite(values) & ~hidden).any():
            name = label if violated.any() else "evaluation"
            ax.scatter(at[rows], values[rows], size, colour, lw=0, alpha=0.6, label=name)
    if (failed := at[np.isnan(values)]).size:
        rug, heights = ax.get_xaxis_transform(), np.full(len(failed), 0.015)
        ax.scatter(failed, heights, 36, RED, marker="|", lw=1, transform=rug, label="failed")
    return int(hidden.sum())


def limits(values: np.ndarray, best: np.ndarray) -> tuple[float, float]:
    """A range for an axis that a few wild values, such as a penalty of 1e30, do not flatten."""
    values, best = (some[np.isfinite(some)].clip(-1e300, 1e300) for some in (values, best))
    if not values.size:
        return 0.0, 1.0
    low, high = np.quantile(values, [0.25, 0.75], method="lower")

    def within(some: np.ndarray, spreads: float) -> np.ndarray:
        reach = spreads * (high - low) or np.inf
        return some[(some >= low - reach) & (some <= high + reach)]

    shown = np.concatenate([within(values, 3), within(best, 30), best[-1:]])
    margin = max(0.05 * np.ptp(shown), 1e-9 * abs(shown[0])) if np.ptp(shown) else 0
    margin = margin or 0.05 * abs(shown[0]) or 1.0
    return shown.min() - margin, shown.max() + margin
