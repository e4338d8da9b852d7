"""The compiled steps of a search on the host.

They run in x64, to rank Python's floats exactly. They also run on the CPU, because JAX would
reserve most of a GPU that the user's simulator may need.
"""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.checks import nan_allowed
from jaxdd._core.compiling import quick_jit
from jaxdd._core.outcome import Outcome
from jaxdd._core.placement import moved_here, on_cpu
from jaxdd._core.pytree import find, stack, take
from jaxdd._core.tracing import key_shape
from jaxdd.algorithms import Algorithm, Batch, State
from jaxdd.drivers import Origins, init_key, is_light, origins
from jaxdd.functions import OwnPart, are_feasible, draw_feasible
from jaxdd.goals import Goals
from jaxdd.schemes import OwnScheme, Scored


@contextlib.contextmanager
def searching() -> Iterator[None]:
    with jax.enable_x64(True), on_cpu():
        yield


class Steps:
    """What one seed of an algorithm does to a state."""

    def __init__(
        self, algo: Algorithm, seed: int, noisy: bool, traced: bool, goals: Goals | None
    ) -> None:
        with searching():
            self.algo, self._seed = jax.device_put(moved_here(algo)), np.uint32(seed)
            self._kind, self._is_light = _Kind(noisy, traced, goals), is_light(algo)

    def begin(self, start: Any) -> State:
        return self._call(_begin, self._kind, self._seed, jax.device_get(start))

    def ask(self, state: State, aside: int | None = None) -> tuple[Batch, State]:
        """Each number given as `aside` draws apart from the run, and from all other numbers."""
        seed = self._seed
        if aside is not None:
            seed = np.random.SeedSequence([int(seed), aside]).generate_state(1)[0]
        return self._call(_ask, self._kind, seed, state)

    def learn(self, state: State, batch: Batch, rows: np.ndarray) -> State:
        """Outcomes, whether each is new, and any outputs are one array [4 + c, b], to send once."""
        return self._call(_learn, state, batch, rows)

    def archive(self, state: State, x: np.ndarray, outcome: Outcome, outputs: list[float]) -> State:
        """The state with x [n] in its archive, of which its scheme is not told."""
        return self._call(
            _archive, state, x[None], stack([outcome]), np.array([outputs]) if outputs else None
        )

    def expect(self, state: State, x: np.ndarray) -> State:
        """The state with x [n] pending, though it did not ask for that."""
        return self._call(_expect, state, x[None])

    def anywhere(self, number: int) -> Batch:
        """A uniform point, which is feasible if it can be."""
        return self._call(_anywhere, self._seed, number)

    def allowed(self, rows: np.ndarray) -> np.ndarray:
        """bool[m]: which of rows [m, n] pass the predicate."""
        if self.algo.feasible is None:
            return np.ones(len(rows), bool)
        with searching():
            return np.asarray(_are_feasible(self.algo.feasible, rows))

    def origin(self, batch: Batch, row: int) -> Origins:
        with searching(), nan_allowed():
            return take(jax.device_get(origins(self.algo, batch)), row)

    def _call(self, step: quick_jit[Any], *given: Any) -> Any:
        with searching():
            return (step.on_cpu if self._is_light else step.plain)(self.algo, *given)


def try_in_x64(algo: Algorithm, noisy: bool) -> None:
    """Users' parts were tried in another precision, and must not fail after a paid evaluation."""
    if not (find(OwnPart, algo) or isinstance(algo.scheme, OwnScheme)):
        return

    def step(key: jax.Array) -> State:
        batch, state = algo.ask(key, algo.begin(key, None, costly=True, noisy=noisy))
        return algo.tell(state, batch, jnp.zeros(len(batch.x)))

    try:
        with searching():
            jax.eval_shape(step, key_shape())
    except (TypeError, ValueError) as error:
        labels = [part.label for kind in (OwnPart, OwnScheme) for part in find(kind, algo)]  # type: ignore[attr-defined]
        raise TypeError(
            f"{' or '.join(labels)} fails under jax.enable_x64, in which a search on the host "
            f"runs: name the dtypes of its arrays and random draws. The error was: {error}"
        ) from error


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class _Kind:
    noisy: bool
    traced: bool
    goals: Goals | None


_are_feasible = jax.jit(are_feasible)


@quick_jit
def _begin(algo: Algorithm, kind: _Kind, seed: jax.Array, start: jax.Array | None) -> State:
    return algo.begin(
        init_key(jax.random.key(seed)), start, costly=True, noisy=kind.noisy, goals=kind.goals
    )


@quick_jit
def _ask(algo: Algorithm, kind: _Kind, seed: jax.Array, state: State) -> tuple[Batch, State]:
    batch, state = algo.ask(jax.random.fold_in(jax.random.key(seed), state.asks), state)
    if not kind.traced:  # every array that leaves compiled code costs time
        batch = batch._replace(info=dataclasses.replace(batch.info, best=None))
    return batch, state


@quick_jit
def _learn(algo: Algorithm, state: State, batch: Batch, rows: jax.Array) -> State:
    outcome, outputs = Outcome(rows[0] > 0, rows[1], rows[2]), rows[4:].T if state.goals else None
    return algo.learn(state, batch, outcome, rows[3] > 0, outputs)


@quick_jit
def _archive(algo: Algorithm, state: State, x: jax.Array, outcome: Outcome, outputs: Any) -> State:
    counts = jnp.ones(1, bool)
    archive = state.archive.add(algo.grid, Scored(x, outcome), counts, counts, outputs)
    return dataclasses.replace(state, archive=archive)


@quick_jit
def _expect(algo: Algorithm, state: State, x: jax.Array) -> State:
    return dataclasses.replace(state, archive=state.archive.expect(algo.grid, x, jnp.ones(1, bool)))


@quick_jit
def _anywhere(algo: Algorithm, seed: jax.Array, number: int) -> Batch:
    key = jax.random.fold_in(init_key(jax.random.key(seed)), number)
    rows = draw_feasible(key, algo.grid, algo.feasible)[None]
    return Batch(rows, jnp.asarray(are_feasible(algo.feasible, rows)))
