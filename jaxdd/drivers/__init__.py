"""Drivers: the loops that carry an algorithm and an objective to a result."""

from jaxdd.drivers._devices import Devices as Devices
from jaxdd.drivers._history import History as History
from jaxdd.drivers._history import check_records as check_records
from jaxdd.drivers._history import history_counts as history_counts
from jaxdd.drivers._many import check_seeds as check_seeds
from jaxdd.drivers._many import check_starts as check_starts
from jaxdd.drivers._many import run_all as run_all
from jaxdd.drivers._many import run_seeds as run_seeds
from jaxdd.drivers._progress import Meter as Meter
from jaxdd.drivers._progress import Progress as Progress
from jaxdd.drivers._progress import check_progress as check_progress
from jaxdd.drivers._progress import reporter as reporter
from jaxdd.drivers._result import Result as Result
from jaxdd.drivers._result import conclude as conclude
from jaxdd.drivers._run import Task as Task
from jaxdd.drivers._run import init_key as init_key
from jaxdd.drivers._run import make_task as make_task
from jaxdd.drivers._run import run as run
from jaxdd.drivers._stopping import HOST_PATIENCE as HOST_PATIENCE
from jaxdd.drivers._stopping import Limits as Limits
from jaxdd.drivers._stopping import Status as Status
from jaxdd.drivers._trace import Origins as Origins
from jaxdd.drivers._trace import Trace as Trace
from jaxdd.drivers._trace import no_evaluation as no_evaluation
from jaxdd.drivers._trace import origins as origins
from jaxdd.drivers._trace import trace_rows as trace_rows
