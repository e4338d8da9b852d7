"""What the cell of an output says: a number, that none has come yet, or that none will."""

import re
from collections.abc import Sequence

import numpy as np

from jaxdd import catalogs
from jaxdd.catalogs import quote
from jaxdd.cli.results_sheet._numbers import Numbers, Unreadable

# A formula shows an error until its own cells are filled in.
_WAITING = re.compile(
    r"\?*|\.\.\.|…|pending|waiting|running|in progress|to ?do|tbd|#(div/0|value|num)!", re.I
)
_FAILED = re.compile(r"(fail|error|crash|abort|cancel|skip|lost|not measured).*|x", re.I)
_APART = 3  # an outlier lies beyond the other values by so many times their range
_FEWEST, _ENOUGH = 3, 5  # of those others: the least, and so many that their range means much


def is_waiting(cell: str) -> bool:
    return bool(_WAITING.fullmatch(cell))


def is_failed(cell: str) -> bool:
    return not is_waiting(cell) and (catalogs.is_missing(cell) or bool(_FAILED.fullmatch(cell)))


class Output:
    """Reads one column, whose numbers may have a unit, but only one."""

    def __init__(self, numbers: Numbers) -> None:
        self._numbers, self._unit = numbers, ""

    def read(self, cell: str) -> float | None:
        """None if it is waiting, and NaN if it has failed."""
        if (read := self._numbers.read(cell)) is None:
            if is_waiting(cell) or is_failed(cell):
                return None if is_waiting(cell) else np.nan
            raise Unreadable(
                f"{quote(cell)} is not a number. Type one, or 'failed', or leave the cell empty"
            )
        value, unit = read
        self._unit = self._unit or unit
        if unit not in ("", self._unit):
            raise Unreadable(f"{quote(cell)} is not in {self._unit}, as the values above it are")
        return value


def outliers(values: Sequence[float]) -> list[int]:
    """The places of the few values that lie several times the others' range from all of them."""
    order = np.argsort(values)
    ranked = np.asarray(values, float)[order]
    high = _standing_out(ranked)
    if high and 0 <= 4 * ranked[0] <= (usual := ranked[-high - 1]):
        # Among small percentages, one of up to 100 is plausible. Among fractions, it is not.
        high = min(high, int(np.sum(ranked > (100 if usual > 1 else 10 * usual))))
    low = _standing_out(-ranked[: len(ranked) - high][::-1])
    return sorted([*order[:low].tolist(), *order[len(order) - high :].tolist()])


def _standing_out(ranked: np.ndarray) -> int:
    """How many of the highest stand out: at most a quarter."""
    rest = np.arange(max(_FEWEST, len(ranked) - len(ranked) // 4), len(ranked))
    if not len(rest):
        return 0
    span, gap = ranked[rest - 1] - ranked[0], ranked[rest] - ranked[rest - 1]
    size = np.maximum(abs(ranked[0]), abs(ranked[rest - 1]))
    span = np.where(rest < _ENOUGH, np.maximum(span, size), span)
    return next((len(ranked) - int(count) for count in rest[(gap > _APART * span) & (span > 0)]), 0)
