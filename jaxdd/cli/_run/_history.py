"""A run's history, as a table for spreadsheets and as a picture."""

import csv
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxdd import Evaluation
from jaxdd._core.outcome import Outcome, best_so_far, sign_of
from jaxdd.cli.results_sheet import guarded
from jaxdd.host import columns
from jaxdd.report import progress_figure
from jaxdd.space import Kind, Space, as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ("evaluation", "value", "violation", "best", "seconds", "error", "folder")


def _best_values(evaluations: Sequence[Evaluation], maximize: bool) -> np.ndarray:
    """[t]: the best feasible value after each evaluation, or NaN while there is none."""
    sign = sign_of(maximize)
    return sign * np.array(
        best_so_far(Outcome.of(sign * one.value, one.violation) for one in evaluations)
    )


def write_csv(
    path: Path,
    space: Space,
    evaluations: Sequence[Evaluation],
    maximize: bool,
    folder: Callable[[Evaluation], Path | None],
    front: Sequence[Evaluation] | None = None,
) -> None:
    slots = list(evaluations[0].point)
    header = [*_COLUMNS, *(f"{slot} (slot)" if slot in _COLUMNS else slot for slot in slots)]
    more = _further_columns(evaluations, front)
    for name, _ in more:
        header.append(f"{name} (output)" if name in header else name)
    bests = _best_values(evaluations, maximize).tolist()
    # Without the BOM, Excel would guess another encoding.
    with open(path, "w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_cell, header))
        for number, (one, best) in enumerate(zip(evaluations, bests, strict=True), 1):
            seconds = one.seconds and round(one.seconds, 6)  # as the journal keeps them
            facts = (number, one.value, one.violation, best, seconds, one.error, folder(one))
            design = map(_flat, space.slots, one.point.values())
            writer.writerow(
                map(_cell, (*facts, *design, *(cells[number - 1] for _, cells in more)))
            )


def _further_columns(
    evaluations: Sequence[Evaluation], front: Sequence[Evaluation] | None
) -> list[tuple[str, list[Any]]]:
    """Each output, each margin, and with several objectives a 1 for the designs on the front."""
    outputs = columns([one.outputs for one in evaluations])
    margins = columns([one.margins for one in evaluations])
    further = [(name, cells.tolist()) for name, cells in outputs.items()]
    further += [(f"{name} margin", cells.tolist()) for name, cells in margins.items()]
    if front is not None:
        best = {one.x.tobytes() for one in front}
        further.append(("on front", [int(one.x.tobytes() in best) for one in evaluations]))
    return further


def _flat(kind: Kind, value: Any) -> Any:
    return as_text(kind, value) if isinstance(value, list | dict) else value


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return guarded(value)
    return None if isinstance(value, float) and math.isnan(value) else value


def draw(evaluations: Sequence[Evaluation], maximize: bool, title: str) -> "Figure":
    values = np.array([one.value for one in evaluations], float)
    violated = np.array([one.violation > 0 for one in evaluations], bool)
    up = f"value ({'higher' if maximize else 'lower'} is better)"
    return progress_figure(values, violated, _best_values(evaluations, maximize), up, title)
