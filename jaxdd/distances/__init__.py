"""Distances between points.

A distance is any JAX function of two int32[n] index vectors that returns one non-negative
number. This module builds the usual ones from tables. Two items differ by a table's entry, or by
the distance between their features, and slots combine as (Σ (wᵢdᵢ)ᵖ)^(1/p).
"""

from jaxdd.distances._build import combine, from_features, from_matrix, hamming
from jaxdd.distances._composite import Composite as Composite
from jaxdd.distances._items import from_function, from_graph, from_space
from jaxdd.distances._probe import along as along
from jaxdd.distances._read import check_same_distance as check_same_distance
from jaxdd.distances._read import read_distance as read_distance
from jaxdd.distances._slotwise import BuiltIn as BuiltIn
from jaxdd.distances._slotwise import Distance as Distance
from jaxdd.distances._slotwise import Slotwise as Slotwise
from jaxdd.distances._slotwise import is_wide as is_wide
from jaxdd.distances._usage import Usage as Usage
from jaxdd.distances._usage import forget_range as forget_range
from jaxdd.distances._usage import measure as measure

__all__ = [
    "combine",
    "from_features",
    "from_function",
    "from_graph",
    "from_matrix",
    "from_space",
    "hamming",
]
