"""check_distance names each fault, keeps to its budget, and is as sure as the evidence allows."""

import collections
import itertools
import math
import os
import time

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import binom, binomtest

import jaxdd
from jaxdd import Space, check_distance, on_host
from jaxdd.checking import _pairs, _sample
from jaxdd.distances import from_features, from_matrix

SIZE = np.random.default_rng(0).permutation(60).astype(float)  # what the shuffled labels stand for
SPACE, GOOD = Space([60] * 4), from_features(SIZE)
JITTER = itertools.cycle([1, 2])


@pytest.fixture(autouse=True)
def short_survey(monkeypatch):
    monkeypatch.setattr(_sample, "_MOST_CALLS", 1024)


def cost(x):
    return float(np.sum((SIZE[x] - 20) ** 2))


def gap(x, y):
    return float(np.abs(SIZE[x] - SIZE[y]).sum())


def random_table(seed, c=60):
    upper = np.triu(np.random.default_rng(seed).random((c, c)), 1)
    return from_matrix(upper + upper.T)


def words(found):
    return " ".join(str(found).split())


class Recorded:
    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, *points):
        self.calls.append(tuple(np.ravel(points).tolist()))
        return self.function(*points)


@pytest.mark.parametrize("distance", [GOOD, on_host(gap)], ids=["jax", "python"])
def test_a_sound_distance_has_nothing_against_it(distance):
    found = check_distance(SPACE, distance)
    assert (found.verdict, found.faults, found.warnings) == ("untested", {}, {})
    assert all(topic in str(found) for topic in ("Variability", "Consistency", "Cheapness"))
    assert max(map(len, str(found).splitlines())) <= 80


@pytest.mark.parametrize(
    ("name", "distance", "phrase"),
    [
        ("nan", lambda x, y: jnp.where(y[2] == 7, jnp.nan, GOOD(x, y)), "is NaN"),
        ("nan", on_host(lambda x, y: gap(x, y) / int(y[2] != 7)), "ZeroDivisionError"),
        ("nan", on_host(lambda x, y: None), "expected one number, not None"),
        ("negative", lambda x, y: jnp.sum(x - y), "is -"),
        ("constant", lambda x, y: 3.0, "is 3 for all pairs"),
        ("constant", on_host(lambda x, y: 0), "is 0 for all pairs"),
        ("self", on_host(lambda x, y: 1 / (1 + gap(x, y))), "Is it a similarity?"),
        ("self", on_host(lambda x, y: 1 + gap(x, y)), "is 1, not 0"),
    ],
)
def test_a_fault_is_named_and_costs_no_evaluation(name, distance, phrase):
    objective = Recorded(cost)
    found = check_distance(SPACE, distance, on_host(objective), budget=20)
    assert (found.verdict, list(found.faults), objective.calls) == ("faulty", [name], [])
    assert phrase in found.faults[name]
    assert phrase in words(found)


def test_a_fault_that_only_the_moves_meet_ends_them():
    start = [1, 2, 3, 4]
    distance = on_host(lambda x, y: math.nan if x.tolist() == start else gap(x, y))
    found = check_distance(SPACE, distance, on_host(cost), budget=20, start=start)
    assert (found.verdict, len(found.evaluations)) == ("faulty", 1)


def test_messages_name_slots_and_items():
    space = Space({"metal": ["tin", "lead"], "bolts": 9})

    def distance(a, b):
        return -1 if (a["metal"], b["metal"]) == ("tin", "lead") else 0

    message = check_distance(space, on_host(distance)).faults["negative"]
    assert "slot 'metal' goes from tin to lead" in message


@pytest.mark.parametrize(
    ("name", "distance", "phrase"),
    [
        ("asymmetric", lambda x, y: gap(x, y) * (1 + (x[0] < y[0])), "on the way back"),
        ("random", lambda x, y: gap(x, y) * next(JITTER), "repeatable"),
        ("infinite", lambda x, y: gap(x, y) if gap(x, y) < 99 else math.inf, "are infinite"),
        ("ignored", lambda x, y: gap(x[:2], y[:2]), "slot 2 or slot 3 changed"),
        ("drowned", lambda x, y: gap(x, y) + 99 * gap(x[1], y[1]), "A move in slot 1 is"),
        ("drowned", lambda x, y: gap(x, y) - 0.99 * gap(x[3], y[3]), "shorter than in any other"),
        ("variability", lambda x, y: math.ceil(gap(x, y) / 30), "narrow choice"),
        ("variability", lambda x, y: gap(x, y) and 1000 + gap(x, y), "narrow choice"),
        ("consistency", lambda x, y: gap(x, y) * 1.2 ** max(x[0], y[0]), "logarithms"),
    ],
)
def test_a_weakness_gets_its_warning_and_no_other(name, distance, phrase):
    found = check_distance(SPACE, on_host(distance))
    assert (found.verdict, list(found.warnings)) == ("untested", [name])
    assert phrase in found.warnings[name]


