"""Mutations: each turns a parent into a mutant, and may learn from how the mutant did.

A mutation has `init(key, x) -> state`, `sample(key, state, x) -> (y, state, info)` and
`update(state, info, success) -> state`. The mutant is never the parent, unless the space has no
other point. When the distance's parameters change, make the mutation anew and call
`refresh(key, state, x) -> state`.

Yours may be any object with the first three methods, or a function `(key, x) -> y`.
"""

from jaxdd.mutations._base import Measuring as Measuring
from jaxdd.mutations._base import Mutation as Mutation
from jaxdd.mutations._base import Variation as Variation
from jaxdd.mutations._base import slot_rate as slot_rate
from jaxdd.mutations._blind import Uniform as Uniform
from jaxdd.mutations._blind import ab, uniform
from jaxdd.mutations._driven import Schedule as Schedule
from jaxdd.mutations._driven import black_box, distance_driven
from jaxdd.mutations._driven import number_or_schedule as number_or_schedule
from jaxdd.mutations._near import Near as Near
from jaxdd.mutations._near import near
from jaxdd.mutations._own import read_mutation as read_mutation

__all__ = ["ab", "black_box", "distance_driven", "near", "uniform"]
