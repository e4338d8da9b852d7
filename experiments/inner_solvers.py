"""How closely does each inner solver meet a step, on the permuted benchmark, and at what cost?"""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

import jaxdd
from experiments import cells
from experiments.versus import show

STEPS = (1, 1.5, 2.6, 5.5, 10.3, 30.3, 100.3, 200.3)


@jax.jit
def _solve(solver: Any, keys: jax.Array, parents: jax.Array, step: float) -> Any:
    def one(key: jax.Array, x: jax.Array) -> Any:
        y, _, info = solver.solve(key, solver.init(key, x), x, step)
        return info.reached, info.calls, (y != x).sum()

    return jax.lax.map(lambda pair: one(*pair), (keys, parents))


def main(argv: Sequence[str] | None = None) -> None:
    count = 3 if cells.parse(cells.parser("inner_solvers", __doc__), argv).quick else 101
    problem = jaxdd.problems.bbob(1)
    solvers = [
        make(problem.space, problem.distance) for make in (jaxdd.solvers.local, jaxdd.solvers.umda)
    ]
    keys = jax.random.split(jax.random.key(0), count)
    parents = problem.space.sample(jax.random.key(1), (count,))
    reachable = np.sqrt(np.arange(1, 50_000))  # every whole number is a sum of four squares
    rows = []
    for step in STEPS:
        row = [step, f"{np.abs(reachable - step).min() / step:.1%}"]
        for solver in solvers:
            reached, calls, slots = _solve(solver, keys, parents, float(step))
            miss = np.median(np.abs(reached - step)) / step
            row.append(f"{miss:.1%}, {np.mean(calls):,.0f}, {np.median(slots):.0f}")
        rows.append(row)
    head = ["Step", "Least possible miss", "`local`", "`umda`"]
    show("Median miss, mean distance calls, median slots changed", head, rows)


if __name__ == "__main__":
    main()
