"""Work that a `vmap` on a CPU does better one lane at a time."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax

from jaxdd._core.checks import is_traced

T = TypeVar("T")


def lane_by_lane(function: Callable[..., T], *given: Any) -> T:
    """`in_turn(function)(*given)`, for a large function that may call a user's own."""
    function = jax.jit(function)  # so that it is traced only once
    traced = jax.make_jaxpr(function)(*given)
    if is_traced(traced.consts) or traced.effects:  # it closes over a tracer, or lanes must talk
        return function(*given)
    return in_turn(function)(*given)


def in_turn(function: Callable[..., T], together: int = 1) -> Callable[..., T]:
    """`function`, such that on a CPU the lanes of a `vmap` take turns, so many `together`.

    Each lane then takes only its own branches, and all share one scratch space. An accelerator
    still takes every lane at once. `function` must close over no traced value.
    """
    wrapped = jax.custom_batching.custom_vmap(function)

    @wrapped.def_vmap
    def over_lanes(lanes: int, batched: list[Any], *given: Any) -> tuple[T, Any]:
        leaves, structure = jax.tree.flatten(given)
        own = {place: leaves[place] for place, has in enumerate(jax.tree.leaves(batched)) if has}

        def arguments(own: dict[int, jax.Array]) -> Any:
            return jax.tree.unflatten(structure, (dict(enumerate(leaves)) | own).values())

        if lanes <= together:
            axes = jax.tree.map(lambda has: 0 if has else None, tuple(batched))
            result = in_turn(jax.vmap(function, axes), together // max(lanes, 1))(*given)
        else:
            size = together if together > 1 else None
            result = jax.lax.platform_dependent(
                own,
                cpu=lambda own: jax.lax.map(lambda o: wrapped(*arguments(o)), own, batch_size=size),
                default=jax.vmap(lambda own: function(*arguments(own))),
            )
        return result, jax.tree.map(lambda _: True, result)

    return wrapped
