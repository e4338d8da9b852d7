"""Frozen dataclasses that JAX can trace, and a few operations on whole pytrees."""

import contextlib
import dataclasses
import inspect
import json
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.outcome import precedes

T = TypeVar("T")
_MANY_LANES = 32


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
    jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True, eq=False)(cls))
    if cls.__module__.startswith("jaxdd."):
        register_for_export(cls)
    return cls


def register_for_export(cls: type) -> None:
    """Let `jax.export` serialise it, as long as its static fields are plain data."""

    def write(statics: tuple[Any, ...]) -> bytes:
        return json.dumps(["class" if one is cls else [one] for one in statics]).encode()

    def read(text: bytes) -> tuple[Any, ...]:
        return tuple(cls if one == "class" else one[0] for one in json.loads(text))

    with contextlib.suppress(ValueError):  # a module that is reloaded finds its names taken
        jax.export.register_pytree_node_serialization(
            cls,
            serialized_name=f"{cls.__module__}.{cls.__qualname__}",
            serialize_auxdata=write,
            deserialize_auxdata=read,
        )


def exportable(cls: type[T]) -> type[T]:
    """Let `jax.export` serialise a named tuple."""
    with contextlib.suppress(ValueError):
        jax.export.register_namedtuple_serialization(cls, serialized_name=f"jaxdd.{cls.__name__}")
    return cls


def select(condition: jax.Array, yes: T, no: T) -> T:
    """`jnp.where` over two pytrees of one structure, for a scalar condition."""
    return jax.tree.map(lambda a, b: a if a is b else jnp.where(condition, a, b), yes, no)


def take(rows: T, index: Any) -> T:
    """Index the leading axis of every leaf."""
    return jax.tree.map(lambda leaf: leaf[index], rows)


def least_row(*columns: jax.Array) -> tuple[jax.Array, ...]:
    """Of columns [m], the row that is least by the first, then by the next. It takes one kernel."""
    columns = tuple(one.astype(jnp.int32) if one.dtype == bool else one for one in columns)
    greatest = tuple(
        np.array(np.inf if one.dtype.kind == "f" else np.iinfo(one.dtype).max, one.dtype)
        for one in columns
    )
    return jax.lax.reduce(columns, greatest, lambda a, b: select(precedes(a, b), a, b), (0,))


def scan_rows(step: Callable[[T, Any], tuple[T, Any]], carry: T, rows: Any) -> tuple[T, Any]:
    """`lax.scan`. A single row, which is the usual case, is traced with no loop."""
    if len(jax.tree.leaves(rows)[0]) > 1:
        return jax.lax.scan(step, carry, rows)
    carry, output = step(carry, take(rows, 0))
    return carry, take(output, None)


def stack(rows: Sequence[T]) -> T:
    """Concrete pytrees of one structure as one, whose NumPy leaves have a new leading axis."""
    return jax.tree.map(lambda *leaves: _namespace(leaves[0]).stack(leaves), *rows)


def concatenate(parts: Sequence[T], axis: int = 0) -> T:
    """Concrete pytrees of one structure as one, whose NumPy leaves are joined along an axis."""
    return jax.tree.map(lambda *leaves: _namespace(leaves[0]).concatenate(leaves, axis), *parts)


def is_key(leaf: Any) -> bool:
    return isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def _namespace(leaf: Any) -> Any:
    return jnp if is_key(leaf) else np  # NumPy has no type for PRNG keys


def find(kind: type[T], tree: Any) -> list[T]:
    """The nodes of this kind, however deep in `tree` they lie."""
    nodes = jax.tree.leaves(tree, is_leaf=lambda node: isinstance(node, kind))
    return [node for node in nodes if isinstance(node, kind)]


def only_if(
    condition: jax.Array, compute: Callable[[], T], otherwise: T, *, often: bool = False
) -> T:
    """`compute()` if `condition` holds, else `otherwise`.

    Under `vmap`, `lax.cond` always runs both branches, and XLA hoists the work out of a loop of
    at most one turn. This does the work only when some lane needs it. If the condition holds
    `often`, many lanes are taken to need it: on a GPU, asking makes the host wait.
    """
    return jax.lax.cond(
        _in_any_lane(_MANY_LANES if often else math.inf)(condition),
        lambda: select(_in_this_lane(condition), compute(), otherwise),
        lambda: otherwise,
    )


@jax.custom_batching.custom_vmap
def _in_this_lane(condition: jax.Array) -> jax.Array:
    """Given that it holds in some lane. A lone run then needs no select, which compiles faster."""
    return jnp.ones_like(condition)


@_in_this_lane.def_vmap
def _keep_lanes(lanes: int, batched: list[bool], conditions: jax.Array) -> tuple[jax.Array, bool]:
    return conditions, True


def _in_any_lane(enough: float) -> Callable[[jax.Array], jax.Array]:
    """The identity, which `vmap` turns into "in any lane", or into True with `enough` lanes."""
    holds = jax.custom_batching.custom_vmap(lambda condition: condition)

    @holds.def_vmap
    def join(lanes: int, batched: list[bool], conditions: jax.Array) -> tuple[jax.Array, bool]:
        if lanes >= enough:
            return jnp.ones((), bool), False
        return _in_any_lane(enough / max(lanes, 1))(jnp.any(conditions)), False

    return holds


def equal(a: Any, b: Any) -> bool:
    """Whether two concrete pytrees have the same structure and the same values."""
    (leaves_a, tree_a), (leaves_b, tree_b) = jax.tree.flatten(a), jax.tree.flatten(b)
    return tree_a == tree_b and all(  # type: ignore[operator]
        x is y or (not is_key(x) and np.array_equal(x, y, equal_nan=True))
        for x, y in zip(leaves_a, leaves_b, strict=True)
    )
