"""The demo's picture: convergence bands beside a map of the best plan."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from scipy.spatial.distance import cdist

from jaxdd import Result, report
from jaxdd.problems import Town, places_in_km
from jaxdd.report import INK, MUTED, RULE

_LINES = ("#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's
_REGIONS = ("#4c8fbd", "#e39b4b", "#5aa888", "#c9747f", "#9183c2", "#b3a545", "#5db3c4")
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))


def draw(
    results: Mapping[str, Result],
    towns: Sequence[Town],
    depots: Sequence[Town],
    *,
    title: str,
    best: str,
    credit: str,
) -> Figure:
    """The picture, made without pyplot so that it needs no screen."""
    figure = Figure((11, 6), dpi=150)
    FigureCanvasAgg(figure)  # labels are measured before they are placed
    left = figure.add_axes((0.065, 0.11, 0.47, 0.72))
    right = figure.add_axes((0.57, 0.045, 0.41, 0.80))
    _bands(left, results)
    _map(right, towns, depots)

    seeds = len(next(iter(results.values())).value)
    figure.text(0.065, 0.93, title, size=16, weight="bold", color=INK)
    figure.text(0.065, 0.865, f"Best so far: median and quartiles, seeds 0 to {seeds - 1}", size=11)
    figure.text(0.61, 0.865, best, size=11)
    figure.text(0.98, 0.02, credit, size=8, color=MUTED, ha="right")
    return figure


def _bands(ax: Axes, results: Mapping[str, Result]) -> None:
    dashes = ["-"] * len(_LINES) + ["--"] * len(_LINES)
    ax.set_prop_cycle(color=_LINES * 2, linestyle=dashes)
    report.convergence(results, ax)
    ax.set_xlabel("evaluations", color=MUTED)
    ax.set_ylabel("mean km to the nearest depot", color=MUTED)
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    ax.margins(x=0)
    ax.set_xlim(left=0)
    ax.grid(axis="y", color=RULE)
    ax.set_axisbelow(True)
    ax.spines[:].set_visible(False)
    ax.tick_params(colors=MUTED, length=0, pad=6)
    ax.legend(loc="upper right", edgecolor="none", framealpha=1, borderaxespad=0, fontsize=11)


def _map(ax: Axes, towns: Sequence[Town], depots: Sequence[Town]) -> None:
    """Join each town to its depot. The towns alone draw the country's outline."""
    places, hubs = places_in_km(list(towns)), places_in_km(list(depots))
    nearest = cdist(places, hubs).argmin(axis=1)
    places, hubs = places[:, :2], hubs[:, :2]
    colours = _colours(hubs)
    spokes = list(np.stack([places, hubs[nearest]], axis=1))
    ax.add_collection(LineCollection(spokes, colors=colours[nearest], linewidths=0.5, alpha=0.4))
    areas = [3 + town.population / 12_000 for town in towns]
    ax.scatter(places[:, 0], places[:, 1], areas, colours[nearest], lw=0, alpha=0.8, zorder=2)
    ax.scatter(hubs[:, 0], hubs[:, 1], 30, INK, edgecolors="white", lw=1, zorder=3)
    ax.margins(0.02)
    ax.set_aspect("equal")
    ax.set_axis_off()
    ax.apply_aspect()
    _label(ax, hubs, [town.name for town in depots])


def _colours(hubs: np.ndarray) -> np.ndarray:
    """A colour for each of hubs [k, 2]: the one whose nearest earlier use is farthest away."""
    gaps, chosen = np.full((len(hubs), len(_REGIONS)), np.inf), []
    for hub, km in enumerate(cdist(hubs, hubs)):
        chosen.append(gaps[hub].argmax())
        gaps[:, chosen[-1]] = np.minimum(gaps[:, chosen[-1]], km)
    return np.array(_REGIONS)[chosen]


def _label(ax: Axes, hubs: np.ndarray, names: Sequence[str]) -> None:
    """Name each of hubs [k, 2] on its first free side, or not at all if it has none."""
    taken = [Bbox([pixel - 6, pixel + 6]) for pixel in ax.transData.transform(hubs)]
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for hub, name in zip(hubs, names, strict=True):
        label = ax.annotate(name, hub, (0, 0), textcoords="offset points", parse_math=False)
        label.set(size=8.5, color=INK, path_effects=halo)
        for right, up in _SIDES:
            label.set(
                position=(5 * right, 5 * up),
                ha=("center", "left", "right")[right],
                va=("center", "bottom", "top")[up],
            )
            extent = label.get_window_extent()
            if not extent.count_overlaps(taken) and extent.x1 < ax.figure.bbox.x1:
                taken.append(extent)
                break
        else:
            label.remove()
