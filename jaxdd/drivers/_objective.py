"""The user's objective, in the one form that the compiled driver calls."""

from collections.abc import Callable
from typing import Any

import jax

from jaxdd import _checks
from jaxdd._grid import Grid
from jaxdd._pytree import as_pytree, pytree


@pytree
class Objective:
    """Always minimised. The sign is a leaf, so `maximize` shares `minimize`'s compiled code."""

    function: Callable[[jax.Array], Any]
    sign: float

    def __call__(self, rows: jax.Array) -> tuple[jax.Array, jax.Array | None]:
        """The values [b] and violations [b] of rows [b, n]."""
        output = jax.vmap(self.function)(rows)
        values, violations = output if isinstance(output, tuple) else (output, None)
        return self.sign * values.astype(float), violations


def prepare(function: Callable[..., Any], grid: Grid, maximize: bool = False) -> Objective:
    """Check, without compiling, that `function` gives a value or a (value, violation) pair."""
    function = as_pytree(function, "objective")
    output = _checks.output_shape("objective", function, grid.point)
    for part in output if isinstance(output, tuple) and len(output) == 2 else [output]:
        _checks.scalar_output("objective", part)
    return Objective(function, -1.0 if maximize else 1.0)
