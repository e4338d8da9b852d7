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
from jaxdd.models import can_map
from jaxdd.schemes.portfolio._geometry import is_arranged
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
    out from the best point predicted so far, so that steps in a good direction add up. Other
    distances have no need of leaps, and get few unless they are `wanted`.
    """

    solver: Solver
    tries: int
    wanted: bool

    name = "leap"

    def init(self, context: Context) -> Step:
        shortest, longest = context.geometry.extent
        return Step(jnp.sqrt(shortest * longest), shortest)

    def blank_memo(self) -> jax.Array:
        return jnp.float32(0)

    def share(self, state: Step, context: Context) -> jax.Array:
        t, geometry = context.tuning, context.geometry
        # There, insertions and reversals already reach what such a distance calls near.
        needed = geometry.entangled & (not is_arranged(context.grid))
        usual = t.wanted_leap_share if self.wanted else t.leap_share
        usual = usual if can_map(context.grid) else t.large_leap_share
        share = jnp.where(needed, t.entangled_leap_share, usual)
        return jnp.where(geometry.atlas.ready, share, 0)  # until then the survey has the calls

    @property
    def needs_model(self) -> bool:
        return self.tries > 1

    def propose(
        self, seed: jax.Array, state: Step, context: Context, usage: Usage
    ) -> tuple[Offer, Step, Usage]:
        x, posterior, t = context.parent.x, context.posterior, context.tuning
        kind, u = bits.unit(bits.words(bits.fork(seed, -1), (2,)))
        any_scale = state.shortest * (context.geometry.extent[1] / state.shortest) ** u
        step = jnp.where(
            kind < t.leap_anywhere, any_scale, state.length * t.leap_scatter ** (2 * u - 1)
        )
        is_open = Partial(_is_open, context.grid, context.seen, context.feasible)
        solver = dataclasses.replace(self.solver, feasible=is_open)

        def attempt(turn: jax.Array, carry: Any) -> Any:
            (best, _, least), usage = carry
            origin = jnp.where(least < jnp.min(posterior.fitted), best, x) if posterior else x
            y, usage, info = solver.solve_once(
                bits.as_key(bits.fork(seed, turn)), usage, origin, step
            )
            level = least
            if posterior:
                (level,), _, usage = context.model.predict(
                    posterior, context.geometry, y[None], usage
                )
            return select((turn == 0) | (level < least), (y, info.reached, level), carry[0]), usage

        start = (x, jnp.float32(0), jnp.float32(jnp.inf)), usage
        tries = jnp.where(context.geometry.entangled, jnp.int32(self.tries), 1)
        (y, reached, _), usage = jax.lax.fori_loop(jnp.int32(0), tries, attempt, start)
        reached = jnp.where((reached > 0) & (reached < jnp.inf), reached, state.length)
        return Offer(*context.first_open(y[None]), reached, step), state, usage

    def learn(self, state: Step, context: Context, result: Feedback) -> tuple[Step, Scalar]:
        """Move toward a length that worked; shrink after one that did not."""
        reached, success = result.memo, result.point.beats(result.parent)
        shortest = jnp.minimum(state.shortest, reached)
        longer = context.tuning.leap_growth * jnp.sqrt(state.length * reached)
        length = jnp.where(success, longer, context.tuning.leap_shrink * state.length)
        length = jnp.clip(length, shortest, context.geometry.extent[1])
        return select(result.mine, Step(length, shortest), state), 0.0


def _is_open(grid: Grid, seen: Seen, feasible: Feasible, y: jax.Array) -> jax.Array:
    return ~seen.has(grid.fingerprint(y)) & are_feasible(feasible, y[None])[0]
