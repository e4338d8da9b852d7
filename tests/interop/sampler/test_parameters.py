"""Which parameters the sampler searches, and by what distance."""

import collections
import importlib
import itertools
import math
import pickle
import sys

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.samplers import RandomSampler, TPESampler

import jaxdd
from jaxdd.interop.optuna import Sampler
from tests.interop.sampler.studies import (
    BY_SIZE,
    CATALOG,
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


def test_it_beats_random_sampling_on_shuffled_labels():
    def median(make):
        return np.median([run(cost, 80, make(seed)).best_value for seed in range(5)])

    assert median(lambda seed: sampler(seed=seed)) < median(RandomSampler) / 3


def test_the_distance_shortens_the_moves():
    def typical_move(distance):
        study = run(cost, 80, sampler(distance))
        sizes = np.array([[SIZE[part] for part in point] for point in points(study)])
        values = [trial.value for trial in study.trials]
        moves = np.abs([sizes[at] - sizes[np.argmin(values[:at])] for at in range(1, 80)])
        return np.median(moves[moves > 0])

    assert typical_move(BY_SIZE) < typical_move(None) / 2


def test_all_forms_of_one_distance_give_the_same_trials():
    sizes = np.array(list(SIZE.values()))
    backwards = jaxdd.Catalog([*PARTS[::-1], "unused"], [*sizes[::-1], 1e6])
    table = jaxdd.Catalog(PARTS[::-1], matrix=np.abs(sizes[::-1, None] - sizes[::-1]))
    forms = [backwards, table, lambda a, b: abs(SIZE[a] - SIZE[b])]
    forms.append(jaxdd.distances.from_features(sizes))
    expected = points(run(cost, 15))
    for form in forms:
        assert points(run(cost, 15, sampler(dict.fromkeys(SLOTS, form)))) == expected


def test_a_distance_of_whole_dicts_gets_the_values():
    seen = []

    def distance(x, y):
        seen.append(y)
        return sum(abs(SIZE[x[slot]] - SIZE[y[slot]]) for slot in SLOTS)

    chosen = sampler(distance, fallback=TPESampler(seed=0))
    study = run(lambda trial: cost(trial) + trial.suggest_float("f", 0, 1), 60, chosen)
    assert {tuple(params) for params in seen} == {SLOTS}
    assert study.best_value < 10


def test_a_shared_function_is_tabulated_once():
    count = itertools.count()
    run(cost, 5, sampler(dict.fromkeys(SLOTS, lambda a, b: (next(count), a != b)[1])))
    assert next(count) < 1.02 * math.comb(len(PARTS), 2)


def test_integers_lie_on_their_own_scale(optimizers):
    def objective(trial):
        trial.suggest_categorical("choice", [1, 2, 50])
        trial.suggest_int("huge", 0, 10**9)
        return trial.suggest_int("log", 1, 64, log=True) + trial.suggest_int("step", -6, 6, step=3)

    study = run(objective, 12, plain())
    assert {trial.params["step"] for trial in study.trials} <= {-6, -3, 0, 3, 6}
    assert list(optimizers[0].best.point) == ["choice", "log", "step"]

    def moved(slot, start, end):
        x, y = np.zeros((2, 3), int)
        x[slot], y[slot] = start, end
        return pytest.approx(float(optimizers[0].distance(x, y)), rel=1e-4)

    assert moved(0, 0, 1) == moved(0, 0, 2).expected
    assert moved(1, 0, 1) == moved(1, 31, 63).expected  # 1 to 2, and 32 to 64
    assert moved(2, 0, 4) == 4 * moved(2, 2, 3).expected


def floats(trial):
    rate = trial.suggest_float("rate", 1e-6, 1, log=True)
    share, step = trial.suggest_float("share", -1, 1), trial.suggest_float("step", 0, 2, step=0.1)
    trial.suggest_float("fixed", 3, 3)
    return abs(math.log10(rate) + 5) + abs(share - 0.25) + abs(step - 0.7)


def test_floats_are_searched_on_their_own_scales(optimizers):
    study = run(floats, 10, sampler(None))
    study.enqueue_trial({"rate": 0.123456789012, "step": 0.1 + 0.2})
    study.optimize(floats, n_trials=190)
    (optimizer,) = optimizers
    assert (len(optimizer.evaluations), len(optimizer.pending)) == (199, 1)
    assert len(set(points(study, ["rate", "share", "step"]))) == 200
    assert study.best_params == pytest.approx(
        {"rate": 1e-5, "share": 0.25, "step": 0.7, "fixed": 3}, rel=0.2
    )
    revived = pickle.loads(pickle.dumps(study))
    revived.optimize(floats, n_trials=1)
    assert "rate" in optimizers[1].best.point


def test_a_fallback_that_is_given_gets_the_floats(optimizers):
    run(lambda trial: small(trial) + floats(trial), 3, plain(fallback=RandomSampler(0)))
    assert list(optimizers[0].best.point) == ["i", "j"]


def test_a_distance_of_whole_dicts_gets_the_floats():
    seen = []
    run(floats, 4, sampler(lambda a, b: seen.append(b) or abs(a["share"] - b["share"])))
    assert {params["step"] for params in seen} <= {k / 10 for k in range(21)}
    assert all(1e-6 <= params["rate"] <= 1 for params in seen)


def test_maximising_mirrors_minimising_and_seeds_matter():
    lowest = points(run(cost, 20))
    assert points(run(lambda trial: -cost(trial), 20, direction="maximize")) == lowest
    assert points(run(cost, 20, sampler(seed=1))) != lowest


def test_a_small_space_is_covered_and_then_left_to_the_fallback():
    study = run(
        lambda t: small(t) + t.suggest_float("f", 0, 1), 40, plain(fallback=TPESampler(seed=0))
    )
    assert len(set(points(study, "ij")[:12])) == 12
    assert collections.Counter(points(study, "ij")[12:]).most_common(1)[0][0] == (0, 0)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_conditional_and_changed_parameters_go_to_the_fallback():
    class Spy(TPESampler):
        def sample_independent(self, study, trial, name, distribution):
            sampled.add(name)
            return super().sample_independent(study, trial, name, distribution)

    def objective(trial):
        trial.suggest_int("moving", 0, 5 + trial.number)
        trial.suggest_categorical(f"only {trial.number % 2}", ["x", "y"])
        return cost(trial)

    sampled = set()
    study = run(objective, 1, sampler(fallback=Spy(seed=0, group=True)))
    kinds = dict.fromkeys(SLOTS, CategoricalDistribution(PARTS)) | {"moving": IntDistribution(0, 1)}
    params = study.best_params | {"moving": 0}
    del params["only 0"]
    study.add_trial(optuna.create_trial(params=params, distributions=kinds, value=999))
    sampled.clear()
    study.optimize(objective, n_trials=4)
    assert sampled == {"moving", "only 0", "only 1"}


def test_the_search_follows_a_space_that_shrinks(optimizers):
    study = run(lambda trial: small(trial) + trial.suggest_int("k", 0, 9), 3, plain())
    study.optimize(small, n_trials=3)
    assert [list(optimizer.best.point) for optimizer in optimizers] == [list("ijk"), list("ij")]


def test_odd_choices_are_each_tried(tmp_path):
    def objective(trial):
        trial.suggest_categorical("i", [None, math.nan, "nan", 2.5])
        return trial.suggest_int("j", 0, 2)

    study = run(objective, 12, plain(), storage=f"sqlite:///{tmp_path / 'study.db'}")
    assert len(set(map(repr, points(study, "ij")))) == 12


def test_a_misspelt_parameter_is_warned_of():
    with pytest.warns(UserWarning, match=r"not used: \['aa'\].*\['a', 'b', 'c'\]"):
        run(cost, 2, sampler(BY_SIZE | {"aa": CATALOG}))


def test_a_choice_that_the_catalog_lacks_is_named():
    with pytest.raises(ValueError, match=r"(?s)no item 'part 0'.*parameter 'b'"):
        run(cost, 2, sampler({"b": jaxdd.Catalog(PARTS[1:], range(99))}))


def test_several_objectives_are_refused():
    with pytest.raises(ValueError, match="multi-objective"):
        run(lambda trial: (cost(trial), 0), 1, directions=["minimize"] * 2)


@pytest.mark.parametrize(
    ("arguments", "error", "phrase"),
    [
        ({"distance": CATALOG}, TypeError, "dict by parameter name"),
        ({"distance": jaxdd.distances.hamming}, TypeError, "dict by parameter name"),
        ({"distance": {"a": [[0, 1], [1, 0]]}}, TypeError, r"distance\['a'\]"),
        ({"algorithm": "atuo"}, ValueError, "Did you mean 'auto'"),
        ({"fallback": RandomSampler}, TypeError, "fallback"),
        ({"seed": -1}, ValueError, "seed"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, error, phrase):
    with pytest.raises(error, match=phrase):
        Sampler(**arguments)


def test_without_optuna_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    monkeypatch.delitem(sys.modules, "jaxdd.interop.optuna")
    with pytest.raises(ImportError, match=r"jaxdd\[optuna\]"):
        importlib.import_module("jaxdd.interop.optuna")
