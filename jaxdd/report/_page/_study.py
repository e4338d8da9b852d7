"""All that a page tells of."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxdd._core.outcome import Outcome, sign_of
from jaxdd.distances import Distance
from jaxdd.goals import VALUE, VIOLATION, Goals
from jaxdd.host import Evaluation, Standings
from jaxdd.models import has_size
from jaxdd.report._page._table import Column
from jaxdd.report._page._words import value_text
from jaxdd.space import Space


@dataclasses.dataclass(frozen=True)
class Study:
    """A search's evaluations, and the verdicts on them.

    Attributes:
        stated: The goals, if there are any.
        designs: The evaluations, but with noise one for each design, with its means.
        numbers: What each evaluation is called, after the `noun`.
        start: int32[n], the design to compare with, if it is not the first one evaluated.
        notes: Sentences that a reader should see first.
        typed: Whether designs are as people typed them, so that two may have the same point.
    """

    title: str
    space: Space
    distance: Distance | None
    stated: Goals | None
    maximize: bool
    noisy: bool
    evaluations: list[Evaluation]
    designs: list[Evaluation]
    front: list[Evaluation]
    best: Evaluation | None
    numbers: Sequence[int]
    noun: str = "evaluation"
    start: np.ndarray | None = None
    notes: Sequence[str] = ()
    typed: bool = False

    @staticmethod
    def of(
        campaign: Standings, distance: Distance | None, title: str, start: Any = None
    ) -> "Study":
        if not (evaluations := campaign.evaluations):
            raise ValueError("there are no evaluations to report yet")
        return Study(
            title=title,
            space=campaign.space,
            distance=distance,
            stated=campaign.goals,
            maximize=campaign.maximize,
            noisy=campaign.noisy,
            evaluations=evaluations,
            designs=campaign.evaluations_by_point if campaign.noisy else evaluations,
            front=campaign.front,
            best=campaign.best_evaluation,
            numbers=range(1, len(evaluations) + 1),
            start=start,
        )

    @functools.cached_property
    def goals(self) -> Goals:
        """Without stated ones, the objective is "value", and any "violation" has a limit."""
        if self.stated:
            return self.stated
        limits = {VIOLATION: "<= 0"} if any(one.violation for one in self.evaluations) else {}
        if self.maximize:
            return Goals(maximize=VALUE, limits=limits)
        return Goals(minimize=VALUE, limits=limits)

    @functools.cached_property
    def names(self) -> list[str]:
        """Of all outputs, those of the goals first."""
        found = (name for one in self.evaluations for name in one.outputs)
        return list(dict.fromkeys([*self.goals.names, *found]))

    @functools.cached_property
    def slots(self) -> Sequence[str]:
        return self.space.names or [f"slot {at}" for at in range(len(self.space.slots))]

    @functools.cached_property
    def x(self) -> np.ndarray:
        """int32[t, n]: the evaluations' points."""
        return np.array([one.x for one in self.evaluations])

    @functools.cached_property
    def outcomes(self) -> list[Outcome]:
        sign = sign_of(self.maximize)
        return [Outcome.of(sign * one.value, one.violation) for one in self.evaluations]

    @functools.cached_property
    def ranking(self) -> np.ndarray:
        """[t]: the places of the evaluations, from the best to the worst."""
        return np.array(sorted(range(len(self.outcomes)), key=self.outcomes.__getitem__))

    @functools.cached_property
    def failed(self) -> np.ndarray:
        """bool[t]."""
        return np.array([one.failed for one in self.outcomes])

    @functools.cached_property
    def feasible(self) -> np.ndarray:
        """bool[t]."""
        return np.array([one.feasible for one in self.outcomes])

    @functools.cached_property
    def places(self) -> dict[Any, int]:
        """For each different design, its first evaluation that gave a value, or else its first."""
        keys = self._keys(self.evaluations)
        return {keys[at]: at for at in np.argsort(self.failed, kind="stable")[::-1].tolist()}

    def place(self, one: Evaluation) -> int:
        """Where a design stands among the evaluations."""
        return self.places[self._keys([one])[0]]

    def number(self, one: Evaluation) -> int:
        return self.numbers[self.place(one)]

    def design(self, x: np.ndarray) -> Evaluation | None:
        """What is known of the point x [n], if it was evaluated."""
        sorted_out = self.space.grid.sorted_out
        for among in (self.designs, self.evaluations):
            points = np.array([one.x for one in among], np.int32).reshape(-1, len(x))
            found = [
                among[at] for at in np.flatnonzero((sorted_out(points) == sorted_out(x)).all(1))
            ]
            if found:
                return min(found, key=lambda one: math.isnan(one.value))
        return None

    def output(self, name: str, among: Sequence[Evaluation] | None = None) -> np.ndarray:
        """[t]: an output of all evaluations, or of those `among`; NaN where there is none."""
        among = self.evaluations if among is None else among
        if self.stated is None and name in (VALUE, VIOLATION):
            return np.array([math.nan if math.isnan(o.value) else getattr(o, name) for o in among])
        return np.array([one.outputs.get(name, math.nan) for one in among])

    def margins(self, outputs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """A bare violation has none, since it is never below 0."""
        return self.stated.margins(outputs) if self.stated else {}

    def values(self, point: Any) -> list[Any]:
        """What each slot holds in a decoded point."""
        return [point[name] for name in self.space.names] if self.space.names else list(point)

    def texts(self, point: Any) -> list[str]:
        return [*map(value_text, self.space.slots, self.values(point))]

    def choices(self, among: Sequence[Evaluation]) -> list[Column]:
        """A column for each slot. One that holds only numbers sorts by their size."""
        held = zip(*(self.values(one.point) for one in among), strict=True)
        return [*map(_column, self.slots, self.space.slots, held)]

    def _keys(self, among: Sequence[Evaluation]) -> list[Any]:
        if self.typed:
            return [str(one.point) for one in among]
        return [x.tobytes() for x in self.space.grid.sorted_out(np.array([one.x for one in among]))]


def _column(name: str, kind: Any, values: Sequence[Any]) -> Column:
    # Long runs hold the same few objects over and over.
    different = {id(value): value for value in values}
    texts = {key: value_text(kind, value) for key, value in different.items()}
    if not all(value is None or has_size(value) for value in different.values()):
        return Column.of_texts(name, [texts[id(value)] for value in values])
    shown = {float(value): texts[key] for key, value in different.items() if value is not None}
    return Column.of_numbers(name, values, shown.__getitem__)