def test_rounding_is_no_fault():
    places = jnp.asarray(np.random.default_rng(0).normal(size=(60, 5)), jnp.float32)

    def expanded(x, y):
        a, b = places[x].ravel(), places[y].ravel()
        return jnp.sqrt(jnp.abs(jnp.sum(a * a) - 2 * a @ b + jnp.sum(b * b)))

    found = check_distance(SPACE, expanded)
    assert not found.faults
    assert "asymmetric" not in found.warnings


def test_a_slow_distance_gets_few_calls_and_a_warning(monkeypatch):
    clock = [0.0]

    def slow(x, y):
        clock[0] += 2
        return gap(x, y)

    def objective(x):
        clock[0] += 30
        return cost(x)

    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    distance = Recorded(slow)
    found = check_distance(SPACE, on_host(distance), on_host(objective), budget=41)
    assert len(distance.calls) <= 64 + 8 * 20
    assert found.verdict == "helps"
    assert "about 2 s, and an evaluation 30 s" in found.warnings["cheapness"]


def test_hamming_is_known_to_be_of_no_help_without_evaluating():
    found = check_distance(SPACE, None, on_host(cost), budget=20)
    assert (found.verdict, found.evaluations) == ("no help", [])


@pytest.mark.slow
def test_verdicts_over_many_seeds():
    def verdicts(distance_of, budget, seeds):
        return collections.Counter(
            check_distance(SPACE, distance_of(s), on_host(cost), budget=budget, seed=s).verdict
            for s in range(seeds)
        )

    assert verdicts(lambda _: GOOD, 40, 20) == {"helps": 20}
    useless = verdicts(random_table, 60, 100)
    assert useless["helps"] <= binom.ppf(0.99, 100, 0.05)
    assert useless["no help"] >= 70
    # Four pairs cannot reach the 5% level, however they fall.
    assert verdicts(lambda _: GOOD, 9, 5) == {"too few to tell": 5}


@pytest.mark.parametrize("maximize", [False, True])
def test_the_counts_follow_from_the_evaluations(maximize):
    sign = -1 if maximize else 1
    found = check_distance(SPACE, random_table(1), on_host(cost), budget=41, maximize=maximize)
    parent, *moves = found.evaluations
    closer, improved = np.zeros(2, int), np.zeros(2, int)
    for round_ in (moves[at : at + 8] for at in range(0, 40, 8)):
        for pair in zip(round_[::2], round_[1::2], strict=True):
            near, uniform = (np.flatnonzero(move.x != parent.x).tolist() for move in pair)
            assert near == uniform == near[:1]
            assert random_table(1)(parent.x, pair[0].x) < random_table(1)(parent.x, pair[1].x)
            changes = np.array([sign * (move.value - parent.value) for move in pair])
            closer += np.abs(changes) < np.abs(changes[::-1])
            improved += changes < 0
        parent = min([parent, *round_], key=lambda past: sign * past.value)
    assert (found.pairs, found.closer, found.improved) == (20, tuple(closer), tuple(improved))
    expected = binomtest(closer[0], closer.sum(), alternative="greater").pvalue
    assert found.p_value == pytest.approx(expected)


def test_near_a_good_point_near_moves_improve_more_often():
    start = np.argsort(SIZE)[[16, 24, 17, 23] * 10]
    found = check_distance(Space([60] * 40), GOOD, on_host(cost), budget=81, start=start)
    assert found.improved[0] > 2 * found.improved[1]
    assert "a lead beyond chance" in words(found)


SPACES = {
    "one slot": Space([60]),
    "two points": Space([1, 2]),
    "tiny": Space([3, 2]),
    "uneven": Space([2, 60, 1, 3]),
    "bits": Space([2] * 12),
    "subsets": Space([7] * 3, distinct=True, unordered=True),
    "multisets": Space([4] * 3, unordered=True),
    "arrangements": Space([6] * 3, distinct=True),
    "permutations": Space([5] * 5, distinct=True),
    "vast": Space([10**9] * 2),
}


