"""Random points, and the natural move of each kind of problem, in NumPy."""

import numpy as np

from experiments.few.problems import Task


def anywhere(task: Task, rng: np.random.Generator, count: int) -> np.ndarray:
    """[count, n]: uniform points."""
    sizes = task.space.cardinalities
    if task.space.distinct:
        return rng.random((count, sizes[0])).argsort(axis=1)[:, : len(sizes)]
    return rng.integers(sizes, size=(count, len(sizes)))


def around(task: Task, rng: np.random.Generator, x: np.ndarray, count: int) -> np.ndarray:
    """[count, n]: points one move from x [n].

    A move changes one slot of a product, exchanges one item of a subset, swaps two slots of an
    assignment, or reverses a stretch of a tour.
    """
    sizes, slots = np.array(task.space.cardinalities), np.arange(len(x))
    one = rng.integers(len(x), size=(count, 1))
    if task.kind == "product":
        return np.where(slots == one, (x[one] + rng.integers(1, sizes[one])) % sizes[one], x)
    if task.kind == "subset":
        unused = np.delete(np.arange(sizes[0]), x)
        return np.where(slots == one, rng.choice(unused, (count, 1)), x)
    other = (one + rng.integers(1, len(x), size=(count, 1))) % len(x)
    # Both moves mirror slots about the middle of the two: a swap only those two.
    between = (slots - one) * (slots - other)
    mirrored = between <= 0 if task.kind == "tour" else between == 0
    return x[np.where(mirrored, one + other - slots, slots)]
