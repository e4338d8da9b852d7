"""Linear algebra that keeps its precision on accelerators, and can be vmapped on a CPU.

jaxlib hands a batch of matrices to its pool of threads, and waits for them on one of those threads.
If several computations do so at once, no thread is left to do the work, and the process hangs.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve, solve_triangular

from jaxdd._core.lanes import in_turn

_BLOCK = 16
_INLINE = 200_000  # the arithmetic below which jaxlib keeps a batch on the calling thread


def dot(a: jax.Array, b: jax.Array) -> jax.Array:
    """A matrix product in full float32, which accelerators would round to three digits."""
    return jnp.matmul(a, b, precision="highest")


def whitener(covariance: jax.Array) -> jax.Array:
    """[m, m]: the inverse of the Cholesky factor. It has NaN if the matrix is not definite.

    On a CPU, a large matrix is eliminated block by block. LAPACK would start threads of its own
    for it, which fight with XLA's for the cores, and can make a step ten times slower.
    """
    if len(covariance) < 2 * _BLOCK:
        return _by_lapack(_whitener, covariance)
    return jax.lax.platform_dependent(covariance, cpu=_whitener_by_blocks, default=_whitener)


def solve_definite(matrix: jax.Array, vector: jax.Array) -> jax.Array:
    def solve(matrix: jax.Array, vector: jax.Array) -> jax.Array:
        return cho_solve((jnp.linalg.cholesky(matrix, symmetrize_input=False), True), vector)

    return _by_lapack(solve, matrix, vector)


def _whitener(covariance: jax.Array) -> jax.Array:
    factor = jnp.linalg.cholesky(covariance, symmetrize_input=False)
    return solve_triangular(factor, jnp.eye(len(factor), dtype=factor.dtype), lower=True)


def _whitener_by_blocks(covariance: jax.Array) -> jax.Array:
    m = len(covariance)
    size = -(-m // _BLOCK) * _BLOCK
    eye = jnp.eye(size, dtype=covariance.dtype)

    def eliminate(both: jax.Array, first: jax.Array) -> tuple[jax.Array, jax.Array]:
        rows = jax.lax.dynamic_slice_in_dim(both, first, _BLOCK)
        rows = dot(whitener(jax.lax.dynamic_slice_in_dim(rows, first, _BLOCK, 1)), rows)
        return both - dot(rows[:, :size].T, rows), rows[:, size:]

    both = jnp.concatenate([eye.at[:m, :m].set(covariance), eye], axis=1)
    _, blocks = jax.lax.scan(eliminate, both, jnp.arange(0, size, _BLOCK, dtype=jnp.int32))
    return blocks.reshape(size, size)[:m, :m]


def _by_lapack(
    function: Callable[..., jax.Array], matrix: jax.Array, *rest: jax.Array
) -> jax.Array:
    return in_turn(function, max((_INLINE - 1) // len(matrix) ** 3, 1))(matrix, *rest)
