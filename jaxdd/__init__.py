"""Distance-driven black-box optimisation over discrete choices, in JAX."""

from jaxdd import algorithms, distances, mutations, solvers, steps
from jaxdd.algorithms import Algorithm, Batch, make_algorithm
from jaxdd.calibration import Calibration, calibrate
from jaxdd.drivers._result import Result, Status
from jaxdd.drivers._run import run
from jaxdd.optimize import maximize, minimize
from jaxdd.space import Space

__all__ = [
    "Algorithm",
    "Batch",
    "Calibration",
    "Result",
    "Space",
    "Status",
    "algorithms",
    "calibrate",
    "distances",
    "make_algorithm",
    "maximize",
    "minimize",
    "mutations",
    "run",
    "solvers",
    "steps",
]
