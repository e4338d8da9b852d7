"""What a run found, in words."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.table import Table

from jaxdd import Evaluation
from jaxdd._core.spelling import duration
from jaxdd.cli._run._outputs import figures
from jaxdd.cli._terminal import plain, plural, table
from jaxdd.goals import Goals
from jaxdd.report import alike_failures, reason
from jaxdd.space import Kind, Space, as_text

_REASONS = 3
_SAME = "."


def score(evaluation: Evaluation, goals: Goals | None = None) -> str:
    broken = f" (infeasible by {evaluation.violation:.3g})" if evaluation.violation else ""
    error, text = evaluation.standard_error, f"{evaluation.value:.7g}"
    if error is not None and math.isfinite(error):
        text += f" ± {error:.2g}"
    if goals:
        first, *others = goals.objectives
        text = f"{first} {text}" + "".join(f", {n} {evaluation.outputs[n]:.7g}" for n in others)
    if error is not None:
        text += f" from {plural(evaluation.readings, 'reading')}"
    return text + broken


def designs(
    space: Space,
    best: Evaluation,
    rivals: Sequence[tuple[Evaluation, dict[str, Any]]],
    titles: Sequence[str],
    goals: Goals | None,
) -> Table:
    """A column for each design, under its title. A rival shows only where it differs."""
    rows = []
    for kind, (slot, value) in zip(space.slots, best.point.items(), strict=True):
        own, others = _text(kind, value), (other[slot] for _, other in rivals)
        alike = ((one, one == value and _text(kind, one) == own) for one in others)
        rows.append([slot, own, *(_SAME if same else _text(kind, one) for one, same in alike)])
    drawn = table(["slot", *titles], rows)
    drawn.show_footer = True
    shown = [best, *(one for one, _ in rivals)]
    footer = figures(goals, shown) if goals else [["value", *(f"{one.value:.7g}" for one in shown)]]
    for column, *lines in zip(drawn.columns, *footer, strict=True):
        column.footer, column.justify = "\n".join(map(plain, lines)), "left"
    drawn.box = box.SIMPLE
    return drawn


def legend(rivals: Sequence[object]) -> str:
    if not rivals:
        return "No feasible runner-up differs much from it."
    return f'Runners-up are the best designs that differ much. A "{_SAME}" is as in the best.'


def failures(
    evaluations: Sequence[Evaluation], folder: Callable[[Evaluation], Path | None]
) -> list[str]:
    """The commonest reasons, each with a place to look."""
    groups = [[evaluations[at] for at in group] for group in alike_failures(evaluations)]
    if not groups:
        return []
    lines = [f"{sum(map(len, groups)):,} of {plural(len(evaluations), 'evaluation')} failed:"]
    for group in groups[:_REASONS]:
        place = f" (see {path})" if (path := folder(group[-1])) else ""
        lines.append(f"  {len(group):,} like: {reason(group[-1].error)}{place}")
    if others := sum(map(len, groups[_REASONS:])):
        lines.append(f"  {others:,} for other reasons, which the history has")
    return lines


def times(count: int, objective: float, optimiser: float, wall: float) -> str:
    """The objective's time is summed over the workers, so it can exceed the whole."""
    return (
        f"Time: {duration(objective)} in {plural(count, 'new evaluation')}, "
        f"{duration(optimiser)} in the optimiser (with compiling), {duration(wall)} on the clock."
    )


def idling(share: float) -> list[str]:
    advice = "eager = true in the problem file keeps them busy, but then no two runs are the same"
    line = f"Workers spent {share:.0%} of their time waiting for slower ones: {advice}."
    return [line] if share > 0 else []


def _text(kind: Kind, value: Any) -> str:
    return "(unused)" if value is None else as_text(kind, value)
