"""What an evaluation gave, and the one order in which such things rank.

The same code serves Python's numbers and JAX's arrays. It loads no JAX, so workers can use it.
"""

import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple


class Outcome(NamedTuple):
    """One outcome, or arrays [...] of them. Lower is better, field by field in this order.

    So a failure ranks last, and less violation beats any value. Outcomes of Python's numbers
    compare and sort as the tuples that they are.

    Attributes:
        failed: Whether there is no value, because the evaluation failed or was never made.
        violation: By how much constraints are broken. It is 0 for a feasible point or a failure.
        value: To be minimised. It is +inf for a failure, so that no state need hold a NaN.
    """

    failed: Any
    violation: Any
    value: Any

    @staticmethod
    def of(value: Any, violation: Any) -> "Outcome":
        """The one form of an answer: no violation is negative, and NaN in either fails it."""
        failed = (value != value) | (violation != violation)
        violation = where(failed | (violation <= 0), 0.0, violation)
        return Outcome(failed, violation, where(failed, math.inf, value))

    @property
    def feasible(self) -> Any:
        """Whether it has a value, and breaks no constraint."""
        return where(self.failed, False, self.violation == 0)

    @property
    def reported_value(self) -> Any:
        """The value as users see it: NaN for a failure."""
        return where(self.failed, math.nan, self.value)

    @property
    def feasible_value(self) -> Any:
        """The value as histories have it: NaN unless it is feasible."""
        return where(self.feasible, self.value, math.nan)

    def beats(self, other: "Outcome") -> Any:
        """Whether it is strictly better than `other`."""
        return precedes(self, other)


def sign_of(maximize: bool) -> float:
    """The factor that turns an objective's value into one to be minimised, and back."""
    return -1.0 if maximize else 1.0


def precedes(a: tuple[Any, ...], b: tuple[Any, ...]) -> Any:
    """`a < b` as for tuples, though their fields may be arrays."""
    ahead = a[-1] < b[-1]
    for mine, theirs in zip(a[-2::-1], b[-2::-1], strict=True):
        ahead = (mine < theirs) | ((mine == theirs) & ahead)
    return ahead


def best_so_far(outcomes: Iterable[Outcome]) -> list[float]:
    """The best feasible value after each of some single outcomes, or NaN while there is none."""
    return [best.feasible_value for best in itertools.accumulate(outcomes, min)]


def where(condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no`, for a truth value or an array of them."""
    if isinstance(condition, bool) or not hasattr(condition, "__array_namespace__"):
        return yes if condition else no
    return condition.__array_namespace__().where(condition, yes, no)
