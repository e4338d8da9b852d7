"""What all schemes share."""

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

import jax
import jax.numpy as jnp

from jaxdd._core.pytree import only_if, pytree
from jaxdd.goals import Goals
from jaxdd.schemes._archive import Archive, ArchiveSize
from jaxdd.schemes._scored import Scored

S = TypeVar("S")

NOT_AIMED = -1.0
"""In place of a distance asked for, where there is none. A NaN would upset `jax_debug_nans`."""


@pytree
class Proposal:
    """Points to evaluate, and how they came about.

    Attributes:
        x: int32[b, n].
        detail: Whatever the scheme's `tell` needs to know of them.
        parent: The point [n] that they were made from, or one for each [b, n], or None.
        asked: float32[b], the distances from the parent that were aimed at, or None.
        has_parent: False for a batch, or for rows [b], that were made from no parent after all.
    """

    x: jax.Array
    detail: Any = None
    parent: Scored | None = None
    asked: jax.Array | None = None
    has_parent: jax.Array | None = None


class Scheme(Generic[S]):
    """A `pytree` with states of type S. It sees neither the budget nor which point is the start."""

    offspring: int
    """The rows b of each batch."""

    @property
    def searches(self) -> bool:
        """Whether `ask` runs an inner search of varying length."""
        return False

    @property
    def has_many_kernels(self) -> bool:
        """Whether a step is hundreds of small operations, so that compiling it takes long."""
        return False

    @property
    def archive_size(self) -> ArchiveSize:
        """How many points it wants to find in the archive."""
        return ArchiveSize()

    def prepared(self) -> Self:
        """The scheme with whatever all its runs can share worked out."""
        return self

    def suited_to(self, costly: bool, noisy: bool, goals: Goals | None = None) -> Self:
        """The scheme for an objective that is `costly`, as Python ones are taken to be, or `noisy`.

        It is called while tracing, so it may change sizes and constants, but check no value.
        """
        return self

    def init(self, key: jax.Array, x: jax.Array) -> S:
        """The state around x [n], which is not evaluated yet."""
        raise NotImplementedError

    def ask(self, key: jax.Array, state: S, archive: Archive) -> tuple[Proposal, S]:
        raise NotImplementedError

    def tell(
        self,
        state: S,
        archive: Archive,
        rows: Scored,
        valid: jax.Array,
        proposal: Proposal | None,
        own: jax.Array,
    ) -> S:
        """Take in the `valid` ones of b rows, which the archive holds already.

        Imported points have no `proposal`. The start has one that it displaced, and is not `own`.
        """
        raise NotImplementedError

    def skip(self, before: S, after: S) -> S:
        """The state after an `ask` whose points gave way to the start."""
        return after

    def rehearsed(self, before: S, after: S) -> S:
        """The state `before` some asks that do not count, with what they learnt about the data."""
        return before

    def moved_to(self, state: S, parent: Scored) -> S:
        """The state with another point of the front as its parent, if it has one parent."""
        return state

    def refresh(self, key: jax.Array, state: S, archive: Archive) -> S:
        """A state around the archive's best point that holds no value, and no old distance."""
        return self.init(key, archive.tally.best.x)

    def diagnostics(self, state: S) -> dict[str, jax.Array]:
        return {}


def sample_if(
    condition: jax.Array, sample: Callable[[], tuple[jax.Array, Any, Any]], state: Any
) -> tuple[jax.Array, Any, Any]:
    """A part's points, state and info. Unless `condition` holds it is not run, and gives zeros."""
    points, _, info = jax.eval_shape(sample)
    points, info = jax.tree.map(jnp.zeros_like, (points, info))
    return only_if(condition, sample, (points, state, info))


def aim_or_none(asked: jax.Array | None, count: int) -> jax.Array:
    """float32[count]: the distances that were asked for, or `NOT_AIMED`."""
    return jnp.full(count, NOT_AIMED if asked is None else asked, jnp.float32)
