"""An `Optimizer` over a fixed set of Optuna's parameters, which learns from a study's trials."""

import contextlib
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from jaxdd.host import Optimizer, suggestions
from jaxdd.interop._optuna_space import OUTSIDE, Parameters, ParameterSpace

Point = tuple[int, ...]  # the code of each value, since choices may be NaN, 1 or True


class StudySearch:
    """Its optimiser is told only what trials ran.

    Attributes:
        held: The values at which another sampler holds further parameters. Trials with other
            values there are of another problem.
    """

    def __init__(
        self,
        parameters: Parameters,
        held: dict[str, Any],
        distance: Any,
        algorithm: str,
        maximize: bool,
        seed: int,
    ) -> None:
        self.parameters, self.held = parameters, held
        self._coding = ParameterSpace(parameters)
        self._space, measure = self._coding.space, self._coding.distance(distance)
        self._optimizer = Optimizer(
            self._space, measure, algorithm=algorithm, maximize=maximize, seed=seed
        )
        self._rng = np.random.default_rng(seed)
        self._given: dict[int, Point] = {}  # to unfinished trials, by their number
        self._learnt: set[int] = set()
        self._ran: set[Point] = set()
        self._dead_ends: set[frozenset[tuple[str, int]]] = set()
        self._offers: dict[Point, int] = {}  # how often each pending point went to a trial

    def ask(self, trial: FrozenTrial, trials: Sequence[FrozenTrial]) -> dict[str, Any]:
        """Learn from the finished trials, and give this one new values if any are left."""
        for other in trials:
            if other.number not in self._learnt and other.state.is_finished():
                self._learn(other)
        unfinished = (other for other in trials if other.number not in self._learnt)
        busy = {self._planned(other) for other in unfinished if other.number != trial.number}
        fixed = self._coding.encode(_fixed(trial))
        point = self._around(fixed, busy, trial.number) if fixed else self._next(busy)
        if point is None:
            return {}
        self._given[trial.number] = point
        return {
            name: value for name, value in self._coding.decode(point).items() if name not in fixed
        }

    def _next(self, busy: set[Point | None]) -> Point | None:
        """The optimiser's next point that no trial is about to run."""
        # A trial may leave its point aside. If two do, all might, so the search must move on.
        unused = [point for point, times in self._offers.items() if times < 2]
        asked = (tuple(self._space.encode(one).tolist()) for one in iter(self._optimizer.ask, None))
        for point in itertools.chain(unused, asked):
            self._offers.setdefault(point, 0)
            if point not in busy:
                self._offers[point] += 1
                return point
        return None

    def _around(self, fixed: dict[str, int], busy: set[Point | None], number: int) -> Point | None:
        """A new point with the `fixed` codes. It is imported when its trial ends."""
        is_free = np.array([name not in fixed for name in self._coding.names])
        pinned = np.array([fixed.get(name, 0) for name in self._coding.names])
        taken = {
            point
            for point in self._ran | busy
            if point and all(point[slot] == pinned[slot] for slot in np.flatnonzero(~is_free))
        }
        choices = math.prod(itertools.compress(self._space.cardinalities, is_free))
        if not is_free.any() or len(taken) >= choices:
            return None
        uniform = (self._space.grid.draw(self._rng, 1)[0] for _ in itertools.count())
        rows = itertools.chain(suggestions(self._optimizer, number), uniform)
        points = (tuple(np.where(is_free, row, pinned).tolist()) for row in rows)
        return next(point for point in points if point not in taken)

    def _learn(self, trial: FrozenTrial) -> None:
        self._learnt.add(trial.number)
        # A pruned trial's value is from an earlier step, and so not comparable.
        value = trial.value if trial.state == TrialState.COMPLETE else None
        point = self._point(trial.params)
        taken = frozenset(self._coding.encode(trial.params).items())
        if point is None and value is None:
            # Values after which two trials have failed are taken to fail, whatever would follow.
            point = self._planned(trial) if taken and taken in self._dead_ends else None
            self._dead_ends.add(taken)
        self._given.pop(trial.number, None)
        if point is None or OUTSIDE in point:
            return
        self._ran.add(point)
        self._offers.pop(point, None)
        violation = sum(max(excess, 0) for excess in trial.constraints.values())
        with contextlib.suppress(ValueError):  # a second value for one point: the first stands
            self._optimizer.tell(self._space.decode(point), value, violation)

    def _planned(self, trial: FrozenTrial) -> Point | None:
        """The point that a trial has taken, or will if it goes on. None if that is unknown."""
        given = (
            self._coding.decode(self._given[trial.number]) if trial.number in self._given else {}
        )
        return self._point(given | _fixed(trial) | trial.params)

    def _point(self, params: Mapping[str, Any]) -> Point | None:
        codes = self._coding.encode(params)
        is_ours = all(params.get(name, value) == value for name, value in self.held.items())
        return tuple(codes.values()) if is_ours and len(codes) == len(self._coding.names) else None


def _fixed(trial: FrozenTrial) -> dict[str, Any]:
    """What `enqueue_trial` was given."""
    return trial.system_attrs.get("fixed_params", {})
