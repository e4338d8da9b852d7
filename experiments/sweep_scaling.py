"""Is a sweep's time linear in its seeds, and its memory bounded by the chunk?

Run it on a quiet machine: `python -m experiments.sweep_scaling`.
"""

import argparse
import functools
import time
from collections.abc import Callable
from typing import Any

import psutil

import jaxdd
from experiments.speed import hardware, worker


def measure(run: Callable[..., Any], seeds: int) -> tuple[float, float]:
    """The seconds that a call takes, and the most megabytes that the process holds meanwhile."""
    process, held = psutil.Process(), [0]

    def watch(*_: int) -> None:
        held[0] = max(held[0], process.memory_info().rss)

    start = time.perf_counter()
    result = run(seed=range(seeds), progress=watch)
    seconds = time.perf_counter() - start
    watch()
    del result  # only now, so that it counts
    return seconds, held[0] / 1e6


def rows(algorithm: str, budget: int, sizes: list[int]) -> list[str]:
    problem = jaxdd.problems.bbob(10, n=10)
    options = {"algorithm": algorithm, "budget": budget, "history": False}
    # A chunk of one size, so that no larger sweep compiles anew on any backend.
    sweep = functools.partial(jaxdd.sweep, problem, chunk=sizes[0] // 4, **options)
    measure(sweep, sizes[0])  # compiles
    found = {seeds: measure(sweep, seeds) for seeds in sizes}
    name, each = f"`{algorithm}`, {budget:,}", found[sizes[0]][0] / sizes[0]
    lines = [
        f"| {name} | `sweep` | {seeds:,} | {seconds / seeds / each:.2f}× | {megabytes:,.0f} |"
        for seeds, (seconds, megabytes) in found.items()
    ]
    # For contrast, and to show that growth would be seen: this returns every run's state.
    parts = problem.objective, problem.space, problem.distance
    _, megabytes = measure(functools.partial(jaxdd.minimize, *parts, **options), sizes[-1])
    return [*lines, f"| {name} | `minimize` | {sizes[-1]:,} | | {megabytes:,.0f} |"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    quick = parser.parse_args().quick
    with worker([]) as pool:
        print(pool.submit(hardware).result()[1], end="\n\n")
    print("| Algorithm, budget | Call | Seeds | Time a seed | Memory, MB |")
    print("|---|---|---|---|---|")
    for algorithm, budget in [("ea", 20)] if quick else [("ea", 1000), ("auto", 30)]:
        with worker([]) as pool:  # so that the memory starts clean
            found = pool.submit(rows, algorithm, budget, [8, 16] if quick else [256, 1024, 4096])
            print(*found.result(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
