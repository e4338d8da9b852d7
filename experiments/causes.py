"""Where the figures do not confirm the paper, does a difference in set-up explain it?

For Figure 1 that is dd-ga's rate. For Figure 2 it is how the authors ran the baselines.
The paper's method sees no labels and accepts ties in both programs, so its runs are Figure 2's.
Its values are not truncated, so those columns show the most that truncation could do for it.
"""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxdd
from experiments import cells, claims, contest, figure1, figure2
from jaxdd import report

LEVELS, BLOCKS = 100, 5
# Whether labels come in blocks, and whether values are truncated and ties then refused.
SET_UPS = {
    "fresh-labels": (False, False),
    "blocks": (True, False),
    "truncated": (False, True),
    "both": (True, True),
}


def compute(
    progress: cells.Progress, *, function: int, algorithm: str, set_up: str, runs: int, budget: int
) -> dict[str, np.ndarray]:
    """The final regrets [runs]. Each run has a permutation of its own."""
    in_blocks, truncated = SET_UPS[set_up]
    problem = contest.make_problem(f"f{function}", permuted=False)
    rng = np.random.default_rng(0)
    # In blocks, level k has a random place in block k mod 5.
    levels = np.arange(LEVELS).reshape(-1, BLOCKS if in_blocks else 1).T
    labels = np.array([rng.permuted(levels, axis=1).ravel() for _ in range(runs)], np.int32)
    algo = jaxdd.make_algorithm(algorithm, problem.space)
    keys = jax.random.split(jax.random.key(0), runs)
    return {"value": _climb(keys, labels, algo, problem.objective, truncated, budget)}


@functools.partial(jax.jit, static_argnums=5)
@functools.partial(jax.vmap, in_axes=(0, 0, None, None, None, None))
def _climb(
    key: jax.Array,
    level_of: jax.Array,
    algo: jaxdd.Algorithm,
    objective: Any,
    truncated: bool,
    budget: int,
) -> jax.Array:
    def step(state: Any, key: jax.Array) -> tuple[Any, None]:
        batch, state = algo.ask(key, state)
        value = objective(level_of[batch.x[0]])
        whole = jnp.floor(value)
        strict = jnp.where(whole == algo.best(state)[1], jnp.inf, whole)
        return algo.tell(state, batch, jnp.where(truncated, strict, value)[None]), None

    keys = jax.random.split(key, budget + 1)
    state, _ = jax.lax.scan(step, algo.init(keys[0]), keys[1:])
    return objective(level_of[algo.best(state)[0]])


def plan(functions: Sequence[int], runs: int = 50, budget: int = 5000) -> dict[str, cells.Settings]:
    return {
        f"f{function:02}_{algorithm}_{set_up}": {
            "function": function,
            "algorithm": algorithm,
            "set_up": set_up,
            "runs": runs,
            "budget": budget,
        }
        for function in functions
        for algorithm in claims.RIVALS
        for set_up in SET_UPS
    }


def printed_rate(folder: Path) -> report.Comparison:
    """Iterations to the optimum at v = 1, with dd-ga's steps drawn from Bin(n, 1/n) as printed."""
    usual = figure1.plan([1])
    slow = {"v1_dd-ga-1-over-n": usual["v1_dd-ga"] | {"options": {"offspring": 4, "rate": 0.01}}}
    done = claims.saved("figure1", usual) | cells.run(folder, slow, figure1.compute)
    results = figure1.by_block(done)["v = 1"]
    names = ("ga", "dd-ga", "dd-ga-1-over-n")
    return report.compare(
        {name: report.hitting_times(results[name], [100])[:, 0] for name in names}
    )


def main(argv: Sequence[str] | None = None) -> None:
    options = cells.parse(cells.parser("causes", __doc__), argv)
    if options.quick:
        print(cells.cost(cells.run(options.out, plan([1], 3, 50), compute).values()))
        return
    print(printed_rate(options.out))
    study = figure2.by_function(claims.saved("figure2", figure2.plan()))
    doubted = [
        int(name[1:])
        for name, rows in claims.by_problem(study).items()
        if claims.bbob_verdict(int(name[1:]), rows)[1] not in ("holds", "consistent")
    ]
    done = cells.run(options.out, plan(doubted), compute)

    columns = {}
    for set_up in SET_UPS:
        samples = {
            f"F{f}": {claims.METHOD: study[f"F{f}"][claims.METHOD].value}
            | {name: done[f"f{f:02}_{name}_{set_up}"].arrays["value"] for name in claims.RIVALS}
            for f in doubted
        }
        columns[set_up] = [
            ", ".join(claims.marked(rows[name]) for name in claims.RIVALS)
            + f": {claims.bbob_verdict(function, rows)[1]}"
            for function, rows in zip(doubted, claims.by_problem(samples).values(), strict=True)
        ]
    lines = zip((f"F{function}" for function in doubted), *columns.values(), strict=True)
    print(claims.table(["", *SET_UPS], lines))
    print(cells.cost(done.values()))


if __name__ == "__main__":
    main()
