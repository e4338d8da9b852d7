"""Plots, rank tests and IOHprofiler files from the results of runs."""

from jaxdd.report._compare import Comparison, compare
from jaxdd.report._curves import from_curves
from jaxdd.report._ioh import write_ioh
from jaxdd.report._plots import convergence, fixed_target
from jaxdd.report._rivals import runners_up as runners_up
from jaxdd.report._runs import hitting_times

__all__ = [
    "Comparison",
    "compare",
    "convergence",
    "fixed_target",
    "from_curves",
    "hitting_times",
    "write_ioh",
]
