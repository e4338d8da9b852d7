"""Distances between points.

A distance is any JAX function of two int32[n] index vectors that returns one non-negative
number. This module builds the usual ones from tables. Two items differ by a table's entry, or by
the Euclidean distance of their features, and slots combine as (Σ (wᵢdᵢ)ᵖ)^(1/p).
"""

from jaxdd.distances._build import combine, from_features, from_matrix, hamming
from jaxdd.distances._items import from_function, from_space

__all__ = ["combine", "from_features", "from_function", "from_matrix", "from_space", "hamming"]
