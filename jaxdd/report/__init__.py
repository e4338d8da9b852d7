"""Plots, rank tests, IOHprofiler files and HTML pages from the results of runs."""

from jaxdd.report._compare import Comparison, compare
from jaxdd.report._curves import from_curves
from jaxdd.report._html import write_html
from jaxdd.report._ioh import write_ioh
from jaxdd.report._page import Study as Study
from jaxdd.report._page import write_page as write_page
from jaxdd.report._plots import convergence, fixed_target
from jaxdd.report._progress import INK as INK
from jaxdd.report._progress import MUTED as MUTED
from jaxdd.report._progress import RULE as RULE
from jaxdd.report._progress import progress_figure as progress_figure
from jaxdd.report._reasons import alike_failures as alike_failures
from jaxdd.report._reasons import reason as reason
from jaxdd.report._rivals import runners_up as runners_up
from jaxdd.report._runs import hitting_times

__all__ = [
    "Comparison",
    "compare",
    "convergence",
    "fixed_target",
    "from_curves",
    "hitting_times",
    "write_html",
    "write_ioh",
]
