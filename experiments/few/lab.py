"""The rules of one run, which are the same for every contender."""

from typing import NamedTuple

import numpy as np

from experiments.few.problems import Task


class Answer(NamedTuple):
    """The point [n] that a contender recommends, and the value that it reports for it."""

    x: np.ndarray
    value: float


class Lab:
    """Evaluates points within a budget. Without noise, a repeated point is free.

    Attributes:
        batch: How many points a contender must ask for before it may learn their values.
        noise: The standard deviation of the Gaussian noise on each reading.
        points: Every point [n] that was imported or paid for.
        readings: Their values, as the contender sees them.
    """

    def __init__(
        self,
        task: Task,
        budget: int,
        rng: np.random.Generator,
        *,
        batch: int = 1,
        noise: float = 0.0,
        goal: float | None = None,
    ) -> None:
        self.task, self.budget, self.batch, self.noise = task, budget, batch, noise
        self.points: list[np.ndarray] = []
        self.readings: list[float] = []
        self.spent = 0
        self._rng, self._goal = rng, -np.inf if goal is None else goal
        self._known: dict[bytes, float] = {}
        self._best = np.full(budget + 1, np.inf)

    @property
    def left(self) -> int:
        """The evaluations still to make: none once the goal is reached, which only saves time."""
        return 0 if self._best[-1] <= self._goal else self.budget - self.spent

    @property
    def history(self) -> np.ndarray:
        """[budget]: the best true value after each evaluation, imported points included."""
        return self._best[1:]

    def name(self, x: np.ndarray) -> bytes:
        """What is equal for the same point x [n]."""
        return np.asarray(np.sort(x) if self.task.space.unordered else x, np.int32).tobytes()

    def is_free(self, x: np.ndarray) -> bool:
        """Whether evaluating x [n] would only repeat what is known."""
        return not self.noise and self.name(x) in self._known

    def evaluate(self, x: np.ndarray) -> float:
        """A reading at x [n]."""
        if self.is_free(x):
            return self._known[self.name(x)]
        if self.spent == self.budget:
            raise RuntimeError("the budget is spent")
        self.spent += 1
        return self.add(x)

    def add(self, x: np.ndarray) -> float:
        """Take a reading at x [n] without paying for it, as for an imported result."""
        if self.task.space.distinct and len(set(x.tolist())) < len(x):
            raise ValueError(f"{x} holds an item twice")
        value = self.task.value(x)
        self._best[self.spent :] = min(self._best[-1], value)
        reading = self._known[self.name(x)] = value + self.noise * self._rng.normal()
        self.points.append(np.array(x))
        self.readings.append(reading)
        return reading

    def luckiest(self) -> Answer:
        """The lowest reading: the answer of a contender that makes no estimates."""
        index = np.argmin(self.readings)
        return Answer(self.points[index], self.readings[index])
