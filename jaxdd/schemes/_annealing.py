"""Simulated annealing."""

import dataclasses

import jax
import jax.numpy as jnp

from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree, select
from jaxdd.mutations import Schedule
from jaxdd.schemes._archive import Archive
from jaxdd.schemes._base import Proposal
from jaxdd.schemes._plus import Lineage, OneParent
from jaxdd.schemes._scored import Scored


@pytree
class AnnealingState(Lineage):
    steps: jax.Array
    typical_loss: jax.Array


@pytree
class Annealing(OneParent[AnnealingState]):
    """A mutant that is worse by Δ is accepted with probability exp(−Δ/T)."""

    temperature: Scalar | Schedule | None

    def init(self, key: jax.Array, x: jax.Array) -> AnnealingState:
        inner = self.mutation.init(key, x)
        return AnnealingState(Scored.unknown(x), inner, jnp.int32(0), jnp.zeros((), float))

    def ask(
        self, key: jax.Array, state: AnnealingState, archive: Archive
    ) -> tuple[Proposal, AnnealingState]:
        luck_key, key = jax.random.split(key)  # drawn here, because `tell` has no key
        proposal, state = super().ask(key, state, archive)
        luck = jax.random.exponential(luck_key, (), jnp.float32)
        return dataclasses.replace(proposal, detail=(proposal.detail, luck)), state

    def tell(
        self,
        state: AnnealingState,
        archive: Archive,
        rows: Scored,
        valid: jax.Array,
        proposal: Proposal | None,
        own: jax.Array,
    ) -> AnnealingState:
        successor = state.parent.succeeded_by(rows, valid)
        if proposal is None:
            return dataclasses.replace(state, parent=successor)
        (info, luck), best, parent = proposal.detail, rows.best(valid), state.parent.outcome
        loss = best.outcome.value - parent.value
        comparable = (
            own & (best.outcome.violation == parent.violation) & (loss > 0) & (loss < jnp.inf)
        )
        tolerated = comparable & (loss < self._temperature(state) * luck.astype(loss.dtype))
        # A running median, which a stray 1e30 cannot drag along as it would a mean.
        typical = state.typical_loss
        nudged = jnp.where(typical > 0, typical * jnp.where(loss > typical, 1.1, 1 / 1.1), loss)
        return AnnealingState(
            select(tolerated, best, successor),
            self._adapt(state, rows, valid & own, info),
            state.steps + (own & jnp.any(valid)).astype(jnp.int32),
            jnp.where(comparable, jnp.minimum(nudged, 100 * loss), typical),
        )

    def refresh(self, key: jax.Array, state: AnnealingState, archive: Archive) -> AnnealingState:
        return dataclasses.replace(
            super().refresh(key, state, archive), typical_loss=jnp.zeros((), float)
        )

    def diagnostics(self, state: AnnealingState) -> dict[str, jax.Array]:
        return super().diagnostics(state) | {"temperature": self._temperature(state)}

    def _temperature(self, state: AnnealingState) -> jax.Array:
        dtype, given = state.typical_loss.dtype, self.temperature
        if given is None:
            return state.typical_loss / (3 + state.steps.astype(dtype) / 100)
        return jnp.asarray(given(state.steps) if callable(given) else given, dtype)
