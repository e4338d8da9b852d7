"""Labelled studies: every problem with every algorithm, option and seed, saved as they go."""

from jaxdd.sweeps._labelled import Sweep as Sweep
from jaxdd.sweeps._sweep import sweep as sweep
