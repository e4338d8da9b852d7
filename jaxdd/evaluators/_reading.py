"""One evaluation of a Python objective, which may fail in any way without ending the run."""

import errno
import math
import time
import traceback
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from jaxdd._core.outcome import Outcome
from jaxdd.goals import VALUE, VIOLATION, Goals

NO_GOALS = (
    "expected one number, not a dict: say which of its outputs matter, with goals such as "
    'minimize=["cost"]'
)


class WorldFailure(Exception):
    """An evaluation could not be made, for a reason that has nothing to do with its point."""


class Reading(NamedTuple):
    """An evaluation's answer in the objective's own sign, and how it came about.

    Unlike an exception, it can always be sent between processes. One that is `blameless` failed
    through no fault of its point, which must stay pending. One with nothing but `outputs` gets
    its value when it is `judged`.
    """

    value: float = math.nan
    violation: float = 0.0
    error: str | None = None
    seconds: float | None = None
    trace: str = ""
    blameless: bool = False
    outputs: dict[str, float] | None = None
    from_sheet: bool = False

    @staticmethod
    def of(value: Any, violation: Any = 0.0) -> "Reading":
        outcome = Outcome.of(as_number(value), as_number(violation))
        return Reading(outcome.reported_value, outcome.violation)

    @staticmethod
    def of_answer(answer: Any) -> "Reading":
        """From what an objective returns: a number or a dict, alone or paired with a violation."""
        if isinstance(answer, Reading):
            return answer
        given, *violation = answer if isinstance(answer, tuple) and len(answer) == 2 else [answer]
        if not isinstance(given, Mapping):
            return Reading.of(given, *violation)
        outputs = {
            name: math.nan if one is None else float(one)
            for name, one in given.items()
            if isinstance(name, str) and (one is None or _is_number(one))
        }
        if any(violation):
            outputs[VIOLATION] = as_number(*violation)
        return Reading(outputs=outputs)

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

    def named(self) -> "Reading":
        """One that was made without goals, with its value and any violation among its outputs."""
        if self.failed:  # outputs count only if their lack of goals was the error
            return self if self.error else self._replace(outputs=None)
        own = {VALUE: self.value} | ({VIOLATION: self.violation} if self.violation else {})
        return self._replace(outputs=own | (self.outputs or {}))

    def judged(self, goals: Goals | None) -> "Reading":
        """With the value, the violation and the error that its outputs have under these goals."""
        if goals is None:
            needs_goals = self.failed and self.outputs is not None
            return self._replace(error=NO_GOALS) if needs_goals else self
        if (outputs := self.outputs if self.outputs is not None else self.named().outputs) is None:
            return self
        if lack := goals.lack(outputs):
            error = f"the answer has {lack}".removesuffix(".")
            return self._replace(value=math.nan, violation=0.0, error=error, outputs=outputs)
        outcome = goals.outcome(outputs)
        value = goals.signs[0] * outcome.reported_value
        return self._replace(value=value, violation=outcome.violation, error=None, outputs=outputs)

    def outcome(self, sign: float) -> Outcome:
        """How it ranks, if sign · value is to be minimised."""
        return Outcome.of(sign * self.value, self.violation)


def evaluate(function: Callable[[Any], Any], point: Any) -> Reading:
    began = time.perf_counter()
    try:
        reading = Reading.of_answer(function(point))
    except (Exception, SystemExit) as error:  # a wrapped program's main() often exits
        reading = Reading.of_error(error)
    return reading._replace(seconds=time.perf_counter() - began)


def as_number(output: Any) -> float:
    """One real number of any library. Unlike `float`, it takes neither text nor a vector."""
    if not _is_number(output):
        raise TypeError(f"expected one number, not {output!r:.200}")
    return float(output)


def _is_number(output: Any) -> bool:
    is_scalar = hasattr(output, "__float__") and getattr(output, "ndim", 0) == 0
    return is_scalar and not isinstance(output, str | complex)


def timed_out(seconds: float) -> Reading:
    return Reading(error=f"timed out after {seconds:g} s", seconds=seconds)
