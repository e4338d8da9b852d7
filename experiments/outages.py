"""Break the world at random moments, and see what a rerun in a healthy one ends with.

A trial is up to three calls that each meet a fault, and then one that meets none. It passes if the
journal then holds a full budget of true results, no recorded value was lost or paid for again, and
no call left more unrecorded than it had under way. The seed fixes the faults, but not the timing.
"""

import argparse
import collections
import contextlib
import dataclasses
import errno
import inspect
import io
import json
import logging
import random
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import psutil

import jaxdd
from jaxdd import cli

SPACE = jaxdd.Space({name: range(12) for name in "abcd"})
Point = tuple[int, ...]

SIMULATED = (
    "licence",
    "licence and kill",
    "kill",
    "ctrl-c",
    "full disk",
    "full scratch",
    "cluster",
)
REAL = ("licence", "kill", "ctrl-c", "full disk", "scheduler", "killed workers")


def truth(point: Point, fragile: int) -> int | None:
    """A design's value, or None in the region where designs really fail."""
    return None if point[0] < fragile else sum((item - 4) ** 2 for item in point)


@dataclasses.dataclass
class Trial:
    """Its settings, and the designs for which the simulator did its work, in order."""

    folder: Path
    seed: int
    budget: int
    workers: int
    eager: bool
    fragile: int
    paid: list[Point] = dataclasses.field(default_factory=list)

    @property
    def journal(self) -> Path:
        return self.folder / "p-results" / "journal.jsonl"

    def recorded(self) -> dict[Point, float | None]:
        """The results that count, read without jaxdd."""
        lines = self.journal.read_bytes().split(b"\n")[1:-1] if self.journal.exists() else []
        results = {}
        for entry in map(json.loads, lines):
            if entry["event"] == "evaluated":
                results[entry["number"]] = tuple(entry["x"]), entry["value"]
            for number in entry.get("evaluated", ()):
                del results[number]
        return dict(results.values())


def call_here(trial: Trial, fault: str | None, luck: random.Random) -> None:
    """One `minimize` on threads. A kill puts the journal back as it was at that moment."""
    left = trial.budget - len(trial.recorded())
    moment, calls, lock = luck.randint(1, max(1, left)), 0, threading.Lock()
    death = {"kill": moment, "licence and kill": moment + luck.randint(1, 9)}.get(fault or "")
    remains: list[tuple[bytes, int]] = []

    def simulate(design: dict[str, int]) -> int | None:
        nonlocal calls
        with lock:
            call = calls = calls + 1
            if call == death:
                text = trial.journal.read_bytes()
                remains.append((text + b'{"event": "evalu'[: luck.randint(0, 16)], len(trial.paid)))
        if call == death or (call == moment and fault == "ctrl-c"):
            signal.raise_signal(signal.SIGINT)
        if call == moment and fault == "cluster":
            pool.shutdown(wait=False, cancel_futures=True)
        if call >= moment and fault in ("licence", "licence and kill"):
            raise RuntimeError(f"no licence at {time.time()}")
        if call >= moment and fault == "full scratch":
            raise OSError(errno.ENOSPC, "No space left on device", "scratch")
        time.sleep(luck.expovariate(1000))
        trial.paid.append(point := tuple(design.values()))
        if (value := truth(point, trial.fragile)) is None:
            raise ValueError(f"no mesh for {point}")
        return value

    size = trial.journal.stat().st_size if trial.journal.exists() else 0
    with (
        contextlib.suppress(OSError, RuntimeError, KeyboardInterrupt) if fault else _nothing(),
        _file_size_limit(size + luck.randint(0, 250 * left))
        if fault == "full disk"
        else _nothing(),
        ThreadPoolExecutor(trial.workers) as pool,
    ):
        objective = jaxdd.on_host(simulate, executor=pool, eager=trial.eager)
        options: dict[str, Any] = {"algorithm": "ea", "seed": trial.seed, "journal": trial.journal}
        jaxdd.minimize(objective, SPACE, budget=trial.budget, **options)
    for text, paid in remains:
        trial.journal.write_bytes(text)
        del trial.paid[paid:]


_nothing = contextlib.nullcontext


@contextlib.contextmanager
def _file_size_limit(size: int) -> Iterator[None]:
    """The system refuses writes beyond it, in the middle of a line too, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


SIMULATOR = f"""
import json, os, random, sys, time
Point = tuple
{inspect.getsource(truth)}
home, point = os.path.dirname(__file__), tuple(json.load(sys.stdin).values())
if os.path.exists(home + "/no-licence"):
    sys.exit("no licence")
time.sleep(random.expovariate(30))
with open(home + "/paid", "a") as paid:
    paid.write(json.dumps(point) + "\\n")
