"""Programs that need a process of their own: python programs.py NAME ARGUMENTS."""

import dataclasses
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

import jaxdd
from jaxdd._core.lanes import in_turn
from jaxdd.drivers import _chunk, _layout

SPACE = jaxdd.Space([10] * 6)
SEEDS = [5, 3, 9, 3, 1, 0, 2**32 - 1, 8, 7, 6, 20]


def _cost(table, x):
    return jnp.sum(jnp.asarray(table)[jnp.arange(len(x), dtype=jnp.int32), x])


def problem(instance, **changes):
    """A whole number for each item of each slot, summed."""
    table = np.random.RandomState(instance).randint(1000, size=(6, 10)).astype(np.float32)
    made = jaxdd.problems.Problem(
        name=f"costs {instance}", space=SPACE, objective=Partial(_cost, table), distance=None
    )
    return dataclasses.replace(made, **changes)


STUDY = {
    "problems": [problem(0), problem(1, maximize=True)],
    "budget": 40,
    "algorithm": "ea",
    "options": {"rate": [0.1, 0.5]},
    "seed": SEEDS[:3],
}


def minimize(**options):
    options = {"budget": 200, "seed": SEEDS, "algorithm": "ea", "target": 900} | options
    return jaxdd.minimize(problem(0).objective, SPACE, **options)


def _save(path, result, runs):
    np.savez(path, *jax.tree.leaves((result, runs.results)))


def _watch_devices():
    """A list that gets the number of devices over which each window's runs are spread."""
    counts, advance = [], _chunk._advance

    def watched(*arguments):
        cursor, readout = advance(*arguments)
        assert not readout.best.is_fully_replicated
        counts.append(len(readout.best.sharding.device_set))
        return cursor, readout

    _chunk._advance, watched.lower = watched, advance.lower
    return counts


def eight_devices(out):
    jax.config.update("jax_num_cpu_devices", 8)
    counts = _watch_devices()
    _save(out, minimize(), jaxdd.sweep(**STUDY))
    assert set(counts) == {8}


def one_of_two_hosts(folder, address, process):
    jax.config.update("jax_num_cpu_devices", 2)
    jax.distributed.initialize(
        address,
        num_processes=2,
        process_id=int(process),
        coordinator_bind_address=address,
        cluster_detection_method="deactivate",
    )
    counts, study = _watch_devices(), STUDY | {"checkpoint": Path(folder, "runs"), "chunk": 4}

    def interrupt(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        jaxdd.sweep(**study, progress=interrupt)
    runs = jaxdd.sweep(**study)
    assert not jaxdd.Sweep.load(study["checkpoint"]).missing
    _save(Path(folder, process), minimize(), runs)
    assert set(counts) == {4}

    timed = minimize(budget=10**9, target=None, history=False, time_limit=0.2)
    assert set(timed.status) == {jaxdd.Status.OUT_OF_TIME}
    with pytest.raises(ValueError, match="same seeds"):
        minimize(seed=[int(process), *SEEDS[1:]])


def killed_sweep(folder):
    def die(done, total):
        if len(list(Path(folder).glob("runs-*"))) == 2:
            os._exit(9)

    _layout._cores = lambda: 1
    jaxdd.sweep(**STUDY, checkpoint=folder, chunk=2, progress=die)


def factorisations():
    """Each half of this hangs on two cores if LAPACK is given a batch."""
    eye = np.eye(192, dtype=np.float32)

    def objective(x):
        return jnp.linalg.cholesky(eye * (1 + jnp.sum(x)))[0, 0]

    for offspring in (1, 4):
        algo = jaxdd.make_algorithm("ea", SPACE, offspring=offspring)
        jaxdd.minimize(objective, SPACE, budget=100, algorithm=algo, seed=range(8))

    @jax.jit
    @jax.vmap
    def invert(matrix):
        return jax.lax.fori_loop(0, 20, lambda _, m: in_turn(jnp.linalg.inv)(m), matrix)

    with ThreadPoolExecutor(2) as pool:
        for inverted in pool.map(lambda _: np.asarray(invert(np.stack([eye, 2 * eye]))), range(10)):
            np.testing.assert_array_equal(inverted, [eye, 2 * eye])


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
