"""The speed of this checkout against another: python -m experiments.against FOLDER

For each job, both get a fresh process on the same core, and they take turns. A figure is the least
processor time of all turns. Only public names are used, so FOLDER may hold any release.
"""

import argparse
import functools
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent.parent
JOBS: dict[str, dict[str, Any]] = {
    "`dd-ea-ab`, 100 evaluations": {"algorithm": "dd-ea-ab", "budget": 100, "hidden": True},
    "`ea`, 64 seeds of 1,000": {"algorithm": "ea", "budget": 1000, "seed": range(64)},
    "`ga`, 64 seeds of 1,000": {"algorithm": "ga", "budget": 1000, "seed": range(64)},
    "`near-ea`, 5,000 evaluations": {"algorithm": "near-ea", "budget": 5000},
    "`ea`, 500 of a Python objective": {"algorithm": "ea", "budget": 500, "python": True},
    "`auto`, 500 evaluations": {"algorithm": "auto", "budget": 500},
    "`auto`, 500 with a hidden distance": {"algorithm": "auto", "budget": 500, "hidden": True},
    "`auto`, 20 of a Python objective": {"algorithm": "auto", "budget": 20, "python": True},
    "`auto`, a `vmap` of 64 runs of 150": {"algorithm": "auto", "budget": 150, "lanes": 64},
}


def _use(checkout: Path) -> None:
    sys.path.insert(0, str(checkout))
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])
    import jaxdd

    if not Path(jaxdd.__file__).is_relative_to(checkout):
        raise ValueError(f"{checkout} holds no jaxdd")
    jaxdd.problems.bbob(10), jaxdd.minimize, jaxdd.run  # imports are no part of a first call


@functools.cache
def _solver(job: str) -> Callable[[], Any]:
    """Runs on BBOB F10. Its distance is built in, unless it is `hidden` in a plain function."""
    import jax

    import jaxdd

    problem, options = jaxdd.problems.bbob(10), dict(JOBS[job])
    objective = jaxdd.on_host(sum) if options.pop("python", False) else problem.objective
    hidden = options.pop("hidden", False)
    distance = (lambda x, y: problem.distance(x, y)) if hidden else problem.distance
    if "lanes" not in options:
        return lambda: jaxdd.minimize(objective, problem.space, distance, **options)

    algo = jaxdd.make_algorithm(options["algorithm"], problem.space, distance)
    runs = jax.jit(jax.vmap(lambda key: jaxdd.run(key, algo, objective, options["budget"]).value))
    return lambda: runs(jax.random.split(jax.random.key(0), options["lanes"])).block_until_ready()


def _seconds(job: str) -> float:
    began = time.process_time()
    _solver(job)()
    return time.process_time() - began


def _demo_seconds(checkout: Path) -> float:
    """On the clock, with all cores and an empty cache."""
    with tempfile.TemporaryDirectory() as scratch:
        settings = os.environ | {"PYTHONPATH": str(checkout), "XDG_CACHE_HOME": scratch}
        command, began = [sys.executable, "-m", "jaxdd", "demo"], time.perf_counter()
        subprocess.run(command, cwd=scratch, env=settings, check=True, capture_output=True)
        return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="another checkout of jaxdd")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="the jobs with this in their name"
    )
    options, spawn = parser.parse_args(), multiprocessing.get_context("spawn")
    checkouts = HERE, options.folder.resolve()
    print("| Run | This ÷ the other | The first call, which compiles |\n| --- | --- | --- |")

    def first_calls(new: float, old: float) -> str:
        return f"{new / old:.2f} ({new:.1f} s against {old:.1f})"

    for job in (job for job in JOBS if options.only in job):
        with (
            ProcessPoolExecutor(1, spawn, _use, checkouts[:1]) as ours,
            ProcessPoolExecutor(1, spawn, _use, checkouts[1:]) as theirs,
        ):
            first, *rest = (
                [pool.submit(_seconds, job).result() for pool in (ours, theirs)]
                for _ in range(options.turns + 1)
            )
        new, old = map(min, zip(*rest, strict=True))
        print(f"| {job} | {new / old:.2f} | {first_calls(*first)} |", flush=True)
    if options.only in "`jaxdd demo`":
        print(f"| `jaxdd demo` | | {first_calls(*map(_demo_seconds, checkouts))} |")


if __name__ == "__main__":
    main()
