"""Small Optuna studies that the sampler's tests share, so that they compile once."""

import numpy as np
import optuna

import jaxdd
from jaxdd.interop.optuna import Sampler

SIZE = {f"part {i}": float(s) for i, s in enumerate(np.random.default_rng(0).permutation(100))}
PARTS, SLOTS = list(SIZE), ("a", "b", "c")
CATALOG = jaxdd.Catalog(PARTS, list(SIZE.values()))
BY_SIZE = dict.fromkeys(SLOTS, CATALOG)


def sampler(distance=BY_SIZE, seed=0, **options):
    return Sampler(distance, algorithm="near-ea", seed=seed, **options)


def plain(**options):
    return Sampler(algorithm="ea", seed=0, **options)


def cost(trial):
    return sum(abs(SIZE[trial.suggest_categorical(slot, PARTS)] - 70) for slot in SLOTS)


def small(trial):
    return trial.suggest_int("i", 0, 3) + trial.suggest_int("j", 0, 2)


def run(objective, trials, chosen=None, catch=(), n_jobs=1, **options):
    study = optuna.create_study(sampler=chosen or sampler(), **options)
    study.optimize(objective, n_trials=trials, catch=catch, n_jobs=n_jobs)
    return study


def points(study, names=SLOTS):
    return [tuple(trial.params.get(name) for name in names) for trial in study.trials]
