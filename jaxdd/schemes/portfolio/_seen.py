"""The points that were lately asked for, in a table of fixed size that is quick to search."""

import jax
import jax.numpy as jnp

from jaxdd._core.pytree import pytree

_BUCKETS, _DEPTH = 256, 16


@pytree
class Seen:
    """Fingerprints in buckets that each keep their latest: about 4,000 points in all."""

    table: jax.Array  # uint32[buckets, depth]

    @staticmethod
    def empty() -> "Seen":
        return Seen(jnp.zeros((_BUCKETS, _DEPTH), jnp.uint32))

    def add(self, fingerprint: jax.Array, counts: jax.Array | bool = True) -> "Seen":
        old = self.table[fingerprint % _BUCKETS]
        new = jnp.where(counts & ~self.has(fingerprint), jnp.append(fingerprint, old[:-1]), old)
        return Seen(self.table.at[fingerprint % _BUCKETS].set(new))

    def has(self, fingerprints: jax.Array) -> jax.Array:
        """bool[...], for uint32[...]."""
        return jnp.any(self.table[fingerprints % _BUCKETS] == fingerprints[..., None], axis=-1)
