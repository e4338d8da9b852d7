"""One-slot moves, chosen for their expected gain under a model of that slot's effect.

How rough the effects are, and how fast they drift, is left to a panel of models: the one that has
lately predicted best decides.
"""

import dataclasses

import jax
import jax.numpy as jnp
from jax.scipy.stats import norm

from jaxdd._core import bits
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree, select, take
from jaxdd.distances import Usage
from jaxdd.models import Atlas, listed_items
from jaxdd.schemes.portfolio._effects import MODELS, Effect, rescale
from jaxdd.schemes.portfolio._move import Context, Feedback, Move, Offer, worsening
from jaxdd.space import Grid

_MEMORY = 24  # moves in a slot
_RETRY_AFTER = 0.03  # the drift after which an item is worth another try
_FIRST_MODEL = 4  # middling in roughness and drift


@pytree
class Trials:
    """What was tried in each slot. Times are readings of the slot's clock.

    A clock advances by the squared distance that the *other* slots move.
    """

    moves: jax.Array  # int32[n, m, 2], from and to
    changes: jax.Array  # [n, m]
    ages: jax.Array  # [n, m]
    count: jax.Array  # [n]
    clock: jax.Array  # [n]
    last_tried: jax.Array  # [n, c]
    promise: jax.Array  # [n], the gain to be expected
    waited: jax.Array  # [n]
    evidence: jax.Array  # [models]
    parent: jax.Array  # [n], as the clocks last saw it


@pytree
class Forecast:
    """A move, and what each model of the panel expects of it."""

    slot: jax.Array
    item: jax.Array
    mean: jax.Array
    spread: jax.Array  # 0 while there is too little to go on
    promise: jax.Array

    @staticmethod
    def blank() -> "Forecast":
        nothing = jnp.zeros(len(MODELS), jnp.float32)
        return Forecast(jnp.int32(0), jnp.int32(0), nothing, nothing, jnp.float32(0))


class OneSlot(Move):
    """The most promising change of one slot of the parent."""

    name = "one_slot"

    def init(self, context: Context) -> tuple[Trials, Forecast]:
        return _no_trials(context.grid, context.parent.x), Forecast.blank()

    def share(self, state: Trials, context: Context) -> jax.Array:
        t, geometry = context.tuning, context.geometry
        # While a model without drift leads, each slot can be settled on its own.
        additive = jnp.asarray(MODELS[:, 2] == MODELS[:, 2].min())[jnp.argmax(state.evidence)]
        surveyed = geometry.atlas.surveyed.astype(jnp.float32) / context.grid.n
        share = t.one_slot_share * jnp.where(geometry.entangled, t.entangled_discount, 1)
        return share * jnp.where(additive, 4 * surveyed**2, surveyed**2)

    def propose(
        self, seed: jax.Array, state: Trials, context: Context, usage: Usage
    ) -> tuple[Offer, Trials, Usage]:
        grid, x = context.grid, context.parent.x
        move = _best_change(seed, state, grid, context.geometry.atlas, x)
        y = grid.put(x, move.slot, move.item)
        return Offer.of(*context.first_open(y[None]), move), _visit(state, move), usage

    def learn(self, state: Trials, context: Context, result: Feedback) -> tuple[Trials, Scalar]:
        point, old, move = result.point, result.parent, result.memo
        learnt = _record(state, move, old.x[move.slot], worsening(old, point).astype(jnp.float32))
        state = select(result.mine & ~old.outcome.failed, learnt, state)
        parent = jnp.where(context.parent.beats(point), context.parent.x, point.x)
        return _age(state, context.geometry.atlas, parent), 0.0


def _no_trials(grid: Grid, x: jax.Array) -> Trials:
    n, zeros = grid.n, jnp.zeros((grid.n, _MEMORY), jnp.float32)
    return Trials(
        jnp.zeros((n, _MEMORY, 2), jnp.int32),
        zeros,
        zeros,
        jnp.zeros(n, jnp.int32),
        zeros[:, 0],
        jnp.full((n, max(grid.sizes)), -jnp.inf, jnp.float32),
        zeros[:, 0],
        zeros[:, 0] + 1,
        jnp.zeros(len(MODELS), jnp.float32).at[_FIRST_MODEL].set(1),
        x,
    )


