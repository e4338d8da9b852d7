"""The host driver: the compiled driver's asks and tells, around a Python objective."""

import dataclasses
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd.drivers._many import Progress
from jaxdd.drivers._result import Result, Status, conclude
from jaxdd.drivers._run import Task
from jaxdd.host._evaluate import Outcome, evaluate
from jaxdd.host._wrap import OnHost
from jaxdd.space import Space

_PATIENCE = 2000  # asks in a row that bring nothing to evaluate
_FIRST_ERRORS = 10  # if this many evaluations raise before any returns, the objective is broken


class _Evaluations:
    """A run's calls of the objective, in the order made, with values to be minimised."""

    def __init__(self, objective: OnHost, space: Space, task: Task) -> None:
        self.objective, self.space, self.task = objective, space, task
        self.outcomes: list[Outcome] = []
        self.known: dict[bytes, Outcome] = {}
        self.reached = False

    def answer(self, x: np.ndarray) -> Outcome | None:
        """The outcome at x [n], from memory if possible. None once the run has ended."""
        name = (np.sort(x) if self.space.unordered else x).tobytes()
        if name in self.known:
            return self.known[name]
        if self.ending is not None:
            return None
        sign = self.task.objective.sign
        outcome = evaluate(self.objective.function, self.space.decode(x))
        outcome = outcome._replace(value=sign * outcome.value)
        self.outcomes.append(outcome)
        self.reached |= outcome.violation <= 0 and outcome.value <= sign * float(self.task.target)
        if not self.objective.noisy:
            self.known[name] = outcome
        first = min(_FIRST_ERRORS, self.task.budget, self.space.size)
        if len(self.outcomes) == first and all(past.error for past in self.outcomes):
            message = f"the objective failed at each of its first {first} points: {outcome.error!r}"
            raise RuntimeError(message) from outcome.error
        return outcome

    @property
    def ending(self) -> Status | None:
        if self.reached:
            return Status.TARGET_REACHED
        if len(self.outcomes) >= self.task.budget:
            return Status.BUDGET_SPENT
        return Status.EXHAUSTED if len(self.known) >= self.space.size else None

    def history(self, counts: np.ndarray) -> np.ndarray:
        """[t]: the best feasible value after each of `counts` [t] evaluations."""
        values = [past.value if past.violation <= 0 else np.nan for past in self.outcomes]
        return np.fmin.accumulate([np.nan, *values])[np.minimum(counts, len(values))]

    @property
    def failures(self) -> int:
        return sum(bool(np.isnan(past[:2]).any()) for past in self.outcomes)


def run_on_host(
    task: Task,
    objective: OnHost,
    space: Space,
    seeds: np.ndarray,
    history_at: np.ndarray,
    progress: Progress | None,
) -> Result:
    """Run each of `seeds` [s] in turn. After Ctrl-C, the remaining ones make no evaluation."""
    results: list[Result] = []
    for index, seed in enumerate(seeds):

        def report(done: int, before: int = index * task.budget) -> None:
            if progress:
                progress(before + done, len(seeds) * task.budget)

        stopped = bool(results) and results[-1].status == Status.INTERRUPTED
        calls = _Evaluations(objective, space, task)
        results.append(_run(task, calls, seed, history_at, report, stopped))
        report(task.budget)
    return jax.tree.map(lambda *leaves: np.stack(leaves), *results)


def _run(
    task: Task,
    calls: _Evaluations,
    seed: int,
    history_at: np.ndarray,
    report: Callable[[int], None],
    interrupted: bool,
) -> Result:
    # The core runs in x64, to rank Python's floats exactly, and the objective outside of it.
    algo, idle = task.algo, 0
    with jax.enable_x64(True):
        task = dataclasses.replace(task, key=jax.random.key(seed))
        state = algo.init(task.init_key(), task.start)

    while calls.ending is None and idle < _PATIENCE and not interrupted:
        with jax.enable_x64(True):
            batch, state = algo.ask(jax.random.fold_in(task.key, state.asks), state)
        rows, before = np.asarray(batch.x), len(calls.outcomes)
        answers: list[Outcome | None] = [None] * len(rows)
        try:
            for row in np.flatnonzero(batch.valid):
                answers[row] = calls.answer(rows[row])
        except KeyboardInterrupt:
            interrupted = True
        values, violations = np.array([(answer or Outcome())[:2] for answer in answers]).T
        batch = batch._replace(valid=np.array([answer is not None for answer in answers]))
        with jax.enable_x64(True):
            state = algo.tell(state, batch, values, violations)
        idle = idle + 1 if len(calls.outcomes) == before else 0
        report(len(calls.outcomes))

    ending = Status.STALLED if calls.ending is None else calls.ending
    with jax.enable_x64(True):
        counts = {"evaluations": len(calls.outcomes), "failures": calls.failures}
        record = dataclasses.replace(state.record, **jax.tree.map(jnp.int32, counts))
        result = jax.device_get(_conclude(algo, state, record, int(ending), None, None))
    sign = task.objective.sign
    return dataclasses.replace(
        result,
        value=sign * result.value,
        status=np.int32(Status.INTERRUPTED) if interrupted else result.status,
        history=sign * calls.history(history_at),
        history_at=history_at,
    )


_conclude = jax.jit(conclude)