@pytest.mark.parametrize("name", SPACES)
@pytest.mark.parametrize("budget", [1, 2, 10, 75])
def test_evaluations_are_points_within_the_budget_and_never_repeat(name, budget):
    space = SPACES[name]
    weights = np.arange(1, len(space) + 1)

    def distance(x, y):
        assert not space.distinct or len(set(x)) == len(set(y)) == len(space)
        return np.abs(x - y) @ weights

    objective = Recorded(lambda x: x @ weights)
    found = check_distance(space, on_host(distance), on_host(objective, noisy=True), budget=budget)
    assert not found.faults
    assert objective.calls == [tuple(space.encode(past.point)) for past in found.evaluations]
    names = {tuple(sorted(x)) if space.unordered else x for x in objective.calls}
    assert len(names) == len(objective.calls) <= budget
    assert space.size < 1000 or len(names) >= budget - 1


def test_bits_are_judged_across_slots():
    worth = 1.5 ** np.random.default_rng(0).permutation(20)
    objective, space = on_host(lambda x: x @ worth), Space([2] * 20)
    for weights, verdict in ((worth, "helps"), (1 / worth, "no help")):
        distance = from_features([0, 1], weights=weights)
        assert check_distance(space, distance, objective, budget=40).verdict == verdict


def test_slots_without_a_distance_take_no_evaluations():
    distance = from_features([SIZE, None, None, None])
    found = check_distance(SPACE, distance, on_host(cost), budget=30)
    assert found.verdict == "helps"
    assert len({tuple(past.x[1:]) for past in found.evaluations}) == 1


def test_a_jax_objective_is_called_no_more_than_a_python_one():
    calls = []

    def objective(x):
        jax.debug.callback(calls.append, x)
        return jnp.sum((jnp.asarray(SIZE, jnp.float32)[x] - 20) ** 2), x[0] - 40

    traced = check_distance(SPACE, GOOD, objective, budget=21)
    plain = check_distance(SPACE, GOOD, on_host(lambda x: (cost(x), x[0] - 40)), budget=21)
    jax.effects_barrier()
    assert len(calls) == 21
    for ours, theirs in zip(traced.evaluations, plain.evaluations, strict=True):
        assert (ours.value, ours.violation) == (theirs.value, theirs.violation)


def test_seeds_repeat_and_differ():
    a, b, c = (check_distance(SPACE, GOOD, on_host(cost), budget=9, seed=s) for s in (1, 1, 2))
    values = [[past.value for past in found.evaluations] for found in (a, b, c)]
    assert values[0] == values[1] != values[2]


def test_workers_give_the_same_answer():
    sizes = SIZE.tolist()
    alone = check_distance(SPACE, GOOD, on_host(lambda x: sum(sizes[i] for i in x)), budget=19)
    parent = os.getpid()
    elsewhere = on_host(lambda x: sum(sizes[i] for i in x) / (os.getpid() != parent), workers=2)
    shared = check_distance(SPACE, GOOD, elsewhere, budget=19)
    assert [past.value for past in shared.evaluations] == [past.value for past in alone.evaluations]


@pytest.mark.parametrize("wrap", [on_host, lambda function: function], ids=["python", "jax"])
def test_only_feasible_points_are_evaluated(wrap):
    even = wrap(lambda x: x.sum() % 2 == 0)
    found = check_distance(SPACE, GOOD, on_host(cost), budget=41, feasible=even)
    assert found.verdict == "helps"
    assert [past.x.sum() % 2 for past in found.evaluations] == [0] * 41


def test_a_lone_feasible_point_needs_a_start_and_gives_no_pair(monkeypatch):
    monkeypatch.setattr(_pairs, "DRAW_ROUNDS", 16)
    options = {"budget": 9, "feasible": lambda x: x.sum() == 0}
    with pytest.raises(ValueError, match="give a feasible start"):
        check_distance(SPACE, GOOD, on_host(cost), **options)
    found = check_distance(SPACE, GOOD, on_host(cost), start=[0] * 4, **options)
    assert (found.verdict, len(found.evaluations)) == ("too few to tell", 1)
    assert "No more new, feasible moves" in words(found)


