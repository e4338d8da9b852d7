"""What is searched: slots and their items, and the points that they make."""

from jaxdd.space._grid import Grid as Grid
from jaxdd.space._points import as_point as as_point
from jaxdd.space._points import check_point as check_point
from jaxdd.space._points import in_slot_order as in_slot_order
from jaxdd.space._space import Space
from jaxdd.space._space import check_space as check_space
from jaxdd.space._space import read_slot as read_slot
from jaxdd.space._space import read_start as read_start

__all__ = ["Space"]
