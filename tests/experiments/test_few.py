import itertools

import jax
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from experiments import cells
from experiments.few import __main__ as command
from experiments.few import contenders, gp, moves, plan, problems, report, samplers
from experiments.few.lab import Lab
from experiments.few.trial import Trial

GENERATED = [f"{kind}-0" for kind in problems.GENERATORS]


def run(*settings, **named):
    return Trial(*settings, **named).compute(lambda done, total: None, None)


def edges(tour):
    return {frozenset(pair) for pair in itertools.pairwise([*tour, tour[0]])}


@pytest.mark.parametrize(
    ("name", "text", "x", "value"),
    [
        # The one flow, of 7 each way between facilities 0 and 1, spans the places 2 and 0.
        ("nug22", "3  0 1 5  1 0 2  5 2 0   0 7 0  7 0 0  0 0 0", [2, 0, 1], 70),
        ("bayg29", "1 2 4\n8 16\n32", [0, 2, 1, 3], 2 + 8 + 16 + 4),
        # The path 1-2-3-4, whose first edge is given again with a higher cost.
        ("pmed7", "4 4 2  1 2 1  2 3 10  3 4 100  2 1 3", [0, 3], 3 + 13),
    ],
)
def test_published_layouts_are_read(tmp_path, name, text, x, value):
    (tmp_path / f"{name}.txt").write_text(text)
    task = problems.load(name, tmp_path)
    assert task.value(np.array(x)) == value == jax.jit(task.objective)(np.array(x))


def test_a_reaction_joins_its_descriptors_by_smiles(tmp_path):
    rows = [
        f"0,{base},{heat},{len(base) + heat}" for base in ("CCC", "C", "CC") for heat in (90, 5)
    ]
    (tmp_path / "experiment_index.csv").write_text("\n".join(["entry,Base_SMILES,T,yield", *rows]))
    (tmp_path / "base_dft.csv").write_text("base_SMILES,mass\nCC,1.5\nCCC,4.5\nC,0.5")
    task = problems.read_reaction(tmp_path)
    assert task.value(np.array([2, 0])) == -8
    assert task.tables[0][0] / task.tables[0][0, 1] == pytest.approx([0, 1, 4])
    assert task.distance([0, 0], [2, 1]) == pytest.approx(np.hypot(task.tables[0][0, 2], 1))


def test_tours_differ_by_their_edges():
    task = problems.load("tour-0")
    x, y = moves.anywhere(task, np.random.default_rng(0), 2)
    tours = np.array([x, y, np.roll(x[::-1], 3), np.r_[x[5::-1], x[6:]]])
    unshared = np.array([len(edges(x) - edges(other)) for other in tours])
    measure = jax.jit(jax.vmap(task.distance, (None, 0)))
    assert measure(x, tours).tolist() == unshared.tolist() == [0, unshared[1], 0, 2]
    squares = cdist(*[gp.embedding(task)(tours)] * 2, "sqeuclidean")[0]
    assert 2 * squares / squares[3] == pytest.approx(unshared, rel=1e-5)


def test_the_moves_are_all_the_natural_ones():
    def reached(task, x):
        return set(map(tuple, moves.around(task, np.random.default_rng(0), np.array(x), 300)))

    gaps, x = 1 - np.eye(4), [3, 0, 2, 1]
    pairs = list(itertools.combinations(range(4), 2))
    swaps = {(*x[:i], x[j], *x[i + 1 : j], x[i], *x[j + 1 :]) for i, j in pairs}
    reversals = {(*x[:i], *x[i : j + 1][::-1], *x[j + 1 :]) for i, j in pairs}
    assert reached(problems.assignment(gaps, gaps), x) == swaps
    assert reached(problems.tour(gaps), x) == reversals
    assert reached(problems.medians(gaps, 2), [3, 0]) == {(1, 0), (2, 0), (3, 1), (3, 2)}
    table = problems.reaction(np.ones((2, 3)), [np.eye(2), np.eye(3)])
    assert reached(table, [0, 1]) == {(1, 1), (0, 0), (0, 2)}


