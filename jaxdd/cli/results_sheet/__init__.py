"""The sheet of results that a problem file names. People edit it, and it is the truth."""

from jaxdd.cli.results_sheet._cells import guarded as guarded
from jaxdd.cli.results_sheet._ranking import Ranking as Ranking
from jaxdd.cli.results_sheet._ranking import design_of as design_of
from jaxdd.cli.results_sheet._results import Results as Results
from jaxdd.cli.results_sheet._results import Row as Row
from jaxdd.cli.results_sheet._results import output_names as output_names
from jaxdd.cli.results_sheet._results import read_results as read_results
from jaxdd.cli.results_sheet._writing import Written as Written
from jaxdd.cli.results_sheet._writing import add_rows as add_rows
from jaxdd.cli.results_sheet._writing import put_away as put_away
from jaxdd.cli.results_sheet._writing import read_beside as read_beside
from jaxdd.cli.results_sheet._writing import read_or_begin as read_or_begin
