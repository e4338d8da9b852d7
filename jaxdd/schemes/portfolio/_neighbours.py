"""Moves that change a few slots: blindly, or as the model advises."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.checks import Scalar
from jaxdd.distances import Usage
from jaxdd.models import log_expected_gain
from jaxdd.schemes.portfolio._geometry import is_permutation, rearrange
from jaxdd.schemes.portfolio._move import Context, Move, Offer

_TRIES = 24  # of a blind move, each bolder than the last
_UNIFORM_TRIES = 8
_MOST_CHANGES = 6
_LEADERS = 4  # the candidates from which a round of the guided search sets out


def neighbours(
    seed: jax.Array, context: Context, rows: jax.Array, changes: jax.Array, most: int, draws: int
) -> jax.Array:
    """int32[m, n]: each of rows [m, n] after its number of `changes` [m], which is at most `most`.

    A change gives a random slot the nearest of some random items. How many is log-uniform up to
    `draws`, so all scales are tried, from the closest neighbour to any item at all.
    """
    grid, geometry = context.grid, context.geometry
    draws = min(draws, max(max(grid.sizes) // 2, 1))
    odds = jnp.cumsum(geometry.kinds)

    def change(rows: jax.Array, given: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
        turn, words = given
        slots, (reach, kind) = grid.random_slot(words[:, 0]), bits.unit(words[:, 1:3]).T
        held = jnp.take_along_axis(rows, slots[:, None], axis=1)
        sizes = jnp.asarray(grid.cardinalities)[slots][:, None]
        items = (held + 1 + bits.below(words[:, 3:], sizes - 1)) % sizes
        gaps = geometry.gaps(context.model.distance, rows[0], slots, held[:, 0], items)
        counts = jnp.minimum(sizes.astype(jnp.float32) / 2, draws) ** reach[:, None]
        drawn = np.arange(draws, dtype=np.float32)[None] < jnp.round(counts)
        nearest = jnp.argmin(jnp.where(drawn, gaps, jnp.inf), axis=1, keepdims=True)
        items = jnp.take_along_axis(items, nearest, axis=1)[:, 0]
        kinds = jnp.sum(odds[None, :2] < odds[2] * kind[:, None], axis=1)
        changed = jax.vmap(lambda *given: rearrange(grid, *given))(rows, slots, items, kinds)
        return jnp.where((turn < changes)[:, None], changed, rows), None

    words = bits.words(seed, (most, len(rows), 3 + draws))
    return jax.lax.scan(change, rows, (jnp.arange(most, dtype=jnp.int32), words))[0]


class Neighbour(Move):
    """A neighbour of the parent. It also stands in for any move that finds no new point."""

    name = "neighbour"

    def share(self, state: None, context: Context) -> Scalar:
        return context.tuning.neighbour_share

    def propose(
        self, seed: jax.Array, state: None, context: Context, usage: Usage
    ) -> tuple[Offer, None, Usage]:
        # Mostly one change, with a heavy tail that gets out of traps.
        tail = jax.lax.rsqrt(1 - bits.unit(bits.words(bits.fork(seed, 0), (_TRIES,))))
        bolder = _MOST_CHANGES * np.linspace(0, 1, _TRIES, dtype=np.float32) ** 4
        rows = jnp.tile(context.parent.x, (_TRIES, 1))
        rows = neighbours(seed, context, rows, (tail + bolder).astype(jnp.int32), _MOST_CHANGES, 32)
        # In a small space, all that is near the parent may have been tried.
        anywhere = context.grid.sample(bits.as_key(bits.fork(seed, 1)), (_UNIFORM_TRIES,))
        return Offer.of(*context.first_open(jnp.concatenate([rows, anywhere]))), state, usage


class Guided(Move):
    """The point with the highest expected improvement that a local search of the model finds.

    The first round scores neighbours of good points in the archive. Each later one scores
    neighbours of the best candidates so far.
    """

    name = "guided"

    def share(self, state: None, context: Context) -> Scalar:
        t, held = context.tuning, context.model.effort.rows
        if is_permutation(context.grid):  # for which no other move learns anything
            return t.guided_share
        # The other moves remember more, once the archive overflows or if there are many slots.
        overflow = (context.points / held) ** t.guided_fade
        # If nothing says which items are alike, the model must see each item to know of it.
        items = context.grid.cardinalities[context.grid.free].sum() / context.grid.n_free
        need = jnp.where(
            context.geometry.relates_items,
            t.guided_need,
            jnp.maximum(t.guided_need, np.float32(items)),
        )
        capacity = jnp.minimum(held / context.grid.n_free / need, 1) ** 2
        return t.guided_floor + t.guided_share * capacity / (1 + overflow)

    def needs_model(self, context: Context) -> bool:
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
            mean, spread, usage = model.predict(posterior, context.geometry, rows, usage)
            merit = log_expected_gain(posterior.bar - mean, t.boldness * spread)
            merit = jnp.where(context.is_open(rows), jnp.nan_to_num(merit, nan=-1e30), -jnp.inf)
            merits, best = jax.lax.top_k(jnp.concatenate([merits, merit]), _LEADERS)
            return (jnp.concatenate([leaders, rows])[best], merits, usage), None

        leaders = posterior.x[jax.lax.top_k(-posterior.fitted, _LEADERS)[1]]
        start = leaders, jnp.full(_LEADERS, -jnp.inf, jnp.float32), usage
        streams = bits.words(seed, (model.effort.rounds, 2))
        (leaders, merits, usage), _ = jax.lax.scan(search, start, streams)
        return Offer.of(leaders[0], merits[0] > -jnp.inf), state, usage
