"""Python objectives: the optimiser's own time, the speed-up from workers, and what they cost."""

import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxdd
from experiments import cells
from experiments.contest import make_problem
from experiments.versus import show

WIDTHS = (1, 4, 8, 16, 32)
SLEEP = 0.2


def own_time(algorithm: str, budget: int) -> None:
    """The time between the objective's calls, early and late in one run."""
    problem = make_problem("f10")  # whose distance is hidden in a plain function
    objective = jax.jit(problem.objective)
    gaps: list[float] = []
    left = 0.0

    def timed(x: np.ndarray) -> float:
        nonlocal left
        gaps.append(time.perf_counter() - left)
        value = float(objective(x))
        left = time.perf_counter()
        return value

    rows, tenth = [], budget // 10
    with tempfile.TemporaryDirectory() as folder:
        for name, journal in [("", None), ("none", None), ("on", Path(folder) / "journal")]:
            gaps.clear()
            jaxdd.minimize(
                jaxdd.on_host(timed),
                problem.space,
                problem.distance,
                budget=budget if name else 3,  # the first call only compiles
                algorithm=algorithm,
                journal=journal,
            )
            if name:
                parts = (gaps[1:], gaps[1 : tenth + 1], gaps[-tenth:])
                rows.append([name, *(f"{1e3 * np.mean(part):.2f}" for part in parts)])
    head = ["Journal", f"All {budget:,}", "The first tenth", "The last tenth"]
    show("The optimiser's mean time for an evaluation, in ms", head, rows)


def speed_up(algorithm: str, budget: int) -> None:
    """Whole calls after a first that compiles, with the workers' start included."""
    problem = make_problem("f10")

    def sleeper(x: np.ndarray) -> float:
        time.sleep(SLEEP)
        return float(abs(x - 50).sum())

    def rate(count: int, **options: Any) -> float:
        objective, began = jaxdd.on_host(sleeper, **options), time.perf_counter()
        jaxdd.minimize(
            objective, problem.space, problem.distance, budget=count, algorithm=algorithm
        )
        return count / (time.perf_counter() - began)

    rate(3)
    serial, parallel = rate(budget // 8), rate(budget, workers=8)
    row = [f"{serial:.2f}", f"{parallel:.1f}", f"{parallel / serial:.1f}×"]
    show(f"Evaluations a second, sleeping {SLEEP} s", ["Serial", "8 workers", "Speed-up"], [row])


def compute(
    progress: cells.Progress, *, problem: str, algorithm: str, workers: int, runs: int, budget: int
) -> dict[str, np.ndarray]:
    """A run depends only on how many points are under way, so one thread stands for the workers."""
    task = make_problem(problem)
    objective = jax.jit(task.objective)
    space = jaxdd.Space(
        task.space.cardinalities, distinct=task.space.distinct, unordered=task.space.unordered
    )
    with ThreadPoolExecutor(1) as pool:
        result = jaxdd.minimize(
            jaxdd.on_host(objective, executor=pool, workers=workers),
            space,
            task.distance,
            budget=budget,
            algorithm=algorithm,
            seed=range(runs),
            history=budget // 10,
            progress=progress,
        )
    return cells.pack(result)


def quality(folder: Path, algorithm: str, problems: Sequence[str], runs: int, budget: int) -> None:
    common = {"algorithm": algorithm, "runs": runs, "budget": budget}
    plan = {
        f"{problem}_{workers}": {"problem": problem, "workers": workers} | common
        for problem in problems
        for workers in WIDTHS
    }
    done, rows = cells.run(folder, plan, compute), []
    for problem in problems:
        for column in (1, 9):
            results = [done[f"{problem}_{workers}"].result for workers in WIDTHS]
            spreads = [np.percentile(one.history[:, column], [50, 25, 75]) for one in results]
            name = f"{problem}, {results[0].history_at[0, column]:,}"
            rows.append([name, *("{:.3g} ({:.3g}–{:.3g})".format(*cell) for cell in spreads)])
    show(f"Median and quartiles of {runs} seeds, by workers", ["", *map(str, WIDTHS)], rows)


def main(argv: Sequence[str] | None = None) -> None:
    flags = cells.parser("workers", __doc__)
    flags.add_argument("--no-timing", action="store_true", help="skip what needs a quiet machine")
    options = cells.parse(flags, argv)
    algorithm = "ea" if options.quick else "auto"
    if not options.no_timing:
        own_time(algorithm, 20 if options.quick else 10_000)
        speed_up(algorithm, 16 if options.quick else 400)
    if options.quick:
        quality(options.out, algorithm, ["depots"], 2, 40)
    else:
        quality(options.out, algorithm, ["depots", "frame", "f8"], 15, 1000)


if __name__ == "__main__":
    main()
