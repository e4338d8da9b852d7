"""Small charts as inline SVG.

matplotlib draws only marks and numbers. All words are HTML around them, so they wrap on a narrow
screen, and no text of a user's is ever inside a picture.
"""

import io
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from jaxdd.report._page._words import number
from jaxdd.report._progress import INK, MUTED, RULE, limits

_WIDTH, _LETTER = 330, 6.2  # points
_DRAWN = 1200  # more dots than this become one bitmap, which a browser shows at once
_STEPS = 1, 2, 5, 10
_STYLE = {"svg.fonttype": "none", "svg.image_inline": True, "font.size": 10}


class Chart(NamedTuple):
    """A picture, with the titles of its axes.

    Attributes:
        spots: Where each row of a table is, as [2, rows] in percent from the top left.
        legend: The class of each kind of mark, and its meaning.
        labels: Texts that stand over the picture, each with its place as in `spots`.
    """

    svg: Markup
    across: str
    up: str
    spots: list[list[float]] | None
    legend: dict[str, str]
    labels: Sequence[tuple[str, float, float]] = ()


def plain_style() -> Any:
    """A context in which a user's settings of matplotlib do not apply."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    return matplotlib.rc_context(defaults | _STYLE)  # type: ignore[arg-type]


class Canvas:
    """Axes with given ranges. Draw on `ax`, then call `finish`."""

    def __init__(
        self,
        across: tuple[float, float],
        up: tuple[float, float],
        height: float = 210,
        counts: bool = False,
        log: bool = False,
        ticks: bool = True,
    ) -> None:
        """The axis across may hold `counts`, or have a `log` scale."""
        xs, ys = (_ticks(across, counts, log), _ticks(up)) if ticks else ({}, {})
        left = 8 + _LETTER * max(map(len, ys.values()), default=0)
        right = 4 + _LETTER * max(map(len, xs.values()), default=0) / 2
        below = 20 if ticks else 4
        box = left / _WIDTH, below / height, 1 - (left + right) / _WIDTH, 1 - (below + 6) / height
        self.ax = ax = Figure((_WIDTH / 72, height / 72)).add_axes(box)
        if log:
            ax.set_xscale("log")
            ax.minorticks_off()
        ax.set_xticks(list(xs), list(xs.values()))
        ax.set_yticks(list(ys), list(ys.values()))
        ax.set(xlim=across, ylim=up, axisbelow=True)
        ax.grid(color=RULE, lw=0.7)
        ax.spines[:].set_visible(False)
        ax.tick_params(colors=MUTED, length=0, pad=5)

    def dots(self, spots: np.ndarray, colour: Any, size: float = 0, **style: Any) -> None:
        """At `spots` [k, 2]. The more there are, the smaller they are by default."""
        size = size or float(np.clip(3000 / max(len(spots), 1), 3, 22))
        style.setdefault("lw", 0)
        self.ax.scatter(spots[:, 0], spots[:, 1], size, colour, **style)

    def star(self, spots: np.ndarray) -> None:
        """The mark of the recommended design."""
        self.dots(spots, INK, 190, marker="*", lw=0.6, edgecolor="white", zorder=5, clip_on=False)

    def finish(
        self, across: str, up: str, legend: dict[str, str], spots: np.ndarray | None = None
    ) -> Chart:
        """`spots` [rows, 2] are in the axes' units."""
        figure: Any = self.ax.figure
        for marks in self.ax.collections:
            marks.set_rasterized(len(marks.get_offsets()) > _DRAWN)  # type: ignore[arg-type]
        places = None
        if spots is not None:
            shares = (self.ax.transData + figure.transFigure.inverted()).transform(spots)
            percent = 100 * np.nan_to_num(shares * [1, -1] + [0, 1]).clip(0, 1)
            places = percent.T.round(2).tolist()
        figure.savefig(file := io.StringIO(), format="svg", dpi=200, transparent=True)
        # Several pictures share the page, so each loses its prologue and its groups' fixed ids.
        drawing = file.getvalue().partition("<svg ")[2]
        drawing = re.sub(r'<(metadata|style)\b.*?</\1>|(?<=<g) id="[^"]*"', "", drawing, flags=re.S)
        return Chart(Markup('<svg aria-hidden="true" ' + drawing), across, up, places, legend)


def span(values: Any, needed: Any = None) -> tuple[float, float]:
    """A range for the finite `needed` values, and for the other `values` but for wild ones."""
    values = np.ravel(values)
    needed = values if needed is None else np.ravel(needed)
    needed = needed[np.isfinite(needed)].clip(-1e300, 1e300)
    low, high = limits(values, needed)
    if needed.size:
        margin = 0.05 * np.ptp(needed)
        low, high = min(low, needed.min() - margin), max(high, needed.max() + margin)
    return low, high


def _ticks(ends: tuple[float, float], whole: bool = False, log: bool = False) -> dict[float, str]:
    low, high = ends
    if log and high > 8 * low:
        locator = LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5), numticks=6)
        ticks = np.asarray(locator.tick_values(low, high))
    else:
        even = MaxNLocator(5, steps=_STEPS, integer=whole, min_n_ticks=3)
        ticks = np.asarray(even.tick_values(low, high))
        ticks[np.abs(ticks) < 1e-9 * (high - low)] = 0
    return {tick: number(tick, 10) for tick in ticks.tolist() if low <= tick <= high}
