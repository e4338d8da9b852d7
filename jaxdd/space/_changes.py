"""Change one entry of points with NumPy, which compiles nothing. `Grid.put` serves JAX."""

import numpy as np

from jaxdd.space._grid import Grid
from jaxdd.space.blocks._distinct import Distinct
from jaxdd.space.blocks._shares import Shares

_SPARES = 16  # random points from which unused entries are filled; drawing is slow


def changed(
    grid: Grid, rng: np.random.Generator, rows: np.ndarray, entries: np.ndarray, codes: np.ndarray
) -> np.ndarray:
    """int32[m, n]: the points `rows` [m, n], each with one of the `codes` [m] in its entry [m].

    An entry that held the item gets the old one, other shares make up the total, and what comes
    into use is random.
    """
    rows, each = rows.astype(np.int32), np.arange(len(rows))
    if grid.varies and len(rows):
        spare = np.resize(grid.draw(rng, min(len(rows), _SPARES)), rows.shape)
        rows = np.where(grid.active(rows), rows, spare)
    old = rows[each, entries]
    for start, block in grid.leaves():
        part = rows[:, start : start + block.n]
        inside = (start <= entries) & (entries < start + block.n)
        if isinstance(block, Distinct):
            np.copyto(part, old[:, None], where=inside[:, None] & (part == codes[:, None]))
        elif isinstance(block, Shares):
            for row in np.flatnonzero(inside):
                others = rng.permutation(np.delete(np.arange(block.n), entries[row] - start))
                _share_out(part[row], block, others, old[row] - codes[row])
    rows[each, entries] = codes
    return grid.canonical(rows)


def new_codes(
    grid: Grid, rng: np.random.Generator, x: np.ndarray, entry: int, most: int
) -> np.ndarray:
    """int[≤ most]: codes for an entry of x [n] that make it another point, in random order.

    Among distinct items they are unused ones, unless all are used.
    """
    size, taken = grid.sizes[entry], x[entry, None]
    for start, block in grid.leaves():
        if isinstance(block, Distinct) and 0 <= entry - start < block.n < size:
            taken = x[start : start + block.n]
    codes = rng.choice(size, min(size, most + len(taken)), replace=False)
    return codes[(codes[:, None] != taken).all(axis=1)][:most]


def _share_out(shares: np.ndarray, block: Shares, takers: np.ndarray, amount: int) -> None:
    for taker in takers:
        step = np.clip(amount, -shares[taker], block.sizes[taker] - 1 - shares[taker])
        shares[taker], amount = shares[taker] + step, amount - step
