"""Objectives in JAX: how users describe them, and the one form that the drivers call."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import checks
from jaxdd._core.outcome import Outcome, sign_of
from jaxdd._core.pytree import only_if, pytree, static, take
from jaxdd._core.tracing import check_function, check_numbers, key_shape, try_tracing
from jaxdd.evaluators import NO_GOALS
from jaxdd.functions._on_host import OnHost
from jaxdd.goals import VALUE, VIOLATION, Goals, maximizes
from jaxdd.space import Grid

_FORMS = "An objective is f(x), or f(key, x) within jaxdd.Objective(f, keyed=True)"


@pytree
class Objective:
    """A JAX objective that takes a key or a whole batch, or returns more than its value.

    It serves wherever a JAX objective does.

    Args:
        function: Of an int32[n] point. It returns the value, or the pair (value, violation).
        keyed: It is `function(key, x)`, and each evaluation gets a PRNG key of its own.
        batched: It takes int32[b, n] points, and returns arrays [b]. It then gets one key for all
            of them.
        has_aux: It returns a pair of its usual answer and any pytree of arrays, which have a
            leading axis [b] if it is batched. The best point's pytree becomes `result.aux`.

    Example:
        >>> objective = jaxdd.Objective(lambda x: (x.sum(), {"largest": x.max()}), has_aux=True)
        >>> result = jaxdd.maximize(objective, jaxdd.Space([4] * 5), budget=500, algorithm="ea")
        >>> int(result.value), int(result.aux["largest"])
        (15, 3)
    """

    function: Callable[..., Any]
    keyed: bool = static(default=False, kw_only=True)
    batched: bool = static(default=False, kw_only=True)
    has_aux: bool = static(default=False, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("keyed", "batched", "has_aux"):
            object.__setattr__(self, name, checks.flag(name, getattr(self, name)))

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


@pytree
class Loss:
    """An objective, always minimised. The sign is a leaf, so both directions share their code.

    The columns of any `goals` are all the outputs that it returns.
    """

    objective: Objective
    sign: float
    goals: Goals | None = static(default=None)

    def __call__(
        self, key: jax.Array, counts: jax.Array, rows: jax.Array
    ) -> tuple[Outcome, Any, Any]:
        """The outcomes [b], the auxiliary output and any outputs [b, c] of rows [b, n].

        `key` is the run's, and `counts` [b] has the number of evaluations that came before each.
        """
        answer, aux = self.answers(key, counts, rows)
        if goals := self.goals:
            columns = [one.astype(float) for one in answer]
            outcome = goals.outcome(dict(zip(goals.columns, columns, strict=True)))
            return (
                outcome._replace(violation=outcome.violation.astype(columns[0].dtype)),
                aux,
                jnp.stack(columns, axis=1),
            )
        values, *violations = answer
        values = self.sign * values.astype(float)
        violation = violations[0].astype(values.dtype) if violations else jnp.zeros_like(values)
        return Outcome.of(values, violation), aux, None

    def only_at(
        self, wanted: jax.Array, key: jax.Array, counts: jax.Array, rows: jax.Array, safe: jax.Array
    ) -> tuple[Outcome, Any, Any]:
        """The same for the `wanted` [b] rows, while the others' outputs mean nothing.

        Where the call for one of those cannot be skipped, it gets the `safe` point [n].
        """

        def together(wanted: jax.Array, counts: jax.Array, rows: jax.Array) -> Any:
            call = functools.partial(
                self, key, counts, jnp.where(wanted[:, None], rows, safe[None])
            )
            return only_if(
                jnp.any(wanted), call, jax.tree.map(jnp.zeros_like, jax.eval_shape(call))
            )

        def in_turn(*batch: jax.Array) -> Any:
            return jax.lax.map(lambda row: take(together(*take(row, None)), 0), batch)

        if len(rows) == 1 or self.objective.batched:
            return together(wanted, counts, rows)
        # An accelerator takes little longer for a whole batch than for one row.
        return jax.lax.platform_dependent(wanted, counts, rows, cpu=in_turn, default=together)

    def answers(
        self, key: jax.Array, counts: jax.Array, rows: jax.Array
    ) -> tuple[tuple[jax.Array, ...], Any]:
        """The values [b] and any violations [b], or else each output [b], and the rest."""
        objective = self.objective

        def call(count: jax.Array, x: jax.Array) -> Any:
            keys = [evaluation_key(key, count)] if objective.keyed else []
            answer, aux = _split(objective, objective(*keys, x))
            if self.goals:
                answer = tuple(map(_by_name(*answer).__getitem__, self.goals.columns))
            return answer, aux

        return call(counts[0], rows) if objective.batched else jax.vmap(call)(counts, rows)


def evaluation_key(key: jax.Array, count: jax.Array) -> jax.Array:
    """The key of the evaluation that follows `count` others in the run with this key."""
    return jax.random.fold_in(jax.random.fold_in(key, np.uint32(2**32 - 2)), count)


def read_objective(
    given: Any, grid: Grid, maximize: bool = False, rows: int = 1, goals: Goals | None = None
) -> Loss:
    """Check, without compiling, what the objective returns for a point or for so many `rows`."""
    objective = given if isinstance(given, Objective) else Objective(given)
    check_function("objective", objective.function)
    if objective is given and isinstance(objective.function, OnHost | Objective):
        raise TypeError("jaxdd.Objective takes a JAX function, not an on_host one or an Objective")
    shape = (rows,) if objective.batched else ()
    arguments = [key_shape()] * objective.keyed + [jax.ShapeDtypeStruct((*shape, grid.n), "int32")]
    function, output = try_tracing(
        "objective", objective.function, *arguments, may_be_on_host=True, advice=_FORMS
    )
    answer, aux = _split(objective, output)
    if not objective.has_aux and isinstance(answer[-1], Mapping) and len(answer) == 2:
        raise ValueError(
            "objective returns a dict beside its value: use jaxdd.Objective(f, has_aux=True)"
        )
    sign = sign_of(maximizes(goals, maximize))
    if goals:
        outputs = _by_name(*answer)
        if lack := goals.lack(outputs):
            raise ValueError(f"the objective's answer has {lack}")
        kept = (name for name, one in outputs.items() if getattr(one, "shape", None) == shape)
        goals = goals.keeping(name for name in kept if isinstance(name, str))
        answer = tuple(outputs[name] for name in goals.columns)
    elif isinstance(answer[0], Mapping):
        raise ValueError(f"objective: {NO_GOALS}")
    for part in answer:
        check_numbers("objective", part, shape)
    if any(leaf.shape[: len(shape)] != shape for leaf in jax.tree.leaves(aux)):
        raise ValueError(f"a batched objective's auxiliary arrays need a leading axis of {rows}")
    return Loss(dataclasses.replace(objective, function=function), sign, goals)


def _by_name(given: Any, violation: Any = None) -> dict[str, Any]:
    """An answer's outputs, whichever form it has."""
    outputs = dict(given) if isinstance(given, Mapping) else {VALUE: given}
    return outputs if violation is None else outputs | {VIOLATION: violation}


def _split(objective: Objective, output: Any) -> tuple[tuple[Any, ...], Any]:
    """The value with any violation, and the auxiliary output."""

    def is_pair(thing: Any) -> bool:
        return isinstance(thing, tuple) and len(thing) == 2

    if objective.has_aux and not is_pair(output):
        raise ValueError("with has_aux=True, the objective must return a pair (value, aux)")
    answer, aux = output if objective.has_aux else (output, None)
    return answer if is_pair(answer) else (answer,), aux
