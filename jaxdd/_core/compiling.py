"""`jax.jit` for programs of many small kernels, which XLA's defaults compile slowly on a CPU."""

import functools
import os
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import jax

from jaxdd._core import shelf
from jaxdd._core.checks import is_traced
from jaxdd._core.placement import default_device

T = TypeVar("T")

_OPTIONS: dict[str, Any] = {
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,  # the older generator takes half the time
    "xla_cpu_multi_thread_eigen": False,  # handing a small product to a thread costs more than it
    # Both of these split a reduction into several kernels, which pays only on large arrays.
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "tree_reduction_rewriter",
}


class quick_jit(Generic[T]):  # it reads as a decorator
    """`jax.jit(function)`, with the options that compile quickly wherever they can apply.

    They cannot on an accelerator, nor within another `jit`, whose options hold for all that it
    calls. They are used only `when(*arguments)` is true.
    """

    def __init__(
        self, function: Callable[..., T], when: Callable[..., bool] = lambda *arguments: True
    ) -> None:
        functools.update_wrapper(self, function)
        self._function, self._when, self.plain = function, when, jax.jit(function)

    def __call__(self, *arguments: Any) -> T:
        jitted = self._choose(arguments)
        return jitted(*arguments) if jitted is self.plain else self.on_cpu(*arguments)

    def on_cpu(self, *arguments: Any) -> T:
        """The call with those options, for a caller that knows that they apply."""
        if shelf.current is None:
            return self._quick(*arguments)
        return shelf.current.call(self._function, _options(), *arguments)

    def lower(self, *arguments: Any) -> jax.stages.Lowered:
        return self._choose(arguments).lower(*arguments)

    def _choose(self, arguments: tuple[Any, ...]) -> Any:
        suits = self._when(*arguments) and default_device().platform == "cpu"
        return self._quick if suits and not is_traced((arguments, _probe())) else self.plain

    @functools.cached_property
    def _quick(self) -> Any:
        return jax.jit(self._function, compiler_options=_options())


def _probe() -> jax.Array:
    """A tracer within `jit`, even if all arguments are concrete."""
    return jax.device_put(0)


@functools.cache
def _options() -> dict[str, Any]:
    """Those that this release of XLA has, and that the user has not set."""
    own = os.environ.get("XLA_FLAGS", "")
    if jax.config.values.get("jax_disable_most_optimizations"):
        own += " xla_backend_optimization_level"
    return {name: value for name, value in _OPTIONS.items() if name not in own and _exists(name)}


def _exists(name: str) -> bool:
    try:
        jax.jit(lambda: None).lower().compile({name: _OPTIONS[name]})
    except jax.errors.JaxRuntimeError:
        return False
    return True
