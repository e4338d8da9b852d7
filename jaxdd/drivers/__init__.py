"""Drivers: the loops that carry an algorithm and an objective to a result."""
