"""The points that were lately asked for, in a table of fixed size that is quick to search."""

import jax
import jax.numpy as jnp

from jaxdd._core.pytree import pytree

_BUCKETS, _DEPTH = 256, 16


@pytree
class Seen:
    """Fingerprints in buckets that each keep their latest: by default about 4,000 points."""

    table: jax.Array  # uint32[buckets, depth]

    @staticmethod
    def empty(buckets: int = _BUCKETS) -> "Seen":
        return Seen(jnp.zeros((buckets, _DEPTH), jnp.uint32))

    def add(self, fingerprint: jax.Array, counts: jax.Array | bool = True) -> "Seen":
        old = self.table[fingerprint % len(self.table)]
        new = jnp.where(counts & ~self.has(fingerprint), jnp.append(fingerprint, old[:-1]), old)
        return Seen(self.table.at[fingerprint % len(self.table)].set(new))

    def has(self, fingerprints: jax.Array) -> jax.Array:
        """bool[...], for uint32[...]."""
        return jnp.any(
            self.table[fingerprints % len(self.table)] == fingerprints[..., None], axis=-1
        )
