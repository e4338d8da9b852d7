"""Is a distance any good? Its faults, and whether it helps, from few evaluations or none."""

from jaxdd.checking._check import check_distance as check_distance
