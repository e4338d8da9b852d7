"""One-slot moves, chosen for their expected gain under a model of that slot's effect.

How rough the effects are, and how fast they drift, is left to a panel of models: the one that has
lately predicted best decides.
"""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree, take
from jaxdd.distances import Usage
from jaxdd.models import Atlas, expected_gain, listed_items, mapped_sizes
from jaxdd.schemes.portfolio._effects import MODELS, Effect, rescale
from jaxdd.schemes.portfolio._move import Context, Feedback, Move, Offer, worsening
from jaxdd.schemes.portfolio._settings import Tuning
from jaxdd.space import Grid, Role

_MEMORY = 24  # moves in a slot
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
    origin: jax.Array
    item: jax.Array
    mean: jax.Array
    spread: jax.Array  # 0 while there is too little to go on
    promise: jax.Array


class OneSlot(Move):
    """The most promising change of one slot of the parent."""

    name, is_frequent = "one_slot", True

    @staticmethod
    def slots(grid: Grid) -> np.ndarray:
        """bool[n]: those that it can change. No slot of a permutation can change alone."""
        return (mapped_sizes(grid) > 1) & grid.free & ~grid.has(Role.PLACE)

    def init(self, context: Context) -> Trials:
        return _no_trials(context.grid, context.parent.x)

    def blank_memo(self) -> Forecast:
        nothing = jnp.zeros(len(MODELS), jnp.float32)
        return Forecast(jnp.int32(0), jnp.int32(0), jnp.int32(0), nothing, nothing, jnp.float32(0))

    def share(self, state: Trials, context: Context) -> jax.Array:
        t, geometry = context.tuning, context.geometry
        # While a model without drift leads, each slot can be settled on its own.
        additive = jnp.asarray(MODELS[:, 2] == MODELS[:, 2].min())[jnp.argmax(state.evidence)]
        surveyed = geometry.atlas.surveyed.astype(jnp.float32) / context.grid.n
        share = t.one_slot_share * jnp.where(geometry.entangled, t.entangled_discount, 1)
        return share * surveyed**2 * jnp.where(additive, t.additive_boost, 1)

    def propose(
        self, seed: jax.Array, state: Trials, context: Context, usage: Usage
    ) -> tuple[Offer, Trials, Usage]:
        x = context.grid.align(context.parent.x, state.parent)  # so that a slot keeps its history
        move = _best_change(seed, state, context, x)
        y = context.grid.put(x, move.slot, move.item)
        return Offer.of(*context.first_open(y[None]), move), _visit(state, move), usage

    def learn(self, state: Trials, context: Context, result: Feedback) -> tuple[Trials, Scalar]:
        point, old, move = result.point, result.parent, result.memo
        change = worsening(old, point).astype(jnp.float32)
        counts = result.mine & ~old.outcome.failed
        state = _record(context.tuning, state, move, change, counts)
        parent = jnp.where(context.parent.beats(point), context.parent.x, point.x)
        return _age(state, context.grid, context.geometry.atlas, parent), 0.0


def _no_trials(grid: Grid, x: jax.Array) -> Trials:
    n, zeros = grid.n, jnp.zeros((grid.n, _MEMORY), jnp.float32)
    return Trials(
        jnp.zeros((n, _MEMORY, 2), jnp.int32),
        zeros,
        zeros,
        jnp.zeros(n, jnp.int32),
        zeros[:, 0],
        jnp.full((n, mapped_sizes(grid).max()), -jnp.inf, jnp.float32),
        zeros[:, 0],
        zeros[:, 0] + 1,
        jnp.zeros(len(MODELS), jnp.float32).at[_FIRST_MODEL].set(1),
        x,
    )


def _best_change(seed: jax.Array, trials: Trials, context: Context, x: jax.Array) -> Forecast:
    """The most promising change of the slot of the parent x [n] whose turn it is."""
    grid, atlas, t = context.grid, context.geometry.atlas, context.tuning
    for_slot, for_reach, for_item = bits.words(seed, (3, 2))
    slot = _next_slot(for_slot, trials, context)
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
    gain = spread * jnp.maximum(expected_gain(z), 1e-3 / (1 + z**2) ** 2)

    taken = grid.taken(x, slot)
    offered = jnp.asarray(listed_items(grid))[slot] & jnp.all(taken[:, None] != items[None], axis=0)
    since = trials.clock[slot] - trials.last_tried[slot]
    untried = offered & (leader.model[2] * since > t.retry_after)
    untried = jnp.where(jnp.any(untried), untried, offered)
    # Unless the model is sure of a gain, stay among the neighbours.
    close = _neighbourhood(for_reach, places, here, untried)
    sure = (untried & (z > t.sure)) | ((since > 0) & (z > t.sure_again))
    sure &= offered & (trials.count[slot] >= 3)
    # Without data the model would always pick the item furthest away.
    blind = ~informed & jnp.all(close == untried)
    merit = jnp.where(close | sure, jnp.where(blind, 1, gain), -1)
    item = bits.pick(for_item, merit >= 0.999 * jnp.max(merit))
    item = jnp.where(offered[item], item, here)

    means, spreads = jax.vmap(lambda effect: effect.predict(places, here, item[None]))(panel)
    promise = jnp.max(jnp.where(untried | sure, gain, 0))
    spreads = jnp.where(informed, spreads[:, 0], 0)
    return Forecast(slot, here, item, means[:, 0] * unit, spreads * unit, promise * unit)


