"""All that one search has asked for and been told, kept in step with its journal."""

import logging
from collections.abc import Callable, Sequence
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from jaxdd._core.outcome import Outcome
from jaxdd.evaluators import Reading
from jaxdd.goals import Goals
from jaxdd.host._blame import Blame
from jaxdd.host._events import Asked, Evaluated, Event, Past, Restarted, Voided
from jaxdd.host._journal import Journal, JournalPath
from jaxdd.host._standings import Standings
from jaxdd.space import Space

_log = logging.getLogger("jaxdd")


class Search(Protocol):
    """A stream of points. It minimises, and the same calls always give the same points."""

    @property
    def is_exhausted(self) -> bool:
        """Whether it has seen every point of the space that it allows."""

    def allows(self, x: np.ndarray) -> bool:
        """Whether the point x [n] passes the `feasible` predicate."""

    def ask(self, number: int) -> np.ndarray | None:
        """int32[n]: a point to evaluate under this number, or None if it has none for now."""

    def reserve(self, number: int, x: np.ndarray) -> None:
        """Number a point x [n] that it did not ask for."""

    def tell(self, number: int, outcome: Outcome, reading: Reading) -> None:
        """Take in an outcome, and the reading that it is of."""


S = TypeVar("S", bound=Search)


class Campaign(Standings, Generic[S]):
    """Standings with a search and a journal. Close it, or use `with`, to release the journal.

    Recording a reading and teaching it to the search are separate steps, so that readings can go
    to disk as they come, and to the search in an order that does not depend on timing.

    Attributes:
        untaught: The numbers of asked points whose outcome the search does not know, ascending.
        imported: The numbers of the journal's readings that were never asked for.
        blame: Which of the journal's errors count against their points. A driver keeps it up.
    """

    def __init__(
        self,
        space: Space,
        new_search: Callable[[], S],
        maximize: bool,
        journal: JournalPath | None,
        noisy: bool = False,
        goals: Goals | None = None,
    ) -> None:
        super().__init__(space, lambda x: self.search.allows(x), maximize, noisy, goals)
        self.untaught: list[int] = []
        self._new_search = new_search
        self._lessons: list[int] = []  # the numbers taught since the last point was asked for
        self._mistaught: set[int] = set()  # pending again, though the search has learnt a failure
        self._restart_unwritten = False
        self._restart()
        self._journal = None if journal is None else Journal(journal, space, maximize, goals)
        past = self._journal.past if self._journal else Past([], Blame())
        self.blame, self._last = past.blame, past.last
        asked = {event.number for event in past.events if isinstance(event, Asked)}
        evaluated = (event.number for event in past.events if isinstance(event, Evaluated))
        self.imported = [number for number in evaluated if number not in asked]
        try:
            self._resume(past)
            if self._journal:
                self._journal.log_doubts()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def pending(self) -> list[int]:
        return [number for number in self.untaught if number not in self.readings]

    def ask(self) -> int | None:
        """The number of a new point, if the search finds one."""
        number = self._last + 1
        x = self.search.ask(number)
        if x is None:
            return None
        event, self._lessons = Asked(number, x, self._lessons), []
        self.enter(event)
        self._write(event)
        return number

    def finish(self, number: int, reading: Reading, typed: Any = None) -> None:
        """Record the reading at a pending point. It counts only once it is on disk."""
        self.enter(self._written(number, self.points[number], reading, typed), allowed=True)

    def add(self, x: np.ndarray, reading: Reading, typed: Any = None) -> None:
        """Record and teach the reading at a point x [n] that was not asked for."""
        event = self._written(self._last + 1, x, reading, typed)
        self.search.reserve(event.number, x)
        self.enter(event)
        self._tell(event.number)

    def enter(self, event: Asked | Evaluated, *, allowed: bool = False) -> None:
        super().enter(event, allowed=allowed)
        if isinstance(event, Asked):
            self.untaught.append(event.number)

    def teach(self, number: int) -> None:
        """Let the search learn the reading at an asked point, unless it has done so."""
        if number not in self.untaught:
            return
        self.untaught.remove(number)
        if number not in self._mistaught:
            self._tell(number)
        elif not self.readings[number].failed:  # a search cannot unlearn
            self._restart()

    def is_worth_retrying(self, number: int) -> bool:
        """Whether a failed point is still allowed, and has no later reading or turn."""
        x = self.points[number]
        return (self.noisy or self.numbers_of(x)[-1] == number) and self.search.allows(x)

    def retry(self, numbers: list[int]) -> None:
        """Make failed points pending again."""
        self.void([], numbers)
        for number in numbers:
            self.blame.withdraw(number)
        self._reopen(numbers)

    def correct(self, number: int, reading: Reading, typed: Any = None) -> None:
        """Put another reading in the place of one. A search cannot unlearn, so a new one begins."""
        self.void([], [number])
        self.blame.forget(number)
        event = self._written(number, self.points[number], reading, typed)
        self.drop_readings([number])
        self.enter(event)
        self._restart()

    def forget(self, numbers: list[int]) -> None:
        """Go on as if these points had never been asked for or imported."""
        self.void(numbers, numbers)
        self.drop_readings(numbers)
        for number in numbers:
            del self.points[number]
            self.blame.forget(number)
        self.untaught = [number for number in self.untaught if number in self.points]
        self._restart()

    def void(self, asked: list[int], evaluated: list[int]) -> None:
        """Let the next run on this journal go on as if these events had not happened."""
        self._write(Voided(asked, evaluated))

    def close(self) -> None:
        if self._journal:
            self._journal.close()

    def _reopen(self, numbers: Sequence[int]) -> None:
        self.drop_readings(numbers)
        self._mistaught |= set(numbers) - set(self.untaught)
        self.untaught = sorted({*self.untaught, *numbers})

    def _tell(self, number: int) -> None:
        self.search.tell(number, self.outcome(number), self.readings[number])
        self._lessons.append(number)

    def _written(self, number: int, x: np.ndarray, reading: Reading, typed: Any) -> Evaluated:
        event = Evaluated(number, x, reading.judged(self.goals), typed)
        self._write(event)
        return event

    def _write(self, event: Event) -> None:
        if self._journal:
            if self._restart_unwritten:
                self._journal.write(Restarted())
                self._restart_unwritten = False
            self._journal.write(event)

    def _restart(self) -> None:
        """Begin a new search, which takes all points so far as foreign ones."""
        self.search = self._new_search()
        for number in self.pending:
            if not self.search.allows(self.points[number]):
                del self.points[number]
        self.untaught = sorted(self.points.keys() - self.readings.keys())
        for number in sorted(self.points):
            self.search.reserve(number, self.points[number])
            if number in self.readings:
                self._tell(number)
        self._lessons, self._mistaught, self._restart_unwritten = [], set(), True

    def _resume(self, past: Past) -> None:
        """Make the latest search's calls again. If it now asks for other points, import them."""
        events = past.events
        restarts = [at for at, event in enumerate(events) if isinstance(event, Restarted)]
        latest, faithful = max(restarts, default=-1), True
        imports: dict[int, None] = {}  # those that the search has yet to learn, in order
        for at, event in enumerate(events):
            if at == latest:
                self._restart()
            elif isinstance(event, Asked | Evaluated):
                if faithful and at > latest:
                    faithful = self._replay(event, imports)
                self.enter(event)
        if faithful:
            self._restart_unwritten = False
            for number in imports:
                self._tell(number)
        self._reopen(past.withdrawn)
        if not faithful:
            _log.info("The search differs from the journal's, so its evaluations are imported")
            self._restart()

    def _replay(self, event: Asked | Evaluated, imports: dict[int, None]) -> bool:
        """Make the search's calls for one event. Say whether it still follows the journal."""
        if isinstance(event, Evaluated):
            if event.number not in self.points:
                self.search.reserve(event.number, event.x)
                imports[event.number] = None
            return True
        for number in event.after:
            if number in imports:
                self._tell(number)
                del imports[number]
            elif number in self.readings and number in self.untaught:
                self.teach(number)
            else:  # its line was deleted, or its items are gone
                return False
        self._lessons = []
        return np.array_equal(self.search.ask(event.number), event.x)  # type: ignore[arg-type]
