"""The scheme of `auto`: one parent, five kinds of move, and no recent point asked for again."""

import dataclasses
import enum
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import only_if, pytree, select, static, take
from jaxdd.distances import Usage
from jaxdd.functions import Feasible, are_feasible
from jaxdd.mutations import Near, Uniform
from jaxdd.schemes._archive import Archive
from jaxdd.schemes._base import NOT_AIMED, Proposal, Scheme
from jaxdd.schemes._scored import Scored
from jaxdd.schemes.portfolio import cloud, leaps, one_slot
from jaxdd.schemes.portfolio.atlas import Atlas, Survey, Surveyor
from jaxdd.schemes.portfolio.cloud import Cloud
from jaxdd.schemes.portfolio.memory import Memory
from jaxdd.schemes.portfolio.shares import Ledger, choose
from jaxdd.space import Grid

_ATTEMPTS = 40


class Move(enum.IntEnum):
    ONE_SLOT = 0
    CLOUD = 1
    NEAR = 2
    LEAP = 3
    UNIFORM = 4


# What to try in turn while a kind's points are not new. Each plan calls the distance at most once.
_PLANS = np.array(
    [
        [*plan, *[Move.UNIFORM] * (6 - len(plan))]
        for plan in (
            [Move.ONE_SLOT, Move.NEAR],
            [Move.CLOUD] * 4 + [Move.NEAR],
            [Move.NEAR],
            [Move.LEAP],
            [],
        )
    ],
    np.int32,
)


@pytree
class Recipe:
    """The ingredients, as leaves, so that an ablation can leave one out without compiling.

    Attributes:
        shares: Each `Move`'s share of the evaluations before any has gained.
        entangled_shares: The same for a distance that does not split by slot.
        adaptivity: 1 if the shares follow the gains.
        plasticity: 1 if the cloud changes its shape.
        guidance: 1 if a regression guides the leaps of an entangled distance.
    """

    shares: tuple[Scalar, ...] = (0.35, 0.5, 0.07, 0.04, 0.04)
    entangled_shares: tuple[Scalar, ...] = (0.1, 0.01, 0.01, 1.0, 0.1)
    adaptivity: Scalar = 1.0
    plasticity: Scalar = 1.0
    guidance: Scalar = 1.0


@pytree
class AutoState:
    parent: Scored
    memory: Memory
    usage: Usage
    atlas: Atlas
    survey: Survey
    entangled: jax.Array
    ledger: Ledger
    trials: one_slot.Trials
    cloud: Cloud
    stride: leaps.Stride
    begun: jax.Array  # False until the first ask, whose points give way to the start


@pytree
class Note:
    """How a point came about."""

    move: jax.Array
    parent: Scored
    forecast: one_slot.Forecast
    asked: jax.Array
    reached: jax.Array
    cloud_start: jax.Array


