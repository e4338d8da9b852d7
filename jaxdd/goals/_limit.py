"""A bound on an output, as users write it."""

import math
import re
from typing import Any, NamedTuple

from jaxdd._core.outcome import where

_FORM = re.compile(r"\s*(>=|<=|≥|≤)\s*([-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*", re.ASCII)

# What usually lies behind a limit that cannot be read.
_HINTS = {
    r"^\s*[<>](?!=)": "A limit includes its bound, so write <= or >=",
    r"^\s*==?(?![<>])": 'For a range, give a list such as [">= 20", "<= 30"]',
    r"\d,\d": "Write numbers like 1500 or 0.5, with no comma",
    r"\d\s*[^\d\s.eE]": "Give the number alone, in the output's own unit",
}


class Limit(NamedTuple):
    """The output with this `name` must be at most the `bound`, or else at least."""

    name: str
    at_most: bool
    bound: float

    @staticmethod
    def read(name: str, text: Any) -> "Limit":
        advice = f'the limit on {name!r} must be like ">= 95" or "<= 0.5", not {text!r:.60}'
        if not isinstance(text, str):
            raise TypeError(advice)
        form = _FORM.fullmatch(text.replace("\xa0", " "))
        if form and math.isfinite(bound := float(form[2].replace("−", "-"))):
            return Limit(name, form[1] in ("<=", "≤"), bound)
        hints = (f". {hint}" for look, hint in _HINTS.items() if re.search(look, text[:200]))
        raise ValueError(advice + next(hints, ""))

    def margin(self, output: Any) -> Any:
        """How far the output lies inside the limit, in its own units. Outside, it is negative."""
        return self.bound - output if self.at_most else output - self.bound

    def breach(self, output: Any) -> Any:
        """How far it lies outside, as a share of the bound, so that no unit outweighs another."""
        margin = self.margin(output)
        return where(margin >= 0, 0.0, -margin / (abs(self.bound) or 1))

    def __str__(self) -> str:
        return f"{'<=' if self.at_most else '>='} {self.bound!r}".removesuffix(".0")