def test_a_repeat_is_free_unless_there_is_noise():
    task, x = problems.load("medians-0"), np.arange(8)
    exact, noisy = (Lab(task, 2, np.random.default_rng(0), noise=noise) for noise in (0, 100))
    assert exact.evaluate(x) == exact.evaluate(x[::-1]) == task.value(x)
    assert noisy.evaluate(x) != noisy.evaluate(x)
    assert (exact.left, noisy.left) == (1, 0)
    assert noisy.history.tolist() == [task.value(x)] * 2
    with pytest.raises(RuntimeError, match="spent"):
        noisy.evaluate(x)
    with pytest.raises(ValueError, match="twice"):
        exact.evaluate(x // 2)


def test_the_posterior_solves_the_kriging_equations():
    rng = np.random.default_rng(0)
    known, wanted, values = rng.random((9, 2)), rng.random((4, 2)), rng.normal(5, 1, 9)

    def matern(a, b):
        r = np.sqrt(5) * cdist(a, b) / 0.7
        return (1 + r + r**2 / 3) * np.exp(-r)

    gram, ones = matern(known, known) + 0.1 * np.eye(9), np.ones((1, 9))
    system = np.block([[gram, ones.T], [ones, 0]])  # with the constraint that weights sum to 1
    weights = np.linalg.solve(system, np.r_[matern(known, wanted), np.ones((1, 4))])[:-1]
    posterior = gp.Posterior(gp.Kernel(0.7, 0.1), cdist(known, known), values)
    mean, spread = posterior.predict(cdist(wanted, known))
    assert mean == pytest.approx(values @ weights)
    gains = np.maximum(posterior.fitted.min() - rng.normal(mean, spread, (200_000, 4)), 0)
    assert posterior.improvement(cdist(wanted, known)) == pytest.approx(gains.mean(0), abs=3e-3)


def test_the_embedding_of_a_product_keeps_its_distance():
    task = problems.load("reaction-0")
    points = moves.anywhere(task, np.random.default_rng(0), 4)
    ratios = pdist(gp.embedding(task)(points)) / pdist(points, jax.jit(task.distance))
    assert ratios == pytest.approx(ratios[0], rel=1e-4)


@pytest.mark.parametrize("problem", GENERATED[1:])
@pytest.mark.slow
def test_the_rivals_beat_random_points(problem):
    usual = np.quantile(run(problem, "random", 20, 60)["answer"], 0.1)
    assert run(problem, "GP", 1, 60, batch=2)["answer"] < usual
    assert np.median(run(problem, "annealing", 9, 60)["answer"]) < usual


@pytest.mark.parametrize("contender", ["GP", "TPE"])
def test_batches_spend_the_budget_on_different_points(contender):
    task = problems.random_reaction(0, (3, 3, 3))
    lab = Lab(task, 23, np.random.default_rng(0), batch=5)
    x, value = contenders.CONTENDERS[contender](lab, np.random.default_rng(0))
    assert len(set(map(tuple, lab.points))) == 23
    assert value == pytest.approx(task.value(x), abs=10)


def test_a_sampler_gets_the_nearest_unused_item_for_a_repeated_one():
    line = np.array([[0], [1], [3], [7], [8]])
    task = problems.medians(cdist(line, line), 3)
    assert samplers.repair(task, np.array([1, 1, 0])).tolist() == [1, 2, 0]


@pytest.mark.parametrize(
    ("rolling", "calls"),
    [(False, "tell ask ask tell tell ask"), (True, "tell ask ask tell ask tell")],
)
def test_jaxdd_is_told_old_results_and_then_asked_in_batches(monkeypatch, rolling, calls):
    made = []

    class Recorder:
        x, value = None, 0

        def __init__(self, *args, **options): ...

        def ask(self):
            made.append("ask")
            return np.arange(8) + len(made)

        def tell(self, x, value):
            made.append("tell")

        def result(self):
            return self

    monkeypatch.setattr("jaxdd.Optimizer", Recorder)
    lab = Lab(problems.load("medians-0"), 3, np.random.default_rng(0), batch=2)
    lab.add(np.arange(8))
    contenders.optimizer(lab, np.random.default_rng(0), "auto", rolling)
    assert made == [*calls.split(), "tell"]


def test_both_kinds_of_import_start_from_the_same_best_result():
    whole, alone = (run("tour-0", "random", 3, 1, old=500, imported=k) for k in (500, 1))
    assert whole["answer"].tolist() == alone["answer"].tolist()
    assert whole["answer"].max() < run("tour-0", "random", 3, 1)["answer"].min()


def test_no_other_code_passes_for_the_release(monkeypatch):
    monkeypatch.setattr(contenders, "_RELEASE_DIGEST", "another")
    with pytest.raises(ValueError, match="that commit"):
        run("tour-0", contenders.RELEASE, 1, 1)


def results(**offsets):
    """Histories whose seeds spread over 25 units, with an offset at 50, 100 and 200."""
    return {
        Trial("p", name, 25, 200): {
            "history": np.arange(25)[:, None] + np.repeat(offset, [50, 50, 100])
        }
        for name, offset in offsets.items()
    }


def test_the_verdict_counts_the_cells_ahead_and_behind():
    assert report.serial(results(auto=[50, 50, 50], GP=[99, 51, 49])).met
    assert not report.serial(results(auto=[50, 50, 50], GP=[51, 51, 51])).met
    met, figure = report.serial(results(auto=[50, 50, 50], GP=[99, 99, 0], TPE=[0, 50, 50]))
    assert not met
    assert "ahead of the GP in 2 " in figure
    assert "behind it in 1 " in figure
    assert figure.endswith("p at 50 to TPE; p at 200 to GP")
    assert report.serial(results(GP=[1, 1, 1])) is None


def test_errors_of_both_signs_do_not_cancel():
    def judge(errors):
        arrays = {"answer": np.full(2, 5700), "reported": 5700 + np.array(errors)}
        return report.noise({Trial("p", "auto", 2, 1, noise=100): arrays}).met

    assert judge([-40, -40])
    assert not judge([-60, 60])


def test_the_command_computes_only_the_chosen_cells_and_reports_the_rest(tmp_path, capsys):
    command.main(["--quick", "--out", str(tmp_path), "--contender", "random"])
    assert [path.name for path in tmp_path.iterdir()] == ["medians-0_random_8_batch=8.npz"]
    assert "not measured, with 1 of 2 cells missing" in capsys.readouterr().out


def test_the_saved_rivals_are_those_of_the_plan():
    trials = plan.full().trials()
    assert len(command.settings(trials)) == len(trials)
    rivals = command.settings([t for t in trials if t.contender not in contenders.OURS])
    assert cells.finished(cells.RESULTS / "few", rivals, command.is_ours).keys() == rivals.keys()
