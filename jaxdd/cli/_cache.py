"""Compiled code that all commands share, in the user's cache folder."""

import contextlib
import hashlib
import platform
import warnings
from collections.abc import Iterator

import jax
import platformdirs
from jax.experimental.compilation_cache import compilation_cache


@contextlib.contextmanager
def compiled_code_kept() -> Iterator[None]:
    """Spare later commands the compiling, unless the user has a cache of their own."""
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        yield
        return

    def use(folder: str | None) -> None:
        jax.config.update("jax_compilation_cache_dir", folder)
        compilation_cache.reset_cache()

    # Machines that share a disk may have different processors.
    machine = hashlib.sha256(platform.node().encode()).hexdigest()[:16]
    use(str(platformdirs.user_cache_path("jaxdd", appauthor=False) / machine))
    try:
        with warnings.catch_warnings():
            # JAX compiles anew if the folder cannot be written, or a kill has cut an entry short.
            warnings.filterwarnings("ignore", "Error .* persistent compilation cache")
            yield
    finally:
        use(None)
