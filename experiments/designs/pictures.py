"""Each example's picture: a design that was found, beside the contenders' progress."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import LogLocator

from experiments.coating import model as coating
from experiments.designs.lab import Design
from experiments.flow_shop import model as flow_shop
from experiments.pipes import model as pipes


def stack(figure: SubFigure, model: coating.Coating, design: Design) -> None:
    side, spectrum = figure.subplots(2, height_ratios=(1, 2))
    layers, bottom = design["layers"], 0.0
    whole = sum(layer["nm"] for layer in layers)
    for layer in layers:
        shade = colormaps["Blues"](0.6 * (coating.INDEX[layer["material"]] - 1.25))
        side.barh(0, layer["nm"], 1, left=bottom, color=shade, edgecolor="grey", linewidth=0.5)
        if layer["nm"] > whole / 50:
            _write(side, bottom + layer["nm"] / 2, 0, layer["material"], rotation=90)
        bottom += layer["nm"]
    side.set(xlabel="nm above the glass", xlim=(0, whole), ylim=(-0.5, 0.5), yticks=[])

    shortest, longest = model.band
    wavelengths = np.linspace(shortest - 30, longest + 60, 300)
    quarter = [{"material": "MgF2", "nm": (shortest + longest) / 8 / coating.INDEX["MgF2"]}]
    for label, shown, style in [
        ("bare glass", [], "k:"),
        ("a quarter wave of MgF2", quarter, "k--"),
        (f"these {len(layers)} layers", layers, "C0"),
    ]:
        spectrum.plot(wavelengths, 100 * model.reflectance(shown, wavelengths), style, label=label)
    spectrum.axvspan(shortest, longest, color="0.94", zorder=0)
    spectrum.set(xlabel="wavelength (nm)", ylabel="reflectance (%)", ylim=(0, 5))
    spectrum.legend(frameon=False, fontsize=9, loc=(0.3, 0.42))


def day(figure: SubFigure, model: flow_shop.Shop, design: Design) -> None:
    ax, (starts, ends) = figure.subplots(), model.schedule(design)
    paints = {"white": "white", "yellow": "gold", "red": "salmon", "black": "0.25"}
    for name, begun, ended in zip(design["order"], starts, ends, strict=True):
        job = model.jobs[name]
        rows, ink = range(len(begun)), "white" if job.colour == "black" else "black"
        ax.barh(rows, ended - begun, 0.6, left=begun, color=paints[job.colour], edgecolor="grey")
        for row in rows:
            _write(ax, (begun[row] + ended[row]) / 2, row, name, color=ink)
        if ended[-1] > job.due:
            _write(ax, (begun[-1] + ended[-1]) / 2, rows[-1] + 0.42, "late", color="C3")
    ax.set_yticks(
        range(len(flow_shop.STATIONS)),
        [
            f"sand\ncrew of {design['sanders']}",
            "spray",
            f"cure\n{design['celsius']:.0f} °C",
            f"pack\ncrew of {design['packers']}",
        ],
    )
    ax.set(xlabel="minutes", ylim=(3.7, -0.5))


def network(figure: SubFigure, model: pipes.Town, design: Design) -> None:
    import wntr

    ax, water = figure.subplots(), wntr.network.WaterNetworkModel(str(pipes.NETWORK))
    laid = pipes.diameters(design)
    for name, pipe in water.pipes():
        start, end = np.array([pipe.start_node.coordinates, pipe.end_node.coordinates])
        colour, width = "C1" if name == "bypass" else "C0", laid.get(name, 40) / 40
        style = "-" if name in laid else ":"
        ax.plot(*np.transpose([start, end]), style, color=colour, linewidth=width)
        label = f"bypass: {laid.get(name, 'none')}" if name == "bypass" else laid[name]
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        _write(ax, *(start + (0.63 if name == "bypass" else 0.5) * (end - start)), label, bbox=box)
    for _, junction in water.junctions():
        ax.plot(*junction.coordinates, "o", markersize=17, color="0.9", markeredgecolor="grey")
        _write(ax, *junction.coordinates, f"{junction.elevation:.0f}")
    pump = f"pump {design['pump']}\nat speed {design['speed']:.3f}"
    inlet = water.get_node(pipes.JUNCTIONS[0]).coordinates
    arrow = {"arrowstyle": "->", "shrinkB": 10}
    ax.annotate(pump, inlet, (inlet[0] - 120, 900), ha="center", fontsize=9, arrowprops=arrow)
    ax.set(aspect="equal", xlim=(-420, 2400), xticks=[], yticks=[], frame_on=False)
    ax.set_xlabel("pipes in mm; junctions with their height in m")


_EXAMPLES = {
    "coating": (stack, "mean reflectance (%)", "log"),
    "flow-shop": (day, "the day's cost (€)", "linear"),
    "pipes": (network, "cost over the network's life (k€)", "linear"),
}


def save(
    path: Path, example: str, model: Any, results: Mapping[str, Mapping[str, np.ndarray]]
) -> None:
    """Draw the median run's design of the first contender in `results`, and the progress of all."""
    draw, unit, scale = _EXAMPLES[example]
    figure = Figure((11, 4), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=(3, 2))
    name, first = next(iter(results.items()))
    median = np.argsort(first["history"][:, -1])[(len(first["design"]) - 1) // 2]
    draw(left, model, json.loads(first["design"][median]))
    left.suptitle(f"The answer of {name}'s median run")

    ax = right.subplots()
    for name, arrays in results.items():
        skipped = arrays["history"].shape[1] // 20  # the first values would dwarf the rest
        values = arrays["history"][:, skipped:]
        low, middle, high = np.quantile(values, [0.25, 0.5, 0.75], 0, method="inverted_cdf")
        counts = skipped + 1 + np.arange(len(middle))
        ax.plot(counts, middle, label=name)
        ax.fill_between(counts, low, high, alpha=0.15)
    ax.set(xlabel="evaluations", ylabel=unit, yscale=scale)
    if scale == "log":
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:,g}")
    ax.grid(alpha=0.25)
    ax.legend(frameon=False)
    right.suptitle("The best so far: medians and quartiles")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def _write(ax: Axes, x: float, y: float, text: object, **style: Any) -> None:
    ax.text(x, y, str(text), ha="center", va="center", fontsize=8, **style)
