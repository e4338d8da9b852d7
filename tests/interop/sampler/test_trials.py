"""What the sampler learns from a study's trials."""

import itertools
import math
import pickle
import time

import cloudpickle
import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution
from optuna.samplers import PartialFixedSampler, RandomSampler
from optuna.trial import TrialState

import jaxdd
from jaxdd.interop.optuna import Sampler
from tests.interop.sampler.studies import (
    PARTS,
    SIZE,
    SLOTS,
    cost,
    plain,
    points,
    run,
    sampler,
    small,
)

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("optuna")]


def test_failed_and_pruned_trials_rank_last_and_are_not_repeated(optimizers):
    def objective(trial):
        if trial.number % 7 == 3:
            trial.suggest_categorical("a", PARTS)
            raise optuna.TrialPruned
        value = cost(trial)
        if trial.number % 7 == 4:
            trial.report(-1000, step=0)
            raise optuna.TrialPruned
        return {1: math.nan, 2: math.inf}.get(trial.number % 7, value) / (trial.number % 7 != 5)

    study = run(objective, 70, catch=[ZeroDivisionError])
    (optimizer,) = optimizers
    assert len(optimizer.pending) == 1
    assert optimizer.best.value == min(t.value for t in study.trials[:-1] if t.state.name[0] == "C")
    whole = [point for point in points(study) if None not in point]
    assert len(set(whole)) == len(whole) == 60


def test_hyperband_shares_one_search_among_its_brackets():
    pruner = optuna.pruners.HyperbandPruner(max_resource=27)
    assert points(run(cost, 20, pruner=pruner)) == points(run(cost, 20))


def test_feasible_trials_beat_better_ones():
    def objective(trial):
        value = cost(trial)
        trial.set_constraint("heavy", 90 - SIZE[trial.params["a"]])
        trial.set_constraint("slack", -1000)
        return value

    assert 20 <= run(objective, 80).best_value < 25


def test_added_and_enqueued_trials_are_learnt(optimizers):
    ideal = min(PARTS, key=lambda part: abs(SIZE[part] - 70))
    study = run(cost, 3)
    kinds = dict.fromkeys(SLOTS, CategoricalDistribution(PARTS))
    params = dict.fromkeys(SLOTS, PARTS[0])
    study.add_trial(optuna.create_trial(params=params, distributions=kinds, value=1234))
    study.enqueue_trial(params)  # the same point, with another value
    study.enqueue_trial({"a": ideal, "b": ideal})
    study.enqueue_trial(dict.fromkeys(SLOTS, ideal))
    study.optimize(cost, n_trials=13)
    (optimizer,) = optimizers
    assert 1234 in [past.value for past in optimizer.evaluations]
    assert (optimizer.best.value, len(optimizer.pending)) == (0, 1)
    assert sum(point.count(ideal) for point in points(study)[-10:]) >= 12


def digits(trial):
    return sum(abs(trial.suggest_int(name, 0, 9) - 7) for name in SLOTS)


def records(optimizer):
    return {tuple(past.x.tolist()): past.value for past in optimizer.evaluations}


def test_partly_fixed_trials_leave_no_record_of_a_point_that_none_ran(optimizers):
    study = run(digits, 10, sampler(None))
    for _ in range(40):
        study.enqueue_trial({"a": 0})
    study.optimize(digits, n_trials=190)
    (optimizer,) = optimizers
    ran = dict(zip(points(study)[:-1], [trial.value for trial in study.trials], strict=False))
    assert (records(optimizer), len(optimizer.pending)) == (ran, 1)
    assert len(set(points(study))) == 200
    assert study.best_value == 0
    # Uniform values of the two free ones would cost 6.2 on average.
    assert np.mean([trial.value - 7 for trial in study.trials[10:50]]) < 5


def test_partly_fixed_trials_use_up_their_combinations_and_no_others():
    study = run(small, 1, plain())
    for _ in range(5):
        study.enqueue_trial({"i": 3 - study.best_params["i"]})
    study.optimize(small, n_trials=13)
    assert len(set(points(study, "ij")[:4])) == 4
    assert len(set(points(study, "ij"))) == 12


@pytest.mark.parametrize("takes_its_values", [False, True])
def test_the_point_of_a_running_queued_trial_is_not_proposed(takes_its_values, optimizers):
    study = run(small, 1, plain())
    everything = set(itertools.product(range(4), range(3)))
    queued = sorted(everything - set(points(study, "ij")))[:6]
    for i, j in queued:
        study.enqueue_trial({"i": i, "j": j})
    running = [study.ask() for _ in queued]
    for trial in running * takes_its_values:
        small(trial)
    study.optimize(small, n_trials=5)
    for trial in running:
        study.tell(trial, small(trial))
    assert sorted(points(study, "ij")) == sorted(everything)
    study.optimize(small, n_trials=1)
    assert records(optimizers[0]) == {point: sum(point) for point in everything}


