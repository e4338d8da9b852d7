"""What can happen in a campaign, and which of a journal's events still count."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxdd.evaluators import Reading
from jaxdd.host._blame import Blame


class Asked(NamedTuple):
    """The search proposed x [n], having learnt the readings `after` since its last proposal."""

    number: int
    x: np.ndarray
    after: list[int]
    typed: Any = None


class Evaluated(NamedTuple):
    """`typed` is a design whose reals and shares may lie between the codes x [n], or None."""

    number: int
    x: np.ndarray
    reading: Reading
    typed: Any = None


class Restarted(NamedTuple):
    """A new search began here, from all earlier readings."""


class Voided(NamedTuple):
    """The earlier events of these two kinds, with these numbers, no longer count."""

    asked: list[int]
    evaluated: list[int]


Event = Asked | Evaluated | Restarted | Voided
CarryOver = Callable[[Any], Any]  # an event to the same one in today's space, or to None


class Past(NamedTuple):
    """What a journal held when it was opened.

    Attributes:
        events: Those that count, at points of today's space.
        withdrawn: The numbers of the failures among them that are pending again. They are kept
            because the search has learnt them, and can be replayed only with them.
        last: The highest number in use.
        gone: How many readings are left out, because an item of theirs is gone.
    """

    events: list[Asked | Evaluated | Restarted]
    blame: Blame
    withdrawn: Sequence[int] = ()
    last: int = 0
    gone: int = 0


class Chronicle:
    """Takes a journal's events in order, each with the way from its indices to today's."""

    def __init__(self) -> None:
        self._events: list[Asked | Evaluated | Restarted | None] = []
        self._places: dict[type, dict[int, int]] = {Asked: {}, Evaluated: {}}
        self._withdrawn: dict[int, int] = {}
        self._points: dict[int, tuple[Asked | Evaluated, CarryOver]] = {}
        self._blame = Blame()

    def add(self, event: Event, carry_over: CarryOver) -> None:
        if isinstance(event, Voided):
            return self._void(event)
        if isinstance(event, Restarted):
            while self._withdrawn:  # the new search has not learnt them
                self._events[self._withdrawn.popitem()[1]] = None
            return self._events.append(event)
        number, places = event.number, self._places[type(event)]
        earlier, earlier_way = self._points.get(number, (event, None))
        taken = number in (self._points if isinstance(event, Asked) else places)
        if taken or (earlier_way == carry_over and not np.array_equal(earlier.x, event.x)):
            raise ValueError(f"the number {number} was used before")  # as in joined journals
        self._points[number] = event, carry_over
        # A reading that was made again takes the first one's place, where the search learnt it.
        places[number] = self._withdrawn.pop(number, len(self._events))
        self._events[places[number] : places[number] + 1] = [event]
        if isinstance(event, Asked):
            return self._blame.begin(number)
        return self._blame.end(number, event.reading)

    def past(self) -> Past:
        points = {number: carry_over(last) for number, (last, carry_over) in self._points.items()}
        events: list[Asked | Evaluated | Restarted] = []
        for event in self._events:
            if isinstance(event, Restarted):
                events.append(event)
            elif event and (now := points[event.number]) is not None:
                events.append(event._replace(x=now.x, typed=now.typed))
        gone = sum(points[number] is None for number in self._places[Evaluated])
        withdrawn = [number for number in self._withdrawn if points[number] is not None]
        return Past(events, self._blame, withdrawn, max(points, default=0), gone)

    def _void(self, event: Voided) -> None:
        asked, evaluated = self._places.values()
        for number in event.evaluated:
            if (place := evaluated.pop(number, None)) is not None:
                self._withdrawn[number] = place
                self._blame.withdraw(number)
        for number in event.asked:
            for places in (asked, self._withdrawn):
                if (place := places.pop(number, None)) is not None:
                    self._events[place] = None
            if number not in evaluated:
                self._points.pop(number, None)
                self._blame.forget(number)
