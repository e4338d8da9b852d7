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
from jaxdd.models import Part, dot, matern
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
        names: Of the p parts, each with whether it is `expected`.
        shares: float32[p], the share of all slots that each describes.
        part: int[f + 2].
        slot: int[f + 2].
        lean: float32[f + 2]: 1 for a slot's distances, −1 for its identity, and 0 for no slot.
    """

    grid: Grid
    names: tuple[tuple[str, bool | None], ...]
    shares: np.ndarray
    part: np.ndarray
    slot: np.ndarray
    lean: np.ndarray

    @staticmethod
    def of(grid: Grid, parts: list[Part]) -> "Columns":
        covered: dict[tuple[str, bool | None], set[int]] = {}
        rows = []
        for one in _in_order(parts):
            covered.setdefault((one.name, one.expected), set()).update(one.slots)
            lean = -1 if one.name == "identity" else 1
            owners = [(slot, lean) for slot in one.slots] if one.values.ndim == 3 else [(0, 0)]
            rows += [
                (len(covered) - 1, *own) for own in owners for _ in range(one.values.shape[-1])
            ]
        rows += [(len(covered), 0, 0), (len(covered) + 1, 0, 0)]
        names = (*covered, ("distance", None), ("square", None))
        shares = np.array([*(len(slots) / grid.n for slots in covered.values()), 1, 1], "f4")
        part, slot, leans = np.array(rows, np.int32).T
        return Columns(grid, names, shares, part, slot, leans.astype(np.float32))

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
        rarity = jnp.log(jnp.maximum(self.grid.most_items / t.few_items, 1))
        middles = {
            **dict.fromkeys(("regions", "coverage", "density"), by_item),
            "members": by_item + t.members,
            "identity": jnp.where(entangled, t.doubt, t.identity - rarity / 2),
            "amounts": by_item + t.amounts,
            **dict.fromkeys(("contents", "ending"), t.elements),
            "places": by_item + t.places,
            "distance": np.float32(0),
            "square": t.square,
        }
        told = {True: t.order, False: t.doubt}
        levels = jnp.stack(
            [middles[name] if said is None else told[said] for name, said in self.names]
        )
        levels += np.log(self.shares)
        levels += t.scale + t.scale_spread * u.scale + t.part_spread * jnp.append(u.parts, u.square)
        totals = jax.ops.segment_sum(spreads, self.part, len(self.names))
        by_part = jnp.exp(levels) / jnp.where(totals > 1e-12, totals, jnp.inf)
        by_slot = abs(self.lean) * t.slot_spread * u.slots[self.slot]
        by_slot += self.lean * t.trust_spread * u.trust[self.slot]
        return Kernel(by_part[self.part] * jnp.exp(by_slot), jnp.exp(t.additive + u.additive))


def side_by_side(parts: list[Part]) -> jax.Array:
    """float32[m, f]: the parts' columns, in the order that `Columns` describes."""
    return jnp.concatenate([jax.lax.collapse(one.values, 1) for one in _in_order(parts)], axis=1)


def _in_order(parts: list[Part]) -> list[Part]:
    return sorted(parts, key=lambda part: (part.name, str(part.expected)))
