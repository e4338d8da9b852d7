"""How fast is the paper's mutation, against the distance calls that it cannot avoid?

Every figure is a ratio of timings that were interleaved in this one run. Run it on a quiet
machine: `python -m experiments.speed`. It runs on JAX's default backend, and names the device.
"""

import argparse
import functools
import multiprocessing
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxdd
from experiments import numpy_umda

GENERATIONS, POPULATION = 40, 1000
CALLS = GENERATIONS * POPULATION
MUTATIONS = 10  # in one timed stretch of a run
_PROBLEM = """
version = 1
command = ["sh", "-c", "touch '{stamp}'; echo 1"]
budget = 1
[slots]
wood = ["oak", "pine", "ash"]
board = {{ from = 12, to = 30, copies = ["lower", "upper"] }}
"""


class Setting:
    """The paper's integer benchmark: a sphere over permuted levels, with an opaque distance."""

    def __init__(self, n: int = 40, c: int = 100) -> None:
        self.space = jaxdd.Space([c] * n)
        self.levels = np.random.default_rng(0).permutation(c).astype(np.float32)
        levels = jnp.asarray(self.levels)
        self.objective = lambda x: jnp.sum((levels[x] - c // 3) ** 2)
        self.distance = lambda x, y: jnp.sqrt(jnp.sum((levels[x] - levels[y]) ** 2))

    def minimize(self, **options: Any) -> jaxdd.Result:
        options = {"algorithm": "dd-ea-ab"} | options
        return jaxdd.minimize(self.objective, self.space, self.distance, **options)

    def mutations(self) -> Callable[[], Any]:
        """A stretch of a real run, after its calibration, in which every search runs in full."""
        algo = jaxdd.make_algorithm("dd-ea-ab", self.space, self.distance)

        @jax.jit
        def run(key: jax.Array, state: Any) -> jaxdd.Result:
            return jaxdd.run(key, algo, self.objective, MUTATIONS, state)

        for key in jax.random.split(jax.random.key(0), 5):  # an exact hit ends a search early
            state = algo.init(key)
            before = algo.diagnostics(state)["distance_calls"]
            if run(key, state).diagnostics["distance_calls"] - before == MUTATIONS * CALLS:
                return functools.partial(run, key, state)
        raise AssertionError(f"no run made all {CALLS:,} distance calls in each mutation")

    def floors(self) -> dict[str, Callable[[], Any]]:
        """The same number of distance calls on points drawn beforehand, in several layouts."""
        x = self.space.sample(jax.random.key(0))
        drawn = self.space.sample(jax.random.key(1), (GENERATIONS, POPULATION))

        def layout(points: jax.Array, axis: int) -> Callable[[], Any]:
            block = jax.vmap(lambda x, y: self.distance(x, y.astype(jnp.int32)), (None, axis))
            calls = jax.jit(lambda x, points: jax.lax.map(lambda rows: block(x, rows), points))
            return lambda: calls(x, points)

        narrow = drawn.astype(np.min_scalar_type(len(self.levels) - 1))
        return {
            "int32 rows": layout(drawn, 0),
            "narrow rows": layout(narrow, 0),
            "narrow columns": layout(narrow.transpose(0, 2, 1), 1),
            "narrow, small blocks": layout(narrow.reshape(-1, 250, len(x)), 0),
            "narrow, one block": layout(narrow.reshape(1, CALLS, len(x)), 0),
        }


def best_times(jobs: Mapping[Any, Callable[[], Any]], repeats: int) -> dict[Any, float]:
    """Each job's best time in seconds. Taking turns cancels the machine's drift."""
    best = dict.fromkeys(jobs, np.inf)
    for turn in range(repeats + 1):
        for name, job in jobs.items():
            start = time.perf_counter()
            jax.block_until_ready(job())
            if turn:  # the first turn compiles
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def against_the_floor(repeats: int) -> Iterable[tuple[str, str]]:
    settings = {"paper": Setting(), "c": Setting(c=10_000), "n": Setting(n=400)}
    jobs = {(name, "run"): setting.mutations() for name, setting in settings.items()}
    for name in ("paper", "c"):
        jobs |= {(name, layout): job for layout, job in settings[name].floors().items()}
    levels, rng = settings["paper"].levels, np.random.default_rng(0)
    x = rng.integers(len(levels), size=40)
    jobs["numpy", "run"] = lambda: numpy_umda.mutate(rng, levels, x, 20.5)
    times = best_times(jobs, repeats)

    each = {name: times.pop((name, "run")) / MUTATIONS for name in settings}
    plain = times.pop(("numpy", "run"))
    floor, layout = min((t, layout) for (name, layout), t in times.items() if name == "paper")
    wide_floor = min(t for (name, _), t in times.items() if name == "c")
    yield f"Floor: {CALLS:,} distance calls ({layout})", f"{floor * 1e3:.2f} ms"
    yield "One mutation within a run", f"{each['paper'] * 1e3:.2f} ms"
    yield "Mutation ÷ floor", f"{each['paper'] / floor:.2f}×"
    yield "NumPy's mutation ÷ ours", f"{plain / each['paper']:.1f}×"
    wide = (each["c"] - wide_floor) / (each["paper"] - floor)
    yield "c = 10,000 ÷ c = 100, each less its floor", f"{wide:.2f}×"
    yield "Ten times n", f"{each['n'] / each['paper']:.1f}×"


def cost_of_auto(repeats: int) -> Iterable[tuple[str, str]]:
    problem = jaxdd.problems.bbob(10)  # ill-conditioned, so that all of the budget is in earnest

    def distance(x: jax.Array, y: jax.Array) -> jax.Array:
        return problem.distance(x, y)

    def run(budget: int) -> jaxdd.Result:
        return jaxdd.minimize(problem.objective, problem.space, distance, budget=budget)

    for budget in (500, 5000):
        times = best_times({"auto": functools.partial(run, budget)} | Setting().floors(), repeats)
        each = times.pop("auto") / budget
        yield (
            f"`auto`: one evaluation of the first {budget:,} ÷ floor",
            f"{each / min(times.values()):.2f}× ({each * 1e3:.2f} ms)",
        )
    calls = run(5000).diagnostics["distance_calls"] / 5000
    yield "`auto`: distance calls an evaluation", f"{calls:.0f}"

    objective = jax.jit(problem.objective)
    in_python = jaxdd.on_host(lambda x: float(objective(np.asarray(x, np.int32))))

    def on_host() -> jaxdd.Result:
        return jaxdd.minimize(in_python, problem.space, distance, budget=200)

    each = best_times({"host": on_host}, min(repeats, 2))["host"] / 200
    yield "`auto`: one evaluation of a Python objective", f"{each * 1e3:.1f} ms"


def many_lanes(lanes: int, repeats: int) -> Iterable[tuple[str, str]]:
    """A user's own `vmap` of `auto`: of whole runs, and of the steps of an ask and tell loop."""
    problem, keys = jaxdd.problems.bbob(10), jax.random.split(jax.random.key(0), lanes)
    algo = jaxdd.make_algorithm("auto", problem.space, problem.distance)

    def whole(key: jax.Array) -> jax.Array:
        return jaxdd.run(key, algo, problem.objective, 150, history=False).value

    def by_steps(key: jax.Array) -> jax.Array:
        def step(state: Any, key: jax.Array) -> tuple[Any, None]:
            batch, state = algo.ask(key, state)
            return algo.tell(state, batch, jax.vmap(problem.objective)(batch.x)), None

        return algo.best(jax.lax.scan(step, algo.init(key), jax.random.split(key, 150))[0])[1]

    alone = jax.jit(whole)
    jobs = {
        "alone": lambda: [alone(key) for key in keys],
        "`run`": functools.partial(jax.jit(jax.vmap(whole)), keys),
        "an ask and tell loop": functools.partial(jax.jit(jax.vmap(by_steps)), keys),
    }
    times = best_times(jobs, repeats)
    for name in list(jobs)[1:]:
        ratio = times[name] / times["alone"]
        yield f"`auto`: {name} in a `vmap` of {lanes} ÷ lone runs", f"{ratio:.2f}×"


def warm_start(repeats: int) -> Iterable[tuple[str, str]]:
    """How long `jaxdd run` takes to start its program, once an earlier run has filled the cache."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, waits, imports = Path(scratch), [], []
        (folder / "problem.toml").write_text(_PROBLEM.format(stamp=folder / "stamp"))
        settings = os.environ | {"XDG_CACHE_HOME": scratch}
        for _ in range(repeats + 1):
            began = time.time()
            subprocess.run([sys.executable, "-c", "import jax"], check=True)
            imports.append(time.time() - began)
            command = [sys.executable, "-m", "jaxdd", "run", folder / "problem.toml", "--fresh"]
            began = time.time()
            subprocess.run(command, env=settings, check=True, capture_output=True)
            waits.append((folder / "stamp").stat().st_mtime - began)
    ratio = f"{min(waits) / min(imports):.1f}× ({min(waits):.1f} s)"
    yield "`jaxdd run`: the wait for the first evaluation ÷ `import jax`", ratio


def scaling(repeats: int) -> Iterable[tuple[str, str]]:
    setting = Setting()
    known = jaxdd.Calibration.from_range(3.6, 445)  # or its fixed cost would flatter the ratio
    for name, seeds, budget, options in (
        ("dd-ea-ab", 1, 20, {"calibration": known}),
        ("ea", 64, 1000, {}),
    ):
        algorithm = jaxdd.make_algorithm(name, setting.space, setting.distance, **options)

        def job(seeds: int, budget: int, algorithm: Any = algorithm) -> Callable[[], Any]:
            return lambda: setting.minimize(algorithm=algorithm, seed=range(seeds), budget=budget)

        sizes = [(seeds, budget), (10 * seeds, budget), (seeds, 10 * budget)]
        base, wide, long = best_times({size: job(*size) for size in sizes}, repeats).values()
        yield (
            f"`{name}`: ten times the seeds, the budget",
            f"{wide / base:.1f}×, {long / base:.1f}×",
        )


def compiling(algorithm: str) -> Iterable[tuple[str, str]]:
    events: list[str] = []
    jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: events.append(name))
    setting, start = Setting(), time.perf_counter()
    setting.minimize(algorithm=algorithm, budget=2)
    seconds = time.perf_counter() - start
    first = sum("backend_compile" in event for event in events)
    setting.minimize(algorithm=algorithm, budget=50, seed=7)
    again = sum("backend_compile" in event for event in events) - first
    yield f"`{algorithm}`: first call, which compiles", f"{seconds:.1f} s"
    yield f"`{algorithm}`: compilations then, and with a new seed and budget", f"{first}, {again}"


def memory(seeds: int) -> Iterable[tuple[str, str]]:
    # Only the history grows with the budget, by four bytes an evaluation, so short runs will do.
    Setting().minimize(seed=range(seeds), budget=5)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    yield f"Peak memory of the process, {seeds} seeds", f"{peak:.2f} GB"
    if peak := (jax.devices()[0].memory_stats() or {}).get("peak_bytes_in_use"):
        yield f"Peak memory of a device, {seeds} seeds", f"{peak / 2**30:.2f} GB"


_shared_setting = functools.cache(Setting)


def _run_seeds(seeds: int, budget: int) -> None:
    _shared_setting().minimize(seed=range(seeds), budget=budget)


def all_cores(cores: list[int], budget: int, repeats: int) -> Iterable[tuple[str, str]]:
    with worker(cores[:1]) as first, worker(cores[1:2]) as second, worker(cores[:2]) as both:

        def job(*pools: ProcessPoolExecutor) -> Callable[[], Any]:
            def share() -> None:
                for done in [pool.submit(_run_seeds, 8 // len(pools), budget) for pool in pools]:
                    done.result()

            return share

        jobs = {"one": job(first), "processes": job(first, second), "ours": job(both)}
        one, processes, ours = best_times(jobs, repeats).values()
    yield (
        "Speed-up on two cores: one call, two pinned processes",
        (f"{one / ours:.2f}×, {one / processes:.2f}× ({processes / ours:.0%})"),
    )


def worker(cores: list[int]) -> ProcessPoolExecutor:
    """A fresh process that is held to `cores`, where the system can do that."""
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    if not cores:
        return pool
    # A child inherits the mask, which must be in place before XLA starts its threads.
    everywhere = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    pool.submit(int).result()
    os.sched_setaffinity(0, everywhere)
    return pool


def _listed(measure: Callable[..., Iterable[Any]], *arguments: Any) -> list[Any]:
    return list(measure(*arguments))


def hardware() -> tuple[str, str]:
    """The backend's name, and its devices in words."""
    backend, kind = jax.default_backend(), jax.devices()[0].device_kind
    if backend == "cpu" and (info := Path("/proc/cpuinfo")).exists():
        kind = next(iter(re.findall(r"model name\s*: (.+)", info.read_text())), kind)
    return backend, f"{jax.device_count()} × {kind} ({backend}), jax {jax.__version__}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    quick = parser.parse_args().quick
    with worker([]) as pool:  # this process must not claim an accelerator that its workers need
        backend, devices = pool.submit(hardware).result()
    # Cores are counted only where they do the work.
    can_pin = backend == "cpu" and hasattr(os, "sched_getaffinity")
    cores = sorted(os.sched_getaffinity(0)) if can_pin else []

    def show(rows: Iterable[tuple[str, str]]) -> None:
        for name, figure in rows:
            print(f"| {name} | {figure} |", flush=True)

    show([("Measure", "Figure"), ("---", "---"), ("Device", devices)])
    # Each part gets a process of its own, so that caches and peak memory start clean.
    for allowed, *part in (
        (cores[:1], against_the_floor, 1 if quick else 30),
        (cores[:1], scaling, 1 if quick else 5),
        (cores[:1], cost_of_auto, 1 if quick else 10),
        *([] if quick else [(cores[:1], many_lanes, 64, 3), (cores, warm_start, 5)]),
        (cores, compiling, "dd-ea-ab"),
        (cores, compiling, "auto"),
        (cores, memory, 4 if quick else 256),
    ):
        with worker(allowed) as pool:
            show(pool.submit(_listed, *part).result())
    if len(cores) > 1:
        show(all_cores(cores, *((5, 1) if quick else (50, 5))))


if __name__ == "__main__":
    main()
