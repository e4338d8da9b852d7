"""Where a Python objective runs: here, in workers, on an executor, or as a program.

Workers import this package, so it loads no JAX.
"""

from jaxdd.evaluators._command import OWN_FILES as OWN_FILES
from jaxdd.evaluators._command import Command as Command
from jaxdd.evaluators._named_function import NamedFunction as NamedFunction
from jaxdd.evaluators._named_function import describe_error as describe_error
from jaxdd.evaluators._named_function import find_function as find_function
from jaxdd.evaluators._reading import NO_GOALS as NO_GOALS
from jaxdd.evaluators._reading import Reading as Reading
from jaxdd.evaluators._reading import as_number as as_number
from jaxdd.evaluators._workers import Evaluator as Evaluator
from jaxdd.evaluators._workers import ExecutorStopped as ExecutorStopped
from jaxdd.evaluators._workers import open_evaluator as open_evaluator
from jaxdd.evaluators._workers import width_of as width_of
