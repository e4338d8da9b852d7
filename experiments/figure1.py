"""The paper's Figure 1: iterations to reach each value of Ruggedness, for v = 1 to 5."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from matplotlib.axes import Axes

import jaxdd
from experiments import cells, panels
from jaxdd import problems, report

BLOCKS = range(1, 6)
PAPER_LIMIT = 5_000_000
PRINTED_CALLS, USED_CALLS = 1000, 100_000

# Each variant's algorithm, inner budget and limit on iterations. With the printed budget a run
# stalls, at 4,000 distance calls an iteration, so the paper's limit would take days.
VARIANTS = {
    "ea": ("ea", None, PAPER_LIMIT),
    "ga": ("ga", None, PAPER_LIMIT),
    "dd-ea": ("dd-ea", USED_CALLS, PAPER_LIMIT),
    "dd-ga": ("dd-ga", USED_CALLS, PAPER_LIMIT),
    "dd-ea-printed": ("dd-ea", PRINTED_CALLS, 3000),
    "dd-ga-printed": ("dd-ga", PRINTED_CALLS, 3000),
}


def plan(
    blocks: Sequence[int] = BLOCKS, n: int = 100, runs: int = 11, limit: int | None = None
) -> dict[str, cells.Settings]:
    """A cell for each variant and block length. `limit` overrides the variants' own."""
    return {
        f"v{v}_{variant}": {
            "v": v,
            "n": n,
            "algorithm": algorithm,
            "options": {"offspring": 4} | ({"max_distance_calls": calls} if calls else {}),
            "runs": runs,
            "limit": own_limit if limit is None else limit,
        }
        for variant, (algorithm, calls, own_limit) in VARIANTS.items()
        for v in blocks
    }


def compute(
    progress: cells.Progress,
    *,
    v: int,
    n: int,
    algorithm: str,
    options: Mapping[str, Any],
    runs: int,
    limit: int,
) -> dict[str, np.ndarray]:
    """Runs whose history, [runs, n + 1], is read at the moment each first reaches 0, …, n."""
    problem = problems.ruggedness(n, v)
    algo = jaxdd.make_algorithm(algorithm, problem.space, problem.distance, **options)
    budget = 1 + limit * _batch(algorithm, options)
    climbs = []
    for seed in range(runs):
        climb = _climb(jax.random.key(seed), algo, problem.objective, n, budget)
        climbs.append(jax.device_get(climb))
        progress(seed + 1, runs)
    return cells.pack(jax.tree.map(lambda *leaves: np.stack(leaves), *climbs))


@functools.partial(jax.jit, static_argnames=("n", "budget"))
def _climb(
    key: jax.Array, algo: jaxdd.Algorithm, objective: Any, n: int, budget: int
) -> jaxdd.Result:
    """One run, paused at each value in turn, so that its memory does not grow with the budget."""
    run = functools.partial(jaxdd.run, key, algo, lambda x: -objective(x), budget, history=False)

    def reach(result: jaxdd.Result, value: jax.Array) -> tuple[jaxdd.Result, Any]:
        result = run(result.state, target=-value)
        return result, (-result.value, result.evaluations)

    first = run(target=0)
    last, (values, counts) = jax.lax.scan(reach, first, jnp.arange(n + 1.0))
    return dataclasses.replace(
        last, value=-last.value, history=values, history_at=counts, maximize=True
    )


def _batch(algorithm: str, options: Mapping[str, Any]) -> int:
    """The evaluations in one iteration: λ mutants, and λ children where there is crossover."""
    return options["offspring"] * (2 if algorithm.endswith("ga") else 1)


def by_block(done: Mapping[str, cells.Cell]) -> dict[str, dict[str, jaxdd.Result]]:
    """The results by block length, as "v = 3", and by variant, with iterations for evaluations."""
    results: dict[str, dict[str, jaxdd.Result]] = {}
    for name, cell in done.items():
        result, batch = cell.result, _batch(cell.settings["algorithm"], cell.settings["options"])
        # The start point is iteration 0, and a value found within an iteration counts it whole.
        history_at, spent = (-((1 - at) // batch) for at in (result.history_at, result.evaluations))
        counted = dataclasses.replace(result, history_at=history_at, evaluations=spent)
        results.setdefault(f"v = {cell.settings['v']}", {})[name.partition("_")[2]] = counted
    return results


def draw(done: Mapping[str, cells.Cell], path: Path) -> None:
    n = next(iter(done.values())).settings["n"]

    def panel(results: Mapping[str, jaxdd.Result], ax: Axes) -> None:
        report.fixed_target(results, ax, targets=np.arange(n // 2, n + 1))
        ax.set(ylim=(0.7, None), ylabel="iterations: median and quartiles")
        ax.scatter([], [], marker="x", s=20, lw=1, color="black", label="a run at its limit")

    panels.save(path, by_block(done), panel, columns=3, inches=(4, 3.4))


def main(argv: Sequence[str] | None = None) -> None:
    flags = cells.parser("figure1", __doc__)
    flags.add_argument(
        "--limit", type=int, help=f"iterations for all variants; the paper's is {PAPER_LIMIT}"
    )
    options = cells.parse(flags, argv)
    if options.limit is not None and options.limit < 1:
        flags.error(f"--limit must be at least 1, not {options.limit}")
    if options.quick:
        wanted = plan(blocks=[1, 3], n=20, runs=3, limit=options.limit or 200)
    else:
        wanted = plan(limit=options.limit)
    done = cells.run(options.out, wanted, compute)
    draw(done, options.images / "figure1.png")
    print(cells.cost(done.values()))


if __name__ == "__main__":
    main()
