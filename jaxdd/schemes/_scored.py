"""Points with their outcomes, as compiled code holds and ranks them."""

import jax
import jax.numpy as jnp

from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import exportable, least_row, pytree, select, take

exportable(Outcome)


@pytree
class Scored:
    """Points x [..., n] with their outcomes [...]."""

    x: jax.Array
    outcome: Outcome

    @staticmethod
    def unknown(x: jax.Array) -> "Scored":
        """Points that were not evaluated. They rank as failed ones do."""
        shape = x.shape[:-1]
        return Scored(
            x, Outcome(jnp.ones(shape, bool), jnp.zeros(shape), jnp.full(shape, jnp.inf, float))
        )

    def beats(self, other: "Scored") -> jax.Array:
        """Whether each point is strictly better than `other`."""
        return self.outcome.beats(other.outcome)

    def order(self, valid: jax.Array) -> jax.Array:
        """The rows' indices from best to worst, with those that are not valid last."""
        return jnp.lexsort((*self.outcome[::-1], ~valid))

    def best_index(self, valid: jax.Array) -> jax.Array | int:
        """The index of the first of the best valid rows."""
        return 0 if len(valid) == 1 else first_least(~valid, *self.outcome)

    def best(self, valid: jax.Array) -> "Scored":
        """The first of the best valid rows. It is a failed one if no row is valid."""
        row = take(self, self.best_index(valid))
        return select(jnp.any(valid), row, Scored.unknown(row.x))

    def succeeded_by(self, rows: "Scored", valid: jax.Array) -> "Scored":
        """The best valid row if it is no worse than this point, else this point."""
        best = rows.best(valid)
        return select(jnp.any(valid) & ~self.beats(best), best, self)


def first_least(*keys: jax.Array) -> jax.Array:
    """The index of the first row that is least by the first key [m], then by the next."""
    return least_row(*keys, jnp.arange(len(keys[0]), dtype=jnp.int32))[-1]
