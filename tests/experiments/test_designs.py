"""The benchmark on the worked examples is the same for every contender."""

import json

import cocoex
import numpy as np
import pytest

from experiments.designs import lab, reals

pytestmark = pytest.mark.slow
EXAMPLES = ["coating", "flow-shop", "pipes"]


@pytest.fixture
def contest():
    from experiments.designs import contest  # which needs wntr

    return contest


class Line:
    def objective(self, design):
        return design["x"], 2 - design["x"]


def test_a_repeat_is_free_and_only_feasible_designs_count():
    run = lab.Lab(Line(), budget=4)
    for design in [{"x": 1}, {"x": 5, "y": 0}, {"y": 0, "x": 5}, {"x": 0}, {"x": 3}]:
        run.evaluate(design)
    assert run.history.tolist() == [np.inf, 5, 5, 3]
    assert (run.spent, run.repeats, run.is_open, json.loads(run.best)) == (4, 1, False, {"x": 3})
    with pytest.raises(RuntimeError, match="spent"):
        run.evaluate({"x": 2})


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_move_stays_in_the_space_and_leaves_its_parent_alone(contest, name):
    example, rng = contest.EXAMPLES[name], np.random.default_rng(0)
    model = example.instance(1)
    space, design = model.space(), example.encoding(model, contest.encodings.Uniform(rng))
    for _ in range(400):
        parent, before = design, json.dumps(design)
        design = example.neighbour(parent, rng)
        assert json.dumps(parent) == before
        again = space.decode(space.encode(design))
        assert model.objective(again) == pytest.approx(model.objective(design), rel=1e-3, abs=0.01)


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("contender", ["climber", "TPE", "Nevergrad"])
def test_a_rival_spends_its_budget_and_repeats_its_run(contest, name, contender):
    settings = {"example": name, "instance": 1, "contender": contender, "runs": 1, "budget": 30}
    first, second = (contest.compute(lambda done, total: None, **settings) for _ in range(2))
    np.testing.assert_equal(first, second)
    assert first["evaluations"].tolist() == [30]
    model, design = contest.EXAMPLES[name].instance(1), json.loads(first["design"][0])
    model.space().encode(design)
    assert lab.Lab(model, 1).evaluate(design) == pytest.approx((0, first["history"][0, -1]))


def test_the_functions_of_reals_are_those_of_coco():
    functions = list(reals.FUNCTIONS)[::-1]
    points = np.random.default_rng(0).uniform(-5, 5, (8, reals.VARIABLES))
    for function, regret in zip(functions, reals.regrets(functions), strict=True):
        coco = cocoex.BareProblem("bbob", function, reals.VARIABLES, 1)
        expected = [coco(point) - coco.best_value() for point in points]
        assert reals._of_rows(regret, points).tolist() == pytest.approx(expected, rel=5e-3)
