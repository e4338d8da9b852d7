"""The user's cheap predicate that rules points out before they cost an evaluation."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxdd._core.tracing import check_function, try_tracing
from jaxdd.functions._on_host import OnHost
from jaxdd.space import Grid, Space

Feasible = Callable[[jax.Array], jax.Array] | None

DRAWS, DRAW_ROUNDS = 64, 1024

NONE_FEASIBLE = (
    f"no feasible point was found, among {DRAWS * DRAW_ROUNDS:,} random ones or by searching: "
    "give a feasible start, or loosen the feasible predicate"
)


def read_feasible(feasible: Feasible, space: Space) -> Feasible:
    """The predicate as a pytree, checked to give one answer for a point of `space`."""
    if feasible is None:
        return None
    if isinstance(feasible, OnHost):
        return feasible.as_predicate(space)
    check_function("feasible", feasible)
    feasible, answer = try_tracing("feasible", feasible, space.grid.point, may_be_on_host=True)
    if getattr(answer, "shape", None) != () or answer.dtype != bool:
        raise ValueError(f"feasible must return one truth value, not {answer}")
    return feasible


def are_feasible(feasible: Feasible, rows: jax.Array) -> jax.Array:
    """bool[m]: which of rows [m, n] are feasible."""
    if feasible is None:
        return jnp.ones(len(rows), bool)
    return jax.vmap(feasible)(rows.astype(jnp.int32))


def draw_feasible(key: jax.Array, grid: Grid, feasible: Feasible) -> jax.Array:
    """int32[n]: a uniform feasible point, or an infeasible one if 65,536 draws find none."""
    if feasible is None:
        return grid.sample(key)

    def retry(carry: Any) -> Any:
        rows = grid.sample(jax.random.fold_in(key, carry[0]), (DRAWS,))
        found = are_feasible(feasible, rows)
        return carry[0] + 1, jnp.any(found), rows[jnp.argmax(found)]

    start = (jnp.int32(0), jnp.zeros((), bool), jnp.zeros(grid.n, jnp.int32))
    return jax.lax.while_loop(lambda c: (c[0] < DRAW_ROUNDS) & ~c[1], retry, start)[2]
