import dataclasses
import io
import re
import signal
import sys

import numpy as np
import pytest
from matplotlib import image
from matplotlib.figure import Figure

import jaxdd
from jaxdd.cli import _demo, main
from jaxdd.cli._demo import _picture

# One worker runs them all, so that they share what is compiled.
pytestmark = pytest.mark.xdist_group("demo")

SMALL = ["--depots", "3", "--seeds", "4", "--budget", "30"]
RLS = [*SMALL, "--algorithms", "rls"]


@pytest.fixture(autouse=True)
def _plain_terminal_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.delenv("FORCE_COLOR", raising=False)


def demo(*flags):
    try:
        return main(["demo", *flags])
    except SystemExit as stop:
        return stop.code


def small_rls():
    problem = jaxdd.problems.depots(3)
    return problem, jaxdd.sweep(
        problem, budget=30, algorithm="rls", seed=range(4), chunk=1
    ).result()


def figures(name, printed):
    (row,) = re.findall(rf"^\W*{name} .*", printed, re.MULTILINE)
    return [float(number) for number in re.findall(r"\d+\.\d+", row)]


@pytest.mark.slow
def test_the_default_algorithms_run_and_are_drawn(capsys):
    assert demo(*SMALL) == 0
    printed, progress = capsys.readouterr()
    for name in _demo.ALGORITHMS:
        median, low, high, best, _ = figures(name, printed)
        assert 0 < best <= low <= median <= high
        assert re.search(rf"^{name} .*100%", progress, re.MULTILINE)
    assert "GeoNames" in printed
    assert image.imread("jaxdd-demo.png").std() > 0.05


def test_it_prints_what_the_library_measures(capsys):
    assert demo(*RLS) == 0
    printed = capsys.readouterr().out
    problem, result = small_rls()
    expected = np.percentile(result.value, [50, 25, 75, 0])
    assert figures("rls", printed)[:4] == pytest.approx(expected, abs=0.006)

    km, names = re.search(r"Best plan: (\S+) km.*\n(.*)", printed).groups()
    towns = {town.name: town for town in problem.space.items[0]}
    plan = problem.space.encode([towns[name] for name in names.split(", ")])
    assert float(km) == pytest.approx(float(problem.objective(plan)), abs=0.006)
    assert float(km) == pytest.approx(result.value.min(), abs=0.006)


def test_the_inner_budget_reaches_only_the_dd_algorithms(monkeypatch):
    given, make = {}, jaxdd.make_algorithm

    def record(name, space, distance, **options):
        given[name] = options
        return make("rls", space, distance)

    monkeypatch.setattr(jaxdd, "make_algorithm", record)
    assert demo(*SMALL, "--algorithms", "near-ea", "dd-ea", "--max-distance-calls", "70") == 0
    assert given == {"near-ea": {}, "dd-ea": {"max_distance_calls": 70}}


def test_names_stay_text_even_in_ascii(monkeypatch):
    problem = jaxdd.problems.depots(3)
    towns = [town._replace(name=r"[/b] :smile: $\x$ Köln") for town in problem.space.items[0]]
    space = jaxdd.Space([towns] * 3, distinct=True, unordered=True)
    monkeypatch.setattr(
        jaxdd.problems, "depots", lambda count: dataclasses.replace(problem, space=space)
    )
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert demo(*RLS, "--output", "[red]map.svg") == 0
    printed = sys.stdout.buffer.getvalue().decode("ascii")
    assert printed.count(r"[/b] :smile: $\x$ K\xf6ln") == 3
    assert "Saved [red]map.svg" in printed


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        (["--seeds", "0"], "--seeds: '0' is not a whole number from 1"),
        (["--budget", "1.5"], "--budget: '1.5' is not a whole number"),
        (["--budget", str(2**31)], "--budget"),
        (["--max-distance-calls", "-1"], "--max-distance-calls"),
        (["--depots", "945"], "--depots.*944"),
        (["--algorithms", "ea", "near"], "Did you mean 'near-ea'"),
        (["--output", "map.txt"], "must end in one of .png"),
        (["--output", "missing/map.png"], "cannot write missing"),
        (["--output", "folder.png"], "cannot write folder.png"),
    ],
)
def test_bad_flags_are_refused_before_the_work(flags, advice, tmp_path, monkeypatch, capsys):
    (tmp_path / "folder.png").mkdir()
    monkeypatch.setattr(jaxdd, "sweep", lambda *_, **__: pytest.fail("the work began"))
    assert demo(*flags) == 2
    assert re.search(advice, capsys.readouterr().err)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.png"]


def test_a_failed_save_keeps_the_printed_results(monkeypatch, capsys):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Figure, "savefig", full)
    assert demo(*RLS) == 2
    printed, errors = capsys.readouterr()
    assert "Best plan" in printed
    assert "cannot write jaxdd-demo.png: No space left" in errors


def test_ctrl_c_ends_cleanly_and_spares_an_earlier_picture(tmp_path, monkeypatch, capsys):
    sweep = jaxdd.sweep

    def interrupted(*arguments, progress, **options):
        def press_once(done, total):
            if not pressed:
                pressed.append(done)
                signal.raise_signal(signal.SIGINT)

        return sweep(*arguments, progress=progress and press_once, **options)

    pressed, picture = [], tmp_path / "jaxdd-demo.png"
    picture.write_bytes(b"earlier")
    monkeypatch.setattr(jaxdd, "sweep", interrupted)
    assert demo(*RLS) == 130
    assert capsys.readouterr().err.endswith("Interrupted.\n")
    assert picture.read_bytes() == b"earlier"


def test_labels_on_a_crowded_map_do_not_overlap():
    problem, result = small_rls()
    towns = problem.space.items[0]
    figure = _picture.draw({"rls": result}, towns, towns[:80], title="", best="", credit="")
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[1].texts]
    assert 20 < len(boxes) < 80
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
