"""`jaxdd suggest`: how long a round takes, and how well its rounds do on a real reaction."""

import argparse
import contextlib
import csv
import dataclasses
import io
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import openpyxl
from scipy.stats import binomtest, fisher_exact

from experiments import cells
from experiments.versus import show
from jaxdd.cli._suggest._round import play_round
from jaxdd.cli._terminal import Terminal
from jaxdd.cli.problem_file._problem import read_problem

BATCH, BUDGET, GOAL = 5, 50, 99
LIBRARY = cells.RESULTS / "few" / "arylation_auto_50_batch=5.npz"
MADE_UP = {
    "ligand": [f"L{number}" for number in range(1, 25)],
    "base": ["KOAc", "KOPiv", "CsOAc", "CsOPiv"],
    "solvent": ["DMAc", "BuCN", "BuOAc", "xylene"],
    "molarity": [0.05, 0.1, 0.15, 0.2, 0.3, 0.5],
    "temperature": list(range(40, 145, 5)),
}

Measure = Callable[[Sequence[str]], float]


def write_problem(folder: Path, slots: dict[str, str], sheet: str, algorithm: str) -> Path:
    top = f'version = 1\nresults = "{sheet}"\nmaximize = ["yield"]\nalgorithm = "{algorithm}"\n'
    listed = "".join(f"{name} = {slot}\n" for name, slot in slots.items())
    (file := folder / "lab.toml").write_text(f"{top}[slots]\n{listed}", encoding="utf-8")
    return file


def made_up() -> tuple[dict[str, str], Measure]:
    """A reaction of 48,384 designs, whose items' effects multiply."""
    rng = np.random.default_rng(0)
    effects = [{str(item): rng.uniform(0.5, 1) for item in items} for items in MADE_UP.values()]

    def measure(design: Sequence[str]) -> float:
        return round(100 * float(np.prod(list(map(dict.get, effects, design)))), 1)

    return {name: json.dumps(items) for name, items in MADE_UP.items()}, measure


def arylation(folder: Path) -> tuple[dict[str, str], Measure]:
    """Each reagent's catalog is its file of descriptors, as it was published."""
    with (folder / "experiment_index.csv").open(newline="", encoding="utf-8") as file:
        _, *rows = csv.reader(file)
    slots = {}
    for reagent in ("base", "ligand", "solvent"):
        (path,) = folder.absolute().glob(f"{reagent}*_dft.csv")
        slots[reagent] = f'{{ catalog = {json.dumps(str(path))}, name = "{reagent}_SMILES" }}'
    for name, column in (("molarity", 4), ("temperature", 5)):
        slots[name] = f"[{', '.join(sorted({row[column] for row in rows}, key=float))}]"
    yields = {tuple(row[1:6]): float(row[6]) for row in rows}
    return slots, lambda design: yields[tuple(design)]


def round_times(algorithm: str, sizes: Sequence[int], repeats: int) -> None:
    """Whole processes, in turn with one that only imports JAX. A first round fills the cache."""
    (slots, measure), rng, table = made_up(), np.random.default_rng(0), []
    is_cold = True
    for size in sizes:
        designs = [
            [items[rng.integers(len(items))] for items in MADE_UP.values()] for _ in range(size)
        ]
        rows = [[*slots, "yield"], *([*one, measure(list(map(str, one)))] for one in designs)]
        table.append([f"{size:,}"])
        for sheet, content in (("runs.csv", _as_csv(rows)), ("runs.xlsx", _as_workbook(rows))):
            with tempfile.TemporaryDirectory() as name:
                file = write_problem(Path(name), slots, sheet, algorithm)
                ratios = []
                for _ in range(repeats + is_cold):
                    (file.parent / sheet).write_bytes(content)
                    own = _seconds("-m", "jaxdd", "suggest", str(file), "--count", "8")
                    ratios.append(own / _seconds("-c", "import jax"))
            (wall, cpu), is_cold = np.median(ratios[-repeats:], axis=0), False
            table[-1].append(f"{wall:.1f} ({cpu:.1f})")
    title = "A round of 8 over `import jax`, on the clock (and in processor time)"
    show(title, ["Rows", "CSV", "xlsx"], table)


def play(slots: dict[str, str], measure: Measure, algorithm: str, runs: int) -> np.ndarray:
    """[runs]: the best yield of each. The problem file is read once, and the sheet every round."""
    best = np.zeros(runs)
    with tempfile.TemporaryDirectory() as name:
        folder, sheet = Path(name), Path(name, "runs.csv")
        problem = read_problem(write_problem(folder, slots, sheet.name, algorithm))
        for seed in range(runs):
            sheet.unlink(missing_ok=True)
            for _ in range(BUDGET // BATCH):
                with contextlib.redirect_stdout(io.StringIO()):
                    seeded = dataclasses.replace(problem, seed=seed)
                    play_round(seeded, BATCH, folder / f"{seed}", Terminal())
                header, *rows = csv.reader(sheet.read_text(encoding="utf-8-sig").splitlines())
                rows = [[*row[:-1], measure(row[:-1])] for row in rows]
                sheet.write_bytes(_as_csv([header, *rows]))
                best[seed] = max(row[-1] for row in rows)
                if best[seed] >= GOAL:
                    break
            print(f"{seed + 1} runs, {np.sum(best >= GOAL)} at the goal", end="\r", file=sys.stderr)
    return best


def compare(best: np.ndarray) -> None:
    """With the saved runs of `Optimizer`, whose values are minus the yields."""
    reached = {
        "jaxdd suggest": best >= GOAL,
        "Optimizer": -np.load(LIBRARY)["history"][:, -1] >= GOAL,
    }
    rows, counts = [], []
    for name, hits in reached.items():
        low, high = binomtest(int(hits.sum()), len(hits)).proportion_ci(method="wilson")
        rows.append([name, str(len(hits)), f"{hits.mean():.1%}", f"{low:.0%}–{high:.0%}"])
        counts.append([hits.sum(), (~hits).sum()])
    title = f"Runs that reach a yield of {GOAL} in {BUDGET} experiments, {BATCH} at a time"
    show(title, ["", "Runs", "Share", "95% interval"], rows)
    print(f"Fisher's exact test: p = {fisher_exact(counts).pvalue:.2f}")


def _seconds(*arguments: str) -> np.ndarray:
    """[2]: of a Python process, on the clock and in processor time."""

    def now() -> np.ndarray:
        return np.array([time.perf_counter(), sum(os.times()[2:4])])

    began = now()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return now() - began


def _as_csv(rows: Sequence[Sequence[object]]) -> bytes:
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode()


def _as_workbook(rows: Sequence[Sequence[object]]) -> bytes:
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def main(argv: Sequence[str] | None = None) -> None:
    flags = argparse.ArgumentParser("python -m experiments.lab", description=__doc__)
    flags.add_argument("--quick", action="store_true", help="a tiny version, on made-up data")
    flags.add_argument(
        "--data", type=Path, help="play arylation from this folder, and time nothing"
    )
    flags.add_argument("--runs", type=int, default=200, help="of arylation")
    options = flags.parse_args(argv)
    print(cells.hardware())
    if options.quick:
        round_times("ea", [10], 1)
        print("The best yields of two runs:", play(*made_up(), "ea", 2))
    elif options.data:
        compare(play(*arylation(options.data / "arylation"), "auto", options.runs))
    else:
        round_times("auto", [10, 1000, 10_000], 3)


if __name__ == "__main__":
    main()
