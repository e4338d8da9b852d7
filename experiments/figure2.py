"""The paper's Figure 2: regret on the 24 permuted BBOB functions, with rls and near-ea added."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

import jaxdd
from experiments import cells, panels
from jaxdd import problems, report

FUNCTIONS = range(1, 25)
RUNS = {"rls-ab": 100, "ea-ab": 100, "rls": 100, "near-ea": 100, "dd-ea-ab": 10}


def plan(
    functions: Sequence[int] = FUNCTIONS,
    runs: Mapping[str, int] = RUNS,
    n: int = 40,
    budget: int = 5000,
) -> dict[str, cells.Settings]:
    """A cell for each algorithm and function."""
    return {
        f"f{function:02}_{algorithm}": {
            "function": function,
            "n": n,
            "algorithm": algorithm,
            "runs": count,
            "budget": budget,
        }
        for algorithm, count in runs.items()
        for function in functions
    }


def compute(
    progress: cells.Progress, *, function: int, n: int, algorithm: str, runs: int, budget: int
) -> dict[str, np.ndarray]:
    """Runs of an algorithm whose defaults are the paper's settings."""
    problem = problems.bbob(function, n=n, levels=100)
    result = jaxdd.minimize(
        problem.objective,
        problem.space,
        problem.distance,
        budget=budget,
        algorithm=algorithm,
        seed=range(runs),
        history=cells.log_counts(budget, 40),
        progress=progress,
    )
    return cells.pack(result)


def by_function(done: Mapping[str, cells.Cell]) -> dict[str, dict[str, jaxdd.Result]]:
    """The results by the paper's name for the function, such as "F3", and by algorithm."""
    results: dict[str, dict[str, jaxdd.Result]] = {}
    for cell in done.values():
        function, algorithm = cell.settings["function"], cell.settings["algorithm"]
        results.setdefault(f"F{function}", {})[algorithm] = cell.result
    return results


def draw(done: Mapping[str, cells.Cell], path: Path) -> None:
    def panel(results: Mapping[str, jaxdd.Result], ax: Axes) -> None:
        report.convergence(results, ax, average="mean")
        ax.set(xscale="log", yscale="log", ylabel="regret: mean and standard error")
        ax.set_xlim(left=10)
        ax.tick_params(which="both", labelsize=8)
        ax.lines[-1].set_linewidth(2.5)  # the paper's method

    panels.save(path, by_function(done), panel, columns=4, inches=(3, 2.2))


def main(argv: Sequence[str] | None = None) -> None:
    options = cells.parse(cells.parser("figure2", __doc__), argv)
    wanted = plan([1], dict.fromkeys(RUNS, 3), n=5, budget=100) if options.quick else plan()
    done = cells.run(options.out, wanted, compute)
    draw(done, options.images / "figure2.png")
    print(cells.cost(done.values()))


if __name__ == "__main__":
    main()
