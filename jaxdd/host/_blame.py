"""Which errors are held against their points.

An error counts against its point once an evaluation that began after it has ended without an
error. Until then it may be the start of an outage.
"""

import collections
import itertools

from jaxdd.evaluators import Reading


class Blame:
    """Takes the beginnings and ends of numbered evaluations, in the order of time.

    Attributes:
        held: The errors that count, even while their points are tried again.
        open: The errors that may still turn out to be an outage's.
        earlier: For each number, the errors that were withdrawn to try it again.
    """

    def __init__(self) -> None:
        self.held: dict[int, str] = {}
        self.open: dict[int, str] = {}
        self.earlier = collections.defaultdict[int, list[str]](list)
        self._clock = itertools.count()
        self._begun: dict[int, int] = {}
        self._ended: dict[int, int] = {}

    def begin(self, number: int) -> None:
        self._begun[number] = next(self._clock)

    def end(self, number: int, reading: Reading) -> None:
        begun = self._begun.pop(number, -1)
        if reading.error is None:
            self.held.pop(number, None)
            for other in list(itertools.takewhile(lambda n: self._ended[n] < begun, self.open)):
                self.held[other] = self.open.pop(other)
        elif reading.seconds is None:  # a user has told it, so it is taken as true
            self.held[number] = reading.error
        else:
            self.open[number], self._ended[number] = reading.error, next(self._clock)

    def withdraw(self, number: int) -> None:
        """Its evaluation is to be made again."""
        if (error := self.open.pop(number, self.held.get(number))) is not None:
            self.earlier[number].append(error)
        self.begin(number)

    def forget(self, number: int) -> None:
        """The number is free for another point."""
        for errors in (self.held, self.open, self.earlier):
            errors.pop(number, None)
