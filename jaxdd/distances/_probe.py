"""Look along one slot: how far does each of its items move a point?"""

import jax
import jax.numpy as jnp

from jaxdd.distances._slotwise import BuiltIn, Distance
from jaxdd.distances._usage import measure
from jaxdd.space import Grid


def along(
    distance: Distance, grid: Grid, x: jax.Array, slot: jax.Array, items: jax.Array
) -> tuple[jax.Array, int]:
    """The float32[m] distances from x [n] to x with `slot` set to each of `items` [m].

    Returns the number of distance calls too: none for a built-in distance, which has the tables.
    """
    if isinstance(distance, BuiltIn):
        return distance.along(x, slot, items).astype(jnp.float32), 0
    rows = jax.vmap(grid.put, (None, None, 0))(x, slot, items)  # the distance sees valid points
    return measure(distance, x, rows), len(items)
