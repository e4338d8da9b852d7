"""A small problem that the host's tests share, so that they compile it once."""

import json

import jaxdd

SPACE = jaxdd.Space({"metal": ["tin", "=1+1", "<b>", "a b; c"], "gauge": range(10, 40), "holes": 9})


def cost(point):
    return len(point["metal"]) + abs(point["gauge"] - 23) + (point["holes"] - 4) ** 2 / 7


def solve(objective=cost, budget=40, *, optimise=jaxdd.minimize, space=SPACE, **options):
    host = {key: options.pop(key) for key in HOST_OPTIONS & options.keys()}
    options = {"algorithm": "ea"} | options
    return optimise(jaxdd.on_host(objective, **host), space, budget=budget, **options)


HOST_OPTIONS = {"noisy", "workers", "executor", "timeout", "eager"}


class Counted:
    """An objective that lists its points, and can be interrupted at its n-th call."""

    def __init__(self, function=cost, stop_at=None):
        self.function, self.stop_at, self.points = function, stop_at, []

    def __call__(self, point):
        if len(self.points) + 1 == self.stop_at:
            raise KeyboardInterrupt
        self.points.append(tuple(point.values()))
        return self.function(point)


def evaluated(journal):
    """The evaluations on a journal's whole lines, read without jaxdd."""
    lines = journal.read_bytes().split(b"\n")[1:-1] if journal.exists() else []
    return [entry for entry in map(json.loads, lines) if entry["event"] == "evaluated"]
