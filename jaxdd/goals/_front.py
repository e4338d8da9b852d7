"""Which designs no other beats, and which of those is the compromise."""

from typing import Any

import numpy as np


def unbeaten(losses: np.ndarray) -> np.ndarray:
    """The indices of those rows of losses [m, k] that are on the front, by their first loss.

    A row is beaten by one that is nowhere higher. Of equal rows, the first counts.
    """
    left, front = np.lexsort(losses.T[::-1]), []
    while len(left):
        front.append(left[0])
        left = left[np.any(losses[left] < losses[left[0]], axis=1)]
    return np.array(front, int)


def compromise(losses: Any, among: Any = None) -> Any:
    """The index of the row of a front's losses [m, k] that lies nearest to the ideal.

    Each objective is first scaled to run from 0 to 1 over the front, so that no unit matters. The
    ideal is 0 in all. Of rows that are equally near, the best in the first objective wins. Only
    rows `among` [m] count. The arrays may be NumPy's or JAX's.
    """
    xp = losses.__array_namespace__()
    among = xp.ones(len(losses), dtype=bool) if among is None else among
    finite = among[:, None] & xp.isfinite(losses)
    low = xp.min(xp.where(finite, losses, xp.inf), axis=0)
    high = xp.max(xp.where(finite, losses, -xp.inf), axis=0)
    low, span = xp.where(high >= low, low, 0), xp.where(high > low, high - low, 1)
    scaled = xp.clip((losses - low[None]) / span[None], 0, 2)  # an infinity lies beyond all
    return xp.lexsort((losses[:, 0], xp.sum(scaled * scaled, axis=1), ~among))[0]