@pytree
class Portfolio(Scheme[AutoState]):
    grid: Grid
    feasible: Feasible
    surveyor: Surveyor
    near: Near
    leaper: leaps.Leaper
    recipe: Recipe
    offspring: int = static()

    @property
    def searches(self) -> bool:
        return True

    @property
    def charted(self) -> Grid:
        """The grid as the atlas has it: one item a slot if the space is too large to map."""
        return self.surveyor.grid

    def init(self, key: jax.Array, x: jax.Array) -> AutoState:
        distance = self.near.distance
        stride, entangled, usage = leaps.size_up(key, self.grid, distance, Usage.start(distance, x))
        atlas, survey = self.surveyor.init()
        if self.charted != self.grid:
            atlas = Atlas(atlas.places, jnp.int32(self.grid.n))
        return AutoState(
            parent=Scored.unknown(x),
            memory=Memory.of(self.grid, x),
            usage=usage,
            atlas=atlas,
            survey=survey,
            entangled=entangled,
            ledger=Ledger.empty(len(Move)),
            trials=one_slot.init(self.charted),
            cloud=cloud.init(atlas, x),
            stride=stride,
            begun=jnp.zeros((), bool),
        )

    def ask(self, key: jax.Array, state: AutoState, archive: Archive) -> tuple[Proposal, AutoState]:
        seed, atlas, parent = bits.seed_from(key), state.atlas, state.parent
        started = only_if(
            atlas.ready & cloud.is_spent(state.cloud),
            lambda: cloud.start(bits.fork(seed, 0), state.cloud, self.charted, atlas, parent),
            state.cloud,
        )

        def one(state: AutoState, row: jax.Array) -> tuple[AutoState, Any]:
            y, state, note = self._new_point(bits.fork(seed, row + 2), state)
            return state, (y, note)

        rows = jnp.arange(self.offspring, dtype=jnp.int32)
        state, (y, notes) = jax.lax.scan(one, dataclasses.replace(state, cloud=started), rows)
        atlas, survey, usage = self.surveyor.advance(
            bits.fork(seed, 1), atlas, state.survey, state.usage, parent.x
        )
        begun = jnp.ones((), bool)
        state = dataclasses.replace(state, atlas=atlas, survey=survey, usage=usage, begun=begun)
        asked = jnp.where(notes.move == Move.LEAP.value, notes.asked, NOT_AIMED)
        return Proposal(y, notes, parent, asked), state

    def tell(
        self,
        state: AutoState,
        archive: Archive,
        rows: Scored,
        valid: jax.Array,
        proposal: Proposal | None,
        own: jax.Array,
    ) -> AutoState:
        def one(state: AutoState, row: jax.Array) -> tuple[AutoState, None]:
            point, counts = take(rows, row), valid[row]
            memory = state.memory.add_outcome(point, counts)
            if proposal is None:
                memory = memory.add_point(self.grid, point.x, counts)
            else:
                state = self._learn(state, point, take(proposal.detail, row), counts & own)
            parent = state.parent.succeeded_by(take(point, None), counts[None])
            trials = one_slot.age(state.trials, state.atlas, state.parent.x, parent.x)
            return dataclasses.replace(state, parent=parent, trials=trials, memory=memory), None

        return jax.lax.scan(one, state, jnp.arange(len(valid), dtype=jnp.int32))[0]

    def diagnostics(self, state: AutoState) -> dict[str, jax.Array]:
        moves = {f"{move.name.lower()}_turns": state.ledger.spent[move.value] for move in Move}
        return moves | {"entangled": state.entangled}

    def _shares(self, state: AutoState) -> jax.Array:
        """float32[kinds]: how often each kind of move is to be used now."""
        recipe, ready = self.recipe, state.atlas.ready
        prior = jnp.where(
            state.entangled, jnp.float32(recipe.entangled_shares), jnp.float32(recipe.shares)
        )
        additive = one_slot.looks_additive(state.trials).astype(jnp.float32)
        # The cloud is slow to start, and unordered slots have no middle for it to start from.
        warm = jnp.minimum(0.25 + state.ledger.evaluations / 667, 1)
        surveyed = state.atlas.surveyed.astype(jnp.float32) / self.grid.n
        one_slot_suits = (1 + 3 * additive) * jnp.where(ready, 1, surveyed**2)
        suited = jnp.float32([one_slot_suits, 0.03 if self.grid.unordered else warm, 1, 1, 1])
        # The survey and a leap together would make too many distance calls.
        possible = [
            (ready | (state.ledger.evaluations >= 10)) & (self.charted == self.grid),
            jnp.any(state.cloud.frame.live > 0),
            state.begun,
            ready & state.begun,
            True,
        ]
        favour = state.ledger.favour() ** jnp.float32(recipe.adaptivity)
        return jnp.where(jnp.array(possible), prior * suited * favour + 1e-30, 0)

    def _new_point(self, seed: jax.Array, state: AutoState) -> tuple[jax.Array, AutoState, Note]:
        """Choose a kind of move, and propose until a point is feasible and new."""
        kind = choose(bits.fork(seed, 0), self._shares(state))

        def attempt(carry: Any) -> Any:
            turn, repeats, _, _, note, usage = carry
            move = jnp.asarray(_PLANS)[kind, jnp.minimum(turn, _PLANS.shape[1] - 1)]
            note = dataclasses.replace(note, move=move)
            y, note, usage = self._propose(bits.fork(seed, turn + 1), state, usage, note, repeats)
            # Only a repeat calls for a bolder try: bold ones are the least often feasible.
            new = state.memory.is_new(self.grid, y)
            usable = new & are_feasible(self.feasible, y[None])[0]
            return turn + 1, repeats + (~new).astype(jnp.float32), usable, y, note, usage

        blank = Note(
            kind,
            state.parent,
            one_slot.Forecast.blank(),
            jnp.float32(0),
            jnp.float32(0),
            state.cloud.starts,
        )
        start = (
            jnp.int32(0),
            jnp.float32(0),
            jnp.zeros((), bool),
            state.parent.x,
            blank,
            state.usage,
        )
        *_, y, note, usage = jax.lax.while_loop(
            lambda carry: ~carry[2] & (carry[0] < _ATTEMPTS), attempt, start
        )
        found = note.move == kind
        state = dataclasses.replace(
            state,
            memory=state.memory.add_point(self.grid, y, state.begun),
            usage=usage,
            ledger=select(found, state.ledger, state.ledger.charge(kind)),
            trials=one_slot.visit(state.trials, note.forecast, kind == Move.ONE_SLOT.value),
            cloud=cloud.visit(state.cloud, kind == Move.CLOUD.value, found),
        )
        return y, state, note

    def _propose(
        self, seed: jax.Array, state: AutoState, usage: Usage, note: Note, retry: jax.Array
    ) -> tuple[jax.Array, Note, Usage]:
        grid, x, key = self.grid, state.parent.x, bits.as_key(seed)
        # Mostly one slot or two, with a heavy tail that gets out of any trap in the end.
        tail = jax.lax.rsqrt(1 - bits.unit(bits.words(bits.fork(seed, -1), ())))
        rate = jnp.minimum((tail / 2 + (retry / 8) ** 3) / grid.n_free, 0.5)

        def one_slot_move() -> tuple[jax.Array, Note, Usage]:
            forecast = one_slot.propose(seed, state.trials, self.charted, state.atlas, x)
            y = grid.put(x, forecast.slot, forecast.item)
            return y, dataclasses.replace(note, forecast=forecast), usage

        def cloud_move() -> tuple[jax.Array, Note, Usage]:
            return cloud.sample(seed, state.cloud, self.charted, state.atlas, x, retry), note, usage

        def near_move() -> tuple[jax.Array, Note, Usage]:
            y, spent, _ = dataclasses.replace(self.near, rate=rate).sample(key, usage, x)
            return y, note, spent

        def leap() -> tuple[jax.Array, Note, Usage]:
            memory, step = state.memory, state.stride.sample(bits.fork(seed, -2))
            is_open = memory.predicate(grid, self.feasible, x)
            guided = state.entangled & memory.is_full & (self.recipe.guidance > 0)
            y, reached, spent = self.leaper.leap(
                seed, usage, x, step, is_open, memory.outcomes, guided
            )
            return y, dataclasses.replace(note, asked=step, reached=reached), spent

        def uniform_move() -> tuple[jax.Array, Note, Usage]:
            return Uniform(grid, rate).sample(key, None, x)[0], note, usage

        return jax.lax.switch(note.move, [one_slot_move, cloud_move, near_move, leap, uniform_move])

    def _learn(self, state: AutoState, point: Scored, note: Note, counts: jax.Array) -> AutoState:
        def was(move: Move) -> jax.Array:
            return counts & (note.move == move.value)

        origin, change = note.parent.x[note.forecast.slot], _change(note.parent, point)
        trials = one_slot.learn(state.trials, note.forecast, origin, change.astype(jnp.float32))
        stride = state.stride.learn(note.reached, point.beats(note.parent))
        sampled = was(Move.CLOUD) & (note.cloud_start == state.cloud.starts)
        drifted = cloud.learn(
            state.cloud, self.charted, state.atlas, point, sampled, self.recipe.plasticity
        )

        # A cloud that trails the parent earns part of its own gain: more, the nearer it has come
        # and the longer the run has been, since it may then have the time to catch up.
        own = -_change(state.cloud.best, drifted.best)
        behind = jnp.maximum(_change(state.parent, drifted.best), 0)
        behind *= 0.1 + 1000 / (1 + state.ledger.evaluations.astype(behind.dtype))
        earned = jnp.where((own > 0) & (own < jnp.inf), own * (own / (own + behind)), 0)
        gain = jnp.maximum(-_change(state.parent, point), earned)
        ledger = state.ledger.enter(note.move, gain, real=point.beats(state.parent))
        return dataclasses.replace(
            state,
            trials=select(was(Move.ONE_SLOT) & ~note.parent.outcome.failed, trials, state.trials),
            stride=select(was(Move.LEAP), stride, state.stride),
            cloud=drifted,
            ledger=select(counts, ledger, state.ledger),
        )


def _change(before: Scored, after: Scored) -> jax.Array:
    """How much worse `after` is: in violation while `before` has any, else in value. Never NaN."""
    old, new = before.outcome, after.outcome
    by_value = jnp.where(new.violation > old.violation, jnp.inf, new.value - old.value)
    by_violation = (old.violation > 0) & (new.violation != old.violation)
    change = jnp.where(by_violation, new.violation - old.violation, by_value)
    change = jnp.where(new.failed, jnp.inf, jnp.where(old.failed, -jnp.inf, change))
    return jnp.where(jnp.isnan(change), 0, change)
