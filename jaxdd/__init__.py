"""Distance-driven black-box optimisation over discrete choices, in JAX."""

from jaxdd import distances
from jaxdd.space import Space

__all__ = ["Space", "distances"]
