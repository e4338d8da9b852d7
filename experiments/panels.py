"""Figures made of one panel for each problem."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure


def save(
    path: Path,
    panels: Mapping[str, Any],
    draw: Callable[[Any, Axes], None],
    *,
    columns: int,
    inches: tuple[float, float],
) -> None:
    """Call `draw(data, ax)` for each title's data, and give the panels one legend and axis labels.

    `inches` is a panel's width and height.
    """
    rows = math.ceil(len(panels) / columns)
    figure = Figure((columns * inches[0], rows * inches[1] + 0.7), layout="constrained")
    for number, (title, data) in enumerate(panels.items(), 1):
        ax = figure.add_subplot(rows, columns, number)
        draw(data, ax)
        figure.supxlabel(ax.get_xlabel())
        figure.supylabel(ax.get_ylabel())
        ax.set(title=title, xlabel="", ylabel="")
        ax.grid(alpha=0.25)
        ax.get_legend().remove()
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
