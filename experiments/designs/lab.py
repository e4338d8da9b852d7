"""The rules of one run, which are the same for every contender."""

import json
from typing import Any, NamedTuple

import numpy as np

Design = dict[str, Any]

PENALTY = 50  # k€ for each metre of pressure that is missing. Only the pipes have a limit


class Reading(NamedTuple):
    """What a design is worth. As tuples they rank by violation first; a feasible one has 0."""

    violation: float
    value: float

    @property
    def penalised(self) -> float:
        """One number, for the rivals that did better with it than with a strict limit."""
        return self.value + PENALTY * self.violation


class Lab:
    """Evaluates a model's designs within a budget. A repeated design is free, and is counted."""

    def __init__(self, model: Any, budget: int) -> None:
        self.model, self.budget, self.repeats = model, budget, 0
        self._known: dict[str, Reading] = {}

    @property
    def spent(self) -> int:
        return len(self._known)

    @property
    def is_open(self) -> bool:
        """False once the budget is spent, or the contender does little but repeat itself."""
        return self.spent < self.budget and self.repeats < 20 * self.budget

    @property
    def history(self) -> np.ndarray:
        """[budget]: the best feasible value after each evaluation, or inf."""
        values = np.full(self.budget, np.inf)
        values[: self.spent] = [np.inf if r.violation else r.value for r in self._known.values()]
        return np.minimum.accumulate(values)

    @property
    def best(self) -> str:
        """The best design, as JSON."""
        return min(self._known, key=self._known.__getitem__)

    def evaluate(self, design: Design) -> Reading:
        text = json.dumps(design, sort_keys=True)
        if text in self._known:
            self.repeats += 1
        elif self.spent == self.budget:
            raise RuntimeError("the budget is spent")
        else:
            answer = self.model.objective(design)
            value, violation = answer if isinstance(answer, tuple) else (answer, 0.0)
            self._known[text] = Reading(max(violation, 0.0), value)
        return self._known[text]
