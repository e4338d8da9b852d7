"""One evaluation of a Python objective, which may fail in any way without ending the run."""

import errno
import math
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

from jaxdd._core.outcome import Outcome


class WorldFailure(Exception):
    """An evaluation could not be made, for a reason that has nothing to do with its point."""


class Reading(NamedTuple):
    """An evaluation's answer in the objective's own sign, and how it came about.

    Unlike an exception, it can always be sent between processes. One that is `blameless` failed
    through no fault of its point, which must stay pending.
    """

    value: float = math.nan
    violation: float = 0.0
    error: str | None = None
    seconds: float | None = None
    trace: str = ""
    blameless: bool = False

    @staticmethod
    def of(value: Any, violation: Any = 0.0) -> "Reading":
        outcome = Outcome.of(as_number(value), as_number(violation))
        return Reading(outcome.reported_value, outcome.violation)

    @staticmethod
    def of_error(error: BaseException) -> "Reading":
        reason = f"{type(error).__name__}: {error}".removesuffix(": ")
        if isinstance(error, WorldFailure):
            return Reading(error=str(error), blameless=True)
        full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
        trace = "".join(traceback.format_exception(error))
        return Reading(error=reason, trace=trace, blameless=full)

    @property
    def failed(self) -> bool:
        return math.isnan(self.value)

    def outcome(self, sign: float) -> Outcome:
        """How it ranks, if sign · value is to be minimised."""
        return Outcome.of(sign * self.value, self.violation)


def evaluate(function: Callable[[Any], Any], point: Any) -> Reading:
    began = time.perf_counter()
    try:
        output = function(point)
        paired = isinstance(output, tuple) and len(output) == 2
        reading = Reading.of(*output) if paired else Reading.of(output)
    except (Exception, SystemExit) as error:  # a wrapped program's main() often exits
        reading = Reading.of_error(error)
    return reading._replace(seconds=time.perf_counter() - began)


def as_number(output: Any) -> float:
    """One real number of any library. Unlike `float`, it takes neither text nor a vector."""
    is_scalar = hasattr(output, "__float__") and getattr(output, "ndim", 0) == 0
    if not is_scalar or isinstance(output, str):
        raise TypeError(f"expected one number, not {output!r:.200}")
    return float(output)


def timed_out(seconds: float) -> Reading:
    return Reading(error=f"timed out after {seconds:g} s", seconds=seconds)
