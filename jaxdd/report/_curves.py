"""Other libraries' runs, in the form that the reports take."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxdd._core import checks
from jaxdd._core.outcome import sign_of
from jaxdd.drivers import Result, Status
from jaxdd.report._runs import as_numbers


def from_curves(
    values: Any, *, at: ArrayLike | None = None, maximize: bool = False, x: ArrayLike | None = None
) -> Result:
    """A result made of curves from elsewhere, to stand beside jaxdd's own in any report.

    Args:
        values: For each of r runs its values in order: either of each evaluation, or the best so
            far. The runs may differ in length, and NaN marks a failed or infeasible evaluation.
        at: The ascending evaluation counts to which the values refer; 1, 2, 3, … by default.
        maximize: Whether higher values are better.
        x: int[r, n], each run's best point. Only `write_ioh` needs it.

    Example:
        >>> theirs = jaxdd.report.from_curves([[5, 7, 3], [4, 2]])
        >>> theirs.history.tolist(), theirs.evaluations.tolist()
        ([[5.0, 5.0, 3.0], [4.0, 2.0, 2.0]], [3, 2])
    """
    sign = sign_of(checks.flag("maximize", maximize))
    if not isinstance(values, Iterable) or not (given := list(values)):
        raise ValueError("values must hold a list of numbers for each run")
    given = [given] if all(np.ndim(one) == 0 for one in given) else given
    curves = [
        np.ravel(as_numbers(f"values[{run}]", one, allow_nan=True)) for run, one in enumerate(given)
    ]
    lengths = np.array(list(map(len, curves)))
    counts = np.arange(1, lengths.max() + 1) if at is None else np.ravel(as_numbers("at", at))
    if (
        len(counts) != lengths.max()
        or (np.diff(counts, prepend=0) <= 0).any()
        or (counts % 1).any()
    ):
        raise ValueError(
            f"at must be {lengths.max()} ascending whole numbers from 1 up, one a value"
        )

    points = np.zeros((len(curves), 0), np.int32) if x is None else np.asarray(x)
    if points.ndim != 2 or len(points) != len(curves):
        raise ValueError(
            f"x must have a row for each of the {len(curves)} runs, not shape {points.shape}"
        )

    padded = [np.pad(one, (0, len(counts) - len(one)), constant_values=np.nan) for one in curves]
    history = sign * np.fmin.accumulate(sign * np.array(padded), axis=1)
    counts = counts.astype(np.int32)
    fields: dict[str, Any] = {
        "x": points,
        "value": history[:, -1],
        "violation": np.zeros(len(curves)),
        "evaluations": counts[lengths - 1],
        "status": np.where(np.isnan(history[:, -1]), Status.ALL_FAILED, Status.BUDGET_SPENT),
        "history": history,
        "history_at": np.broadcast_to(counts, history.shape),
        "state": None,
    }
    return Result(**fields, diagnostics={}, maximize=maximize)
