"""Python objectives: the optimiser's own time, and the speed-up from workers."""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxdd
from experiments.contest import make_problem
from experiments.versus import show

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


def main(argv: Sequence[str] | None = None) -> None:
    flags = argparse.ArgumentParser("python -m experiments.workers", description=__doc__)
    flags.add_argument("--quick", action="store_true", help="a tiny version")
    quick = flags.parse_args(argv).quick
    own_time(*(("ea", 20) if quick else ("auto", 2000)))
    speed_up(*(("ea", 16) if quick else ("auto", 400)))


if __name__ == "__main__":
    main()
