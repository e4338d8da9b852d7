"""Plots over seeds. They draw on matplotlib axes and return them, for you to restyle and save."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from jaxdd._core.spelling import unknown
from jaxdd.drivers import Result
from jaxdd.report._runs import Runs, as_numbers, quartiles, read_all

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_MAX_TARGETS = 200


def convergence(
    results: Mapping[str, Result],
    ax: "Axes | None" = None,
    *,
    average: Literal["median", "mean"] = "median",
) -> "Axes":
    """Plot the best value so far against evaluations, with a band over the seeds.

    A run with no feasible value yet ranks last, so a median starts once more than half of the
    runs have one, and a mean once all have. A run that stopped early keeps its last value.

    Args:
        results: Each algorithm's name and result, on one problem.
        ax: Where to draw; a new figure by default.
        average: The "median" with its quartiles, or the "mean" with its standard error.

    Example:
        >>> from jaxdd import report
        >>> space = jaxdd.Space([4] * 5)
        >>> result = jaxdd.minimize(jnp.sum, space, budget=50, algorithm="ea", seed=range(3))
        >>> report.convergence({"ea": result}).get_xlabel()
        'evaluations'
    """
    averages = {"median": quartiles, "mean": _mean_band}
    if average not in averages:
        raise ValueError(unknown("average", average, averages))
    studied, sign = read_all(results)
    ax, lines = _axes(ax), []
    for name, runs in studied.items():
        band = sign * averages[average](runs.at(runs.grid))
        lines.append(_draw(ax, name, runs.grid, band, "post"))
    ax.set(xlabel="evaluations", ylabel="best value")
    _add_legend(ax, lines)
    return ax


def fixed_target(
    results: Mapping[str, Result], ax: "Axes | None" = None, *, targets: ArrayLike | None = None
) -> "Axes":
    """Plot the evaluations needed to reach each value: their median and quartiles over the seeds.

    A run that missed a target counts as slower than all that reached it, so a line ends where half
    of its runs fail, and a band is cut at the longest run's length. A cross marks the end of each
    run that missed the hardest target.

    Args:
        results: Each algorithm's name and result, on one problem.
        ax: Where to draw; a new figure by default.
        targets: [k] values; by default up to 200 of those that the runs recorded.
    """
    studied, sign = read_all(results)
    goals = _recorded(studied) if targets is None else np.unique(as_numbers("targets", targets))
    hardest = 0 if sign > 0 else -1
    ax, lines = _axes(ax), []
    for name, runs in studied.items():
        times, spent = runs.times(goals), runs.counts[:, -1]
        low, median, high = quartiles(times)
        band = np.array([low, median, np.minimum(high, spent.max())])
        lines.append(_draw(ax, name, goals, band, "post" if sign > 0 else "pre"))
        missed = np.isinf(times[:, hardest])
        ends = sign * runs.losses[missed, -1]
        ax.scatter(ends, spent[missed], marker="x", s=20, lw=1, color=lines[-1].get_color())
    ax.set(xlabel="target value", ylabel="evaluations", yscale="log")
    ax.xaxis.set_inverted(sign > 0)  # harder targets lie to the right
    _add_legend(ax, lines)
    return ax


def _recorded(studied: Mapping[str, Runs]) -> np.ndarray:
    """Ascending values from the histories, the best and the worst among them."""
    values = np.unique(np.concatenate([(r.sign * r.losses).ravel() for r in studied.values()]))
    values = values[np.isfinite(values)]
    if not len(values):
        raise ValueError("no run in results found a feasible value, so there is no target")
    return values[np.linspace(0, len(values) - 1, min(len(values), _MAX_TARGETS), dtype=int)]


def _mean_band(samples: np.ndarray) -> np.ndarray:
    """[3, k]: the mean of samples [r, k], between itself less and plus its standard error."""
    with np.errstate(invalid="ignore"):
        mean = samples.mean(axis=0, dtype=float)
        error = samples.std(axis=0, dtype=float) / np.sqrt(max(len(samples) - 1, 1))
        return np.array([mean - error, mean, mean + error])


def _axes(ax: Any) -> "Axes":
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}")
    return ax


def _draw(ax: "Axes", name: Any, x: np.ndarray, band: np.ndarray, step: Any) -> "Line2D":
    """A line in its band [3, k], as steps: between records nothing better is known."""
    low, middle, high = np.where(np.isfinite(band), band, np.nan)
    label = str(name).replace("$", r"\$")  # or matplotlib would read it as a formula
    lone = np.isfinite(middle).sum() == 1
    (line,) = ax.step(x, middle, where=step, label=label, marker="o" if lone else None)
    ax.fill_between(x, low, high, step=step, color=line.get_color(), alpha=0.2, lw=0)
    return line


def _add_legend(ax: "Axes", lines: list["Line2D"]) -> None:
    """List the lines after what the axes held. Matplotlib would drop a name that starts with _."""
    handles = [one for one in ax.get_legend_handles_labels()[0] if one not in lines] + lines
    legend = ax.legend(handles, [" "] * len(handles))
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set_text(handle.get_label())