@pytest.mark.parametrize("outcome", [None, math.nan, math.inf, (0.0, 5.0)])
def test_trouble_in_a_part_of_the_space_is_survived(outcome):
    objective = on_host(lambda x: outcome if SIZE[x].max() > 50 else cost(x))
    start = np.argsort(SIZE)[[52, 1, 2, 3]]
    found = check_distance(SPACE, GOOD, objective, budget=60, start=start)
    assert found.verdict == "helps"
    assert ("failures" in found.warnings) == (outcome is None or outcome is math.nan)


def test_violations_count_before_values():
    noise = np.random.default_rng(0)
    objective = on_host(lambda x: (noise.random(), 1 + cost(x)))
    assert check_distance(SPACE, GOOD, objective, budget=40).verdict == "helps"


def test_a_broken_objective_stops_after_ten_and_shows_its_error():
    found = check_distance(SPACE, GOOD, on_host(lambda x: {}["licence"]), budget=60)
    assert (found.verdict, len(found.evaluations)) == ("too few to tell", 10)
    assert "KeyError: 'licence'" in words(found)


def test_named_outputs_are_refused_with_advice_that_fits():
    found = check_distance(SPACE, GOOD, on_host(lambda x: {"cost": 1}), budget=3)
    assert "takes no goals, so return one of its outputs" in found.warnings["failures"]


def test_a_flat_objective_is_not_held_against_the_distance():
    found = check_distance(SPACE, GOOD, on_host(lambda x: 1), budget=60)
    assert (found.verdict, found.closer) == ("too few to tell", (0, 0))
    assert "ties" in words(found)


def test_ctrl_c_keeps_what_finished_and_an_optimizer_takes_it():
    count = itertools.count()

    def objective(point):
        if next(count) == 12:
            raise KeyboardInterrupt
        return cost(list(point.values()))

    space, start = Space(dict.fromkeys("abcd", 60)), {"d": 4, "a": 1, "b": 2, "c": 3}
    found = check_distance(space, GOOD, on_host(objective), budget=60, start=start)
    assert (len(found.evaluations), found.pairs, found.evaluations[0].point) == (12, 4, start)
    assert "interrupted" in str(found)
    optimizer = jaxdd.Optimizer(space, algorithm="ea")
    for past in found.evaluations:
        optimizer.tell(past.point, past.value, past.violation)
    assert optimizer.best.value == min(past.value for past in found.evaluations)


@pytest.mark.parametrize(
    ("arguments", "error", "phrase"),
    [
        ({"space": [60] * 4}, TypeError, "space must be"),
        ({"space": Space([1, 1]), "distance": None}, ValueError, "only one point"),
        ({"distance": gap}, TypeError, "on_host"),
        ({"distance": from_features(SIZE[:9])}, ValueError, "has 9 items"),
        ({"distance": on_host(gap, workers=2)}, ValueError, "not for a distance"),
        ({"budget": 5}, ValueError, "needs an objective"),
        ({"budget": -1}, ValueError, "budget"),
        ({"budget": 5, "objective": cost}, TypeError, "on_host"),
        ({"maximize": "yes"}, TypeError, "maximize"),
        ({"seed": -1}, ValueError, "seed"),
        ({"start": [0, 0, 0, 60]}, ValueError, "start is outside"),
        ({"start": [0] * 4, "feasible": on_host(lambda x: False)}, ValueError, "not feasible"),
    ],
)
def test_bad_arguments_are_refused(arguments, error, phrase):
    with pytest.raises(error, match=phrase):
        check_distance(**{"space": SPACE, "distance": GOOD} | arguments)


def test_a_journal_spares_a_second_check_its_evaluations_and_gives_them_to_a_search(tmp_path):
    objective, journal = Recorded(cost), tmp_path / "journal"
    for budget in (21, 21, 41):
        found = check_distance(SPACE, GOOD, on_host(objective), budget=budget, journal=journal)
        assert len(set(objective.calls)) == len(objective.calls) == len(found.evaluations) == budget
    assert found.closer == check_distance(SPACE, GOOD, on_host(cost), budget=41).closer
    result = jaxdd.minimize(on_host(objective), SPACE, budget=45, algorithm="ea", journal=journal)
    assert (len(set(objective.calls)), len(objective.calls), result.evaluations) == (45, 45, 45)
