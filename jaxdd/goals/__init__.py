"""What is wanted of an objective's named outputs, and which designs are then best. Loads no JAX."""

from jaxdd.goals._front import compromise as compromise
from jaxdd.goals._front import unbeaten as unbeaten
from jaxdd.goals._goals import VALUE as VALUE
from jaxdd.goals._goals import VIOLATION as VIOLATION
from jaxdd.goals._goals import Goals as Goals
from jaxdd.goals._goals import maximizes as maximizes
