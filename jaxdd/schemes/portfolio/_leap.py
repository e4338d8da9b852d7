"""Moves by the whole distance: the paper's operator, with a step that adapts quickly."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jax.tree_util import Partial

from jaxdd._core import bits
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree, select
from jaxdd.distances import Usage
from jaxdd.functions import Feasible, are_feasible
from jaxdd.schemes.portfolio._geometry import is_permutation
from jaxdd.schemes.portfolio._move import Context, Feedback, Move, Offer
from jaxdd.schemes.portfolio._seen import Seen
from jaxdd.solvers import Solver
from jaxdd.space import Grid


@pytree
class Step:
    """The usual length of a step, and the shortest that was ever reached."""

    length: jax.Array
    shortest: jax.Array


@dataclasses.dataclass(frozen=True)
class Leap(Move):
    """A point that an inner solver finds at a chosen distance from the parent.

    For an entangled distance it makes several `tries`, and the model picks among them. Each sets
    out from the best point predicted so far, so that steps in a good direction add up.
    """

    solver: Solver
    tries: int

    name = "leap"

    def init(self, context: Context) -> tuple[Step, jax.Array]:
        shortest, longest = context.geometry.extent
        return Step(jnp.sqrt(shortest * longest), shortest), jnp.float32(0)

    def share(self, state: Step, context: Context) -> jax.Array:
        t, geometry = context.tuning, context.geometry
        # In a permutation, insertions and reversals already reach what such a distance calls near.
        needed = geometry.entangled & (not is_permutation(context.grid))
        share = jnp.where(needed, t.entangled_leap_share, t.leap_share)
        return jnp.where(geometry.atlas.ready, share, 0)  # until then the survey has the calls

    def needs_model(self, context: Context) -> jax.Array | bool:
        return self.tries > 1 and context.geometry.entangled

    def propose(
        self, seed: jax.Array, state: Step, context: Context, usage: Usage
    ) -> tuple[Offer, Step, Usage]:
        x, posterior = context.parent.x, context.posterior
        assert posterior is not None
        kind, u = bits.unit(bits.words(bits.fork(seed, -1), (2,)))
        any_scale = state.shortest * (context.geometry.extent[1] / state.shortest) ** u
        step = jnp.where(kind < 0.2, any_scale, state.length * 3 ** (2 * u - 1))
        is_open = Partial(_is_open, context.grid, context.seen, context.feasible)
        solver = dataclasses.replace(self.solver, feasible=is_open)

        def attempt(turn: jax.Array, carry: Any) -> Any:
            (best, _, least), usage = carry
            origin = jnp.where(least < jnp.min(posterior.fitted), best, x)
            y, usage, info = solver.solve_once(
                bits.as_key(bits.fork(seed, turn)), usage, origin, step
            )
            level = least
            if self.tries > 1:
                (level,), _, usage = context.model.predict(
                    posterior, context.geometry, y[None], usage
                )
            return select((turn == 0) | (level < least), (y, info.reached, level), carry[0]), usage

        start = (x, jnp.float32(0), jnp.float32(jnp.inf)), usage
        tries = jnp.where(self.needs_model(context), jnp.int32(self.tries), 1)
        (y, reached, _), usage = jax.lax.fori_loop(jnp.int32(0), tries, attempt, start)
        reached = jnp.where((reached > 0) & (reached < jnp.inf), reached, state.length)
        return Offer(*context.first_open(y[None]), reached, step), state, usage

    def learn(self, state: Step, context: Context, result: Feedback) -> tuple[Step, Scalar]:
        """Move toward a length that worked; shrink after one that did not."""
        reached, success = result.memo, result.point.beats(result.parent)
        shortest = jnp.minimum(state.shortest, reached)
        length = jnp.where(success, 1.5 * jnp.sqrt(state.length * reached), 0.95 * state.length)
        length = jnp.clip(length, shortest, context.geometry.extent[1])
        return select(result.mine, Step(length, shortest), state), 0.0


def _is_open(grid: Grid, seen: Seen, feasible: Feasible, y: jax.Array) -> jax.Array:
    return ~seen.has(grid.fingerprint(y)) & are_feasible(feasible, y[None])[0]
