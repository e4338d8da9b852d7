"""What a regression says of single slots, against planted truths."""

import numpy as np
import pytest

import jaxdd
from jaxdd import slots
from jaxdd.models import Effect, Regression
from tests.designs import SMALL, rich

BASES = {"a": 0, "b": 9, "c": -6, "d": 3}
STIRRERS = jaxdd.Catalog(map(str, range(40)), np.random.default_rng(0).normal(size=(40, 3)))
LAB = jaxdd.Space(
    {
        "flask": list("xyz"),
        "base": list(BASES),
        "stirrer": STIRRERS,
        "celsius": [20, 40, 60, 80, 100],
        "minutes": slots.real(1, 100, log=True),
    }
)


def reaction(design):
    return BASES[design["base"]] - (design["celsius"] - 70) ** 2 / 200


def sizes(space, answer, count, seed=0, noise=0.0, x=None):
    rng = np.random.default_rng(seed)
    x = space.grid.draw(rng, count) if x is None else x
    values = [answer(space.decode(row)) + rng.normal(0, noise) for row in x]
    model = Regression.fit(space, x, values, noisy=noise > 0)
    return {name: Effect(model, at).size for at, name in enumerate(space.names)}


@pytest.mark.parametrize("seed", range(5))
def test_importances_find_the_planted_slots_and_ignore_the_dummies(seed):
    found = sizes(LAB, reaction, 60, seed, noise=1.0)
    assert found.pop("base") == pytest.approx(np.std([*BASES.values()]), rel=0.15)
    assert found.pop("celsius") == pytest.approx(np.std([12.5, 4.5, 0.5, 0.5, 4.5]), rel=0.15)
    assert max(found.values()) < 0.6


def test_slots_that_matter_only_together_are_found():
    space = jaxdd.Space({name: [False, True] for name in "abcdefgh"})
    found = sizes(space, lambda design: float(design["c"] ^ design["f"]), 60)
    assert [found.pop("c"), found.pop("f")] == pytest.approx([0.5, 0.5], abs=0.05)
    assert max(found.values()) < 0.03


def test_a_dummy_that_a_climb_has_tied_to_the_progress_is_ignored():
    space, rng = jaxdd.Space({name: range(20) for name in "abcdef"}), np.random.default_rng(0)

    def cost(design):
        return (design["a"] - 3) ** 2 + 2 * (design["d"] - 15) ** 2

    x = [best := np.int32([19, 0, 0, 0, 0, 0])]
    for _ in range(120):
        x.append(np.where(rng.random(6) < 0.3, rng.integers(20, size=6), best).astype(np.int32))
        best = min(x[-1], best, key=lambda row: cost(space.decode(row)))
    found = sizes(space, cost, None, x=np.array(x))
    assert min(found.pop("a"), found.pop("d")) > 20 * max(found.values())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("slot", "answer"),
    {
        "speed": lambda speed: (speed - 0.9) ** 2,
        "order": lambda order: order.index("c"),
        "sensors": lambda sensors: 40 in sensors,
        "blend": lambda blend: blend["lime"] * blend["ash"],
        "layers": lambda layers: sum(np.log(one["nm"]) for one in layers),
        "bypass": float,
        "pipe": lambda pipe: {None: 0, 50: -2, 80: 0, 100: 2}[pipe],
    }.items(),
)
def test_each_kind_of_slot_is_found_among_all_others(slot, answer):
    found = sizes(rich(), lambda design: answer(design[slot]), 100)
    assert found.pop(slot) > 10 * max(found.values())


@pytest.mark.parametrize("name", SMALL)
def test_small_spaces_of_every_kind_are_interpolated(name):
    space = jaxdd.Space(SMALL[name][0])
    x = np.array([space.encode(design) for design in SMALL[name][1]])
    values = np.random.default_rng(0).normal(size=len(x))
    model = Regression.fit(space, np.tile(x, (2, 1)), np.r_[values, values + 0.01])
    np.testing.assert_allclose(model.predict(x).mean, values, atol=0.1)


def test_errors_cover_the_planted_effects():
    covered, truth = [], np.array([*BASES.values()]) - 1.5
    for seed in range(15):
        x = LAB.grid.draw(rng := np.random.default_rng(seed), 40)
        values = [reaction(LAB.decode(row)) + rng.normal(0, 3) for row in x]
        effect = Effect(Regression.fit(LAB, x, values, noisy=True), 1)
        mean, error = effect.contrasts(np.eye(4) - 1 / 4)
        covered += list(abs(mean - truth) < 2 * error)
        assert error.max() < 2
    assert np.mean(covered) > 0.85
