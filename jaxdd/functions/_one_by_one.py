"""A JAX objective on the host, where a journal or a check needs its points one at a time."""

import dataclasses
from typing import Any

import jax
import numpy as np

from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import take
from jaxdd.evaluators import Reading
from jaxdd.functions._objective import Loss
from jaxdd.functions._on_host import OnHost
from jaxdd.space import Space


@dataclasses.dataclass(frozen=True, eq=False)
class OneByOne(OnHost):
    """It takes indices, and the number of the evaluation, which decides its key."""

    function: "_Calls"

    @staticmethod
    def of(loss: Loss, seed: int) -> "OneByOne":
        return OneByOne(_Calls(loss, jax.random.key(seed)), noisy=loss.objective.keyed)

    def argument(self, space: Space, number: int, x: np.ndarray) -> tuple[int, np.ndarray]:
        return number, x

    def aux(self, number: int, x: np.ndarray) -> Any:
        """An evaluation's auxiliary output. Unless it was the best so far, it is made again."""
        calls = self.function
        if not calls.loss.objective.has_aux:
            return None
        return calls.best[2] if calls.best and calls.best[1] == number else calls.make(number, x)[1]


@dataclasses.dataclass
class _Calls:
    loss: Loss
    key: jax.Array
    best: tuple[Outcome, int, Any] | None = None  # with its number and its auxiliary output

    def __call__(self, argument: tuple[int, np.ndarray]) -> Reading:
        answer, aux = self.make(*argument)
        if goals := self.loss.goals:
            answer = dict(zip(goals.columns, answer, strict=True))
        reading = Reading.of_answer(answer if goals or answer[1:] else answer[0]).judged(goals)
        outcome = reading.outcome(self.loss.sign)
        if self.best is None or outcome < self.best[0]:
            self.best = outcome, argument[0], aux
        return reading

    def make(self, number: int, x: np.ndarray) -> Any:
        return jax.device_get(_answer(self.loss, self.key, number - 1, x))


@jax.jit
def _answer(loss: Loss, key: jax.Array, count: jax.Array, x: jax.Array) -> Any:
    return take(loss.answers(key, count[None], x[None]), 0)
