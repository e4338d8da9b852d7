"""With noise: evaluate the point that looks best again, while it may only have been lucky."""

import jax
import jax.numpy as jnp

from jaxdd._core.pytree import take
from jaxdd.distances import Usage
from jaxdd.schemes._scored import first_least
from jaxdd.schemes.portfolio._move import Context, Move, Offer, worsening


class Replicate(Move):
    """Another reading of the favourite. Its state counts the turns that it took.

    The favourite is chosen as the answer is, but with less caution, so a promising point gets the
    readings that it needs to become the answer. They pay while it has but one, or while its lead
    is within the noise. Otherwise new points teach more, since the model averages the noise over
    neighbours too.
    """

    name = "replicate"

    def init(self, context: Context) -> jax.Array:
        return jnp.float32(0)

    def share(self, state: jax.Array, context: Context) -> jax.Array:
        t, rows = context.tuning, context.archive.entries
        first = context.archive.estimate(t.replicate_caution).place
        others = rows.told.at[first].set(False)
        second = rows.point.best_index(others)
        lead = worsening(take(rows.point, first), take(rows.point, second)).astype(jnp.float32)

        counts = jnp.maximum(rows.readings, 1).astype(jnp.float32)
        freedom = jnp.sum(counts - 1)
        noise = jnp.sum(rows.squares).astype(jnp.float32) / jnp.maximum(freedom, 1)
        error = jnp.sqrt(noise * (1 / counts[first] + 1 / counts[second]))
        in_doubt = (freedom < 2) | (counts[first] < 2) | (lead < t.replicate_doubt * error)
        affordable = state < t.replicate_share * (context.points - t.opening)
        wanted = counts[first] < t.replicate_depth * jnp.sqrt(context.points)
        free = ~rows.pending[first] & ~rows.point.outcome.failed[first]
        return jnp.where(in_doubt & affordable & wanted & free, jnp.float32(jnp.inf), 0)

    def propose(
        self, seed: jax.Array, state: jax.Array, context: Context, usage: Usage
    ) -> tuple[Offer, jax.Array, Usage]:
        place = context.archive.estimate(context.tuning.replicate_caution).place
        x = context.archive.entries.point.x[place]
        return Offer.of(x, jnp.ones((), bool)), state + 1, usage


class Confirm(Replicate):
    """With several objectives: another reading of the point on the front that has the fewest."""

    def share(self, state: jax.Array, context: Context) -> jax.Array:
        t, readings = context.tuning, jnp.min(_readings_on_front(context)).astype(jnp.float32)
        affordable = state < t.replicate_share * (context.points - t.opening)
        wanted = readings < t.replicate_depth * jnp.sqrt(context.points)
        return jnp.where(affordable & wanted, jnp.float32(jnp.inf), 0)

    def propose(
        self, seed: jax.Array, state: jax.Array, context: Context, usage: Usage
    ) -> tuple[Offer, jax.Array, Usage]:
        points = context.archive.entries.point
        place = first_least(_readings_on_front(context), points.outcome.value)
        return Offer.of(points.x[place], jnp.ones((), bool)), state + 1, usage


def _readings_on_front(context: Context) -> jax.Array:
    """[m]: each row's count, or infinity if it is pending or behind the front."""
    rows, front = context.archive.entries, context.archive.front
    assert front is not None
    same = rows.fingerprint[:, None] == context.grid.fingerprint(front.points.x)[None]
    free = jnp.any(same & front.held[None], axis=1) & rows.told & ~rows.pending
    return jnp.where(free, rows.readings.astype(float), jnp.inf)
