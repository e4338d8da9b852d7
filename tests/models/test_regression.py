"""The model that explains evaluations, against planted truths."""

import numpy as np
import pytest

import jaxdd
from jaxdd.models import Regression

SIZES = np.random.default_rng(0).normal(size=(12, 2))
BASES = np.array([0.0, 9.0, -6.0, 3.0])
SPACE = jaxdd.Space(
    {
        "ligand": jaxdd.Catalog([f"L{i}" for i in range(12)], SIZES),
        "base": list("abcd"),
        "celsius": [20, 40, 60, 80, 100],
        "flask": list("xyz"),
    }
)


def truth(x):
    return 50 + 10 * np.sin(SIZES[x[:, 0], 0]) + BASES[x[:, 1]] - 3 * (x[:, 2] - 2.5) ** 2


def draw(count, seed=0, space=SPACE):
    return space.grid.draw(np.random.default_rng(seed), count)


def explained(model, x, values):
    return 1 - np.mean((model.predict(x).mean - values) ** 2) / np.var(values)


def test_it_predicts_new_designs_as_well_as_it_says():
    x, new = draw(60), draw(300, 1)
    model = Regression.fit(SPACE, x, truth(x))
    assert explained(model, new, truth(new)) > 0.9
    assert model.held_out.explained == pytest.approx(explained(model, new, truth(new)), abs=0.1)


def test_its_errors_cover_the_truth_at_new_and_at_measured_designs():
    covered = []
    for seed in range(8):
        x = np.concatenate([draw(30, seed), draw(30, 100 + seed)])
        readings = truth(x[:30]) + np.random.default_rng(seed).normal(0, 3, 30)
        mean, error = Regression.fit(SPACE, x[:30], readings, noisy=True).predict(x)
        covered.append((abs(mean - truth(x)) < 2 * error).reshape(2, 30).mean(1))
        assert error.mean() < 0.6 * truth(x).std()
    assert np.mean(covered, 0).min() > 0.85


@pytest.mark.slow
def test_a_model_of_pure_noise_seldom_beats_luck():
    rng = np.random.default_rng(100)
    models = (
        Regression.fit(SPACE, draw(count, seed), rng.normal(size=count))
        for seed in range(20)
        for count in (12, 20, 40)
    )
    assert sum(model.held_out.beats_luck for model in models) <= 1


def test_replicates_give_the_noise_and_are_held_out_together():
    x = np.repeat(draw(20), 6, axis=0)
    rng = np.random.default_rng(0)
    unrelated = np.repeat(rng.normal(0, 10, 20), 6) + rng.normal(0, 2, 120)
    model = Regression.fit(SPACE, x, unrelated, noisy=True)
    assert model.noise == pytest.approx(2, rel=0.2)
    assert model.held_out.explained < 0.25


def test_failures_penalties_and_a_wild_value_leave_most_predictions_alone():
    x, new = draw(120), draw(200, 1)
    values = truth(x)
    values[:5] = np.nan, np.inf, -np.inf, 1e30, 760
    mean, _ = Regression.fit(SPACE, x, values, noisy=True).predict(new)
    assert np.median(abs(mean - truth(new))) < 0.3 * truth(new).std()


@pytest.mark.parametrize("form", ["features", "matrix"])
def test_a_distances_tables_carry_it_to_items_never_tried(form):
    spots = np.random.default_rng(0).uniform(size=(300, 2))
    table = spots if form == "features" else np.linalg.norm(spots[:, None] - spots, axis=2)
    distance, space = getattr(jaxdd.distances, f"from_{form}")(table), jaxdd.Space([300])
    x, values = np.arange(300)[:, None], np.sin(4 * spots[:, 0]) + spots[:, 1]
    assert (
        explained(Regression.fit(space, x[:40], values[:40], distance), x[40:], values[40:]) > 0.9
    )
    assert explained(Regression.fit(space, x[:40], values[:40]), x[40:], values[40:]) < 0.1


@pytest.mark.parametrize("odd", [10**400, np.inf, np.nan], ids=["huge", "inf", "nan"])
def test_numbers_that_fit_no_axis_are_known_by_name(odd):
    model = Regression.fit(jaxdd.Space([[1, 2, odd]]), [0, 1, 2], [5, 6, 9])
    assert model.predict([[0], [2]]).mean == pytest.approx([5, 9], abs=0.3)


def test_the_order_of_an_unordered_space_means_nothing():
    space = jaxdd.Space([range(30)] * 4, unordered=True)
    x = draw(50, space=space)
    model = Regression.fit(space, x, x.sum(1))
    assert model.held_out.explained > 0.95
    np.testing.assert_allclose(*model.predict([[1, 5, 9, 20], [20, 9, 1, 5]]).mean, rtol=1e-4)


@pytest.mark.parametrize(
    ("x", "values"),
    [(draw(0), []), (draw(2), [1, 2]), (draw(5), [3] * 5), (draw(1).repeat(5, 0), range(5))],
)
def test_there_is_no_model_of_too_little(x, values):
    assert Regression.fit(SPACE, x, values) is None
