"""The (μ+λ) scheme, whose population is the archive's elite."""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp

from jaxdd._core import bits
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree, static, take
from jaxdd.crossovers import Crossover
from jaxdd.mutations import Mutation
from jaxdd.schemes._archive import Archive, ArchiveSize
from jaxdd.schemes._base import NOT_AIMED, Proposal, Scheme, aim_or_none, sample_if
from jaxdd.schemes._scored import Scored


@pytree
class PopulationState:
    mutation: Any
    crossover: Any
    founders: jax.Array  # int32[μ, n], to be evaluated while the population is not full
    founders_asked: jax.Array


@pytree
class MuPlusLambda(Scheme[PopulationState]):
    """(μ+λ): each child is a mutant of a uniform parent, or of its cross with another one.

    The μ best different points survive. Of equal ones, the newer does.
    """

    mutation: Mutation
    crossover: Crossover
    crossover_rate: Scalar
    parents: int = static()
    offspring: int = static()

    @property
    def searches(self) -> bool:
        return self.mutation.searches or self.crossover.searches

    @property
    def archive_size(self) -> ArchiveSize:
        return ArchiveSize(best=self.parents, latest=self.offspring)

    def init(self, key: jax.Array, x: jax.Array) -> PopulationState:
        keys = jax.random.split(key, 3)
        founders = self.mutation.grid.sample(keys[0], (self.parents,))
        mutation, crossover = self.mutation.init(keys[1], x), self.crossover.init(keys[2], x)
        return PopulationState(mutation, crossover, founders, jnp.int32(1))  # the start is one

    def ask(
        self, key: jax.Array, state: PopulationState, archive: Archive
    ) -> tuple[Proposal, PopulationState]:
        breed = functools.partial(self._child, *self._ranked(archive))
        state, proposal = jax.lax.scan(breed, state, jax.random.split(key, self.offspring))
        return proposal, state

    def tell(
        self,
        state: PopulationState,
        archive: Archive,
        rows: Scored,
        valid: jax.Array,
        proposal: Proposal | None,
        own: jax.Array,
    ) -> PopulationState:
        if proposal is None or proposal.parent is None or proposal.has_parent is None:
            return state
        success, bred = rows.beats(proposal.parent), valid & own & proposal.has_parent
        inner = self.mutation.update_many(state.mutation, proposal.detail, success, bred)
        return dataclasses.replace(state, mutation=inner)

    def skip(self, before: PopulationState, after: PopulationState) -> PopulationState:
        return dataclasses.replace(after, founders_asked=before.founders_asked)

    def refresh(self, key: jax.Array, state: PopulationState, archive: Archive) -> PopulationState:
        """The old parents found the new population, so that they are evaluated again."""
        ranked, count = self._ranked(archive)
        is_parent = jnp.arange(self.parents, dtype=jnp.int32) < count
        founders = jnp.where(is_parent[:, None], ranked.x, state.founders)
        mutation = self.mutation.refresh(key, state.mutation, archive.tally.best.x)
        crossover = self.crossover.refresh(key, state.crossover, archive.tally.best.x)
        return PopulationState(mutation, crossover, founders, jnp.int32(1))

    def diagnostics(self, state: PopulationState) -> dict[str, jax.Array]:
        return self.mutation.diagnostics(state.mutation)

    def _ranked(self, archive: Archive) -> tuple[Scored, jax.Array]:
        """The parents [μ], best first, and how many there are. Before any, the start stands in."""
        entries = archive.entries
        count = jnp.minimum(jnp.sum(entries.elite, dtype=jnp.int32), self.parents)
        ranked = take(entries.point, entries.point.order(entries.elite)[: self.parents])
        return ranked, count

    def _child(
        self, ranked: Scored, count: jax.Array, state: PopulationState, key: jax.Array
    ) -> tuple[PopulationState, Proposal]:
        choice_key, cross_key, key = jax.random.split(key, 3)
        luck = bits.words(bits.seed_from(choice_key), (3,))
        first = bits.below(luck[0], count)
        onward = 1 + bits.below(luck[1], jnp.maximum(count - 1, 0))
        second = (first + onward) % jnp.maximum(count, 1)
        parent, mate = take(ranked, first), ranked.x[second]
        founds = (count < self.parents) & (state.founders_asked < self.parents)
        crosses = ~founds & (count > 1) & bits.chance(luck[2], self.crossover_rate)

        def cross() -> tuple[jax.Array, Any, Any]:
            return self.crossover.sample(cross_key, state.crossover, parent.x, mate)

        child, crossover, _ = sample_if(crosses, cross, state.crossover)

        def mutate() -> tuple[jax.Array, Any, Any]:
            return self.mutation.sample(key, state.mutation, jnp.where(crosses, child, parent.x))

        mutant, mutation, info = sample_if(~founds, mutate, state.mutation)
        x = jnp.where(founds, state.founders[state.founders_asked], mutant)
        # After a crossover, the mutation's step was not one from the parent.
        asked = jnp.where(crosses, NOT_AIMED, aim_or_none(self.mutation.asked(info), 1)[0])
        asked_so_far = state.founders_asked + founds.astype(jnp.int32)
        state = PopulationState(mutation, crossover, state.founders, asked_so_far)
        return state, Proposal(x, info, parent, asked, ~founds)
