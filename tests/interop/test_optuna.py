"""The sampler, in real Optuna studies."""

import collections
import importlib
import itertools
import math
import pickle
import sys
import time

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.samplers import PartialFixedSampler, RandomSampler, TPESampler
from optuna.testing import pytest_samplers
from optuna.trial import TrialState

import jaxdd
from jaxdd.interop import _optuna_search
from jaxdd.interop.optuna import Sampler

pytestmark = pytest.mark.slow

SIZE = {f"part {i}": float(s) for i, s in enumerate(np.random.default_rng(0).permutation(100))}
PARTS, SLOTS = list(SIZE), ("a", "b", "c")
CATALOG = jaxdd.Catalog(PARTS, list(SIZE.values()))
BY_SIZE = dict.fromkeys(SLOTS, CATALOG)


@pytest.fixture(autouse=True, scope="module")
def quiet():
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    yield
    optuna.logging.set_verbosity(level)


@pytest.fixture
def optimizers(monkeypatch):
    """Each `Optimizer` that a sampler makes, with its distance."""
    made = []

    def record(space, distance, **options):
        made.append(jaxdd.Optimizer(space, distance, **options))
        made[-1].distance = distance
        return made[-1]

    monkeypatch.setattr(_optuna_search, "Optimizer", record)
    return made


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


class OptunasCases:
    @pytest.fixture
    def sampler(self):
        # The cases expect relative sampling of floats from the second trial on.
        return lambda: Sampler(algorithm="ea", fallback=TPESampler(n_startup_trials=0))


@pytest.mark.slow  # each of its many shapes compiles
class TestOptunasBasicCases(OptunasCases, pytest_samplers.BasicSamplerTestCase):
    pass


class TestOptunasRelativeCasesWithFloats(pytest_samplers.RelativeSamplerTestCase):
    test_sample_relative_categorical = None  # which has no floats, and uses up its combinations

    @pytest.fixture
    def sampler(self):
        return plain


class TestOptunasRelativeCases(OptunasCases, pytest_samplers.RelativeSamplerTestCase):
    pass


class TestOptunasSingleObjectiveCases(OptunasCases, pytest_samplers.SingleOnlySamplerTestCase):
    pass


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