value = truth(point, int(sys.argv[1]))
sys.exit(f"no mesh for {{point}}") if value is None else print(value)
"""


def call_command(trial: Trial, fault: str | None, luck: random.Random) -> None:
    """One `jaxdd run`, with real workers and a real program. Faults are real signals and limits."""
    problem, ledger = trial.folder / "p.toml", trial.folder / "paid"
    slots = "".join(f"{name} = {{ from = 0, to = 11 }}\n" for name in SPACE.names or ())
    (trial.folder / "simulate.py").write_text(SIMULATOR)
    (trial.folder / "no-licence").unlink(missing_ok=True)
    ledger.touch()
    problem.write_text(
        f'version = 1\ncommand = ["python", "-S", "simulate.py", "{trial.fragile}"]\n'
        f'algorithm = "ea"\nbudget = {trial.budget}\nworkers = {trial.workers}\n'
        f"seed = {trial.seed}\neager = {str(trial.eager).lower()}\n[slots]\n{slots}"
    )
    if fault is None:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            cli.main(["run", str(problem)])
    else:
        moment = len(trial.paid) + luck.randint(1, max(1, trial.budget - len(trial.recorded())))
        words = [sys.executable, "-m", "jaxdd", "run", str(problem)]
        with psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
            while run.poll() is None and ledger.read_text().count("\n") < moment:
                time.sleep(0.005)
            time.sleep(luck.random() / 30)
            with contextlib.suppress(psutil.NoSuchProcess):
                _strike(run, fault, trial.folder)
    trial.paid[:] = [tuple(json.loads(line)) for line in ledger.read_text().splitlines()]


def _strike(run: psutil.Process, fault: str, folder: Path) -> None:
    family = run.children(recursive=True)

    def to_each(act: Callable[[psutil.Process], object]) -> None:
        for process in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                act(process)

    if fault == "licence":
        (folder / "no-licence").touch()
    elif fault == "kill":
        run.kill()
        psutil.wait_procs(family, 2)
    elif fault == "ctrl-c":
        run.send_signal(signal.SIGINT)
    elif fault == "killed workers":
        to_each(psutil.Process.kill)
    elif fault == "scheduler":
        to_each(psutil.Process.terminate)
        time.sleep(0.1)
        run.terminate()
    else:
        family.append(run)
        to_each(lambda process: process.rlimit(psutil.RLIMIT_FSIZE, (0, 0)))


def run_trial(seed: int, real: bool) -> collections.Counter[str]:
    """What happened in it. The keys that start with "wrong" count broken promises."""
    luck = random.Random(seed)
    faults = [REAL[seed % len(REAL)]] if real else luck.choices(SIMULATED, k=luck.randint(1, 3))
    counts = collections.Counter(["trials", *faults])
    with tempfile.TemporaryDirectory() as folder, _ctrl_c_works():
        budget, workers = luck.randint(20, 30 if real else 60), luck.randint(1, 4)
        trial = Trial(Path(folder), seed, budget, workers, luck.random() < 0.5, luck.choice((0, 3)))
        for fault in (*faults, None):
            before, paid = trial.recorded(), len(trial.paid)
            (call_command if real else call_here)(trial, fault, luck)
            after, new = trial.recorded(), trial.paid[paid:]
            valued = {point for point, value in before.items() if value is not None}
            unrecorded = [p for p in new if p not in after and truth(p, trial.fragile) is not None]
            counts["wrong: lost"] += len(valued - after.keys())
            counts["wrong: paid again"] += len(valued.intersection(new))
            counts["wrong: unrecorded"] += max(0, len(unrecorded) - (workers if fault else 0))
        counts["wrong: short"] += len(after) != budget
        counts["wrong: untrue"] += sum(v != truth(p, trial.fragile) for p, v in after.items())
    counts["evaluations"] += budget
    for point, times in collections.Counter(trial.paid).items():
        kind = "failures" if truth(point, trial.fragile) is None else "values"
        counts[f"repeated {kind}"] += times - 1
    return +counts


@contextlib.contextmanager
def _ctrl_c_works() -> Iterator[None]:
    """A background job ignores it, and so would its children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def false_stops(fails: Callable[[Point], bool], runs: int) -> int:
    """How many runs in a healthy world are stopped. Each starts at a design that works."""

    def simulate(design: dict[str, int]) -> int | None:
        point = tuple(design.values())
        return 1 // 0 if fails(point) else truth(point, 0)

    stops = 0
    for seed in range(runs):
        luck = random.Random(seed)
        starts = iter(lambda: tuple(luck.choices(range(12), k=4)), None)  # noqa: B023
        start = next(point for point in starts if not fails(point))
        result = jaxdd.minimize(
            jaxdd.on_host(simulate), SPACE, budget=200, algorithm="ea", seed=seed, start=start
        )
        stops += result.status is jaxdd.Status.OUTAGE
    return stops


REGIONS: dict[str, Callable[[Point], bool]] = {
    "half of the space, with the optimum in it": lambda point: point[0] < 6,
    "90% of the space, with the optimum in it": lambda point: sum(point) < 31,
    "80% of the points, scattered": lambda point: zlib.crc32(repr(point).encode()) % 5 > 0,
}


def main(argv: Sequence[str] | None = None) -> None:
    flags = argparse.ArgumentParser("python -m experiments.outages", description=__doc__)
    flags.add_argument("--quick", action="store_true", help="a tiny version")
    simulated, real, healthy = (10, 1, 1) if flags.parse_args(argv).quick else (970, 30, 100)
    logging.getLogger("jaxdd").setLevel(logging.CRITICAL)
    failed = 0
    for title, seeds in (("Simulated", range(simulated)), ("Real", range(real))):
        total = collections.Counter[str]()
        for seed in seeds:
            total += (counts := run_trial(seed, title == "Real"))
            if any(key.startswith("wrong") for key in counts):
                failed += 1
                print(f"{title} trial {seed} failed: {dict(counts)}", flush=True)
        print(f"{title}:", ", ".join(f"{n:,} {key}" for key, n in total.most_common()), flush=True)
    print(f"{simulated + real - failed:,} of {simulated + real:,} trials passed.")
    for name, fails in REGIONS.items():
        print(f"Designs fail in {name}: {false_stops(fails, healthy)} of {healthy} runs stopped.")
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()
