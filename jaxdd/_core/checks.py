"""Checks of users' arguments. Shapes are checked always, values whenever they are concrete."""

import contextlib
import math
import numbers
from typing import Any

import jax
import numpy as np

INT32_MAX = 2**31 - 1

Scalar = float | jax.Array
"""A number that may be traced, so that a sweep over it is a `vmap`."""


def is_traced(value: Any) -> bool:
    """Whether any leaf of `value` is being traced, and so has no value to check."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def is_integer(value: Any) -> bool:
    """Whether `value` is one concrete integer of any library, and not a truth value."""
    if isinstance(value, np.ndarray | jax.Array) and not is_traced(value):
        return value.shape == () and jax.dtypes.issubdtype(value.dtype, np.integer)
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def integer(name: str, value: Any, low: int = 1, high: int = INT32_MAX) -> int:
    """A concrete whole number in [low, high]."""
    if not is_integer(value):
        hint = " (it sets a shape, so it cannot be traced)" if is_traced(value) else ""
        raise TypeError(f"{name} must be an integer{hint}, not {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be between {low} and {high}, not {value}")
    return int(value)


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> Scalar:
    """A scalar in [low, high], or in (low, high] if `above`. It may be traced."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real | np.ndarray | jax.Array):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if np.ndim(value) != 0:  # type: ignore[arg-type]
        raise ValueError(f"{name} must be one number, not an array of shape {value.shape}")  # type: ignore[union-attr]
    if is_traced(value):
        return value  # type: ignore[return-value]
    value = float(value)
    if not low <= value <= high or (above and value == low):
        raise ValueError(f"{name} must be in {'(' if above else '['}{low}, {high}], not {value}")
    return value


def flag(name: str, value: Any) -> bool:
    """True or False, and nothing that merely converts to them."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def seed(value: Any, name: str = "seed") -> int:
    """One seed of a run."""
    if holds_keys(value):
        raise TypeError(
            f"{name} must be an integer such as 7, not a PRNG key; only jaxdd.run takes a key. "
            "If this array holds seeds, pass its tolist()"
        )
    return integer(name, value, 0, 2**32 - 1)


def holds_keys(value: Any) -> bool:
    """Whether it is an array of one PRNG key or more. A raw key would pass for a few seeds."""
    if not isinstance(value, jax.Array):
        return False
    if value.dtype == np.uint32:
        return value.shape[-1:] == jax.eval_shape(jax.random.PRNGKey, 0).shape
    return jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)


def key(value: Any) -> None:
    """Refuse anything but one PRNG key, typed or raw."""
    if isinstance(value, jax.Array):
        typed = jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)
        if value.ndim == 0 if typed else value.ndim == 1 and value.dtype == np.uint32:
            return
    raise TypeError(f"key must be one PRNG key, such as jax.random.key(0), not {value!r}")


def nan_allowed() -> contextlib.AbstractContextManager[Any]:
    """Within, `jax_debug_nans` is off: there a NaN means "none", and is no accident."""
    return jax.debug_nans(False)