def test_a_trial_that_ends_early_counts_against_its_point_only_if_another_did_so(optimizers):
    def objective(trial):
        if trial.suggest_int("i", 0, 3) == 3 or trial.number == 1:
            raise optuna.TrialPruned
        return small(trial)

    study = optuna.create_study(sampler=plain())
    study.enqueue_trial({"i": 0, "j": 0})
    study.optimize(objective, n_trials=16)
    found = records(optimizers[0])
    assert {point for point in found if math.isnan(found[point])} == {(3, 0), (3, 1), (3, 2)}
    assert len(found) == 12


def test_a_point_that_its_trial_left_aside_goes_to_the_next(optimizers):
    study = run(small, 1, plain())
    trial = study.ask()
    i = trial.suggest_int("i", 0, 3)
    trial.suggest_int("j", 50, 60)
    study.tell(trial, state=TrialState.FAIL)
    study.optimize(small, n_trials=12)
    assert study.trials[2].params["i"] == i
    assert records(optimizers[0]) == {p: sum(p) for p in itertools.product(range(4), range(3))}


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_trials_from_before_a_parameter_was_held_ban_nothing():
    def objective(trial):
        return small(trial) + trial.suggest_int("k", 0, 9)

    study = run(objective, 15, plain())
    study.sampler = PartialFixedSampler({"k": 9}, study.sampler)
    study.optimize(objective, n_trials=12)
    assert len({point for point in points(study, "ijk") if point[2] == 9}) == 12


def test_a_fixed_value_outside_the_range_is_passed_over():
    study = run(small, 2, plain())
    study.enqueue_trial({"i": -9})
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(small, n_trials=3)
    assert [trial.state for trial in study.trials] == [TrialState.COMPLETE] * 5


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_partly_fixed_sampler_searches_the_rest():
    def objective(trial):
        return small(trial) + trial.suggest_int("k", 0, 9)

    study = run(objective, 12, PartialFixedSampler({"k": 4}, plain()))
    assert sorted(points(study, "ijk")) == list(itertools.product(range(4), range(3), [4]))


@pytest.mark.parametrize("way", ["storage", "pickle"])
def test_a_study_goes_on_from_its_best_trial(way, tmp_path, optimizers):
    distance = dict.fromkeys(SLOTS, lambda a, b: abs(SIZE[a] - SIZE[b]))
    if way == "storage":
        where = {"storage": f"sqlite:///{tmp_path / 'study.db'}", "study_name": "parts"}
        run(cost, 12, sampler(distance), **where)
        study = optuna.load_study(sampler=sampler(distance), **where)
    else:
        study = pickle.loads(pickle.dumps(run(cost, 12, sampler(distance))))
    best = study.best_params
    study.optimize(cost, n_trials=1)
    assert [past.value for past in optimizers[1].evaluations] == [
        t.value for t in study.trials[:12]
    ]
    assert best.items() & study.trials[-1].params.items()
    study.optimize(cost, n_trials=7)
    assert len(set(points(study))) == 20


def test_a_sampler_that_the_first_release_pickled_goes_on(optimizers):
    catalog = jaxdd.Catalog(PARTS, list(SIZE.values()))
    del catalog.metric  # that release kept neither this, nor who gets the floats
    old = Sampler.__new__(Sampler)
    old.__setstate__(
        cloudpickle.dumps((dict.fromkeys(SLOTS, catalog), "near-ea", 0, RandomSampler(0)))
    )
    run(lambda trial: cost(trial) + trial.suggest_float("f", 0, 1), 3, old)
    assert list(optimizers[0].best.point) == list(SLOTS)


def test_two_samplers_with_one_seed_share_a_study():
    where = {"storage": optuna.storages.InMemoryStorage(), "study_name": "parts"}
    run(cost, 1, **where)
    studies = [optuna.load_study(sampler=sampler(), **where) for _ in range(2)]
    trials = [study.ask() for study in studies]
    assert len({cost(trial) for trial in trials}) == 2


def test_threads_get_different_points():
    def objective(trial):
        value = cost(trial)
        time.sleep(0.002 * (trial.number % 3))
        return value

    study = run(objective, 60, n_jobs=4)
    assert len(set(points(study))) == 60
    assert all(trial.state == TrialState.COMPLETE for trial in study.trials)


def test_a_sampler_forgets_an_earlier_study(optimizers):
    reused = sampler()
    run(lambda trial: cost(trial) - 1000, 5, reused, study_name="same")
    run(cost, 5, reused, study_name="same")
    assert [len(optimizer.evaluations) for optimizer in optimizers] == [4, 4]
    assert optimizers[1].best.value >= 0
