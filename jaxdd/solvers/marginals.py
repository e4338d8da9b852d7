"""The UMDA's sampling law, without a table of frequencies.

Slot i takes value v with probability (1 − cℓ) · frequency(v) + ℓ, where ℓ = 1/((c − 1)n). That
is the same as copying the slot from a uniform one of the μ kept rows or, with probability cℓ,
drawing it uniformly, and so the cost does not depend on c.

Sampling has two halves. `plan` turns random words into positions in a *pool*, which is the kept
rows followed by the values 0, 1, 2, …; `read` gathers them. XLA vectorises the first half only if
it cannot fuse it with the second, so hot loops plan one turn ahead.
"""

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd.space import Grid

_LISTED_VALUES = 2**16
_ALWAYS = np.uint32(2**32 - 1)
_ODD = np.uint32(0x9E3779B1)


def empty_pool(grid: Grid, parents: int) -> jax.Array:
    """A pool with room for `parents` rows, in the narrowest integer type that holds the values."""
    c = max(grid.sizes)
    listed = c <= _LISTED_VALUES
    dtype = np.min_scalar_type(c - 1) if listed else np.dtype(np.int32)
    values = jnp.arange(c if listed else 0, dtype=jnp.int32).astype(dtype)
    return jnp.concatenate([jnp.zeros(parents * grid.n, dtype), values])


def keep(pool: jax.Array, rows: jax.Array) -> jax.Array:
    """The pool with rows [μ, n] as its kept rows."""
    return jax.lax.dynamic_update_slice(pool, rows.astype(pool.dtype).ravel(), (0,))


def plan(
    seed: jax.Array, grid: Grid, count: int, parents: int, uniform: jax.Array | bool
) -> jax.Array:
    """uint32[count, n]: positions in the pool. If `uniform`, no slot is copied."""
    shape = (count, grid.n)
    c = grid.cardinalities
    fresh_share = np.minimum(c / np.maximum(c - 1, 1) / grid.n_free, 0.5)
    limit = jnp.where(uniform, _ALWAYS, _per_slot(np.round(fresh_share * 2**32) - 1, shape))

    word = bits.words(seed, shape)
    fresh = word <= limit
    # Over seeds this word is exactly uniform whatever `fresh` is, and costs no second hash.
    word = (word + bits.fork(seed, 0)[0]) * _ODD
    choices = jnp.where(fresh, _per_slot(c, shape), np.uint32(parents))
    pick = bits.below(word, choices, small=max(*grid.sizes, parents) <= 2**16).astype(jnp.uint32)
    slot = jax.lax.broadcasted_iota(jnp.uint32, shape, 1)
    return jnp.where(fresh, parents * grid.n + pick, pick * grid.n + slot)


def read(pool: jax.Array, positions: jax.Array, grid: Grid) -> jax.Array:
    """The rows [count, n] that `positions` [count, n] describe."""
    if max(grid.sizes) <= _LISTED_VALUES:
        return pool.at[positions].get(mode="promise_in_bounds")
    copied = pool[jnp.minimum(positions, len(pool) - 1)]
    return jnp.where(positions < len(pool), copied, (positions - len(pool)).astype(pool.dtype))


def _per_slot(values: np.ndarray, shape: tuple[int, int]) -> jax.Array:
    values = values.astype(np.uint32)
    return jnp.broadcast_to(values[0] if (values == values[0]).all() else values, shape)
