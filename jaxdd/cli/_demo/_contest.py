"""Run the demo's algorithms, and report what they found."""

import argparse
import inspect
import time
from collections.abc import Mapping

import numpy as np
from rich.progress import TaskID
from rich.table import Table

import jaxdd
from jaxdd.algorithms import FACTORIES, check_name
from jaxdd.cli import _flags, _terminal
from jaxdd.cli._cache import compiled_code_kept
from jaxdd.cli._demo import _picture
from jaxdd.problems import Problem

CREDIT = "Towns from GeoNames (geonames.org), CC BY 4.0."

_RECORDS = 1000  # points in a history, evenly spread in log scale: enough for the picture


def hold(options: argparse.Namespace) -> None:
    problem, algorithms = _prepare(options)
    towns = list(problem.space.items[0] or ())
    title = f"{options.depots} depot{'s' * (options.depots > 1)} among {len(towns)} German towns"
    console = _terminal.console()
    console.print(f"{title}. Seeds: {options.seeds:,}. Budget: {options.budget:,} evaluations.\n")

    with compiled_code_kept():
        results, seconds = _race(problem, algorithms, options.seeds, options.budget)
    console.print(_table(results, seconds))
    console.print("km: the mean trip to the nearest depot. Times include compiling.")
    if any(map(_has_inner_search, algorithms)):
        calls = options.max_distance_calls
        console.print(f"Inner budget of dd- algorithms: {calls:,} distance calls a mutant.")

    winner = min(results, key=lambda name: results[name].value.min())
    seed = results[winner].value.argmin()
    depots = sorted(problem.space.decode(results[winner].x[seed]), key=lambda t: -t.population)
    best = f"Best plan: {results[winner].value[seed]:.2f} km, by {winner}"
    console.print(f"\n{best} with seed {seed}", style="bold")
    console.print(", ".join(town.name for town in depots))

    figure = _picture.draw(results, towns, depots, title=title, best=best, credit=CREDIT)
    try:
        figure.savefig(options.output)
    except OSError as error:
        raise _flags.CommandError(_flags.cannot_write(options.output, error)) from error
    console.print(f"\n{CREDIT}\nSaved {options.output}", soft_wrap=True)


def _has_inner_search(name: str) -> bool:
    """Whether it runs the paper's UMDA, whose default budget is too much for a demo."""
    solver = inspect.signature(FACTORIES[check_name(name)]).parameters.get("solver")
    return solver is not None and solver.default == "umda"


def _prepare(options: argparse.Namespace) -> tuple[Problem, dict[str, jaxdd.Algorithm]]:
    """Build everything first, so that a misspelt last name does not waste the earlier runs."""
    try:
        problem = jaxdd.problems.depots(options.depots)
    except ValueError as error:
        raise _flags.CommandError(f"argument --depots: {error}") from error
    inner = {"max_distance_calls": options.max_distance_calls}
    try:
        return problem, {
            name: jaxdd.make_algorithm(
                name, problem.space, problem.distance, **(inner if _has_inner_search(name) else {})
            )
            for name in options.algorithms
        }
    except ValueError as error:
        raise _flags.CommandError(f"argument --algorithms: {error}") from error


def _race(
    problem: Problem, algorithms: Mapping[str, jaxdd.Algorithm], seeds: int, budget: int
) -> tuple[dict[str, jaxdd.Result], dict[str, float]]:
    """Each algorithm's result over the same seeds, and the seconds it took."""
    history = np.unique(np.geomspace(1, budget, _RECORDS).round().astype(int))
    results, seconds = {}, {}
    with _terminal.progress_bars() as bars:
        for name, algorithm in algorithms.items():
            bar, start = bars.add_task(name, total=None), time.perf_counter()

            def show(done: int, total: int, bar: TaskID = bar) -> None:
                bars.update(bar, completed=done, total=total)

            results[name] = jaxdd.minimize(
                problem.objective,
                problem.space,
                budget=budget,
                algorithm=algorithm,
                seed=range(seeds),
                history=history,
                progress=show,
            )
            seconds[name] = time.perf_counter() - start
    return results, seconds


def _table(results: Mapping[str, jaxdd.Result], seconds: Mapping[str, float]) -> Table:
    rows = []
    for name, result in results.items():
        quantiles = np.percentile(result.value, [0, 25, 50, 75])
        best, low, median, high = (f"{km:.2f}" for km in quantiles)
        rows.append((name, median, f"{low} to {high}", best, f"{seconds[name]:.1f}"))
    return _terminal.table(("algorithm", "median km", "quartiles", "best km", "seconds"), rows)
