"""Selection schemes with one parent. Each works with any mutation."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp

from jaxdd import _bits
from jaxdd._checks import Scalar
from jaxdd._pytree import only_if, pytree, select, static
from jaxdd.algorithms._ranking import Scored
from jaxdd.mutations._base import Mutation
from jaxdd.mutations._driven import Schedule


@pytree
class Lineage:
    parent: Scored
    mutation: Any


@pytree
class OnePlusLambda:
    """(1+λ): the best of λ mutants replaces the parent if it is no worse."""

    mutation: Mutation
    offspring: int = static()

    @property
    def searches(self) -> bool:
        return self.mutation.searches

    def init(self, key: jax.Array, x: jax.Array) -> Any:
        return Lineage(Scored.unknown(x), self.mutation.init(key, x))

    def ask(self, key: jax.Array, state: Any) -> tuple[jax.Array, Any, Any]:
        x, inner, info = self.mutation.sample_many(
            key, state.mutation, state.parent.x, self.offspring
        )
        return x, dataclasses.replace(state, mutation=inner), info

    def tell(self, state: Any, rows: Scored, valid: jax.Array, info: Any, own: jax.Array) -> Any:
        inner = self._adapt(state, rows, valid & own, info)
        return Lineage(state.parent.succeeded_by(rows, valid), inner)

    def diagnostics(self, state: Any) -> dict[str, jax.Array]:
        return self.mutation.diagnostics(state.mutation)

    def _adapt(self, state: Lineage, rows: Scored, counts: jax.Array, info: Any) -> Any:
        if info is None:
            return state.mutation
        return self.mutation.update_many(state.mutation, info, rows.beats(state.parent), counts)


@pytree
class CrossoverState(Lineage):
    mate: jax.Array
    has_mate: jax.Array


@pytree
class OnePlusLambdaLambda(OnePlusLambda):
    """(1+(λ,λ)): the best of λ mutants is crossed with the parent λ times.

    Telling mutants provides the mate and the next ask uses it up, so no ask has to wait.
    """

    def init(self, key: jax.Array, x: jax.Array) -> CrossoverState:
        return CrossoverState(Scored.unknown(x), self.mutation.init(key, x), x, jnp.zeros((), bool))

    def ask(self, key: jax.Array, state: CrossoverState) -> tuple[jax.Array, CrossoverState, Any]:
        def mutants() -> tuple[jax.Array, Any, Any]:
            return self.mutation.sample_many(key, state.mutation, state.parent.x, self.offspring)

        no_info = jax.tree.map(jnp.zeros_like, jax.eval_shape(mutants)[2])
        children = (self._cross(key, state), state.mutation, no_info)
        x, inner, info = only_if(~state.has_mate, mutants, children)
        asked = dataclasses.replace(state, mutation=inner, has_mate=jnp.zeros((), bool))
        return x, asked, (info, state.has_mate)

    def tell(
        self, state: CrossoverState, rows: Scored, valid: jax.Array, info: Any, own: jax.Array
    ) -> CrossoverState:
        info, are_children = info or (None, jnp.zeros((), bool))
        mutants = valid & own & ~are_children
        return CrossoverState(
            state.parent.succeeded_by(rows, valid & ~mutants),
            self._adapt(state, rows, mutants, info),
            jnp.where(jnp.any(mutants), rows.best(mutants).x, state.mate),
            state.has_mate | jnp.any(mutants),
        )

    def _cross(self, key: jax.Array, state: CrossoverState) -> jax.Array:
        seed, grid = _bits.seed_from(key), self.mutation.grid
        from_mate = _bits.chance(_bits.words(seed, (self.offspring, grid.n)), 1 / self.offspring)
        children = jnp.where(from_mate, state.mate[None], state.parent.x[None])
        return grid.repair(_bits.fork(seed, 0), children, keep=from_mate)


@pytree
class AnnealingState(Lineage):
    steps: jax.Array
    typical_loss: jax.Array


@pytree
class Annealing(OnePlusLambda):
    """Simulated annealing: a mutant worse by Δ is accepted with probability exp(−Δ/T)."""

    temperature: Scalar | Schedule | None

    def init(self, key: jax.Array, x: jax.Array) -> AnnealingState:
        inner = self.mutation.init(key, x)
        return AnnealingState(Scored.unknown(x), inner, jnp.int32(0), jnp.zeros((), float))

    def ask(self, key: jax.Array, state: AnnealingState) -> tuple[jax.Array, AnnealingState, Any]:
        luck_key, key = jax.random.split(key)  # drawn here, because `tell` has no key
        x, state, info = super().ask(key, state)
        return x, state, (info, jax.random.exponential(luck_key, (), jnp.float32))

    def tell(
        self, state: AnnealingState, rows: Scored, valid: jax.Array, info: Any, own: jax.Array
    ) -> AnnealingState:
        info, luck = info or (None, jnp.float32(0))
        best, parent = rows.best(valid), state.parent
        loss = best.value - parent.value
        comparable = own & (best.violation == parent.violation) & (loss > 0) & (loss < jnp.inf)
        tolerated = comparable & (loss < self._temperature(state) * luck.astype(loss.dtype))
        # A running median, which a stray 1e30 cannot drag along as it would a mean.
        typical = state.typical_loss
        nudged = jnp.where(typical > 0, typical * jnp.where(loss > typical, 1.1, 1 / 1.1), loss)
        return AnnealingState(
            select(tolerated, best, parent.succeeded_by(rows, valid)),
            self._adapt(state, rows, valid & own, info),
            state.steps + (own & jnp.any(valid)).astype(jnp.int32),
            jnp.where(comparable, jnp.minimum(nudged, 100 * loss), typical),
        )

    def diagnostics(self, state: AnnealingState) -> dict[str, jax.Array]:
        return super().diagnostics(state) | {"temperature": self._temperature(state)}

    def _temperature(self, state: AnnealingState) -> jax.Array:
        dtype, given = state.typical_loss.dtype, self.temperature
        if given is None:
            return state.typical_loss / (3 + state.steps.astype(dtype) / 100)
        return jnp.asarray(given(state.steps) if callable(given) else given, dtype)
