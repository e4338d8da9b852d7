"""Measure how far the BBOB objectives in float32 are from the same objectives in float64.

python -m experiments.float32_error
"""

import argparse

import jax
import numpy as np

from jaxdd import problems

LEVELS = 100


@jax.jit
def evaluate(objective: jax.tree_util.Partial, points: jax.Array) -> jax.Array:
    """The values [m] at `points` [m, n]."""
    return jax.vmap(objective)(points)


def relative_errors(function: int, instance: int, count: int) -> np.ndarray:
    """[2, count]: the errors at uniform points, and at points near the optimum."""

    def make() -> problems.Problem:
        return problems.bbob(function, levels=LEVELS, instance=instance, permutation_seed=None)

    single, random = make(), np.random.default_rng(instance)
    shape = (count, len(single.space))
    # From one slot to all of them move by one level, inwards at the edges.
    moves = random.permuted(
        np.arange(shape[1]) <= random.integers(shape[1], size=(count, 1)), axis=1
    )
    steps = moves * random.choice([-1, 1], shape)
    near = single.best_x + steps
    near = np.where((near < 0) | (near >= LEVELS), near - 2 * steps, near)
    points = np.concatenate([random.integers(LEVELS, size=shape), near]).astype(np.int32)

    rough = np.asarray(evaluate(single.objective, points))
    with jax.enable_x64(True):
        exact = np.asarray(evaluate(make().objective, points))
    return np.abs(rough / exact - 1).reshape(2, count)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=1000, help="of each kind, for each instance")
    parser.add_argument("--instances", type=int, default=5)
    options = parser.parse_args()
    print("| f | Random: median | Random: worst | Near: median | Near: worst |")
    print("|---|---|---|---|---|")
    for function in range(1, 25):
        instances = range(1, options.instances + 1)
        errors = np.hstack([relative_errors(function, i, options.points) for i in instances])
        cells = [f"{summary(kind):.0e}" for kind in errors for summary in (np.median, np.max)]
        print(f"| {function} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
