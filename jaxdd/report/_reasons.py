"""Why evaluations failed, in brief."""

import math
import re
from collections.abc import Sequence

from jaxdd.host import Evaluation

_LENGTH = 300


def reason(error: str | None) -> str:
    text = " ".join((error or "the value is NaN").replace("CommandFailure: ", "", 1).split())
    return text[:_LENGTH] + "..." * (len(text) > _LENGTH)


def alike_failures(evaluations: Sequence[Evaluation]) -> list[list[int]]:
    """The places of those that failed, in groups by their reason, the largest first."""
    alike: dict[str, list[int]] = {}
    for at, one in enumerate(evaluations):
        if math.isnan(one.value):  # reasons that differ only in their numbers are one
            alike.setdefault(re.sub(r"[\d.]+", "0", reason(one.error)), []).append(at)
    return sorted(alike.values(), key=len, reverse=True)
