"""The scheme of `auto`: moves take turns by what they have gained, around one parent and model."""

import dataclasses
from typing import Any, Self

import jax
import jax.numpy as jnp

from jaxdd._core import bits
from jaxdd._core.pytree import pytree, scan_rows, select, static, take
from jaxdd.distances import Distance, Usage
from jaxdd.functions import Feasible
from jaxdd.goals import Goals
from jaxdd.models import Survey
from jaxdd.schemes._archive import Archive, ArchiveSize
from jaxdd.schemes._base import Proposal, Scheme
from jaxdd.schemes._scored import Scored
from jaxdd.schemes.portfolio._cloud import Cloud
from jaxdd.schemes.portfolio._geometry import Geometry, shared_geometry
from jaxdd.schemes.portfolio._goal_model import GoalModel
from jaxdd.schemes.portfolio._guided import Guided
from jaxdd.schemes.portfolio._leap import Leap
from jaxdd.schemes.portfolio._model import Model, ModelState
from jaxdd.schemes.portfolio._move import Context, Feedback, Move, Offer, worsening
from jaxdd.schemes.portfolio._neighbours import Neighbour
from jaxdd.schemes.portfolio._one_slot import OneSlot
from jaxdd.schemes.portfolio._replicate import Confirm, Replicate
from jaxdd.schemes.portfolio._seen import Seen
from jaxdd.schemes.portfolio._settings import EFFORTS, Effort, Tuning
from jaxdd.schemes.portfolio._shares import Gains, choose
from jaxdd.schemes.portfolio._spread import Spread
from jaxdd.schemes.portfolio._steady import SteadyCloud
from jaxdd.schemes.portfolio._turn import Draft, take_turn
from jaxdd.solvers import Solver
from jaxdd.space import Grid

_KINDS = (Spread, Replicate, Guided, OneSlot, Cloud, Leap, Neighbour)
_MOST_TRIES = 6  # of a leap


@pytree
class PortfolioState:
    parent: Scored
    geometry: Geometry | None  # unless all runs share one
    model: ModelState
    moves: tuple[Any, ...]
    gains: Gains
    seen: Seen
    usage: Usage


@pytree
class Origin:
    """How a point came about: by which move, from which parent, and with each move's memo."""

    move: jax.Array
    parent: Scored
    memos: tuple[Any, ...]


