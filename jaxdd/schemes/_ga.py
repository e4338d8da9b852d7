"""The (1+(λ,λ)) scheme."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp

from jaxdd._core.pytree import pytree
from jaxdd.crossovers import Crossover
from jaxdd.functions import asked_in
from jaxdd.schemes._archive import Archive
from jaxdd.schemes._base import Proposal, aim_or_none, sample_if
from jaxdd.schemes._plus import Lineage, OneParent
from jaxdd.schemes._scored import Scored


@pytree
class GAState(Lineage):
    crossover: Any
    mate: jax.Array
    has_mate: jax.Array


@pytree
class OnePlusLambdaLambda(OneParent[GAState]):
    """(1+(λ,λ)): the best of λ mutants is crossed with the parent λ times.

    Telling mutants provides the mate and the next ask uses it up, so no ask has to wait.
    """

    crossover: Crossover

    @property
    def searches(self) -> bool:
        return self.mutation.searches or self.crossover.searches

    def init(self, key: jax.Array, x: jax.Array) -> GAState:
        mutation = self.mutation.init(key, x)
        crossover = self.crossover.init(jax.random.fold_in(key, 1), x)
        return GAState(Scored.unknown(x), mutation, crossover, x, jnp.zeros((), bool))

    def ask(self, key: jax.Array, state: GAState, archive: Archive) -> tuple[Proposal, GAState]:
        parent, count, crosses = state.parent, self.offspring, state.has_mate

        def mutate() -> tuple[jax.Array, Any, Any]:
            return self.mutation.sample_many(key, state.mutation, parent.x, count)

        def cross() -> tuple[jax.Array, Any, Any]:
            return self.crossover.sample_many(key, state.crossover, parent.x, state.mate, count)

        mutants, mutation, info = sample_if(~crosses, mutate, state.mutation)
        # A crossover that does not search has no state, and costs less than a branch around it.
        crossed = sample_if(crosses, cross, state.crossover) if self.crossover.searches else cross()
        children, crossover, child_info = crossed
        aims = (
            aim_or_none(asked_in(child_info), count),
            aim_or_none(self.mutation.asked(info), count),
        )
        x = jnp.where(crosses, children, mutants)
        proposal = Proposal(x, (info, crosses), parent, jnp.where(crosses, aims[0], aims[1]))
        return proposal, GAState(parent, mutation, crossover, state.mate, jnp.zeros((), bool))

    def tell(
        self,
        state: GAState,
        archive: Archive,
        rows: Scored,
        valid: jax.Array,
        proposal: Proposal | None,
        own: jax.Array,
    ) -> GAState:
        if proposal is None:
            return dataclasses.replace(state, parent=state.parent.succeeded_by(rows, valid))
        info, are_children = proposal.detail
        mutants = valid & own & ~are_children
        return GAState(
            state.parent.succeeded_by(rows, valid & ~mutants),
            self._adapt(state, rows, mutants, info),
            state.crossover,
            jnp.where(jnp.any(mutants), rows.best(mutants).x, state.mate),
            state.has_mate | jnp.any(mutants),
        )

    def refresh(self, key: jax.Array, state: GAState, archive: Archive) -> GAState:
        state = super().refresh(key, state, archive)
        crossover = self.crossover.refresh(key, state.crossover, state.parent.x)
        return dataclasses.replace(state, crossover=crossover, has_mate=jnp.zeros((), bool))
