"""The front, as results hold it."""

import jax

from jaxdd._core.pytree import pytree


@pytree
class Front:
    """The f feasible designs that no other beats in all objectives, from the best in the first.

    Of designs that are equal in all objectives, it has the one found first. With several seeds, or
    from `run`, rows beyond the end of a front have indices of −1 and NaN.

    Attributes:
        x: int32[f, n], the points.
        outputs: An array [f] for each output's name. With noise, these are means.
        margins: An array [f] for each output that has a limit.
    """

    x: jax.Array
    outputs: dict[str, jax.Array]
    margins: dict[str, jax.Array]
