"""A small job for `jaxdd run` and `jaxdd check`. It keeps one shape, to share compiled code."""

import csv
import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

from jaxdd.cli import main
from jaxdd.evaluators import _named_function

NAMES = ["=1+1", "a b; c", "<b>", "$x$", "[red]Köln\x1b[2J"]
SLOTS = f"[slots]\nvalue = {json.dumps(NAMES)}\nn = {{ from = 0.1, to = 0.6, step = 0.1 }}\n"
COST = f"""
import json, os, signal, subprocess, sys, time

def calls():
    return len(open(os.path.dirname(__file__) + "/calls").readlines())

def cost(design):
    with open(os.path.dirname(__file__) + "/calls", "a") as log:
        print(json.dumps(design), file=log)
    value = {NAMES!r}.index(design["value"]) + design["n"]
    EXTRA
    return value

if __name__ == "__main__":
    print(cost(json.load(sys.stdin)))
"""
FUNCTION, COMMAND = 'objective = "cost.py:cost"', 'command = ["python", "-S", "cost.py"]'
RESULTS = Path("job", "p-results")


quick = pytest.mark.usefixtures("_no_picture")


def write(settings=FUNCTION, extra="pass", slots=SLOTS):
    top = f'version = 1\nalgorithm = "ea"\nbudget = 12\n{settings}\n'
    Path("job/p.toml").write_text(top + slots, encoding="utf-8")
    Path("job/cost.py").write_text(COST.replace("EXTRA", extra), encoding="utf-8")


def cli(command, *flags):
    try:
        return main([command, "job/p.toml", *flags])
    finally:  # as a new process would
        sys.modules.pop("cost", None)
        _named_function._import.cache_clear()
        _named_function._load.cache_clear()


def calls():
    path = Path("job/calls")
    return path.read_text().splitlines() if path.exists() else []


def history(folder=RESULTS):
    with open(folder / "history.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def best():
    return json.loads((RESULTS / "best.json").read_text())


def eventually(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")
