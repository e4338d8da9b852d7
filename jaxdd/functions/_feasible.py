"""The user's cheap predicate that rules points out before they cost an evaluation."""

from collections.abc import Callable

import jax
import jax.numpy as jnp

from jaxdd._core import bits
from jaxdd._core.tracing import check_function, try_tracing
from jaxdd.functions._candidates import DRAW_ROUNDS, DRAWS, find_point
from jaxdd.functions._on_host import OnHost
from jaxdd.space import Grid, Space

Feasible = Callable[[jax.Array], jax.Array] | None

NONE_FEASIBLE = (
    f"no feasible point was found, by searching or in up to {DRAWS * DRAW_ROUNDS:,} draws: "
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
    """int32[n]: a feasible point, uniform unless they are rare; or another if none is found."""
    if feasible is None:
        return grid.sample(key)
    return find_point(bits.seed_from(key), grid, lambda rows: are_feasible(feasible, rows))[0]
