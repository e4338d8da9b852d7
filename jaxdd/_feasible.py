"""The user's cheap predicate that rules points out before they cost an evaluation."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxdd import _checks
from jaxdd._grid import Grid
from jaxdd._pytree import as_pytree

Feasible = Callable[[jax.Array], jax.Array] | None

_DRAWS, _ROUNDS = 64, 1024

NONE_FOUND = (
    f"no feasible point was found, among {_DRAWS * _ROUNDS:,} random ones or by searching: give a "
    "feasible start, or loosen the feasible predicate"
)


def prepare(feasible: Feasible, space: Any) -> Feasible:
    """The predicate as a pytree, checked to give one answer for a point of `space`."""
    if feasible is None:
        return None
    if hasattr(feasible, "as_predicate"):  # plain Python, which needs the space to decode points
        return feasible.as_predicate(space)
    feasible = as_pytree(feasible, "feasible")
    answer = _checks.output_shape("feasible", feasible, space.grid.point)
    if getattr(answer, "shape", None) != () or answer.dtype != bool:
        raise ValueError(f"feasible must return one truth value, not {answer}")
    return feasible


def allowed(feasible: Feasible, rows: jax.Array) -> jax.Array:
    """bool[m]: which of rows [m, n] are feasible."""
    if feasible is None:
        return jnp.ones(len(rows), bool)
    return jax.vmap(feasible)(rows.astype(jnp.int32))


def draw(key: jax.Array, grid: Grid, feasible: Feasible) -> jax.Array:
    """int32[n]: a uniform feasible point, or an infeasible one if 65,536 draws find none."""
    if feasible is None:
        return grid.sample(key)

    def retry(carry: Any) -> Any:
        rows = grid.sample(jax.random.fold_in(key, carry[0]), (_DRAWS,))
        found = allowed(feasible, rows)
        return carry[0] + 1, jnp.any(found), rows[jnp.argmax(found)]

    start = (jnp.int32(0), jnp.zeros((), bool), jnp.zeros(grid.n, jnp.int32))
    return jax.lax.while_loop(lambda c: (c[0] < _ROUNDS) & ~c[1], retry, start)[2]
