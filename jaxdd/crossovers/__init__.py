"""Crossovers: each makes a child of a parent x and a mate y.

A crossover has `init(key, x) -> state` and `sample(key, state, x, y) -> (child, state, info)`.
Yours may be any such object, or a function `(key, x, y) -> child`.
"""

from jaxdd.crossovers._base import Crossover as Crossover
from jaxdd.crossovers._driven import distance_driven
from jaxdd.crossovers._own import read_crossover as read_crossover
from jaxdd.crossovers._uniform import uniform

__all__ = ["distance_driven", "uniform"]
