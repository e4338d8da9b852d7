"""Algorithms: thin assemblies of a selection scheme and its parts, and the table of names."""

from jaxdd.algorithms._algorithm import Algorithm
from jaxdd.algorithms._make import AlgorithmOption as AlgorithmOption
from jaxdd.algorithms._make import check_name as check_name
from jaxdd.algorithms._make import make_algorithm
from jaxdd.algorithms._make import options_of as options_of
from jaxdd.algorithms._make import prepared as prepared
from jaxdd.algorithms._make import read_algorithm as read_algorithm
from jaxdd.algorithms._named import FACTORIES as FACTORIES
from jaxdd.algorithms._named import NAMES
from jaxdd.algorithms._state import Batch, State

__all__ = ["NAMES", "Algorithm", "Batch", "State", "make_algorithm"]
