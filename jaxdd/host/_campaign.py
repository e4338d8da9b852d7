"""All that one search has asked for and been told, kept in step with its journal."""

import dataclasses
import logging
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd import _feasible
from jaxdd.algorithms._algorithm import Algorithm, Record, State
from jaxdd.algorithms._ranking import Scored
from jaxdd.drivers._result import Result, Status, conclude
from jaxdd.host._evaluate import Outcome
from jaxdd.host._journal import Asked, Evaluated, Event, Journal, Restarted, Voided
from jaxdd.host._search import Search
from jaxdd.space import Space

_log = logging.getLogger("jaxdd")


class Campaign:
    """Points are numbered from 1. Values have the user's sign.

    Recording an outcome and teaching it to the search are separate steps, so that outcomes can go
    to disk as they come, and to the search in an order that does not depend on timing.

    Attributes:
        points: Each numbered point [n].
        outcomes: Those that have finished, in the order in which they did.
        untaught: The numbers of asked points whose outcome the search does not know, ascending.
        best: The number of the best outcome.
    """

    def __init__(
        self, space: Space, new_search: Callable[[], Search], sign: float, journal: Journal | None
    ) -> None:
        self.space, self.sign = space, sign
        self.points: dict[int, np.ndarray] = {}
        self.outcomes: dict[int, Outcome] = {}
        self.untaught: list[int] = []
        self.best: int | None = None
        self._new_search, self._journal = new_search, journal
        self._last = 0
        self._lessons: list[int] = []  # the numbers taught since the last point was asked for
        self._numbers: dict[bytes, set[int]] = {}
        self._restart()
        self._restart_unwritten = False
        if journal:
            self._resume(journal.events)

    @property
    def pending(self) -> list[int]:
        return [number for number in self.untaught if number not in self.outcomes]

    def numbers_of(self, x: np.ndarray) -> list[int]:
        """The numbers that the point x [n] has had."""
        return sorted(n for n in self._numbers.get(self.search.name(x), ()) if n in self.points)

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

    def finish(self, number: int, outcome: Outcome) -> None:
        """Record the outcome at a pending point. It counts only once it is on disk."""
        event = Evaluated(number, self.points[number], outcome)
        self._write(event)
        self._enter(event)

    def add(self, x: np.ndarray, outcome: Outcome) -> None:
        """Record and teach the outcome at a point x [n] that was not asked for."""
        event = Evaluated(self._last + 1, x, outcome)
        self._write(event)
        self.search.reserve(event.number, x)
        self._enter(event, trusted=False)
        self.teach(event.number)

    def teach(self, number: int) -> None:
        outcome = self.outcomes[number]
        self.search.tell(number, outcome._replace(value=self.sign * outcome.value))
        self._lessons.append(number)
        if number in self.untaught:
            self.untaught.remove(number)

    def void(self, asked: list[int], evaluated: list[int]) -> None:
        """Let the next run on this journal go on as if these events had not happened."""
        self._write(Voided(asked, evaluated))

    def close(self) -> None:
        if self._journal:
            self._journal.close()

    def allows(self, x: np.ndarray) -> bool:
        feasible = self.search.algo.feasible
        with jax.enable_x64(True):
            return feasible is None or bool(_allowed(feasible, x[None])[0])

    def result(self, ending: Status, history_at: np.ndarray | None = None) -> Result:
        """With the history at the counts `history_at` [t], by default after every evaluation."""
        outcomes = [self.outcomes[number] for number in sorted(self.outcomes)]
        if history_at is None:
            history_at = np.arange(1, len(outcomes) + 1, dtype=np.int32)
        values = [math.nan if past.violation else self.sign * past.value for past in outcomes]
        history = np.fmin.accumulate([math.nan, *values])[np.minimum(history_at, len(values))]

        state = self.search.peek()
        x, best = state.start, Outcome()
        if self.best is not None:
            x, best = jnp.asarray(self.points[self.best]), self.outcomes[self.best]
        with jax.enable_x64(True):
            scored = Scored(x, jnp.float64(self.sign * best.value), jnp.float64(best.violation))
            failures = sum(past.failed for past in outcomes)
            record = Record(scored, jnp.int32(len(outcomes)), jnp.int32(failures))
            state = dataclasses.replace(state, record=record)
            result = jax.device_get(_conclude(self.search.algo, state, record, int(ending)))
        return dataclasses.replace(
            result,
            value=self.sign * result.value,
            status=ending if ending is Status.INTERRUPTED else Status(int(result.status)),
            history=self.sign * history,
            history_at=history_at,
            maximize=self.sign < 0,
        )

    def _enter(self, event: Asked | Evaluated, trusted: bool = True) -> None:
        """Take in an event. Unless `trusted`, its point may be one that the predicate rules out."""
        number = event.number
        self.points[number], self._last = event.x, max(self._last, number)
        self._numbers.setdefault(self.search.name(event.x), set()).add(number)
        if isinstance(event, Asked):
            self.untaught.append(number)
            return
        ruled_out = not (trusted or event.outcome.failed or self.allows(event.x))
        outcome = event.outcome._replace(violation=math.inf) if ruled_out else event.outcome
        self.outcomes[number] = outcome
        rivals = sorted({number, self.best or number})  # of equals, the first asked is the best
        self.best = min(rivals, key=lambda rival: self.outcomes[rival].rank(self.sign))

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
            if not self.allows(self.points[number]):
                del self.points[number]
        self.untaught = sorted(self.points.keys() - self.outcomes.keys())
        for number in sorted(self.points):
            self.search.reserve(number, self.points[number])
            if number in self.outcomes:
                self.teach(number)
        self._lessons = []

    def _resume(self, events: list[Event]) -> None:
        """Make the latest search's calls again. If it now asks for other points, import them."""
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
            for number in imports:
                self.teach(number)
        else:
            _log.info("The search differs from the journal's, so its evaluations are imported")
            self._restart()
            self._restart_unwritten = True

    def _replay(self, event: Asked | Evaluated, imports: dict[int, None]) -> bool:
        if isinstance(event, Evaluated):
            if event.number not in self.points:
                self.search.reserve(event.number, event.x)
                imports[event.number] = None
            return True
        for number in event.after:
            if number not in self.outcomes:  # its line was deleted, to have it evaluated again
                return False
            self.teach(number)
            imports.pop(number, None)
        self._lessons = []
        return np.array_equal(self.search.ask(event.number), event.x)  # type: ignore[arg-type]


_allowed = jax.jit(_feasible.allowed)


@jax.jit
def _conclude(algo: Algorithm, state: State, record: Record, ending: jax.Array) -> Result:
    return conclude(algo, state, record, ending, jnp.zeros(0), jnp.zeros(0))
