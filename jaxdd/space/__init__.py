"""What is searched: slots of several kinds, and the blocks of codes that stand for them."""

from jaxdd.space._amounts import Mixture as Mixture
from jaxdd.space._amounts import Real as Real
from jaxdd.space._changes import changed as changed
from jaxdd.space._changes import new_codes as new_codes
from jaxdd.space._compound import Record as Record
from jaxdd.space._compound import Sequence as Sequence
from jaxdd.space._compound import When as When
from jaxdd.space._compound import unconditional as unconditional
from jaxdd.space._grid import Grid as Grid
from jaxdd.space._items import same_item as same_item
from jaxdd.space._kinds import Entry as Entry
from jaxdd.space._kinds import Kind as Kind
from jaxdd.space._kinds import Permutation as Permutation
from jaxdd.space._kinds import Plain as Plain
from jaxdd.space._kinds import Recipe as Recipe
from jaxdd.space._kinds import Subset as Subset
from jaxdd.space._kinds import read_slot as read_slot
from jaxdd.space._points import as_point as as_point
from jaxdd.space._points import check_point as check_point
from jaxdd.space._points import in_slot_order as in_slot_order
from jaxdd.space._space import Slot as Slot
from jaxdd.space._space import Space
from jaxdd.space._space import check_space as check_space
from jaxdd.space._space import read_start as read_start
from jaxdd.space._text import as_text as as_text
from jaxdd.space.blocks._block import Amounts as Amounts
from jaxdd.space.blocks._block import Block as Block
from jaxdd.space.blocks._block import Choices as Choices
from jaxdd.space.blocks._block import Role as Role
from jaxdd.space.blocks._distinct import INSERTION as INSERTION
from jaxdd.space.blocks._distinct import REVERSAL as REVERSAL
from jaxdd.space.blocks._distinct import SWAP as SWAP
from jaxdd.space.blocks._distinct import Bag as Bag
from jaxdd.space.blocks._distinct import Order as Order
from jaxdd.space.blocks._distinct import Set as Set
from jaxdd.space.blocks._row import Row as Row
from jaxdd.space.blocks._shares import Shares as Shares
from jaxdd.space.blocks._stack import Stack as Stack

__all__ = ["Space"]
