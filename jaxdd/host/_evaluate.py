"""One evaluation of a Python objective, which may fail in any way without ending the run."""

import logging
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_log = logging.getLogger("jaxdd")


class Outcome(NamedTuple):
    value: float = math.nan
    violation: float = 0.0
    error: Exception | None = None


def evaluate(function: Callable[[Any], Any], point: Any) -> Outcome:
    try:
        output = function(point)
        parts = output if isinstance(output, tuple) and len(output) == 2 else (output, 0.0)
        return Outcome(_number(parts[0]), _number(parts[1]))
    except Exception as error:
        _log.warning("The objective failed at %r with %r", point, error)
        return Outcome(error=error)


def _number(output: Any) -> float:
    if output is None or isinstance(output, str | bytes) or np.ndim(output) != 0:
        raise TypeError(f"the objective must return one number, not {output!r}")
    return float(output)
