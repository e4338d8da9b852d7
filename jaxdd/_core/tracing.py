"""Users' functions, models and objects as arguments of compiled code.

Their arrays become data, so new weights compile nothing and JAX's caches keep none of them alive.
All else in them chooses the code.
"""

import contextlib
import enum
import functools
import inspect
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.tree_util import Partial

from jaxdd._core import checks
from jaxdd._core.pytree import pytree, static

_ARRAY = jax.Array | np.ndarray | np.generic
_NUMBER = _ARRAY | int | float
_ON_HOST = ", or wrap plain Python in jaxdd.on_host(...)"


class _Fixed:
    """What chooses the code. It is known by its value if it is plain, else by its identity."""

    def __init__(self, thing: Any) -> None:
        self.thing = thing
        if isinstance(thing, str | bytes | int | float | enum.Enum | np.dtype):
            self._key: Any = type(thing), thing
        elif inspect.ismethod(thing):  # each look-up of a method makes a new object
            self._key = id(thing.__func__), id(thing.__self__)
        else:
            self._key = id(thing)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Fixed) and self._key == other._key


@pytree
class Split:
    """A pytree with leaves that JAX cannot trace. Each leaf is in `data` or else in `fixed`."""

    data: tuple[Any, ...]
    fixed: tuple[_Fixed | None, ...] = static()
    structure: Any = static()

    @staticmethod
    def of(thing: Any, *, whole: bool = False) -> "Split":
        """With its arrays as data or, if it is to stay `whole`, with no data at all."""
        leaves, structure = jax.tree.flatten(thing, is_leaf=lambda _: whole)
        data = tuple(leaf if isinstance(leaf, _ARRAY) else None for leaf in leaves)
        fixed = tuple(None if isinstance(leaf, _ARRAY) else _Fixed(leaf) for leaf in leaves)
        return Split(data, fixed, structure)

    def __call__(self, *arguments: Any) -> Any:
        return unwrap(self)(*arguments)


def unwrap(thing: Any) -> Any:
    """What `as_pytree` was given, with the data that it now holds."""
    if not isinstance(thing, Split):
        return thing
    pairs = zip(thing.data, thing.fixed, strict=True)
    return thing.structure.unflatten(one.thing if one else leaf for leaf, one in pairs)


def as_pytree(thing: Any) -> Any:
    """`thing` in a form that can be an argument of a jitted function."""
    if (opened := _opened(thing)) is not thing:
        return Split.of(opened)
    all_numbers = all(isinstance(leaf, _NUMBER) for leaf in jax.tree.leaves(thing))
    return thing if all_numbers else Split.of(thing)


def _opened(thing: Any) -> Any:
    """A model's method, or a `functools.partial` of arrays, as a pytree that shows those arrays."""

    def has_arrays(tree: Any) -> bool:
        return any(isinstance(leaf, _ARRAY) for leaf in jax.tree.leaves(tree))

    if inspect.ismethod(thing) and has_arrays(thing.__self__):
        return Partial(thing.__func__, thing.__self__)
    if isinstance(thing, functools.partial):
        if (inner := _opened(thing.func)) is not thing.func:
            return Partial(_call, inner, *thing.args, **thing.keywords)
        if not isinstance(thing, Partial) and has_arrays((thing.args, thing.keywords)):
            return Partial(thing.func, *thing.args, **thing.keywords)
    return thing


def _call(function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    return function(*arguments, **options)


def check_function(name: str, function: Any) -> None:
    if not callable(function):
        raise TypeError(f"{name} must be a function, not {type(function).__name__}")


def try_tracing(
    name: str,
    thing: Any,
    *arguments: Any,
    use: Callable[..., Any] = _call,
    may_be_on_host: bool = False,
    advice: str = "",
) -> tuple[Any, Any]:
    """`thing` as a pytree, and the shapes of `use(thing, *arguments)`. Nothing compiles.

    It gets as much data as it can bear: a model may hold a size or a switch among its numbers.
    """
    forms = [as_pytree(thing)]
    if forms[0] is thing and not all(isinstance(leaf, _ARRAY) for leaf in jax.tree.leaves(thing)):
        forms.append(Split.of(thing))
    elif forms[0] is not thing and jax.tree.leaves(forms[0]) and not checks.is_traced(thing):
        forms.append(Split.of(thing, whole=True))
    # Not only JAX's own errors: prices[x[0]], x["beam"] and x[0].name raise Python's.
    untraceable = TypeError, LookupError, AttributeError
    for form in forms[:-1]:
        with contextlib.suppress(*untraceable):
            return form, jax.eval_shape(use, form, *arguments)
    try:
        return forms[-1], jax.eval_shape(use, forms[-1], *arguments)
    except untraceable as error:
        cause = str(error).partition("\n")[0]
        if advice and "argument" in cause:
            raise TypeError(f"{name} cannot be called as it must be ({cause}). {advice}") from error
        by_name = "reading slots by name from space.unpack(x) and " * ("string index" in cause)
        raise TypeError(
            f"JAX cannot trace {name} ({type(error).__name__}: {cause}). Write it with jax.numpy, "
            f"{by_name}looking tables up as jnp.asarray(table)[x]{_ON_HOST * may_be_on_host}"
        ) from error
    except ValueError as error:
        error.add_note(f"This came from trying {name}.")
        raise


def read_function(name: str, function: Any, *arguments: Any, **options: Any) -> Any:
    """A user's function as a pytree, checked to give one real number for such arguments."""
    check_function(name, function)
    function, output = try_tracing(name, function, *arguments, **options)
    check_numbers(name, output)
    return function


def check_numbers(name: str, output: Any, shape: tuple[int, ...] = ()) -> None:
    """Refuse a traced function's output unless it is one real number, or one for each row."""
    if getattr(output, "shape", None) != shape:
        found = f"shape {output.shape}" if hasattr(output, "shape") else type(output).__name__
        if shape:
            raise ValueError(f"{name} must return one number a row, shape {shape}, not {found}")
        raise ValueError(
            f"{name} must return one number, not {found}: reduce it, for example with jnp.sum"
        )
    if np.issubdtype(output.dtype, np.complexfloating):
        raise ValueError(f"{name} must return a real number, not {output.dtype}")


def key_shape() -> Any:
    """What stands for a PRNG key while tracing."""
    return jax.eval_shape(jax.random.key, 0)
