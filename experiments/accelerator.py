"""Check and time JAX's default device against this machine's own processor.

For each algorithm and number of lanes, one `vmap` of whole runs is compiled and timed on the
device, in a fresh process. Wider ones are left out once an algorithm's share of the time is spent.
"""

import argparse
import multiprocessing
import os
import resource
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import jax
import numpy as np
from scipy.stats import mannwhitneyu

import jaxdd
from experiments import cells

BUDGETS = {"ea": 2000, "near-ea": 500, "dd-ea-ab": 20, "auto": 200}
LANES = (1, 64, 1024, 16384)
SEEDS = 16  # on the processor
SECONDS = 320  # for all timings on the device


def on_device(name: str, budget: int, lanes: int) -> dict[str, Any]:
    problem = jaxdd.problems.bbob(10)
    algo = jaxdd.make_algorithm(name, problem.space, problem.distance)

    def one(seed: jax.Array) -> tuple[jax.Array, jax.Array]:
        result = jaxdd.run(jax.random.key(seed), algo, problem.objective, budget, history=False)
        return result.x, result.value

    seeds, began = np.arange(lanes, dtype=np.uint32), time.perf_counter()
    compiled = jax.jit(jax.vmap(one)).lower(seeds).compile()
    compiling, began = time.perf_counter() - began, time.perf_counter()
    x, values = jax.device_get(compiled(seeds))
    seconds = time.perf_counter() - began
    # A CPU keeps no account of its own, so there it is the process's peak, in kB on Linux.
    peak = (jax.devices()[0].memory_stats() or {}).get("peak_bytes_in_use")
    peak = peak or 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"x": x, "values": values, "compiling": compiling, "seconds": seconds, "peak": peak}


def on_processor(name: str, budget: int, seeds: int) -> tuple[np.ndarray, float]:
    """The values [seeds] and the evaluations a second of `minimize`, which uses all cores."""
    problem = jaxdd.problems.bbob(10)
    options: dict[str, Any] = {"algorithm": name, "seed": range(seeds), "history": False}
    with jax.default_device(jax.devices("cpu")[0]):
        jaxdd.minimize(problem.objective, problem.space, problem.distance, budget=2, **options)
        began = time.perf_counter()
        result = jaxdd.minimize(
            problem.objective, problem.space, problem.distance, budget=budget, **options
        )
    return result.value, seeds * budget / (time.perf_counter() - began)


def verdict(found: dict[str, Any], expected: np.ndarray) -> str:
    """Rounding may change a seed's path, but neither a point's value nor the values' law."""
    with jax.default_device(jax.devices("cpu")[0]):
        values = jax.vmap(jaxdd.problems.bbob(10).objective)(found["x"])
    if not np.allclose(found["values"], values, rtol=1e-3):
        return "WRONG: the processor gives other values at these points"
    if mannwhitneyu(found["values"], expected).pvalue < 1e-4:
        return "WRONG: the values differ from the processor's runs"
    count = min(len(values), len(expected))
    same = np.isclose(found["values"][:count], expected[:count], rtol=1e-3).sum()
    return f"agree; {same} of {count} seeds end alike"


def rows(name: str, budget: int, widths: Sequence[int], seconds: float) -> Iterator[list[str]]:
    expected, rate = on_processor(name, budget, SEEDS)
    deadline, needed = time.monotonic() + seconds, 0.0
    for lanes, wider in zip(widths, [*widths[1:], 0], strict=True):
        if time.monotonic() + needed > deadline:
            return
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            found = pool.submit(on_device, name, budget, lanes).result()
        speed = lanes * budget / found["seconds"]
        figures = f"{speed:,.0f}", f"{speed / rate:.2f}×", f"{found['compiling']:.1f}"
        yield [
            f"`{name}`",
            f"{lanes:,}",
            *figures,
            f"{found['peak'] / 1e6:,.0f}",
            verdict(found, expected),
        ]
        # On an accelerator the first lanes are nearly free, so their time says little of more.
        growth = wider / lanes if jax.default_backend() == "cpu" or lanes > 64 else 2
        needed = found["compiling"] + growth * found["seconds"]


def main(argv: Sequence[str] | None = None) -> None:
    flags = argparse.ArgumentParser("python -m experiments.accelerator", description=__doc__)
    flags.add_argument("--quick", action="store_true", help="only check that it runs")
    quick = flags.parse_args(argv).quick
    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"  # the workers need the device's memory
    budgets, widths = ({"ea": 20}, [4]) if quick else (BUDGETS, LANES)
    print(f"BBOB F10 on {cells.hardware()}, jax {jax.__version__}\n")
    head = [
        "Algorithm",
        "Lanes",
        "Evaluations a second",
        "÷ the processor's",
        "Compiling, s",
        "Peak MB",
        "Results",
    ]
    print(f"| {' | '.join(head)} |\n|{' --- |' * len(head)}")
    wrong = False
    for name, budget in budgets.items():
        for row in rows(name, budget, widths, SECONDS / len(budgets)):
            print(f"| {' | '.join(row)} |", flush=True)
            wrong |= row[-1].startswith("WRONG")
    if wrong:
        raise SystemExit("Some results are wrong on this device.")


if __name__ == "__main__":
    main()