@pytree
class Portfolio(Scheme[PortfolioState]):
    """A space gets only the moves that suit it and its distance, so no other is compiled.

    Attributes:
        solver: The inner search of the leaps, or None for no leaps.
        shared: A built-in distance's geometry, and the calls that it took. It is found once, so
            that runs need no copy of their own.
        wants_leaps: Whether they get a fair share even if the distance is not entangled.
        effort: None until it is known whether the objective is costly.
        most_calls: Of the distance, for each point asked. None stands for the effort's default.
    """

    grid: Grid
    distance: Distance
    feasible: Feasible
    solver: Solver | None
    tuning: Tuning
    wants_leaps: bool = static()
    offspring: int = static()
    effort: Effort | None = static()
    most_calls: int | None = static()
    noisy: bool = static(default=False)
    goals: Goals | None = static(default=None)
    shared: tuple[Geometry, Usage] | None = None

    def prepared(self) -> Self:
        if self.shared or not self._survey.is_free:
            return self
        return dataclasses.replace(self, shared=shared_geometry(self.grid, self.distance))

    def suited_to(self, costly: bool, noisy: bool, goals: Goals | None = None) -> Self:
        effort, tuning = self.effort or EFFORTS["high" if costly else "low"], self.tuning
        if noisy:
            tuning = dataclasses.replace(tuning, noise=tuning.noise_if_noisy)
        return dataclasses.replace(self, effort=effort, tuning=tuning, noisy=noisy, goals=goals)

    @property
    def searches(self) -> bool:
        return True

    @property
    def has_many_kernels(self) -> bool:
        return True

    @property
    def archive_size(self) -> ArchiveSize:
        effort = self._model.effort
        return ArchiveSize(effort.best, effort.latest)

    def init(self, key: jax.Array, x: jax.Array) -> PortfolioState:
        landmarks = self._model.effort.landmarks
        geometry, usage = self.shared or Geometry.probe(key, self.grid, self._survey, landmarks, x)
        state = PortfolioState(
            parent=Scored.unknown(x),
            geometry=None if self.shared else geometry,
            model=self._model.init(geometry, x),
            moves=(),
            gains=Gains.empty(len(self._moves)),
            seen=Seen.empty().add(self.grid.fingerprint(x)),
            usage=usage,
        )
        context = self._context(state, Archive.empty(self.archive_size, x, self.goals))
        return dataclasses.replace(state, moves=tuple(m.init(context) for m in self._moves))

    def ask(
        self, key: jax.Array, state: PortfolioState, archive: Archive
    ) -> tuple[Proposal, PortfolioState]:
        def one(carry: tuple[PortfolioState, Archive], seed: jax.Array) -> Any:
            state, archive = carry
            offer, origin, state = self._new_point(seed, state, archive)
            if self.offspring > 1:  # so that the points of a batch know of each other
                archive = archive.expect(self.grid, offer.x[None], offer.found[None])
            return (state, archive), (offer.x, offer.asked, origin)

        seed = bits.seed_from(key)
        if state.geometry is not None:
            geometry, usage = state.geometry.survey_on(
                seed, self._survey, state.usage, state.parent.x
            )
            state = dataclasses.replace(state, geometry=geometry, usage=usage)
        seeds = bits.words(seed, (self.offspring, 2))
        (state, _), (x, asked, origins) = scan_rows(one, (state, archive), seeds)
        return Proposal(x, origins, state.parent, asked), state

    def skip(self, before: PortfolioState, after: PortfolioState) -> PortfolioState:
        return dataclasses.replace(after, seen=before.seen)

    def rehearsed(self, before: PortfolioState, after: PortfolioState) -> PortfolioState:
        return dataclasses.replace(before, model=after.model, geometry=after.geometry)

    def tell(
        self,
        state: PortfolioState,
        archive: Archive,
        rows: Scored,
        valid: jax.Array,
        proposal: Proposal | None,
        own: jax.Array,
    ) -> PortfolioState:
        def one(state: PortfolioState, row: Any) -> tuple[PortfolioState, None]:
            point, counts, origin = row
            if origin is None:
                state = self._remember(state, point.x, counts)
            else:
                state = self._learn(state, archive, point, origin, counts & own)
            parent = state.parent.succeeded_by(take(point, None), counts[None])
            return dataclasses.replace(state, parent=parent), None

        state, _ = scan_rows(one, state, (rows, valid, proposal and proposal.detail))
        if self.noisy:  # a parent that was only lucky loses its place as its mean settles
            best = take(
                archive.entries.point, archive.estimate(self.tuning.replicate_caution).place
            )
            parent = select(best.outcome.failed, state.parent, best)
            state = dataclasses.replace(state, parent=parent)
        return state

    def moved_to(self, state: PortfolioState, parent: Scored) -> PortfolioState:
        return dataclasses.replace(state, parent=parent)

    def diagnostics(self, state: PortfolioState) -> dict[str, jax.Array]:
        turns = {f"{kind.name}_turns": jnp.zeros(()) for kind in _KINDS}  # the same for any space
        turns |= {f"{move.name}_turns": state.gains.spent[i] for i, move in enumerate(self._moves)}
        return turns | {"entangled": self._geometry(state).entangled}

    @property
    def _calls(self) -> int:
        return self.most_calls or (self.effort or EFFORTS["low"]).calls

    @property
    def _survey(self) -> Survey:
        """It has half of the calls, and the model the other half."""
        return Survey.within(self.grid, self.distance, self._calls // 2)

    @property
    def _model(self) -> Model:
        calls = 0 if self._survey.is_free else self._calls // 2
        effort = (self.effort or EFFORTS["low"]).within(calls)
        if self.goals and (self.goals.is_trade_off or self.goals.limits):
            return GoalModel(self.grid, self.distance, self.tuning, effort, self.goals)
        return Model(self.grid, self.distance, self.tuning, effort)

    @property
    def _moves(self) -> tuple[Move, ...]:
        grid, effort = self.grid, self._model.effort
        several = self.goals is not None and self.goals.is_trade_off
        again, cloud = (Confirm(), SteadyCloud()) if several else (Replicate(), Cloud())
        moves = [Spread(), *([again] if self.noisy else []), Guided()]
        moves += [OneSlot()] if OneSlot.slots(grid).any() else []
        moves += [cloud] if Cloud.slots(grid).any() else []
        if self.solver is not None:
            spare = self._calls - effort.refreshes * effort.rows if effort.refreshes else 0
            tries = spare // (self.solver.most_calls + effort.rows)
            moves.append(Leap(self.solver, max(1, min(tries, _MOST_TRIES)), self.wants_leaps))
        return (*moves, Neighbour())

    def _geometry(self, state: PortfolioState) -> Geometry:
        geometry = self.shared[0] if self.shared else state.geometry
        assert geometry is not None
        return geometry

    def _context(self, state: PortfolioState, archive: Archive) -> Context:
        geometry = self._geometry(state)
        return Context(self._model, self.feasible, geometry, archive, state.parent, state.seen)

    def _new_point(
        self, seed: jax.Array, state: PortfolioState, archive: Archive
    ) -> tuple[Offer, Origin, PortfolioState]:
        """Draw the move whose turn it is, and let it propose."""
        moves, context = self._moves, self._context(state, archive)
        pairs = zip(moves, state.moves, strict=True)
        shares = jnp.stack([move.share(own, context) for move, own in pairs])
        turn = choose(seed, shares * state.gains.favour(self.tuning))
        draft = Draft.blank(moves, state.parent.x, state.moves, state.model, state.usage)
        draft = take_turn(bits.words(seed[::-1], (2,)), moves, turn, context, draft)
        offer, maker = draft.offer, draft.maker
        gains = select(maker == turn, state.gains, state.gains.charge(self.tuning, turn))
        state = dataclasses.replace(
            self._remember(state, offer.x),
            model=draft.model,
            moves=draft.states,
            gains=gains,
            usage=draft.usage,
        )
        return offer, Origin(maker, state.parent, draft.memos), state

    def _remember(
        self, state: PortfolioState, x: jax.Array, counts: jax.Array | bool = True
    ) -> PortfolioState:
        return dataclasses.replace(state, seen=state.seen.add(self.grid.fingerprint(x), counts))

    def _learn(
        self,
        state: PortfolioState,
        archive: Archive,
        point: Scored,
        origin: Origin,
        counts: jax.Array,
    ) -> PortfolioState:
        context, states = self._context(state, archive), []
        gain = -worsening(state.parent, point)
        for index, (move, own) in enumerate(zip(self._moves, state.moves, strict=True)):
            result = Feedback(
                point, origin.parent, origin.memos[index], counts & (origin.move == index)
            )
            own, claimed = move.learn(own, context, result)
            gain = jnp.maximum(gain, claimed)
            states.append(own)
        gains = state.gains.enter(self.tuning, origin.move, gain, real=point.beats(state.parent))
        return dataclasses.replace(
            state, moves=tuple(states), gains=select(counts, gains, state.gains)
        )
