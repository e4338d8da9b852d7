"""The mark that a function is plain Python."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd import _checks
from jaxdd.space import Space


@dataclasses.dataclass(frozen=True, eq=False)
class OnHost:
    function: Callable[..., Any]
    noisy: bool

    def __call__(self, *points: Any) -> Any:
        if _checks.is_traced(points):
            raise TypeError(
                "an on_host function cannot be traced: give it to minimize or maximize as the "
                "objective, or to any algorithm as the distance"
            )
        return self.function(*points)

    def as_distance(self, space: Space) -> "HostDistance":
        return HostDistance(self.function, space)


def on_host(function: Callable[..., Any], *, noisy: bool = False) -> OnHost:
    """Use a plain Python function as an objective or a distance. It gets decoded points.

    An objective returns a number, or the pair (value, violation), which are compared in float64.
    If it raises or returns None, that evaluation has failed: the reason is logged and the run goes
    on. No point is evaluated twice, and repeats do not count against the budget.

    Args:
        function: Takes one result of `space.decode`, or two if it is a distance.
        noisy: Evaluate a point again whenever the algorithm asks for it again.

    Example:
        >>> space = jaxdd.Space({"fruit": ["fig", "melon", "pear"], "count": [2, 3]})
        >>> letters = jaxdd.on_host(lambda point: len(point["fruit"]) * point["count"])
        >>> result = jaxdd.minimize(letters, space, budget=100, algorithm="ea")
        >>> space.decode(result.x), int(result.evaluations)
        ({'fruit': 'fig', 'count': 2}, 6)
    """
    if not callable(function):
        raise TypeError(f"on_host needs a function, not {type(function).__name__}")
    return OnHost(function, _checks.flag("noisy", noisy))


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True, eq=False)
class HostDistance:
    """A Python distance as a JAX function. Under `vmap` one callback serves a whole population."""

    function: Callable[..., Any]
    space: Space

    def __call__(self, x: jax.Array, y: jax.Array) -> jax.Array:
        result = jax.ShapeDtypeStruct((), jnp.float32)
        return jax.pure_callback(self._measure, result, x, y, vmap_method="expand_dims")

    def __hash__(self) -> int:
        return id(self.space)

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, HostDistance) and self.function == other.function
        return same and self.space is other.space  # type: ignore[attr-defined]

    def _measure(self, xs: jax.Array, ys: jax.Array) -> np.ndarray:
        starts, ends = np.broadcast_arrays(np.asarray(xs), np.asarray(ys))
        lengths = np.empty(starts.shape[:-1], np.float32)
        for at in np.ndindex(lengths.shape):
            lengths[at] = self.function(self.space.decode(starts[at]), self.space.decode(ends[at]))
        return lengths
