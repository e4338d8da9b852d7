"""What the user's own functions do in one step, which is seen by tracing them."""

import math
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp

from jaxdd._core.tracing import key_shape
from jaxdd.algorithms import Algorithm
from jaxdd.functions import Loss

_LAPACK = {
    *("cholesky", "eig", "eigh", "geqp3", "geqrf", "hessenberg", "householder_product", "lu"),
    *("ormqr", "qr", "schur", "svd", "triangular_solve", "tridiagonal", "tridiagonal_solve"),
}
_HEAVY = 2**16  # on arrays of so many entries, XLA's default options are the faster ones


def most_matrices(algo: Algorithm, loss: Loss, traced: bool) -> int:
    """The most matrices that those functions give to LAPACK in one call."""
    calls = [call for call in _calls(algo, loss, traced) if call.primitive.name in _LAPACK]
    return max((math.prod(call.invars[-1].aval.shape[:-2]) for call in calls), default=0)


def is_light(algo: Algorithm, loss: Loss | None = None) -> bool:
    """Whether a step is many small operations, and the user's functions add no large one."""
    return algo.scheme.has_many_kernels and all(
        operand.aval.size < _HEAVY
        for call in _calls(algo, loss, True)
        if call.primitive.name.startswith(("reduce", "dot", "conv_"))
        for operand in call.invars
    )


def _calls(algo: Algorithm, loss: Loss | None, traced: bool) -> Iterator[Any]:
    return _equations(_step.trace(key_shape(), algo, loss, traced).jaxpr)


def _one_step(key: jax.Array, algo: Algorithm, loss: Loss | None, traced: bool) -> Any:
    rows, pair = (jnp.zeros((b, algo.grid.n), jnp.int32) for b in (algo.scheme.offspring, 2))
    measures = algo.distance is not None and (algo.scheme.searches or traced)
    distances = jax.vmap(algo.distance)(pair, pair) if measures else None
    allowed = None if algo.feasible is None else jax.vmap(algo.feasible)(pair)
    return loss and loss(key, rows[:, 0], rows), distances, allowed


_step = jax.jit(_one_step, static_argnums=3)


def _equations(jaxpr: Any) -> Iterator[Any]:
    # `jax.extend` has a helper for this, but importing it makes JAX compile everything again.
    for equation in getattr(jaxpr, "eqns", ()):
        yield equation
        for inner in jax.tree.leaves(equation.params):
            yield from _equations(inner)
