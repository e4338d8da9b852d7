"""Real runs in real processes, which are killed and interrupted."""

import json
import os
import random
import signal
import subprocess
import sys
import time

import psutil
import pytest

from tests.host.parts import evaluated
from tests.host.processes import wait_until, wait_until_gone

pytestmark = pytest.mark.slow

# It has no `__main__` guard, which jaxdd's workers do not need.
SCRIPT = """
import ctypes, json, os, random, sys, time
import jaxdd

algorithm, workers, budget = sys.argv[1], int(sys.argv[2]) or None, int(sys.argv[3])

def simulate(point):
    with open("calls", "a") as calls:
        calls.write(json.dumps(point) + "\\n")
    if os.path.exists("hang"):
        ctypes.PyDLL(None).sleep(600)  # holds the GIL, as many simulators do
    time.sleep(random.expovariate(100))
    return 1 / (sum(point) % 11) + sum(abs(item - 20) for item in point)

space = jaxdd.Space([range(50)] * 6)
distance = jaxdd.distances.from_features(range(50))
objective = jaxdd.on_host(simulate, workers=workers)
result = jaxdd.minimize(
    objective, space, distance, budget=budget, algorithm=algorithm, journal="journal"
)
print(result.status.name, result.evaluations, result.x, result.history.tolist())
"""


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    home, started = tmp_path_factory.mktemp("script"), []
    (home / "run.py").write_text(SCRIPT)
    optimised = {"JAX_DISABLE_MOST_OPTIMIZATIONS": "0"}  # compiled once, and replayed often

    def start(folder, *words):
        folder.mkdir(exist_ok=True)
        process = subprocess.Popen(
            [sys.executable, home / "run.py", *map(str, words)],
            cwd=folder,
            env=os.environ | optimised,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()


def output(process):
    text = process.communicate(timeout=300)[0]
    assert process.returncode == 0
    return text


def calls(folder):
    path = folder / "calls"
    return list(map(json.loads, path.read_text().split("\n")[:-1])) if path.exists() else []


def results(folder):
    entries = evaluated(folder / "journal")
    return sorted({entry["number"]: (entry["x"], entry["value"]) for entry in entries}.items())


@pytest.mark.parametrize(
    ("algorithm", "workers", "kills"),
    [("ea", 3, 2), ("auto", 4, 6), ("dd-ga", 0, 4)],
)
def test_a_run_killed_at_random_moments_equals_an_unbroken_one(
    start, tmp_path, algorithm, workers, kills
):
    words, luck = (algorithm, workers, 40 * kills + 40), random.Random(kills)
    expected = output(start(tmp_path / "whole", *words))
    folder = tmp_path / "broken"
    for turn in range(kills + 1):
        # The first error may have been an outage's, and is tried again if a kill follows it.
        finished, made = [x for _, (x, value) in results(folder) if value], len(calls(folder))
        process = start(folder, *words)
        if turn < kills:
            moment = made + luck.randint(1, 25)
            wait_until(lambda moment=moment: len(calls(folder)) >= moment)
            time.sleep(luck.random() / 50)
            family = [process.pid, *(child.pid for child in psutil.Process(process.pid).children())]
            process.kill()
            wait_until_gone(family)
        else:
            assert output(process) == expected
        assert not [point for point in calls(folder)[made:] if point in finished]
    assert results(folder) == results(tmp_path / "whole")
    repeated = len(evaluated(folder / "journal")) - words[2]
    assert len(calls(folder)) <= words[2] + kills * max(workers, 1) + repeated


def test_workers_end_with_a_killed_run_even_if_they_hold_the_gil(start, tmp_path):
    (tmp_path / "hang").touch()
    process = start(tmp_path, "ea", 3, 10)
    wait_until(lambda: len(calls(tmp_path)) == 3)
    family = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
    process.kill()
    wait_until_gone(family)


def test_ctrl_c_with_busy_workers_stops_at_once_and_their_points_run_again(start, tmp_path):
    def busy():
        done = [x for _, (x, _) in results(tmp_path)]
        return [point for point in calls(tmp_path) if point not in done]

    process = start(tmp_path, "ea", 3, 10**4)
    wait_until(lambda: len(results(tmp_path)) >= 10)
    (tmp_path / "hang").touch()
    rival = start(tmp_path, "ea", 3, 10**4)
    assert rival.wait(120) == 1  # the journal is in use, and by now all workers hang

    workers, hung = [child.pid for child in psutil.Process(process.pid).children()], busy()
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    count = len(results(tmp_path))
    assert output(process).startswith(f"INTERRUPTED {count} ")
    wait_until_gone(workers)

    (tmp_path / "hang").unlink()
    assert output(start(tmp_path, "ea", 3, count + 5)).startswith(f"BUDGET_SPENT {count + 5} ")
    assert hung
    assert not busy()
