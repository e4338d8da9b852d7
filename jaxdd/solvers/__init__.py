"""Inner solvers: find a point at a given distance from the parent.

A solver has `init(key, x) -> state` and `solve(key, state, x, step) -> (y, state, info)`.
Yours may be any such object, or a function `(key, x, step) -> y`.
"""

from jaxdd.solvers._base import Aim as Aim
from jaxdd.solvers._base import Solver as Solver
from jaxdd.solvers._base import SolverOption as SolverOption
from jaxdd.solvers._base import StepInfo as StepInfo
from jaxdd.solvers._named import UMDASizes as UMDASizes
from jaxdd.solvers._named import local, umda
from jaxdd.solvers._named import read_solver as read_solver
from jaxdd.solvers._own import OwnSolver as OwnSolver

__all__ = ["local", "umda"]
