"""The best designs that really differ. The next best are the winner with one small change."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxdd._core.outcome import Outcome, sign_of
from jaxdd._core.placement import on_cpu
from jaxdd.distances import Distance, Slotwise, read_distance
from jaxdd.host import Evaluation
from jaxdd.space import Space

_APART = 1 / 3  # of the typical distance between two random designs
_PAIRS = 31  # from which that is estimated


@on_cpu()
def runners_up(
    best: Evaluation,
    evaluations: Sequence[Evaluation],
    space: Space,
    distance: Distance,
    *,
    maximize: bool,
    count: int = 3,
) -> list[tuple[Evaluation, dict[str, Any]]]:
    """Feasible designs, each the best that is far from `best` and from all before it.

    Each comes with its items, which in an unordered space are put beside their like in `best`.
    """
    ruler, identity = _Ruler(space, distance), space.grid.identity

    def outcome(one: Evaluation) -> Outcome:
        return Outcome.of(sign_of(maximize) * one.value, one.violation)

    ranked = sorted((one for one in evaluations if outcome(one).feasible), key=outcome)
    radius, chosen = _APART * ruler.typical(), [best]
    for one in ranked:
        if len(chosen) > count:
            break
        is_new = all(identity(other.x) != identity(one.x) for other in chosen)
        if is_new and all(ruler(other.x, one.x) > radius for other in chosen):
            chosen.append(one)
    return [(one, space.items_at(ruler.align(best.x, one.x), one.point)) for one in chosen[1:]]


class _Ruler:
    """The distance, made blind to the order of the slots if the space is."""

    def __init__(self, space: Space, distance: Distance) -> None:
        self.space, self.distance = space, read_distance(distance, space)

    def __call__(self, x: np.ndarray, y: np.ndarray) -> float:
        return float(_measure(self.distance, np.asarray(x, np.int32), self.align(x, y)))

    def align(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """y [n], in the order that brings it closest to x [n]."""
        x, y = np.asarray(x, np.int32), np.asarray(y, np.int32)
        if not self.space.unordered:
            return y
        from scipy.optimize import linear_sum_assignment  # which is slow to import

        by_item = isinstance(self.distance, Slotwise)
        costs = _item_distances(self.distance, x, y) if by_item else x[:, None] != y
        return y[linear_sum_assignment(costs)[1]]

    def typical(self) -> float:
        pairs = self.space.grid.draw(np.random.default_rng(0), 2 * _PAIRS).reshape(_PAIRS, 2, -1)
        return float(np.mean([self(x, y) for x, y in pairs]))


@jax.jit
def _measure(distance: Distance, x: jax.Array, y: jax.Array) -> jax.Array:
    return distance(x, y)


@jax.jit
def _item_distances(distance: Slotwise, x: jax.Array, y: jax.Array) -> jax.Array:
    """[n, n]: from each item of x [n] to each of y [n]."""
    return jax.vmap(lambda slot: distance.along(x, slot, y))(np.arange(len(x)))
