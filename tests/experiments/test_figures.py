from types import SimpleNamespace

import numpy as np
import pytest

import jaxdd
from experiments import cells, claims, figure1
from jaxdd import problems, report


@pytest.mark.slow
def test_figure_1_counts_the_iterations_of_an_unbroken_run(tmp_path):
    plan = {"v3_ga": figure1.plan([3], n=20, runs=4, limit=60)["v3_ga"]}
    done = cells.run(tmp_path, plan, figure1.compute)
    times = report.hitting_times(figure1.by_block(done)["v = 3"]["ga"], np.arange(21))

    problem = problems.ruggedness(20, 3)
    whole = jaxdd.maximize(
        problem.objective, problem.space, algorithm="ga", budget=1 + 60 * 8, seed=range(4)
    )
    reached = whole.history[:, ::8, None] >= np.arange(21)  # after each iteration of 2λ
    expected = np.where(reached.any(axis=1), reached.argmax(axis=1), np.inf)
    assert np.isinf(expected).any()
    np.testing.assert_array_equal(times, expected)


@pytest.mark.parametrize("variant", [name for name in figure1.VARIANTS if name.startswith("dd")])
def test_figure_1_keeps_the_papers_umda_at_both_budgets(variant):
    settings, problem = figure1.plan()[f"v2_{variant}"], problems.ruggedness(100, 2)
    algo = jaxdd.make_algorithm(
        settings["algorithm"], problem.space, problem.distance, **settings["options"]
    )
    solver = algo.scheme.mutation.solver
    generations = 10 if variant.endswith("printed") else 1000
    assert (solver.parents, solver.population, solver.generations) == (50, 100, generations)


def test_unfinished_runs_rank_behind_by_how_far_they_got():
    times = np.array([[0, 5, 10], [0, 5, 11], [0, 5, np.inf], [0, 50, 60]])
    assert claims.race(times, limit=10).tolist() == [10, 11, 11, 12]


@pytest.mark.parametrize(
    ("function", "rls_ab", "ea_ab", "expected"),
    [
        (1, "worse", "worse", ("gain", "holds")),
        (1, "worse", "undecided", ("gain", "not shown")),
        (1, "worse", "better", ("gain", "**fails**")),
        (3, "worse", "better", ("loss", "**fails**")),
        (24, "worse", "better", ("loss", "holds")),
        (5, "worse", "undecided", ("no loss", "consistent")),
        (5, "better", "worse", ("no loss", "**fails**")),
    ],
)
def test_verdicts_on_bbob(function, rls_ab, ea_ab, expected):
    rows = {"rls-ab": SimpleNamespace(verdict=rls_ab), "ea-ab": SimpleNamespace(verdict=ea_ab)}
    assert claims.bbob_verdict(function, rows) == expected
