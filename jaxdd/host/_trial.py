"""Tells a broken objective from one that fails at some points."""

import re

from jaxdd.host._campaign import Campaign

_PROBES = 9  # further points that are tried, when those of the first round all end in errors


class BrokenObjective(RuntimeError):
    """Each of the first evaluations ended in an error."""


class Trial:
    """Is the objective broken? It is on trial from the start of each call until it works."""

    def __init__(self, campaign: Campaign, width: int) -> None:
        self._campaign, self._patience = campaign, width + _PROBES
        self._earlier = set(campaign.points)
        errors = [outcome.error for outcome in campaign.outcomes.values()]
        # An error that it also gave while it worked says nothing against it.
        self._usual = set(map(_kind, errors)) if None in errors else set()
        self.numbers: list[int] = []  # those evaluated in this call
        self._cleared = False

    def hear(self, number: int) -> None:
        if not self._cleared and number in self.numbers:
            error = self._campaign.outcomes[number].error
            self._cleared = error is None or _kind(error) in self._usual

    @property
    def has_heard_enough(self) -> bool:
        return not self._cleared and len(self.numbers) >= self._patience

    def conclude(self) -> None:
        """Raise if it is broken, and then keep this call's failures from a mended one."""
        if not (self.has_heard_enough or (self.numbers and not self._cleared and not self._usual)):
            return
        self._campaign.void(sorted(set(self.numbers) - self._earlier), self.numbers)
        last = self._campaign.outcomes[self.numbers[-1]]
        error = BrokenObjective(
            f"the objective failed at each of its first {len(self.numbers)} points, "
            f"last with: {last.error}"
        )
        if last.trace:
            error.add_note(last.trace)
        raise error


def _kind(error: str | None) -> str:
    return re.sub(r"\d+", "0", error or "")[:40]
