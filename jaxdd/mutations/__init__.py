"""Mutations: each turns a parent into a mutant, and may learn from how the mutant did.

A mutation has `init(key, x) -> state`, `sample(key, state, x) -> (y, state, info)` and
`update(state, info, success) -> state`. The mutant is never the parent, unless the space has no
other point. When the distance's parameters change, make the mutation anew and call
`refresh(key, state, x) -> state`.
"""

from jaxdd.mutations._blind import ab, uniform
from jaxdd.mutations._driven import black_box, distance_driven
from jaxdd.mutations._near import near

__all__ = ["ab", "black_box", "distance_driven", "near", "uniform"]
