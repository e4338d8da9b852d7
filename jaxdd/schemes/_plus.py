"""The (1+λ) scheme, and what other schemes with one parent take from it."""

import dataclasses
from typing import Any, TypeVar

import jax

from jaxdd._core.pytree import pytree, static
from jaxdd.mutations import Mutation
from jaxdd.schemes._archive import Archive
from jaxdd.schemes._base import Proposal, Scheme
from jaxdd.schemes._scored import Scored


@pytree
class Lineage:
    parent: Scored
    mutation: Any


L = TypeVar("L", bound=Lineage)


@pytree
class OneParent(Scheme[L]):
    """A scheme that mutates one parent, with any mutation."""

    mutation: Mutation
    offspring: int = static()

    @property
    def searches(self) -> bool:
        return self.mutation.searches

    def ask(self, key: jax.Array, state: L, archive: Archive) -> tuple[Proposal, L]:
        mutation, parent = self.mutation, state.parent
        x, inner, info = mutation.sample_many(key, state.mutation, parent.x, self.offspring)
        proposal = Proposal(x, info, parent, mutation.asked(info))
        return proposal, dataclasses.replace(state, mutation=inner)

    def moved_to(self, state: L, parent: Scored) -> L:
        return dataclasses.replace(state, parent=parent)

    def refresh(self, key: jax.Array, state: L, archive: Archive) -> L:
        x = archive.tally.best.x
        inner = self.mutation.refresh(key, state.mutation, x)
        return dataclasses.replace(state, parent=Scored.unknown(x), mutation=inner)

    def diagnostics(self, state: L) -> dict[str, jax.Array]:
        return self.mutation.diagnostics(state.mutation)

    def _adapt(self, state: L, rows: Scored, counts: jax.Array, info: Any) -> Any:
        """The mutation's state, once it has learnt from the rows for which `counts` [b] holds."""
        return self.mutation.update_many(state.mutation, info, rows.beats(state.parent), counts)


@pytree
class OnePlusLambda(OneParent[Lineage]):
    """(1+λ): the best of λ mutants replaces the parent if it is no worse."""

    def init(self, key: jax.Array, x: jax.Array) -> Lineage:
        return Lineage(Scored.unknown(x), self.mutation.init(key, x))

    def tell(
        self,
        state: Lineage,
        archive: Archive,
        rows: Scored,
        valid: jax.Array,
        proposal: Proposal | None,
        own: jax.Array,
    ) -> Lineage:
        inner = (
            self._adapt(state, rows, valid & own, proposal.detail) if proposal else state.mutation
        )
        return Lineage(state.parent.succeeded_by(rows, valid), inner)
