"""The kernel: a function of a weighted sum of squared distances, with priors on its weights.

The sum runs over the columns of the points' embedding, and then over the user's distance and its
square. A column's weight depends on its part of the embedding and, if it has one, on its slot.
"""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.pytree import pytree
from jaxdd.models import dot, matern
from jaxdd.schemes.portfolio._settings import Tuning
from jaxdd.space import Grid

_TREND = 8  # the squared range of the kernel's additive part


class Parameters(NamedTuple):
    """In standard deviations from the middle of their priors."""

    scale: jax.Array
    additive: jax.Array
    noise: jax.Array
    warp: jax.Array
    square: jax.Array  # of the user's distance: the part that most often makes a kernel indefinite
    parts: jax.Array  # [p - 1], the weights of all other parts
    slots: jax.Array  # [n], how much each slot matters
    trust: jax.Array  # [n], in its items' distances as against their identity


@pytree
class Kernel:
    weights: jax.Array  # [f + 2]
    additive: jax.Array

    def __call__(self, a: jax.Array, b: jax.Array, lengths: jax.Array | None) -> jax.Array:
        """Correlations [s, t] of embedded points [s, f] and [t, f] that lie `lengths` apart."""
        weights, whole = self.weights[:-2], self.weights[-2:]
        size_a, size_b = dot(a * a, weights), dot(b * b, weights)
        squared = size_a[:, None] + size_b[None] - 2 * dot(a * weights[None], b.T)
        if lengths is not None:
            squared += lengths * (whole[0] + lengths * whole[1])
        # Over a long range a kernel is almost linear in the squares, so the slots act alone.
        trend = 1 / (1 + squared / _TREND)
        return (matern(squared) + self.additive * trend) / (1 + self.additive)


@dataclasses.dataclass(frozen=True)
class Columns:
    """What each of the f + 2 terms of the sum is about. It is fixed while tracing.

    Attributes:
        names: Of the p parts.
        part: int[f + 2].
        slot: int[f + 2].
        lean: float32[f + 2]: 1 for a slot's distances, −1 for its identity, and 0 for no slot.
    """

    grid: Grid
    names: tuple[str, ...]
    part: np.ndarray
    slot: np.ndarray
    lean: np.ndarray

    @staticmethod
    def of(grid: Grid, parts: dict[str, jax.Array]) -> "Columns":
        """For parts [m, n, ·] that go by slot, and parts [m, ·] that do not."""
        shapes = {name: parts[name].shape[1:] for name in sorted(parts)}
        shapes |= {"distance": (1,), "square": (1,)}
        rows = [
            (part, place[0], -1 if name == "identity" else 1) if len(shape) == 2 else (part, 0, 0)
            for part, (name, shape) in enumerate(shapes.items())
            for place in np.ndindex(shape)
        ]
        part, slot, lean = np.array(rows, np.int32).T
        return Columns(grid, tuple(shapes), part, slot, lean.astype(np.float32))

    @property
    def parameter_count(self) -> int:
        return 4 + len(self.names) + 2 * self.grid.n

    def unpack(self, vector: jax.Array | np.ndarray) -> Parameters:
        slots = len(vector) - 2 * self.grid.n
        tail = vector[5:slots], vector[slots : -self.grid.n], vector[-self.grid.n :]
        return Parameters._make((*vector[:5], *tail))

    def kernel(self, u: Parameters, t: Tuning, spreads: jax.Array, entangled: jax.Array) -> Kernel:
        """Parts are weighed against their `spreads` [f + 2] in the data, so no unit matters."""
        by_item = jnp.where(entangled, t.doubt, 0)
        # What is learnt about an item itself is of use only if the item comes up again.
        rarity = jnp.log(jnp.maximum(max(self.grid.sizes) / t.few_items, 1))
        middles = {
            **dict.fromkeys(("regions", "coverage", "density"), by_item),
            "members": by_item + t.members,
            "identity": jnp.where(entangled, t.doubt, t.identity - rarity / 2),
            **dict.fromkeys(("adjacency", "position"), t.doubt),
            "places": by_item + t.places,
            "distance": np.float32(0),
            "square": t.square,
        }
        levels = jnp.stack([middles[name] for name in self.names])
        levels += t.scale + t.scale_spread * u.scale + t.part_spread * jnp.append(u.parts, u.square)
        totals = jax.ops.segment_sum(spreads, self.part, len(self.names))
        by_part = jnp.exp(levels) / jnp.where(totals > 1e-12, totals, jnp.inf)
        by_slot = abs(self.lean) * t.slot_spread * u.slots[self.slot]
        by_slot += self.lean * t.trust_spread * u.trust[self.slot]
        return Kernel(by_part[self.part] * jnp.exp(by_slot), jnp.exp(t.additive + u.additive))


def side_by_side(parts: dict[str, jax.Array]) -> jax.Array:
    """float32[m, f]: the parts' columns, in the order that `Columns` describes."""
    return jnp.concatenate([jax.lax.collapse(parts[name], 1) for name in sorted(parts)], axis=1)
