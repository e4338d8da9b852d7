"""Run the demo's algorithms, and report what they found."""

import argparse
import contextlib
import functools
import inspect
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed

import jax
import numpy as np
from rich.progress import Progress, TaskID
from rich.table import Table

import jaxdd
from jaxdd.algorithms import FACTORIES, check_name
from jaxdd.cli import _flags, _terminal
from jaxdd.cli._cache import compiled_code_kept
from jaxdd.problems import Problem

Contender = Callable[..., jaxdd.Sweep]
"""`sweep`, with the problem, an algorithm and the seeds given already."""

CREDIT = "Towns from GeoNames (geonames.org), CC BY 4.0."

_RECORDS = 1000  # points in a history, evenly spread in log scale: enough for the picture


def hold(options: argparse.Namespace) -> None:
    with _blaming("--algorithms"):
        names = [*dict.fromkeys(map(check_name, options.algorithms))]
    with _blaming("--depots"):
        problem = jaxdd.problems.depots(options.depots)
    towns = list(problem.space.items[0] or ())
    title = f"{_terminal.plural(options.depots, 'depot')} among {len(towns)} German towns"
    console = _terminal.console()
    console.print(f"{title}. Seeds: {options.seeds:,}. Budget: {options.budget:,} evaluations.\n")

    with compiled_code_kept(), _terminal.progress_bars() as bars:
        with _compiling(problem, names, options, bars) as jobs:
            from jaxdd.cli._demo import _picture  # meanwhile, since matplotlib is slow to load

        contenders = {name: jobs[name].result() for name in names}
        results, seconds = _race(contenders, options.budget, bars)
    console.print(_table(results, seconds))
    console.print("km: the mean trip to the nearest depot. Times are without compiling.")
    if any(map(_has_inner_search, names)):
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


@contextlib.contextmanager
def _blaming(flag: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise _flags.CommandError(f"argument {flag}: {error}") from error


def _has_inner_search(name: str) -> bool:
    """Whether it runs the paper's UMDA, whose default budget is too much for a demo."""
    solver = inspect.signature(FACTORIES[name]).parameters.get("solver")
    return solver is not None and solver.default == "umda"


@contextlib.contextmanager
def _compiling(
    problem: Problem, names: Sequence[str], options: argparse.Namespace, bars: Progress
) -> Iterator[dict[str, Future[Contender]]]:
    """Compiling keeps little more than one core busy, so two algorithms do it at a time."""
    bar, pool = bars.add_task("compiling", total=len(names)), ThreadPoolExecutor(2)
    try:
        slowest_first = sorted(names, key=lambda name: name != "auto")
        jobs = {name: pool.submit(_compile, problem, name, options) for name in slowest_first}
        yield jobs
        for job in as_completed(jobs.values()):
            job.result()  # raises its error before any further algorithm is begun
            bars.advance(bar)
    finally:
        pool.shutdown(cancel_futures=True)


def _compile(problem: Problem, name: str, options: argparse.Namespace) -> Contender:
    inner = {"max_distance_calls": options.max_distance_calls} if _has_inner_search(name) else {}
    with _blaming("--algorithms"):
        algorithm = jaxdd.make_algorithm(name, problem.space, problem.distance, **inner)
    # On a CPU, a batch of such short runs would take longer to compile than it saves.
    seeds, chunk = range(options.seeds), 1 if jax.default_backend() == "cpu" else None
    contender = functools.partial(jaxdd.sweep, problem, algorithm=algorithm, chunk=chunk)
    contender(seed=seeds[:chunk], budget=1, progress=False)  # compiles for any budget
    return functools.partial(contender, seed=seeds)


def _race(
    contenders: Mapping[str, Contender], budget: int, bars: Progress
) -> tuple[dict[str, jaxdd.Result], dict[str, float]]:
    """Each algorithm's result, and the seconds that it took with the machine to itself."""
    history = np.unique(np.geomspace(1, budget, _RECORDS).round().astype(int))
    results, seconds = {}, {}
    for name, contender in contenders.items():
        bar, start = bars.add_task(name, total=None), time.perf_counter()

        def show(done: int, total: int, bar: TaskID = bar) -> None:
            bars.update(bar, completed=done, total=total)

        results[name] = contender(budget=budget, history=history, progress=show).result()
        seconds[name] = time.perf_counter() - start
    return results, seconds


def _table(results: Mapping[str, jaxdd.Result], seconds: Mapping[str, float]) -> Table:
    rows = []
    for name, result in results.items():
        quantiles = np.percentile(result.value, [0, 25, 50, 75])
        best, low, median, high = (f"{km:.2f}" for km in quantiles)
        rows.append((name, median, f"{low} to {high}", best, f"{seconds[name]:.1f}"))
    return _terminal.table(("algorithm", "median km", "quartiles", "best km", "seconds"), rows)
