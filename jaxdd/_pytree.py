"""Frozen dataclasses that JAX can trace, and a few operations on whole pytrees."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np

T = TypeVar("T")


def static(**options: Any) -> Any:
    """Mark a field as a size or a choice of code: a new value compiles anew."""
    return dataclasses.field(metadata={"static": True}, **options)


@dataclass_transform(frozen_default=True, field_specifiers=(static,))
def pytree(cls: type[T]) -> type[T]:
    """Make `cls` a frozen dataclass whose fields are leaves, unless marked `static`."""
    # jax 0.10 takes two dataclasses with alike fields for equal structures, so its caches now and
    # then serve one with the other's code. A static field that holds the class keeps them apart.
    cls.__annotations__ = inspect.get_annotations(cls) | {"_class": type}
    cls._class = static(default=cls, kw_only=True, repr=False)  # type: ignore[attr-defined]
    return jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True, eq=False)(cls))


def select(condition: jax.Array, yes: T, no: T) -> T:
    """`jnp.where` over two pytrees of one structure, for a scalar condition."""
    return jax.tree.map(lambda a, b: a if a is b else jnp.where(condition, a, b), yes, no)


def take(rows: T, index: Any) -> T:
    """Index the leading axis of every leaf."""
    return jax.tree.map(lambda leaf: leaf[index], rows)


def only_if(condition: jax.Array, compute: Callable[[], T], otherwise: T) -> T:
    """`compute()` if `condition` holds, else `otherwise`.

    Under `vmap`, `lax.cond` always runs both branches, and XLA hoists the work out of a loop of
    at most one turn. This does the work only when some lane needs it.
    """
    return jax.lax.cond(
        _in_any_lane(condition), lambda: select(condition, compute(), otherwise), lambda: otherwise
    )


@jax.custom_batching.custom_vmap
def _in_any_lane(condition: jax.Array) -> jax.Array:
    return condition


@_in_any_lane.def_vmap
def _join_lanes(lanes: int, batched: list[bool], conditions: jax.Array) -> tuple[jax.Array, bool]:
    return _in_any_lane(jnp.any(conditions)), False


class _Function:
    """A plain function as a pytree without leaves, so that JAX caches it by identity."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__ = function

    def __call__(self, *args: Any) -> Any:
        return self.__wrapped__(*args)

    def _identity(self) -> tuple[int, int]:
        # Each look-up of a method makes a new object, around the same function and instance.
        function = self.__wrapped__
        return id(getattr(function, "__func__", function)), id(getattr(function, "__self__", None))

    def __hash__(self) -> int:
        return hash(self._identity())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Function) and self._identity() == other._identity()


jax.tree_util.register_static(_Function)


def as_pytree(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """Return `function` in a form that can be an argument of a jitted function."""
    if not callable(function):
        raise TypeError(f"{name} must be a function, not {type(function).__name__}")
    traceable = (jax.Array, np.ndarray, np.generic, int, float)
    if all(isinstance(leaf, traceable) for leaf in jax.tree.leaves(function)):
        return function
    return _Function(function)


def equal(a: Any, b: Any) -> bool:
    """Whether two concrete pytrees have the same structure and the same values."""
    (leaves_a, tree_a), (leaves_b, tree_b) = jax.tree.flatten(a), jax.tree.flatten(b)
    return tree_a == tree_b and all(  # type: ignore[operator]
        x is y or np.array_equal(x, y, equal_nan=True)
        for x, y in zip(leaves_a, leaves_b, strict=True)
    )
