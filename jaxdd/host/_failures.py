"""Tells failing designs from an outage, by what the run has seen so far."""

import collections
import functools
import math
import re
from typing import Any

import numpy as np

from jaxdd.evaluators import Reading
from jaxdd.host._campaign import Campaign

FURTHER_TRIES = 9  # further points that are tried, when those of one round all end in errors

# A streak is an outage if its chance, times the number of good results before it, is below this.
_CHANCE = 1e-4
# It also is if one new kind of error makes up this many times the shortest streak that counts.
_ALIKE = 3
_KILL, _ASKED_TO_END = 9, (1, 2, 15)  # SIGKILL; SIGHUP, SIGINT and SIGTERM
_ENDED = re.compile(
    r"(?:\w+: )?the (?:worker|command) (?:was ended by signal (\d\d?)|exited with status (1\d\d))"
)


class BrokenObjective(RuntimeError):
    """Each of a call's evaluations ended in an error."""


def was_told_to_end(reading: Reading) -> bool:
    """Whether its worker or command got a signal that only a person or a scheduler sends."""
    return _signal(reading.error) in _ASKED_TO_END


class FailureWatch:
    """Follows one call's evaluations, in the order in which the search learns them.

    A streak is the errors since the last evaluation that had none. NaN is an answer, and no error.
    """

    def __init__(self, campaign: Campaign[Any], width: int) -> None:
        self._campaign, self._blame = campaign, campaign.blame
        self._shortest = width + FURTHER_TRIES
        self._earlier = set(campaign.points)
        self._worked = [n for n, reading in campaign.readings.items() if reading.error is None]
        self._worked_before = len(self._worked)
        self._streak = [number for number in self._blame.open if number in campaign.readings]
        self._started: dict[int, None] = {}
        self._expected: dict[int, bool] = {}

    def doubted(self) -> list[int]:
        """The errors of earlier calls that an outage may have caused."""
        # A design can run out of memory, so SIGKILL gets the benefit of the doubt just once.
        killed = [
            number
            for number, reading in self._campaign.readings.items()
            if _signal(reading.error) == _KILL
            and _KILL not in map(_signal, self._blame.earlier.get(number, ()))
        ]
        return sorted({*self._suspects(), *killed})

    def start(self, number: int) -> None:
        self._started[number] = None
        self._blame.begin(number)

    def hear(self, number: int) -> None:
        if number not in self._started:
            return
        reading = self._campaign.readings[number]
        self._blame.end(number, reading)
        if reading.error is None:
            self._worked.append(number)
            self._streak, self._expected = [], {}
        else:
            self._streak.append(number)

    def retry(self, numbers: list[int]) -> None:
        self._streak = sorted(set(self._streak) - set(numbers))
        self._worked = sorted(set(self._worked) - set(numbers))
        self._worked_before = len(self._worked)
        self._campaign.retry(numbers)

    @property
    def has_heard_enough(self) -> bool:
        """Whether to start no more evaluations. Each rerun lets the same streak grow longer."""
        if not self._works_now and not self._worked:
            return len(self._started) >= self._shortest
        stops = max((len(self._blame.earlier.get(n, ())) for n in self._streak), default=0)
        return len(self._streak) >= self._shortest * (1 + stops) and self._is_implausible()

    def outage(self) -> str | None:
        """At the end of a call: its last error, if it met an outage. Those points stay pending."""
        if not self._started or not self._streak or (self._worked and not self._is_implausible()):
            return None
        started, last = list(self._started), self._campaign.readings[self._streak[-1]]
        if self._works_now:
            self._campaign.void([], self._suspects())
            return f"the last {len(self._streak)} evaluations failed, the last with: {last.error}"
        # A mended objective goes on as if this call had not been made. Answers with outputs are
        # kept, because the goals may be what is wrong.
        readings = self._campaign.readings
        lost = [n for n in started if not (n in readings and readings[n].outputs)]
        failed = [number for number in lost if number in self._blame.open]
        self._campaign.void(sorted(set(lost) - self._earlier), failed)
        error = BrokenObjective(
            f"the objective failed at each of its first {len(started)} points, "
            f"last with: {last.error}"
        )
        if last.trace:
            error.add_note(last.trace)
        raise error

    @property
    def _works_now(self) -> bool:
        """Whether an evaluation of this call has ended without an error."""
        return len(self._worked) > self._worked_before

    def _suspects(self) -> list[int]:
        """The open errors of a new kind, or all if those do not account for an outage."""
        usual, readings = self._usual(), self._campaign.readings
        numbers = [number for number in self._blame.open if number in readings]
        new = [number for number in numbers if self._kind_of(number) not in usual]
        return numbers if 2 * len(new) < len(self._streak) and self._is_implausible() else new

    def _is_implausible(self) -> bool:
        if len(self._streak) < self._shortest:
            return False
        usual = self._usual()
        odd = [self._kind_of(n) for n in self._streak if not self._is_expected(n, usual)]
        new = collections.Counter(kind for kind in odd if kind not in usual)
        if max(new.values(), default=0) >= self._shortest * (_ALIKE if self._works_now else 1):
            return True
        # Laplace's rule of succession. New kinds are as likely as those seen once (Good–Turing).
        alike = sum(usual[kind] for kind in set(odd)) + bool(new) * [*usual.values()].count(1)
        seen = len(self._worked) + usual.total()
        chance = math.prod((alike + 1 + more) / (seen + 2 + more) for more in range(len(odd)))
        return len(odd) >= self._shortest and chance < _CHANCE / (1 + len(self._worked))

    def _is_expected(self, number: int, usual: collections.Counter[str]) -> bool:
        """Whether one of the known points most like this one has failed in the same way."""
        if (kind := self._kind_of(number)) not in usual:
            return False
        if number not in self._expected:
            points = self._campaign.points
            failed = [n for n, error in self._blame.held.items() if _kind(error) == kind]

            def nearest(numbers: list[int]) -> float:
                rows = np.array([points[n] for n in numbers if n in points])
                return (rows != points[number]).sum(axis=1).min() if len(rows) else math.inf

            self._expected[number] = nearest(failed) <= nearest(self._worked)
        return self._expected[number]

    def _usual(self) -> collections.Counter[str]:
        """How often each kind of error has been held against a point."""
        return collections.Counter(map(_kind, self._blame.held.values()))

    def _kind_of(self, number: int) -> str:
        return _kind(self._campaign.readings[number].error or "")


@functools.lru_cache(2**12)
def _kind(error: str) -> str:
    """An error without its figures, times and serial numbers. An exit status is kept."""
    return re.sub(r"(?<![\w.+-])(?<!status )(?<!signal )[\w.+-]*\d[\w.+-]*", "0", error[:400])


def _signal(error: str | None) -> int | None:
    """The signal that ended a worker or a command. A shell reports it as 128 more."""
    found = _ENDED.match(error or "")
    return found and (int(found[1]) if found[1] else int(found[2]) - 128)
