"""Which device arrays are made on. The first array on a GPU makes JAX reserve most of it."""

import contextlib
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxdd._core.pytree import T, is_key


def default_device() -> Any:
    """The device on which JAX puts new arrays just now."""
    device = jax.config.jax_default_device  # type: ignore[attr-defined]
    return jax.local_devices(backend=device)[0] if isinstance(device, str | None) else device


@contextlib.contextmanager
def on_cpu() -> Iterator[None]:
    """Make new arrays on a CPU, in this thread, unless the user has ruled that backend out."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    platform = getattr(chosen, "platform", chosen) or jax.default_backend()
    allowed = "cpu" in (jax.config.values["jax_platforms"] or "cpu")
    with jax.default_device("cpu" if platform != "cpu" and allowed else chosen):
        yield


def moved_here(tree: T) -> T:
    """`tree` with no array on another platform than the default: each call would copy that."""

    def move(leaf: Any) -> Any:
        if not isinstance(leaf, jax.Array) or isinstance(leaf, jax.core.Tracer) or is_key(leaf):
            return leaf
        if next(iter(leaf.devices())).platform == default_device().platform:
            return leaf
        with jax.ensure_compile_time_eval():
            return jax.device_put(np.asarray(leaf))

    return jax.tree.map(move, tree)
