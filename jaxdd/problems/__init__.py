"""Benchmark problems, written in JAX so that whole runs compile.

Their objectives and distances are callable pytrees whose tables are leaves. Another instance or
labelling of a problem compiles nothing new, and instances can be stacked and mapped with `vmap`.
"""

from jaxdd.problems._bbob import bbob, bit_coded
from jaxdd.problems._depots import Town as Town
from jaxdd.problems._depots import depots
from jaxdd.problems._depots import places_in_km as places_in_km
from jaxdd.problems._problem import Problem
from jaxdd.problems._ruggedness import ruggedness

__all__ = ["Problem", "bbob", "bit_coded", "depots", "ruggedness"]
