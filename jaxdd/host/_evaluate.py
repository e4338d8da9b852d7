"""One evaluation of a Python objective, which may fail in any way without ending the run.

Workers import this module, so it loads no JAX.
"""

import math
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple


class Outcome(NamedTuple):
    """What an evaluation gave. Unlike an exception, it can always be sent between processes."""

    value: float = math.nan
    violation: float = 0.0
    error: str | None = None
    seconds: float | None = None
    trace: str = ""

    @staticmethod
    def of(value: Any, violation: Any = 0.0) -> "Outcome":
        """The one form of an answer: no violation is negative, and NaN in either fails it."""
        value, violation = as_number(value), as_number(violation)
        if math.isnan(value) or math.isnan(violation):
            return Outcome()
        return Outcome(value, max(0.0, violation))

    @staticmethod
    def of_error(error: BaseException) -> "Outcome":
        reason = f"{type(error).__name__}: {error}".removesuffix(": ")
        return Outcome(error=reason, trace="".join(traceback.format_exception(error)))

    @property
    def failed(self) -> bool:
        return math.isnan(self.value)

    def rank(self, sign: float = 1.0) -> tuple[bool, float, float]:
        """A sort key: less violation first, then lower sign · value, and failures last."""
        return self.failed, self.violation, 0 if self.failed else sign * self.value


def evaluate(function: Callable[[Any], Any], point: Any) -> Outcome:
    began = time.perf_counter()
    try:
        output = function(point)
        paired = isinstance(output, tuple) and len(output) == 2
        outcome = Outcome.of(*output) if paired else Outcome.of(output)
    except (Exception, SystemExit) as error:  # a wrapped program's main() often exits
        outcome = Outcome.of_error(error)
    return outcome._replace(seconds=time.perf_counter() - began)


def as_number(output: Any) -> float:
    """One real number of any library. Unlike `float`, it takes neither text nor a vector."""
    is_scalar = hasattr(output, "__float__") and getattr(output, "ndim", 0) == 0
    if not is_scalar or isinstance(output, str):
        raise TypeError(f"expected one number, not {output!r:.200}")
    return float(output)


def timed_out(seconds: float) -> Outcome:
    return Outcome(error=f"timed out after {seconds:g} s", seconds=seconds)
