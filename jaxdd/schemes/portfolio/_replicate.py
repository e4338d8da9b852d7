"""With noise: evaluate the point that looks best again, while it may only have been lucky."""

import jax
import jax.numpy as jnp

from jaxdd._core.pytree import take
from jaxdd.distances import Usage
from jaxdd.schemes.portfolio._move import Context, Move, Offer, worsening


class Replicate(Move):
    """Another reading of the point with the best mean. Its state counts the turns that it took.

    That pays while the point's lead over the runner-up is within the noise. Otherwise new points
    teach more, since the model averages the noise over neighbours too.
    """

    name = "replicate"

    def init(self, context: Context) -> tuple[jax.Array, None]:
        return jnp.float32(0), None

    def share(self, state: jax.Array, context: Context) -> jax.Array:
        t, rows = context.tuning, context.archive.entries
        first = rows.point.best_index(rows.told)
        others = rows.told.at[first].set(False)
        second = rows.point.best_index(others)
        lead = worsening(take(rows.point, first), take(rows.point, second)).astype(jnp.float32)

        counts = jnp.maximum(rows.readings, 1).astype(jnp.float32)
        freedom = jnp.sum(counts - 1)
        noise = jnp.sum(rows.squares).astype(jnp.float32) / jnp.maximum(freedom, 1)
        error = jnp.sqrt(noise * (1 / counts[first] + 1 / counts[second]))
        in_doubt = (freedom < 2) | (lead < t.replicate_doubt * error)
        affordable = state < t.replicate_share * (context.points - t.opening)
        wanted = counts[first] < t.replicate_depth * jnp.sqrt(context.points)
        free = ~rows.pending[first] & ~rows.point.outcome.failed[first]
        return jnp.where(in_doubt & affordable & wanted & free, jnp.float32(jnp.inf), 0)

    def propose(
        self, seed: jax.Array, state: jax.Array, context: Context, usage: Usage
    ) -> tuple[Offer, jax.Array, Usage]:
        rows = context.archive.entries
        return Offer.of(rows.point.best(rows.told).x, jnp.ones((), bool)), state + 1, usage
