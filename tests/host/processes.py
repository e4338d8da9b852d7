"""Waiting for what other processes do."""

import time

import psutil


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.005)


def wait_until_gone(pids):
    def gone(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    pids = list(pids)
    assert pids
    wait_until(lambda: all(map(gone, pids)), 30)


def evaluate_all(objective, points):
    outcomes = {}
    with objective.evaluator() as evaluator:
        for number, point in enumerate(points):
            evaluator.submit(number, point)
        while len(outcomes) < len(points):
            evaluator.wait()
            outcomes |= evaluator.collect()
    return [outcomes[number] for number in range(len(points))]
