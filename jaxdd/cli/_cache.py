"""Compiled code that all commands share, in the user's cache folder."""

import contextlib
import hashlib
import platform
import warnings
from collections.abc import Iterator
from pathlib import Path

import jax
import platformdirs
from jax.experimental.compilation_cache import compilation_cache

from jaxdd._core.shelf import shelved_in

_LEAST_SECONDS = "jax_persistent_cache_min_compile_time_secs"


@contextlib.contextmanager
def compiled_code_kept() -> Iterator[None]:
    """Spare later commands the compiling. If the user has a cache of their own, it goes there."""
    own = jax.config.values["jax_compilation_cache_dir"]
    # Machines that share a disk may have different processors.
    machine = hashlib.sha256(platform.node().encode()).hexdigest()[:16]
    is_local = own and "://" not in own
    folder = Path(own if is_local else platformdirs.user_cache_path("jaxdd", appauthor=False))
    with shelved_in(folder.absolute() / machine / "programs"):
        if own is not None:
            yield
            return
        least = jax.config.values[_LEAST_SECONDS]
        _use(str(folder / machine), 0)  # reading a problem compiles dozens of tiny programs
        try:
            with warnings.catch_warnings():
                # JAX compiles anew if the folder cannot be written, or a kill cut an entry short.
                warnings.filterwarnings("ignore", "Error .* persistent compilation cache")
                yield
        finally:
            _use(None, least)


def _use(folder: str | None, least_seconds: float) -> None:
    jax.config.update(_LEAST_SECONDS, least_seconds)
    jax.config.update("jax_compilation_cache_dir", folder)
    compilation_cache.reset_cache()
