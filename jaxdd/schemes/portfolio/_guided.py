"""The move that follows the model's advice."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.checks import Scalar
from jaxdd.distances import Usage
from jaxdd.schemes.portfolio._geometry import is_arranged
from jaxdd.schemes.portfolio._move import Context, Move, Offer
from jaxdd.schemes.portfolio._neighbours import neighbours

_LEADERS = 4  # the candidates from which a round of the search sets out


class Guided(Move):
    """The point with the highest expected improvement that a local search of the model finds.

    The first round scores neighbours of good points in the archive. Each later one scores
    neighbours of the best candidates so far.
    """

    name = "guided"

    def share(self, state: None, context: Context) -> Scalar:
        t, held = context.tuning, context.model.effort.rows
        if is_arranged(context.grid):  # for which no other move learns anything
            return t.guided_share
        # The other moves remember more, once the archive overflows or if there are many slots.
        overflow = (context.points / held) ** t.guided_fade
        # If nothing says which items are alike, the model must see each item to know of it.
        items = jnp.where(
            context.geometry.relates_items(context.grid), 0, np.float32(context.grid.mean_size)
        )
        need = jnp.maximum(t.guided_need, items)
        each = held / context.grid.n_free
        capacity = jnp.minimum(each / need, 1) ** 2 * jnp.minimum(each / t.guided_least, 1) ** 3
        # With few evaluations the gains are mostly luck, and must not take its turns away.
        # Where slots have many items, though, one-slot moves soon teach what it cannot.
        lead = jnp.where(context.grid.mean_size > t.few_items, t.guided_lead, np.float32(np.inf))
        is_early = (context.points < jnp.minimum(lead, held / 4)) & (items <= t.guided_need)
        early = jnp.where(is_early, t.guided_head_start, 1)
        floor = t.front_guided_floor if context.archive.is_trade_off else t.guided_floor
        return floor + t.guided_share * early * capacity / (1 + overflow)

    @property
    def needs_model(self) -> bool:
        return True

    def propose(
        self, seed: jax.Array, state: None, context: Context, usage: Usage
    ) -> tuple[Offer, None, Usage]:
        model, posterior, t = context.model, context.posterior, context.tuning
        assert posterior is not None
        count = model.effort.candidates

        def search(carry: Any, stream: jax.Array) -> Any:
            leaders, merits, usage = carry
            rank, more = bits.unit(bits.words(bits.fork(stream, 0), (2, count)))
            origins = leaders[(_LEADERS * rank**3).astype(jnp.int32)]
            changes = 1 + (more < t.second_change).astype(jnp.int32)
            rows = neighbours(stream, context, origins, changes, 2, 2 * count)
            merit, usage = model.merit(posterior, context.geometry, rows, usage)
            merit = jnp.where(context.is_open(rows), jnp.nan_to_num(merit, nan=-1e30), -jnp.inf)
            merits, best = jax.lax.top_k(jnp.concatenate([merits, merit]), _LEADERS)
            return (jnp.concatenate([leaders, rows])[best], merits, usage), None

        leaders = posterior.x[jax.lax.top_k(-posterior.fitted, _LEADERS)[1]]
        start = leaders, jnp.full(_LEADERS, -jnp.inf, jnp.float32), usage
        streams = bits.words(seed, (model.effort.rounds, 2))
        (leaders, merits, usage), _ = jax.lax.scan(search, start, streams)
        return Offer.of(leaders[0], merits[0] > -jnp.inf), state, usage
