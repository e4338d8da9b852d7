"""Algorithms: thin assemblies of a selection scheme and a mutation, and the table of names."""

from jaxdd.algorithms._algorithm import Algorithm, Batch
from jaxdd.algorithms._named import NAMES, make_algorithm

__all__ = ["NAMES", "Algorithm", "Batch", "make_algorithm"]
