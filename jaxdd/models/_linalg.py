"""Linear algebra that keeps its precision on accelerators, and can be vmapped on a CPU.

jaxlib hands a batch of matrices to its pool of threads, and waits for them on one of those threads.
If several computations do so at once, no thread is left to do the work, and the process hangs.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve, solve_triangular

_BLOCK = 16
_INLINE = 200_000  # the arithmetic below which jaxlib keeps a batch on the calling thread


def in_turn(function: Callable[..., jax.Array], batch: int = 1) -> Callable[..., jax.Array]:
    """`function(matrix, ...)`, such that on a CPU the lanes of a large `vmap` take turns."""
    wrapped = jax.custom_batching.custom_vmap(function)

    @wrapped.def_vmap
    def over_lanes(lanes: int, batched: list[bool], *given: Any) -> tuple[jax.Array, bool]:
        rows = [
            array if has_lanes else jnp.broadcast_to(array, (lanes, *array.shape))
            for array, has_lanes in zip(given, batched, strict=True)
        ]
        if lanes * batch * rows[0].shape[-1] ** 3 < _INLINE:
            return in_turn(jax.vmap(function), lanes * batch)(*rows), True

        def one_by_one(*rows: jax.Array) -> jax.Array:
            return jax.lax.map(lambda row: wrapped(*row), rows)

        return jax.lax.platform_dependent(*rows, cpu=one_by_one, default=jax.vmap(function)), True

    return wrapped


def dot(a: jax.Array, b: jax.Array) -> jax.Array:
    """A matrix product in full float32, which accelerators would round to three digits."""
    return jnp.matmul(a, b, precision="highest")


def whitener(covariance: jax.Array) -> jax.Array:
    """[m, m]: the inverse of the Cholesky factor. It has NaN if the matrix is not definite.

    A large matrix is eliminated block by block. LAPACK would start threads of its own for it, which
    fight with XLA's for the cores, and can make a step ten times slower.
    """
    m = len(covariance)
    if m < 2 * _BLOCK:
        return _small_whitener(covariance)
    size = -(-m // _BLOCK) * _BLOCK
    eye = jnp.eye(size, dtype=covariance.dtype)

    def eliminate(both: jax.Array, first: jax.Array) -> tuple[jax.Array, jax.Array]:
        rows = jax.lax.dynamic_slice_in_dim(both, first, _BLOCK)
        rows = dot(_small_whitener(jax.lax.dynamic_slice_in_dim(rows, first, _BLOCK, 1)), rows)
        return both - dot(rows[:, :size].T, rows), rows[:, size:]

    both = jnp.concatenate([eye.at[:m, :m].set(covariance), eye], axis=1)
    _, blocks = jax.lax.scan(eliminate, both, jnp.arange(0, size, _BLOCK, dtype=jnp.int32))
    return blocks.reshape(size, size)[:m, :m]


@in_turn
def _small_whitener(covariance: jax.Array) -> jax.Array:
    factor = jnp.linalg.cholesky(covariance, symmetrize_input=False)
    return solve_triangular(factor, jnp.eye(len(factor), dtype=factor.dtype), lower=True)


@in_turn
def solve_definite(matrix: jax.Array, vector: jax.Array) -> jax.Array:
    return cho_solve((jnp.linalg.cholesky(matrix, symmetrize_input=False), True), vector)


@in_turn
def inverse(matrix: jax.Array) -> jax.Array:
    return jnp.linalg.inv(matrix)
