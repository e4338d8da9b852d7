"""Takes in results that are told by their designs, and not by their numbers.

Each one answers a pending point, or is an import, or repeats what is known and is passed over.
"""

import collections
import math
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from jaxdd._core import checks
from jaxdd.evaluators import NO_GOALS, Reading
from jaxdd.goals import Goals
from jaxdd.host._campaign import Campaign
from jaxdd.space import same_item

_FLOAT32 = 2**-23  # the rounding of a real that was asked for, and comes back through float32


class _Design(NamedTuple):
    """A copy of a design with its numbers as typed, its codes [n], and its campaign's identity."""

    typed: Any
    x: np.ndarray
    identity: Hashable


class Intake:
    """Its methods are those of `Optimizer`, which describes them."""

    def __init__(self, campaign: Campaign[Any]) -> None:
        self._campaign = campaign
        self._told = collections.Counter[tuple[Hashable, float, float, str]]()
        self._imports = collections.deque(campaign.imported if campaign.noisy else ())

    def tell(self, point: Any, value: Any, violation: Any, error: Any) -> None:
        self._take(*self._checked(point, value, violation, error, {}))

    def tell_all(self, rows: Iterable[tuple[Any, Any, Any]]) -> None:
        """Each row has a point, a value and a violation."""
        checked, batch = [], dict[Hashable, Reading]()
        for place, row in enumerate(rows):
            try:
                checked.append(self._checked(*row, None, batch))
            except (TypeError, ValueError) as fault:
                raise type(fault)(f"nothing was told, because of result {place}: {fault}") from None
        for design, reading in checked:
            self._take(design, reading)

    def correct(
        self, point: Any, value: Any, violation: Any, error: Any, index: int | None
    ) -> None:
        campaign, design = self._campaign, self._design(point)
        reading = _reading(value, violation, error, campaign.goals)
        campaign.correct(self._one_of(design, index), reading, design.typed)
        self._count(design, reading)

    def forget(self, point: Any, index: int | None) -> None:
        design = self._design(point)
        waiting = self._waiting(design) if index is None else []
        self._campaign.forget(waiting[-1:] or [self._one_of(design, index)])

    def end_reimport(self) -> None:
        """From now on, a result at a pending point answers it, even if it equals an import."""
        self._imports.clear()

    def _design(self, point: Any) -> _Design:
        campaign = self._campaign
        x = campaign.space.encode(point)
        typed = campaign.space.items_at(x, point)
        return _Design(typed, x, campaign.identity(x, typed))

    def _checked(
        self, point: Any, value: Any, violation: Any, error: Any, batch: dict[Hashable, Reading]
    ) -> tuple[_Design, Reading]:
        """Without noise, refuse a second value. The `batch` collects those not yet taken."""
        design = self._design(point)
        reading = _reading(value, violation, error, self._campaign.goals)
        if self._campaign.noisy:
            return design, reading
        if design.identity in batch:
            earlier = [*self._readings(design).values(), batch[design.identity]]
        else:
            earlier = [] if self._waiting(design) else list(self._readings(design).values())
        if not any(_repeats(reading, past) for past in earlier):
            for past in earlier:
                if not past.failed:
                    raise ValueError(
                        f"{design.typed!r} was told before, with {_in_words(past)}. To replace "
                        "that, use correct. If results can vary, make the Optimizer with noisy=True"
                    )
            batch[design.identity] = reading
        return design, reading

    def _take(self, design: _Design, reading: Reading) -> None:
        campaign, times = self._campaign, self._count(design, reading)
        numbers = campaign.numbers_of(design.x)
        if self._is_reimport(numbers, reading):
            return
        if waiting := self._waiting(design):
            typed = design.typed if waiting[0] in numbers else campaign.design(waiting[0])
            campaign.finish(waiting[0], reading, typed)
        elif sum(_repeats(reading, past) for past in self._readings(design).values()) < times:
            campaign.add(design.x, reading, design.typed)

    def _count(self, design: _Design, reading: Reading) -> int:
        """How often this result may stand in the campaign: with noise, as often as it was told."""
        if not self._campaign.noisy or reading.failed:
            return 1
        key = design.identity, reading.value, reading.violation, _outputs(reading)
        self._told[key] += 1
        return self._told[key]

    def _is_reimport(self, numbers: list[int], reading: Reading) -> bool:
        """Whether all results so far repeat the journal's imports, in their order.

        The script that filled the journal is then running again, and its replicates must not pass
        for the results of pending points. `numbers` are those of the reading's point.
        """
        number = self._imports.popleft() if self._imports else None
        if number in numbers and _repeats(reading, self._campaign.readings[number]):
            return True
        self.end_reimport()
        return False

    def _readings(self, design: _Design) -> dict[int, Reading]:
        """Those of this very design, and not of others that round to the same codes."""
        campaign = self._campaign
        return {
            number: campaign.readings[number]
            for number in campaign.numbers_of(design.x)
            if number in campaign.readings
            and campaign.identity(design.x, campaign.design(number)) == design.identity
        }

    def _one_of(self, design: _Design, index: int | None) -> int:
        """The number of one of a design's readings."""
        readings = self._readings(design)
        if not readings:
            hint = ". It is pending: use tell" if self._waiting(design) else ""
            raise ValueError(f"{design.typed!r} has no result{hint}")
        if index is None and len(readings) > 1:
            results = [one.outputs or one.value for one in readings.values()]
            raise ValueError(
                f"{design.typed!r} has the results {results}: say which with reading=0 for the "
                "first, or -1 for the last"
            )
        count = len(readings)
        return list(readings)[checks.integer("reading", index or 0, -count, count - 1)]

    def _waiting(self, design: _Design) -> list[int]:
        """The pending numbers of a design, or else those of its twins.

        A twin has other codes, because a slot lists an item twice, or a real was rounded.
        """
        campaign, space = self._campaign, self._campaign.space
        numbers = campaign.numbers_of(design.x)

        def is_twin(other: Any) -> bool:
            if space.has_amounts and not numbers and same_item(other, design.typed, _FLOAT32):
                return True
            return space.grid.identity(space.encode(other)) == space.grid.identity(design.x)

        own = [number for number in numbers if number not in campaign.readings]
        return own or [number for number in campaign.pending if is_twin(campaign.design(number))]


def _reading(value: Any, violation: Any, error: Any, goals: Goals | None) -> Reading:
    try:
        reading = Reading.of_answer((math.nan if value is None else value, violation))
    except TypeError as fault:
        hint = ". Give the violation as an argument of its own" * isinstance(value, tuple)
        raise TypeError(f"tell {fault}{hint}") from None
    if goals is None and reading.outputs is not None:
        raise TypeError(f"tell {NO_GOALS}")
    if (reading := reading.judged(goals)).error and error is None:
        raise ValueError(reading.error)
    if error is not None and not reading.failed:
        raise ValueError(f"error is for a failed evaluation, but this one has the value {value}")
    if value is None and error is None:
        error = "no value"
    return reading if error is None else Reading(error=str(error))


def _repeats(new: Reading, past: Reading) -> bool:
    if new.failed or past.failed:
        return new.failed and past.failed
    same = new.value == past.value and past.violation in (new.violation, math.inf)
    return same and (new.outputs is None or _outputs(new) == _outputs(past))


def _outputs(reading: Reading) -> str:
    """As text, so that NaN equals NaN."""
    return str(sorted((reading.outputs or {}).items()))


def _in_words(reading: Reading) -> str:
    plain = f"the value {reading.value} and the violation {reading.violation}"
    return f"the outputs {reading.outputs}" if reading.outputs else plain
