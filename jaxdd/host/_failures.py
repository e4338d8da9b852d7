"""Tells a broken objective from one that fails at some points."""

import re
from typing import Any

from jaxdd.host._campaign import Campaign

FURTHER_TRIES = 9  # further points that are tried, when those of the first round all end in errors


class BrokenObjective(RuntimeError):
    """Each of the first evaluations ended in an error."""


class FailureWatch:
    """Is the objective broken? That is in doubt from the start of each call until it works."""

    def __init__(self, campaign: Campaign[Any], width: int) -> None:
        self._campaign, self._patience = campaign, width + FURTHER_TRIES
        self._earlier = set(campaign.points)
        errors = [reading.error for reading in campaign.readings.values()]
        # An error that it also gave while it worked says nothing against it.
        self._usual = set(map(_kind, errors)) if None in errors else set()
        self.numbers: list[int] = []  # those evaluated in this call
        self._cleared = False

    def hear(self, number: int) -> None:
        if not self._cleared and number in self.numbers:
            error = self._campaign.readings[number].error
            self._cleared = error is None or _kind(error) in self._usual

    @property
    def has_heard_enough(self) -> bool:
        return not self._cleared and len(self.numbers) >= self._patience

    def raise_if_broken(self) -> None:
        """Raise if it is broken, and then keep this call's failures from a mended one."""
        if not (self.has_heard_enough or (self.numbers and not self._cleared and not self._usual)):
            return
        self._campaign.void(sorted(set(self.numbers) - self._earlier), self.numbers)
        last = self._campaign.readings[self.numbers[-1]]
        error = BrokenObjective(
            f"the objective failed at each of its first {len(self.numbers)} points, "
            f"last with: {last.error}"
        )
        if last.trace:
            error.add_note(last.trace)
        raise error


def _kind(error: str | None) -> str:
    return re.sub(r"\d+", "0", error or "")[:40]
