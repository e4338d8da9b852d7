"""The speed of this checkout against another: python -m experiments.against FOLDER

Each has a process on the same core, and they take turns. A figure is the least processor time of
all turns. Only public names are used, so FOLDER may hold any release.
"""

import argparse
import functools
import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent.parent
JOBS = {
    "`dd-ea-ab`, 100 evaluations": {"algorithm": "dd-ea-ab", "budget": 100},
    "`ea`, 64 seeds of 1,000": {"algorithm": "ea", "budget": 1000, "seed": range(64)},
    "`ga`, 64 seeds of 1,000": {"algorithm": "ga", "budget": 1000, "seed": range(64)},
    "`near-ea`, 5,000 evaluations": {"algorithm": "near-ea", "budget": 5000},
    "`auto`, 2,000 evaluations": {"algorithm": "auto", "budget": 2000},
    "`ea` with a Python objective, 500": {"algorithm": "ea", "budget": 500, "python": True},
}


def _use(checkout: Path) -> None:
    sys.path.insert(0, str(checkout))
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])
    import jaxdd

    if not Path(jaxdd.__file__).is_relative_to(checkout):
        raise ValueError(f"{checkout} holds no jaxdd")


@functools.cache
def _solver() -> Callable[..., Any]:
    """Runs on BBOB F10, with its distance hidden in a plain function."""
    import jaxdd

    problem = jaxdd.problems.bbob(10)

    def distance(x: Any, y: Any) -> Any:
        return problem.distance(x, y)

    def solve(python: bool = False, **options: Any) -> Any:
        objective = jaxdd.on_host(sum) if python else problem.objective
        return jaxdd.minimize(objective, problem.space, distance, **options)

    return solve


def _seconds(job: str) -> float:
    solve, began = _solver(), time.process_time()
    solve(**JOBS[job])
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="another checkout of jaxdd")
    parser.add_argument("--turns", type=int, default=10)
    options, spawn = parser.parse_args(), multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(1, spawn, _use, (HERE,)) as ours,
        ProcessPoolExecutor(1, spawn, _use, (options.folder.resolve(),)) as theirs,
    ):
        print("| Run | This ÷ the other | The same for the first call, which compiles |")
        print("| --- | --- | --- |")
        for job in JOBS:
            first, *rest = (
                [pool.submit(_seconds, job).result() for pool in (ours, theirs)]
                for _ in range(options.turns + 1)
            )
            new, old = map(min, zip(*rest, strict=True))
            print(f"| {job} | {new / old:.2f} | {first[0] / first[1]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
