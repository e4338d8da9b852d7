"""What a move is, and what it may look at."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree
from jaxdd.distances import Usage
from jaxdd.functions import Feasible, are_feasible
from jaxdd.schemes._archive import Archive
from jaxdd.schemes._base import NOT_AIMED
from jaxdd.schemes._scored import Scored
from jaxdd.schemes.portfolio._geometry import Geometry
from jaxdd.schemes.portfolio._model import Model, Posterior
from jaxdd.schemes.portfolio._seen import Seen
from jaxdd.schemes.portfolio._settings import Tuning
from jaxdd.space import Grid


@pytree
class Context:
    """The search as it stands.

    Attributes:
        seen: The latest points, pending ones too.
        posterior: The fitted model, while a move proposes that `needs_model`.
    """

    model: Model
    feasible: Feasible
    geometry: Geometry
    archive: Archive
    parent: Scored
    seen: Seen
    posterior: Posterior | None = None

    @property
    def grid(self) -> Grid:
        return self.model.grid

    @property
    def tuning(self) -> Tuning:
        return self.model.tuning

    @property
    def points(self) -> jax.Array:
        """float32: how many points were evaluated or are pending."""
        pending = jnp.sum(self.archive.entries.pending, dtype=jnp.int32)
        return (self.archive.tally.evaluations + pending).astype(jnp.float32)

    def is_open(self, rows: jax.Array) -> jax.Array:
        """bool[m]: which of rows [m, n] are feasible and new."""
        entries, prints = self.archive.entries, self.grid.fingerprint(rows)
        kept = jnp.any((prints[:, None] == entries.fingerprint[None]) & entries.told[None], 1)
        return ~self.seen.has(prints) & ~kept & are_feasible(self.feasible, rows)

    def first_open(self, rows: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The first open one of rows [m, n], or else the last, and whether there is one."""
        is_open = self.is_open(rows)
        return rows[jnp.argmax(is_open | (np.arange(len(rows)) == len(rows) - 1))], jnp.any(is_open)


@pytree
class Offer:
    """A move's point.

    Attributes:
        x: int32[n].
        found: Whether it is worth evaluating.
        memo: What the move wants to recall when the result comes.
        asked: The distance from the parent that was aimed at.
    """

    x: jax.Array
    found: jax.Array
    memo: Any
    asked: jax.Array

    @staticmethod
    def of(x: jax.Array, found: jax.Array, memo: Any = None) -> "Offer":
        """An offer that aimed at no distance."""
        return Offer(x, found, memo, jnp.float32(NOT_AIMED))


@pytree
class Feedback:
    """An evaluated point and its parent. The move's `memo` is blank unless the point is `mine`."""

    point: Scored
    parent: Scored
    memo: Any
    mine: jax.Array


class Move:
    """One way to come up with a point. A move without a state needs only `share` and `propose`."""

    name: ClassVar[str]
    is_frequent: ClassVar[bool] = False  # so that among many runs, some always has its turn

    def init(self, context: Context) -> Any:
        return None

    def blank_memo(self) -> Any:
        return None

    def share(self, state: Any, context: Context) -> Scalar:
        """Its odds of getting the turn, before its gains count. 0 rules it out; inf takes it."""
        raise NotImplementedError

    @property
    def needs_model(self) -> bool:
        return False

    def propose(
        self, seed: jax.Array, state: Any, context: Context, usage: Usage
    ) -> tuple[Offer, Any, Usage]:
        raise NotImplementedError

    def learn(self, state: Any, context: Context, result: Feedback) -> tuple[Any, Scalar]:
        """The new state, and any gain that the move claims though the parent has none."""
        return state, 0.0


def worsening(old: Scored, new: Scored) -> jax.Array:
    """How much worse `new` is: in violation while `old` has any, else in value. Never NaN."""
    a, b = old.outcome, new.outcome
    by_value = jnp.where(b.violation > a.violation, jnp.inf, b.value - a.value)
    by_violation = (a.violation > 0) & (b.violation != a.violation)
    change = jnp.where(by_violation, b.violation - a.violation, by_value)
    change = jnp.where(b.failed, jnp.inf, jnp.where(a.failed, -jnp.inf, change))
    return jnp.where(jnp.isnan(change), 0, change)
