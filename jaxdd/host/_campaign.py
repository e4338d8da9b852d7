"""All that one search has asked for and been told, kept in step with its journal."""

import dataclasses
import logging
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from jaxdd._core.outcome import Outcome
from jaxdd.evaluators import Reading
from jaxdd.goals import Goals, compromise, unbeaten
from jaxdd.host._blame import Blame
from jaxdd.host._events import Asked, Evaluated, Event, Past, Restarted, Voided
from jaxdd.host._journal import Journal, JournalPath
from jaxdd.host._means import Means, columns
from jaxdd.schemes import estimate, standard_errors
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


@dataclasses.dataclass(frozen=True, eq=False)
class Evaluation:
    """One finished evaluation.

    Attributes:
        point: The design, as `space.decode` gives it. Reals and shares are as they were told.
        x: int32[n], its codes.
        value: In the objective's own sign; NaN if it failed. With goals, the first objective.
        violation: 0 if it is feasible, and infinite if the `feasible` predicate rules it out.
        error: Why it failed, or None.
        seconds: How long it took, if jaxdd ran it.
        standard_error: None, unless it is the `best` of a noisy search. Its value, violation
            and outputs are then the means of its readings, as in a `Result`.
        readings: How many values that mean is of.
        outputs: The named numbers in its answer.
        margins: How far each output that has a limit lies inside it, unless it failed.
    """

    point: Any
    x: np.ndarray = dataclasses.field(repr=False)
    value: float
    violation: float
    error: str | None
    seconds: float | None
    standard_error: float | None = None
    readings: int = 1
    outputs: dict[str, float] = dataclasses.field(default_factory=dict)
    margins: dict[str, float] = dataclasses.field(default_factory=dict)


