"""The one order on evaluated points: less violation first, then lower value, and NaN last."""

import jax
import jax.numpy as jnp

from jaxdd._pytree import pytree, select, take


@pytree
class Scored:
    """Points x [..., n] with their values [...] and constraint violations [...]."""

    x: jax.Array
    value: jax.Array
    violation: jax.Array

    @staticmethod
    def unknown(x: jax.Array) -> "Scored":
        """Points that were not evaluated. They rank as failed ones do."""
        return Scored(x, jnp.full(x.shape[:-1], jnp.nan, float), jnp.zeros(x.shape[:-1], float))

    @property
    def failed(self) -> jax.Array:
        return jnp.isnan(self.value)

    @property
    def feasible_value(self) -> jax.Array:
        return jnp.where(self.violation > 0, jnp.nan, self.value)

    def beats(self, other: "Scored") -> jax.Array:
        """Whether each point is strictly better than `other`."""
        level = self.violation == other.violation
        ahead = (self.violation < other.violation) | (level & (self.value < other.value))
        return ~self.failed & (other.failed | ahead)

    def order(self, valid: jax.Array) -> jax.Array:
        """The rows' indices from best to worst, with those that are not valid last."""
        return jnp.lexsort((self.value, self.violation, self.failed, ~valid))

    def best(self, valid: jax.Array) -> "Scored":
        """The first of the best valid rows. It is a failed one if no row is valid."""
        index: jax.Array | int = 0
        if len(valid) > 1:
            usable = valid & ~self.failed
            among = jnp.where(jnp.any(usable), usable, valid)
            for key in (self.violation, jnp.where(self.failed, 0, self.value)):
                among &= key == jnp.min(jnp.where(among, key, jnp.inf))
            index = jnp.argmax(among)
        row = take(self, index)
        return Scored(row.x, jnp.where(valid[index], row.value, jnp.nan), row.violation)

    def succeeded_by(self, rows: "Scored", valid: jax.Array) -> "Scored":
        """The best valid row if it is no worse than this point, else this point."""
        best = rows.best(valid)
        return select(jnp.any(valid) & ~self.beats(best), best, self)
