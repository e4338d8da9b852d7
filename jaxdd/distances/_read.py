"""From whatever a user gives as a distance to one that suits the space."""

import jax
import numpy as np

from jaxdd._core import checks
from jaxdd._core.placement import moved_here
from jaxdd._core.pytree import equal
from jaxdd._core.tracing import read_function
from jaxdd.distances._items import by_default, with_kinds
from jaxdd.distances._slotwise import HAMMING, BuiltIn, Distance, Slotwise
from jaxdd.functions import OnHost
from jaxdd.space import Space, check_space


def read_distance(distance: Distance | None, space: Space) -> Distance:
    """A user's distance as a pytree, checked against `space`.

    None means Hamming's if all slots are plain, and else `from_space`.
    """
    point = check_space(space).grid.point
    if distance is None:
        distance = HAMMING if space.is_flat else by_default(space.record)
    if isinstance(distance, Slotwise) and not space.is_flat:
        if equal(distance, HAMMING):  # it counts codes, and so suits any space
            return HAMMING
        return moved_here(with_kinds(distance, space.record))
    if isinstance(distance, BuiltIn):
        return moved_here(distance).fit(space)
    if isinstance(distance, np.ndarray | jax.Array | list):
        raise TypeError("distance must be a function: wrap a table in jaxdd.distances.from_matrix")
    if isinstance(distance, OnHost):
        return distance.as_distance(space)
    return read_function("distance", distance, point, point, may_be_on_host=True)


def check_same_distance(role: str, own: Distance, given: Distance | None, space: Space) -> None:
    """Refuse a ready part that was made for another distance than the one given beside it."""
    if given is None or checks.is_traced((own, given)):
        return
    if not equal(own, read_distance(given, space)):
        raise ValueError(f"the {role} was made for another distance: pass the same one to both")
