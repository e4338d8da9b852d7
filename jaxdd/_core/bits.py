"""Random words from a counter, for loops in which `jax.random` would be the whole cost."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike


def scramble(word: jax.Array) -> jax.Array:
    """A bijection of uint32 in which every input bit moves every output bit.

    The constants are those of MurmurHash3's finaliser (Appleby, public domain).
    """
    word = (word ^ (word >> 16)) * np.uint32(0x85EBCA6B)
    word = (word ^ (word >> 13)) * np.uint32(0xC2B2AE35)
    return word ^ (word >> 16)


def seed_from(key: jax.Array) -> jax.Array:
    """The uint32[2] seed of a stream of words."""
    return jax.random.bits(key, (2,), jnp.uint32)


def as_key(seed: jax.Array) -> jax.Array:
    """A seed as a PRNG key, for parts that take one."""
    return jax.random.wrap_key_data(seed, impl="threefry2x32")


def fork(seed: jax.Array, index: ArrayLike) -> jax.Array:
    """The seed of the `index`-th stream derived from `seed`."""
    return scramble(seed + scramble(seed[::-1] ^ jnp.asarray(index).astype(jnp.uint32)))


def branch(seed: jax.Array, index: int) -> jax.Array:
    """A lighter `fork`, for a seed that is already well mixed. Branch 0 is the seed itself.

    Within a concatenation, LLVM takes time that is exponential in the length of a chain of hashes:
    under a second for seven, and minutes for eight. So parts that nest use this, which adds none.
    """
    return seed * np.uint32(pow(0x9E3779B1, index, 2**32)) + np.uint32(index) if index else seed


def words(seed: jax.Array, shape: tuple[int, ...]) -> jax.Array:
    """Uniform uint32 words. The seed sets both the start and the stride of the counter.

    A few strides, such as 2¹⁶ + 1, correlate neighbouring words. Fewer than one in 10,000 does so
    measurably, and a seed lasts for one draw, so always take it from `seed_from` or `fork`.
    """
    counter = jax.lax.iota(jnp.uint32, math.prod(shape)).reshape(shape)
    return scramble(counter * (seed[0] | 1) + seed[1])


def below(word: jax.Array, bound: ArrayLike, *, small: bool = False) -> jax.Array:
    """⌊word · bound / 2³²⌋: a uniform word as a uniform int32 in [0, bound).

    The product is taken in halves, since `lax.mulhi` cannot be sharded in jax 0.10. A bound that
    is `small`, at most 2¹⁶, needs only two of the four.
    """
    bound = jnp.broadcast_to(jnp.asarray(bound).astype(jnp.uint32), word.shape)
    high, low = word >> 16, word & 0xFFFF
    if small:
        return ((high * bound + (low * bound >> 16)) >> 16).astype(jnp.int32)
    top, bottom = bound >> 16, bound & 0xFFFF
    middle = high * bottom + (low * bottom >> 16)
    carry = (low * top + (middle & 0xFFFF)) >> 16
    return (high * top + (middle >> 16) + carry).astype(jnp.int32)


def unit(word: jax.Array) -> jax.Array:
    """A uniform word as a float32 in [0, 1)."""
    return (word >> 8).astype(jnp.float32) * np.float32(2**-24)


def chance(word: jax.Array, probability: ArrayLike) -> jax.Array:
    """True with the given probability, for each uniform word."""
    return unit(word) < jnp.float32(probability)


def pick(seed: jax.Array, among: jax.Array) -> jax.Array:
    """The index of a uniform one of the True entries of `among` [m]."""
    return jnp.argmax(jnp.where(among, words(seed, among.shape) | 1, 0)).astype(jnp.int32)
