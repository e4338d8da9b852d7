"""Inner solvers: find a point at a given distance from the parent.

A solver has `init(key, x) -> state` and `solve(key, state, x, step) -> (y, state, info)`.
"""

from jaxdd.solvers._named import local, umda

__all__ = ["local", "umda"]