def _best_change(
    seed: jax.Array, trials: Trials, grid: Grid, atlas: Atlas, x: jax.Array
) -> Forecast:
    """The most promising change of the slot of x [n] whose turn it is."""
    slot = _next_slot(bits.fork(seed, 0), trials, grid, atlas)
    places, here, informed = atlas.places[slot], x[slot], trials.count[slot] >= 2
    items = jnp.arange(places.shape[1], dtype=jnp.int32)
    known = jnp.arange(_MEMORY, dtype=jnp.int32) < trials.count[slot]
    changes, unit = rescale(trials.changes[slot], known)
    panel = jax.vmap(
        lambda model: Effect.fit(
            model, places, trials.moves[slot], changes, trials.ages[slot], known
        )
    )(jnp.asarray(MODELS))
    leader = take(panel, jnp.argmax(trials.evidence))
    mean, spread = leader.predict(places, here, items)
    z = -mean / spread
    # The expected improvement, with a tail that still ranks the hopeless items.
    gain = spread * jnp.maximum(z * norm.cdf(z) + norm.pdf(z), 1e-3 / (1 + z**2) ** 2)

    taken = grid.taken(x, slot)
    offered = jnp.asarray(listed_items(grid))[slot] & jnp.all(taken[:, None] != items[None], axis=0)
    since = trials.clock[slot] - trials.last_tried[slot]
    untried = offered & (leader.model[2] * since > _RETRY_AFTER)
    untried = jnp.where(jnp.any(untried), untried, offered)
    # Unless the model is sure of a gain, stay among the neighbours.
    close = _neighbourhood(bits.fork(seed, 1), places, here, untried)
    sure = (untried & (z > 0.5)) | ((since > 0) & (z > 2))
    sure &= offered & (trials.count[slot] >= 3)
    # Without data the model would always pick the item furthest away.
    blind = ~informed & jnp.all(close == untried)
    merit = jnp.where(close | sure, jnp.where(blind, 1, gain), -1)
    item = bits.pick(bits.fork(seed, 2), merit >= 0.999 * jnp.max(merit))
    item = jnp.where(offered[item], item, here)

    means, spreads = jax.vmap(lambda effect: effect.predict(places, here, item[None]))(panel)
    promise = jnp.max(jnp.where(untried | sure, gain, 0))
    spreads = jnp.where(informed, spreads[:, 0], 0)
    return Forecast(slot, item, means[:, 0] * unit, spreads * unit, promise * unit)


def _neighbourhood(
    seed: jax.Array, places: jax.Array, here: jax.Array, among: jax.Array
) -> jax.Array:
    """bool[c]: a log-uniform number of the items `among` that are nearest to `here`."""
    gaps = jnp.sum(jnp.square(places - places[:, here, None]), axis=0)
    # The nearest of a share q of the items has a rank of about 1/q, which saves sorting them.
    power = 0.15 + 0.85 * bits.unit(bits.words(bits.fork(seed, 0), ()))
    share = jnp.sum(among, dtype=jnp.float32) ** -power
    drawn = among & bits.chance(bits.words(seed, among.shape), share)
    return among & (gaps <= 1.5 * jnp.min(jnp.where(drawn, gaps, jnp.inf)))


def _visit(trials: Trials, move: Forecast) -> Trials:
    """Record a proposal at once, so that asks in a row differ even before any is told."""
    return dataclasses.replace(
        trials,
        last_tried=trials.last_tried.at[move.slot, move.item].set(trials.clock[move.slot]),
        promise=trials.promise.at[move.slot].multiply(0.5),
        waited=(trials.waited + 1).at[move.slot].set(1),
    )


def _record(trials: Trials, move: Forecast, origin: jax.Array, change: jax.Array) -> Trials:
    """Record that moving from the item `origin` changed the value by `change`."""
    slot = move.slot
    at = (slot, trials.count[slot] % _MEMORY)
    # A Student law with 3 degrees of freedom, so that one surprise does not decide.
    surprise = 2 * jnp.log1p(jnp.square((change - move.mean) / move.spread) / 3)
    score = -jnp.log(move.spread) - surprise
    score = jnp.where(jnp.all(jnp.isfinite(score)), jnp.maximum(score - jnp.max(score), -5), 0)
    won = jnp.where((change < 0) & (change > -jnp.inf), -change, 0)
    return dataclasses.replace(
        trials,
        moves=trials.moves.at[at].set(jnp.stack([origin, move.item])),
        changes=trials.changes.at[at].set(change),
        ages=trials.ages.at[at].set(0),
        count=trials.count.at[slot].add(1),
        last_tried=trials.last_tried.at[slot, origin].set(trials.clock[slot]),
        promise=trials.promise.at[slot].set(jnp.maximum(move.promise, won)),
        evidence=0.98 * trials.evidence + score,
    )


def _age(trials: Trials, atlas: Atlas, new: jax.Array) -> Trials:
    """Advance the clocks, now that the parent has moved to `new` [n]."""
    old = trials.parent
    moved = jnp.sum(jnp.square(atlas.locate(new) - atlas.locate(old)), axis=1)
    moved = jnp.where((old != new) & (moved == 0), 2, moved)  # as for two random items
    elsewhere = jnp.maximum(jnp.sum(moved) - moved, 0)
    # A gain by several slots at once can hide a loss in one, so their old items get another try.
    at = (jnp.arange(len(old), dtype=jnp.int32), old)
    doubtful = (old != new) & (jnp.sum(old != new, dtype=jnp.int32) > 1)
    return dataclasses.replace(
        trials,
        parent=new,
        ages=trials.ages + elsewhere[:, None],
        clock=trials.clock + elsewhere,
        last_tried=trials.last_tried.at[at].min(
            jnp.where(doubtful, -jnp.inf, jnp.float32(jnp.inf))
        ),
    )


def _next_slot(seed: jax.Array, trials: Trials, grid: Grid, atlas: Atlas) -> jax.Array:
    """Surveyed slots take turns, and promising ones come round sooner."""
    promise = trials.promise / jnp.maximum(jnp.max(trials.promise), 1e-30)
    promise = jnp.where(trials.count < 2, 1, promise + 0.003)
    luck = 1 + bits.unit(bits.words(seed, (grid.n,))) / 2
    surveyed = jnp.arange(grid.n, dtype=jnp.int32) < atlas.surveyed
    priority = jnp.where(surveyed & grid.free, trials.waited * promise**0.4 * luck, -1)
    return jnp.argmax(priority).astype(jnp.int32)
