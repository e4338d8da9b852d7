"""The sheet of results that a problem file names. People edit it, and it is the truth."""

from jaxdd.cli.results_sheet._results import Results as Results
from jaxdd.cli.results_sheet._results import Row as Row
from jaxdd.cli.results_sheet._results import read_results as read_results
