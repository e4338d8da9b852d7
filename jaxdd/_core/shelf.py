"""Compiled programs on disk, found again without tracing, which JAX's own cache cannot spare."""

import contextlib
import copyreg
import functools
import hashlib
import math
import os
import pickle
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable

from jaxdd._core.files import write_whole
from jaxdd._core.placement import default_device
from jaxdd._core.pytree import T
from jaxdd._core.source import source_digest


class Shelf:
    """A folder of programs, each known by its function, its arguments' shapes and all of jaxdd."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._loaded: dict[Any, Any] = {}
        self._lock = threading.Lock()  # or each thread would compile the same program

    def call(self, function: Callable[..., T], options: dict[str, Any], *arguments: Any) -> T:
        """`jax.jit(function, compiler_options=options)(*arguments)`."""
        leaves, structure = jax.tree.flatten(arguments)
        x64 = jax.config.jax_enable_x64  # type: ignore[attr-defined]
        key = function.__module__, function.__name__, structure, *map(jax.typeof, leaves), x64
        with self._lock:
            if key not in self._loaded:
                self._loaded[key] = self._fetch(repr((key, options)), function, options, arguments)
        return self._loaded[key](*arguments)

    def _fetch(
        self, description: str, function: Any, options: dict[str, Any], arguments: tuple[Any, ...]
    ) -> Any:
        if " at 0x" in description:  # a user's code, which may have changed
            return jax.jit(function, compiler_options=options)
        path = self._folder / hashlib.sha256((description + _surroundings()).encode()).hexdigest()
        # Whatever is wrong with an entry, compiling again mends it.
        with contextlib.suppress(Exception):
            return _load(path.read_bytes())

        def shelved(*arguments: Any) -> Any:
            return function(*arguments)

        lowered = jax.jit(shelved).lower(*arguments)
        if "callback" in lowered.as_text():  # which would point into this process
            return lowered.compile(options)
        program = _compile_afresh(lowered, options)
        with contextlib.suppress(Exception):
            content = _pickled(program)
            write_whole(path, hashlib.sha256(content).digest() + content)
        return program


current: Shelf | None = None


@contextlib.contextmanager
def shelved_in(folder: Path) -> Iterator[None]:
    """Within, the programs that `quick_jit` compiles with its options are kept in `folder`."""
    global current
    before, current = current, Shelf(folder)
    try:
        yield
    finally:
        current = before


def _compile_afresh(lowered: jax.stages.Lowered, options: dict[str, Any]) -> Any:
    """A program from JAX's cache lacks its kernels if it is saved again, so none may get there."""
    setting = "jax_persistent_cache_min_compile_time_secs"
    before = jax.config.values[setting]
    jax.config.update(setting, math.inf)
    try:
        return lowered.compile(options)
    finally:
        jax.config.update(setting, before)


def _pickled(program: Any) -> bytes:
    """In jax 0.12.1 an array's usual layout is known by its identity, which pickling would lose.

    What a loaded program returns would then be of a type that no other array has.
    """
    if (layout := _usual_layout()) is not None:
        copyreg.pickle(type(layout), lambda _: (_usual_layout, ()))
    return pickle.dumps(serialize_executable.serialize(program))


def _usual_layout() -> Any:
    return getattr(jax.typeof(np.float32(0)), "layout", None)


def _load(entry: bytes) -> Any:
    digest, content = entry[:32], entry[32:]
    if hashlib.sha256(content).digest() != digest:
        raise ValueError("the entry is damaged")
    _link_lapack()
    device, (code, given, returned) = default_device(), pickle.loads(content)
    return serialize_executable.deserialize_and_load(code, given, returned, device.client, [device])


@functools.cache
def _link_lapack() -> None:
    """JAX finds LAPACK while it lowers a call to it. A program that is only loaded would crash."""
    jax.jit(jax.lax.linalg.cholesky).lower(np.eye(2, dtype=np.float32))


@functools.cache
def _surroundings() -> str:
    """All else that a program depends on."""
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    return repr((source_digest(), jax.__version__, jaxlib.__version__, settings))
