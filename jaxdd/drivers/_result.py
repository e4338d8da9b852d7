"""What a run returns."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.pytree import register_for_export
from jaxdd.algorithms import Algorithm, State
from jaxdd.distances import Usage
from jaxdd.drivers._front import Front, fields_for_goals
from jaxdd.drivers._stopping import Status, final_status
from jaxdd.drivers._trace import Trace
from jaxdd.goals import Goals
from jaxdd.schemes import standard_errors

_NARROW = (
    " The distances found vary too little for the paper's variability assumption (the largest is "
    "under 21.4 times the smallest), so the step size has little to choose from. If shorter ones "
    "exist, solver='local' or a higher max_distance_calls may find them."
)


@dataclasses.dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a run. With several seeds, every field has a leading axis.

    Attributes:
        x: int32[n], the indices of the best point; `space.decode` gives its items. With several
            objectives, it is the [compromise](goals.md#the-compromise) on the front.
        value: Its value, in the objective's own sign. With noise, the point is the best by
            estimate, and this is the mean of its readings. With goals, it is their first objective.
        violation: Its constraint violation, 0 if it is feasible.
        evaluations: How many were made, the start point included.
        status: A `Status`.
        history: [t], the best feasible value so far, or NaN while there is none. With noise, it
            is the best single reading.
        history_at: [t], the evaluation counts to which `history` refers.
        diagnostics: Figures about the search, such as `failures` (NaN values) and
            `distance_calls`. Its keys may change between releases.
        state: Where the search stands. Give it to `run` to go on.
        maximize: Whether higher values are better.
        standard_error: With noise, that of `value`: infinite if no point was evaluated twice.
            Otherwise None.
        readings: With noise, how many values of the best point there are. Otherwise None.
        aux: What an `Objective` with `has_aux` returned at the best point, or None.
        trace: Every evaluation, if the run was made with `trace=True`, or None.
        goals: The run's goals. If it had none, this and the three fields below are None.
        outputs: The named numbers that the objective returned at `x`.
        margins: How far each output that has a limit lies inside it, at `x`.
        front: The feasible designs that none beats, as a `Front`.
    """

    x: jax.Array
    value: jax.Array
    violation: jax.Array
    evaluations: jax.Array
    status: Any
    history: jax.Array
    history_at: jax.Array
    diagnostics: dict[str, jax.Array]
    state: State
    maximize: bool = False
    standard_error: jax.Array | None = None
    readings: jax.Array | None = None
    aux: Any = None
    trace: Trace | None = None
    goals: Goals | None = None
    outputs: dict[str, jax.Array] | None = None
    margins: dict[str, jax.Array] | None = None
    front: Front | None = None

    @property
    def message(self) -> Any:
        """The status in words, with advice: a string, or a list of them with several seeds."""
        varied = self.diagnostics.get("variability_holds", True)
        describe = np.frompyfunc(lambda s, ok: Status(s).message + ("" if ok else _NARROW), 2, 1)
        return np.asarray(describe(np.asarray(self.status), np.asarray(varied)), object).tolist()

    def __repr__(self) -> str:
        shown = ("x", "value", "evaluations", "status")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


_SHAPED = jax.Array | np.ndarray | np.generic | jax.ShapeDtypeStruct
_STATIC = ("maximize", "goals")


def _flatten(result: Result) -> tuple[list[tuple[Any, Any]], tuple[Any, ...]]:
    """Orbax saves neither NumPy's scalars nor arrays of size 0, so neither is a leaf."""

    def as_array(leaf: Any) -> Any:
        return np.asarray(leaf) if isinstance(leaf, np.generic) else leaf

    fields = {name: value for name, value in vars(result).items() if name not in _STATIC}
    fields |= {name: jax.tree.map(as_array, fields[name]) for name in fields.keys() - {"state"}}
    if getattr(result.history, "shape", ())[-1:] == (0,):
        fields |= {"history": None, "history_at": None}
    children = [(jax.tree_util.GetAttrKey(name), value) for name, value in fields.items()]
    return children, tuple(getattr(result, name) for name in _STATIC)


def _unflatten(statics: tuple[Any, ...], children: Iterable[Any]) -> Result:
    names = [field.name for field in dataclasses.fields(Result) if field.name not in _STATIC]
    fields = dict(zip(names, children, strict=True))
    if fields["history"] is None and isinstance(value := fields["value"], _SHAPED):
        shape = (*value.shape, 0)
        fields |= {"history": np.zeros(shape, value.dtype), "history_at": np.zeros(shape, np.int32)}
    return Result(**fields, **dict(zip(_STATIC, statics, strict=True)))


jax.tree_util.register_pytree_with_keys(Result, _flatten, _unflatten)
register_for_export(Result)


@jax.jit
def conclude(algo: Algorithm, state: State, ending: jax.Array, sign: float) -> Result:
    """The result, still without a history, of a run that ended for the reason `ending`."""
    archive, best, nothing = state.archive, state.answer, jnp.zeros(0)
    error = readings = None
    if state.noisy:
        place, error = archive.estimate()
        if archive.is_trade_off:
            rows = archive.entries
            place = jnp.argmax(rows.told & (rows.fingerprint == algo.grid.fingerprint(best.x)))
            error = standard_errors(rows.readings, rows.squares)[place]
        readings = archive.entries.readings[place]
    return Result(
        x=best.x,
        value=sign * best.outcome.reported_value,
        violation=best.outcome.violation,
        evaluations=archive.tally.evaluations,
        status=final_status(
            ending, best.outcome, archive.tally.evaluations, Usage.within(state.search), algo.grid
        ),
        history=nothing,
        history_at=nothing,
        diagnostics=algo.diagnostics(state) | {"failures": archive.tally.failures},
        state=state,
        standard_error=error,
        readings=readings,
        **fields_for_goals(archive),
    )
