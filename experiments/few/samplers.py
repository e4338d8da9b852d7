"""Optuna's samplers, over one categorical parameter a slot. They take no distance."""

import warnings
from typing import Any

import numpy as np

from experiments.few import moves
from experiments.few.lab import Answer, Lab
from experiments.few.problems import Task

PATIENCE = 10  # repeats in a row, after which a random point is tried


def tpe(lab: Lab, rng: np.random.Generator) -> Answer:
    """The default sampler."""
    import optuna

    return _study(lab, rng, optuna.samplers.TPESampler(seed=int(rng.integers(2**31))))


def gp_sampler(lab: Lab, rng: np.random.Generator) -> Answer:
    """The Gaussian-process sampler, which needs torch."""
    import optuna

    seed, exact = int(rng.integers(2**31)), not lab.noise
    with warnings.catch_warnings(action="ignore"):  # that the option is experimental
        sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=exact)
    return _study(lab, rng, sampler)


def _study(lab: Lab, rng: np.random.Generator, sampler: Any) -> Answer:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study, repeats = optuna.create_study(sampler=sampler), 0
    choices = {
        str(slot): optuna.distributions.CategoricalDistribution(range(c))
        for slot, c in enumerate(lab.task.space.cardinalities)
    }
    while lab.left:
        asked, new = [], set()
        while len(new) < min(lab.batch, lab.left):
            if repeats >= PATIENCE:
                (x,) = moves.anywhere(lab.task, rng, 1).tolist()
                study.enqueue_trial(dict(zip(choices, x, strict=True)))
            trial = study.ask(choices)
            x = repair(lab.task, np.array([trial.params[slot] for slot in choices]))
            repeats = repeats + 1 if lab.is_free(x) or lab.name(x) in new else 0
            if lab.is_free(x):
                study.tell(trial, lab.evaluate(x))
            else:
                asked.append((trial, x))
                new.add(lab.name(x))
        for trial, x in asked:
            study.tell(trial, lab.evaluate(x))
    return lab.luckiest()


def repair(task: Task, x: np.ndarray) -> np.ndarray:
    """x [n], with the nearest unused item in place of each that may not appear again."""
    x = x.copy()
    for slot, item in enumerate(x):
        if task.space.distinct and item in x[:slot]:
            gaps = task.tables[slot][item].astype(float)
            gaps[x] = np.inf
            x[slot] = gaps.argmin()
    return x
