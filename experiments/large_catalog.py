"""Measure the peak memory of a whole run of `auto`, from a large catalog's file to the result.

python -m experiments.large_catalog [--quick]

Each case writes a file, and then reads and searches it in a fresh process.
"""

import argparse
import csv
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

import jaxdd

SLOTS = 16


class Case(NamedTuple):
    items: int
    features: int
    kind: str = "features"
    suffix: str = ".csv"
    on_host: bool = False


CASES = [
    Case(50_000, 100),
    Case(50_000, 100, on_host=True),
    Case(50_000, 100, suffix=".xlsx"),
    Case(4_374, 100),
    Case(4_374, 100, kind="matrix"),
]
QUICK = [Case(200, 10, suffix=".xlsx")]


def write(case: Case, path: Path) -> None:
    """Items whose features are noisy mixtures of four hidden ones, like real descriptors."""
    random = np.random.default_rng(0)
    values = random.normal(size=(case.items, 4)) @ random.normal(size=(4, case.features))
    values += 0.1 * random.normal(size=values.shape)
    names = [f"item {index}" for index in range(case.items)]
    header = ["name", *(f"f{index}" for index in range(case.features))]
    if case.kind == "matrix":
        header, values = ["", *names], cdist(values, values)
    rows = ([name, *row.round(6).tolist()] for name, row in zip(names, values, strict=True))
    if case.suffix == ".xlsx":
        import openpyxl

        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        sheet.append(header)
        for row in rows:
            sheet.append(row)
        book.save(path)
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerow(header)
            csv.writer(file).writerows(rows)


def peak_mb() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def search(case: Case, path: Path, budget: int, algorithm: str) -> list[str]:
    """Look for a hidden point. Returns the cells of the case's row."""
    began = time.perf_counter()
    catalog = jaxdd.read_catalog(path, kind=case.kind)
    reading, after_reading = time.perf_counter() - began, peak_mb()

    from jax.tree_util import Partial  # only now, so that reading is measured without JAX

    space = jaxdd.Space([catalog] * SLOTS)
    distance = jaxdd.distances.from_space(space)
    hidden = np.random.default_rng(1).integers(len(catalog), size=SLOTS)
    objective = Partial(lambda measure, x: measure(hidden, x), distance)
    if case.on_host:
        objective = jaxdd.on_host(lambda point: float(distance(hidden, space.encode(point))))
    began = time.perf_counter()
    result = jaxdd.minimize(objective, space, distance, budget=budget, algorithm=algorithm)
    gain = f"{result.history[0]:.2f} to {result.value:.2f}"
    searching = time.perf_counter() - began
    return [
        f"{after_reading:,.0f}",
        f"{peak_mb():,.0f}",
        f"{reading:.1f}",
        f"{searching:.1f}",
        gain,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one small case, with near-ea")
    parser.add_argument("--budget", type=int, default=500)
    parser.add_argument("--cases", type=int, nargs="+", choices=range(len(CASES)))
    options = parser.parse_args()
    cases = QUICK if options.quick else [CASES[i] for i in options.cases or range(len(CASES))]
    algorithm = "near-ea" if options.quick else "auto"

    print(
        "| Catalog | File | Objective | MB to read | MB in all | s to read | s to search | Value |"
    )
    print("|---" * 8 + "|")
    # A process starts from its parent's peak, so the parent does not even write the file.
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        for case in cases:
            path = Path(folder, f"{case.kind}{case.items}{case.suffix}")
            if not path.exists():
                pool.submit(write, case, path).result()
            width = case.items if case.kind == "matrix" else case.features
            cells = [
                f"{case.items:,} × {width:,} {case.kind}",
                f"{path.stat().st_size / 1e6:.0f} MB {case.suffix}",
                "Python" if case.on_host else "JAX",
                *pool.submit(search, case, path, options.budget, algorithm).result(),
            ]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