def _neighbourhood(
    seed: jax.Array, places: jax.Array, here: jax.Array, among: jax.Array
) -> jax.Array:
    """bool[c]: a log-uniform number of the items `among` that are nearest to `here`."""
    gaps = jnp.sum(jnp.square(places - places[:, here, None]), axis=0)
    # The nearest of a share q of the items has a rank of about 1/q, which saves sorting them.
    power = 0.15 + 0.85 * bits.unit(seed[0])
    share = jnp.sum(among, dtype=jnp.float32) ** -power
    drawn = among & bits.chance(bits.words(seed, among.shape), share)
    return among & (gaps <= 1.5 * jnp.min(jnp.where(drawn, gaps, jnp.inf)))


def _visit(trials: Trials, move: Forecast) -> Trials:
    """Record a proposal at once, so that asks in a row differ even before any is told."""
    here = jnp.arange(len(trials.count), dtype=jnp.int32) == move.slot
    return dataclasses.replace(
        trials,
        last_tried=trials.last_tried.at[move.slot, move.item].set(trials.clock[move.slot]),
        promise=jnp.where(here, trials.promise / 2, trials.promise),
        waited=jnp.where(here, 1, trials.waited + 1),
    )


def _record(
    t: Tuning, trials: Trials, move: Forecast, change: jax.Array, counts: jax.Array
) -> Trials:
    """If it `counts`, record that the move changed the value by `change`."""
    slots = counts & (jnp.arange(len(trials.count), dtype=jnp.int32) == move.slot)
    at = slots[:, None] & (trials.count[:, None] % _MEMORY == np.arange(_MEMORY, dtype="i4")[None])
    # A Student law with 3 degrees of freedom, so that one surprise does not decide.
    surprise = 2 * jnp.log1p(jnp.square((change - move.mean) / move.spread) / 3)
    score = -jnp.log(move.spread) - surprise
    score = jnp.where(jnp.all(jnp.isfinite(score)), jnp.maximum(score - jnp.max(score), -5), 0)
    won = jnp.where((change < 0) & (change > -jnp.inf), -change, 0)
    return dataclasses.replace(
        trials,
        moves=jnp.where(
            at[..., None], jnp.stack([move.origin, move.item])[None, None], trials.moves
        ),
        changes=jnp.where(at, change, trials.changes),
        ages=jnp.where(at, 0, trials.ages),
        count=trials.count + slots.astype(jnp.int32),
        last_tried=trials.last_tried.at[move.slot, move.origin].max(
            jnp.where(counts, trials.clock[move.slot], -jnp.inf)
        ),
        promise=jnp.where(slots, jnp.maximum(move.promise, won), trials.promise),
        evidence=jnp.where(counts, t.evidence_fade * trials.evidence + score, trials.evidence),
    )


def _age(trials: Trials, grid: Grid, atlas: Atlas, new: jax.Array) -> Trials:
    """Advance the clocks, now that the parent has moved to `new` [n]."""
    old, new = trials.parent, grid.align(new, trials.parent)
    moved = jnp.sum(jnp.square(atlas.locate(grid, new) - atlas.locate(grid, old)), axis=1)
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


def _next_slot(seed: jax.Array, trials: Trials, context: Context) -> jax.Array:
    """Surveyed slots take turns, and promising ones come round sooner."""
    grid, atlas, power = context.grid, context.geometry.atlas, context.tuning.promise_power
    promise = trials.promise / jnp.maximum(jnp.max(trials.promise), 1e-30)
    promise = jnp.where(trials.count < 2, 1, promise + 0.003)
    luck = 1 + bits.unit(bits.words(seed, (grid.n,))) / 2
    surveyed = jnp.arange(grid.n, dtype=jnp.int32) < atlas.surveyed
    among = surveyed & (OneSlot.slots(grid) & grid.changeable(context.parent.x))
    priority = jnp.where(among, trials.waited * promise**power * luck, -1)
    return jnp.argmax(priority).astype(jnp.int32)