class Campaign(Generic[S]):
    """Points are numbered from 1. Close it, or use it in a `with` block, to release its journal.

    Recording a reading and teaching it to the search are separate steps, so that readings can go
    to disk as they come, and to the search in an order that does not depend on timing.

    Attributes:
        points: Each numbered point [n].
        readings: Those that have finished, in the order in which they did.
        untaught: The numbers of asked points whose outcome the search does not know, ascending.
        best: The number of the best reading. With goals, that is by their first objective.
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
        self.noisy, self.goals = noisy, goals
        self.space, self.sign = space, -1.0 if maximize else 1.0
        self.points: dict[int, np.ndarray] = {}
        self.readings: dict[int, Reading] = {}
        self.untaught: list[int] = []
        self.best: int | None = None
        self._new_search, self._last = new_search, 0
        self._lessons: list[int] = []  # the numbers taught since the last point was asked for
        self._numbers: dict[bytes, set[int]] = {}
        self._typed: dict[int, Any] = {}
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
            for doubt in self._journal.doubts() if self._journal else ():
                _log.warning(doubt)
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

    @property
    def evaluations(self) -> list[Evaluation]:
        return [self.evaluation(number) for number in sorted(self.readings)]

    @property
    def best_evaluation(self) -> Evaluation | None:
        """None until an evaluation has given a value. Of several objectives, the compromise."""
        if self.best is None or self.readings[self.best].failed:
            return None
        if self.goals and self.goals.is_trade_off and (front := self.front):
            return front[compromise(self._losses([one.outputs for one in front]))]
        if not self.noisy:
            return self.evaluation(self.best)
        means = self._means()
        place, error = estimate(means.outcome, means.readings, means.squares)
        return dataclasses.replace(self._mean_at(means, place), standard_error=float(error))

    @property
    def front(self) -> list[Evaluation]:
        """The feasible points that none beats in all goals, from the best in the first."""
        if self.goals is None or not self.goals.is_trade_off:
            return [best] if (best := self.best_evaluation) and not best.violation else []
        if not self.noisy:
            numbers = [n for n in sorted(self.readings) if self.outcome(n).feasible]
            losses = self._losses([self.readings[number].outputs or {} for number in numbers])
            return [self.evaluation(numbers[place]) for place in unbeaten(losses)]
        if not len((means := self._means()).numbers):
            return []
        errors = standard_errors(means.readings, means.squares)
        return [
            dataclasses.replace(self._mean_at(means, place), standard_error=float(errors[place]))
            for place in means.front(self.goals)
        ]

    @property
    def evaluations_by_point(self) -> list[Evaluation]:
        """`evaluations`, but with noise each point that gave a value comes once, with its mean."""
        if not self.noisy:
            return self.evaluations
        means = self._means()
        return [self._mean_at(means, place) for place in range(len(means.numbers))]

    def design(self, number: int) -> Any:
        """A point as people see it, with its reals and shares as they were typed."""
        return self.space.items_at(self.points[number], self._typed[number])

    def identity(self, x: np.ndarray, typed: Any) -> Hashable:
        """What is equal just for the same design, even among those typed for one point x [n]."""
        space = self.space
        return space.grid.identity(x), space.has_amounts and repr(space.items_at(x, typed))

    def evaluation(self, number: int) -> Evaluation:
        x, reading = self.points[number], self.readings[number]
        plain = Evaluation(self.design(number), x.copy(), *reading[:4])
        return self._with_outputs(plain, reading.outputs) if reading.outputs else plain

    def outcome(self, number: int) -> Outcome:
        return self.readings[number].outcome(self.sign)

    def numbers_of(self, x: np.ndarray) -> list[int]:
        """The numbers that the point x [n] has had."""
        numbers = self._numbers.get(self.space.grid.identity(x), ())
        return sorted(number for number in numbers if number in self.points)

    def ask(self) -> int | None:
        """The number of a new point, if the search finds one."""
        number = self._last + 1
        x = self.search.ask(number)
        if x is None:
            return None
        event, self._lessons = Asked(number, x, self._lessons), []
        self._enter(event)
        self._write(event)
        return number

    def finish(self, number: int, reading: Reading, typed: Any = None) -> None:
        """Record the reading at a pending point. It counts only once it is on disk."""
        event = Evaluated(number, self.points[number], reading.judged(self.goals), typed)
        self._write(event)
        self._enter(event)

    def add(self, x: np.ndarray, reading: Reading, typed: Any = None) -> None:
        """Record and teach the reading at a point x [n] that was not asked for."""
        event = Evaluated(self._last + 1, x, reading.judged(self.goals), typed)
        self._write(event)
        self.search.reserve(event.number, x)
        self._enter(event, trusted=False)
        self._tell(event.number)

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
        self.finish(number, reading, typed)
        self._rank_again()
        self._restart()

    def forget(self, numbers: list[int]) -> None:
        """Go on as if these points had never been asked for or imported."""
        self.void(numbers, numbers)
        for number in numbers:
            del self.points[number]
            self.readings.pop(number, None)
            self.blame.forget(number)
        self.untaught = [number for number in self.untaught if number in self.points]
        self._rank_again()
        self._restart()

    def void(self, asked: list[int], evaluated: list[int]) -> None:
        """Let the next run on this journal go on as if these events had not happened."""
        self._write(Voided(asked, evaluated))

    def close(self) -> None:
        if self._journal:
            self._journal.close()

    def _reopen(self, numbers: Sequence[int]) -> None:
        for number in numbers:
            del self.readings[number]
        self._mistaught |= set(numbers) - set(self.untaught)
        self.untaught = sorted({*self.untaught, *numbers})
        self._rank_again()

    def _rank_again(self) -> None:
        self.best = min(sorted(self.readings), key=self.outcome, default=None)

    def _tell(self, number: int) -> None:
        self.search.tell(number, self.outcome(number), self.readings[number])
        self._lessons.append(number)

    def _means(self) -> Means:
        numbers = [
            number for number, reading in sorted(self.readings.items()) if not reading.failed
        ]
        points = [min(self._numbers[self.space.grid.identity(self.points[n])]) for n in numbers]
        return Means.of({n: self.readings[n] for n in numbers}, points, self.sign, self.goals)

    def _mean_at(self, means: Means, place: int) -> Evaluation:
        mean = dataclasses.replace(
            self.evaluation(means.numbers[place]),
            value=self.sign * float(means.outcome.value[place]),
            violation=float(means.outcome.violation[place]),
            readings=int(means.readings[place]),
        )
        outputs = {name: float(means.outputs[name][place]) for name in mean.outputs}
        return self._with_outputs(mean, outputs)

    def _with_outputs(self, one: Evaluation, outputs: Mapping[str, float]) -> Evaluation:
        margins = self.goals.margins(outputs) if self.goals and not math.isnan(one.value) else {}
        return dataclasses.replace(one, outputs=dict(outputs), margins=margins)

    def _losses(self, rows: Sequence[Mapping[str, float]]) -> np.ndarray:
        """[m, k]: the objectives among the outputs of m evaluations."""
        assert self.goals is not None
        return np.transpose(self.goals.losses(columns(rows, self.goals.names)))

    def _enter(self, event: Asked | Evaluated, trusted: bool = True) -> None:
        """Take in an event. Unless `trusted`, its point may be one that the predicate rules out."""
        number = event.number
        self.points[number], self._last = event.x, max(self._last, number)
        self._typed[number] = event.typed
        self._numbers.setdefault(self.space.grid.identity(event.x), set()).add(number)
        if isinstance(event, Asked):
            self.untaught.append(number)
            return
        ruled_out = not (trusted or event.reading.failed or self.search.allows(event.x))
        self.readings[number] = (
            event.reading._replace(violation=math.inf) if ruled_out else event.reading
        )
        # Of equals, the first asked is the best.
        self.best = min(sorted({number, self.best or number}), key=self.outcome)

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
                self._enter(event, trusted=False)
        if faithful:
            self._restart_unwritten = False
            for number in imports:
                self._tell(number)
        self._reopen(past.withdrawn)
        if not faithful:
            _log.info("The search differs from the journal's, so its evaluations are imported")
            self._restart()

    def _replay(self, event: Asked | Evaluated, imports: dict[int, None]) -> bool:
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
