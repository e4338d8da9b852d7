"""What a page says, and `write_html`."""

import math
import re

import jax
import jax.numpy as jnp
import matplotlib
import numpy as np
import pytest

import jaxdd
from jaxdd.report import write_html, write_page
from jaxdd.report._page._failures import suspects
from jaxdd.report._page._maps import maps
from jaxdd.report._page._words import number
from tests.designs import SMALL
from tests.report.page.reading import Page
from tests.report.page.studies import PLANT, TRADE, plant, study_of

slow = pytest.mark.slow
SPACE = jaxdd.Space({"a": range(8), "b": list("wxyz")})


@pytest.fixture
def page_of(tmp_path):
    def written(*details, **options):
        write_page(tmp_path / "page.html", study := study_of(*details, **options))
        return Page(tmp_path / "page.html"), study

    return written


def numbers(texts):
    return [float(text.replace("−", "-").replace(",", "") or "nan") for text in texts]


@slow
def test_a_compiled_run_is_reported_from_its_trace(tmp_path):
    def cost(x):
        return jnp.where(x[1] == 3, jnp.nan, (x[0] - 5.0) ** 2 - x[1])

    options = {"budget": 60, "algorithm": "ea", "start": {"a": 0, "b": "w"}, "trace": True}
    result = jaxdd.minimize(cost, SPACE, **options)
    with matplotlib.rc_context({"text.usetex": True, "svg.image_inline": False}):
        write_html(tmp_path / "page.html", result, SPACE, title="A & B")
    page = Page(tmp_path / "page.html")
    assert page.recommended() == {name: str(one) for name, one in SPACE.decode(result.x).items()}
    np.testing.assert_equal(numbers(page.table("all")["value"]), result.trace.value)
    assert page.text().startswith("A & B The aim is low value.")
    assert f"{number(float(result.value) - 25)} from the start" in page.text("recommended")

    runs = jaxdd.minimize(cost, SPACE, seed=[0, 1], **options)
    with pytest.raises(ValueError, match="about one run"):
        write_html(tmp_path / "page.html", runs, SPACE)
    write_html(tmp_path / "first.html", jax.tree.map(lambda array: array[0], runs), SPACE)
    assert Page(tmp_path / "first.html").table("all") == page.table("all")
    with pytest.raises(ValueError, match=r"result\.x"):
        write_html(tmp_path / "page.html", result, jaxdd.Space([3] * 5))


@slow
def test_goals_are_reported_from_a_result_and_from_an_optimizer(tmp_path):
    objective = jaxdd.on_host(plant)
    result = jaxdd.minimize(objective, PLANT, budget=40, goals=TRADE, algorithm="ea", trace=True)
    write_html(tmp_path / "result.html", result, PLANT)
    page = Page(tmp_path / "result.html")
    assert page.recommended()["speed"] == str(PLANT.decode(result.x)["speed"])
    front = page.table("front")
    assert numbers(front["kwh"]) == pytest.approx(result.front.outputs["kwh"], rel=1e-5)
    assert numbers(front["pressure margin"]) == pytest.approx(
        result.front.margins["pressure"], 1e-5
    )

    optimizer = jaxdd.Optimizer(PLANT, algorithm="ea", goals=TRADE)
    with pytest.raises(ValueError, match="no evaluations"):
        write_html(tmp_path / "told.html", optimizer, PLANT)
    optimizer.tell(optimizer.ask(), None, error="dropped")
    write_html(tmp_path / "told.html", optimizer, PLANT)
    assert "no design to recommend" in Page(tmp_path / "told.html").text()
    assert "1 dropped 1" in Page(tmp_path / "told.html").text("failures")


def test_a_result_needs_its_trace(result_of, tmp_path):
    with pytest.raises(ValueError, match="trace=True"):
        write_html(tmp_path / "page.html", result_of([3, 2]), jaxdd.Space([2, 2]))
    with pytest.raises(TypeError, match="a Result or an Optimizer"):
        write_html(tmp_path / "page.html", {"ea": None}, SPACE)


@slow
def test_the_front_the_alternatives_and_the_map_are_those_of_the_evaluations(page_of):
    page, study = page_of(PLANT, plant, 120, goals=TRADE)
    good = [one for one in study.evaluations if not one.error and one.outputs["pressure"] >= 3]
    pairs = [(one.outputs["cost"], one.outputs["kwh"]) for one in good]
    unbeaten = sorted(c for c, k in pairs if not any(a < c and b < k for a, b in pairs))
    assert numbers(page.table("front")["cost"]) == pytest.approx(unbeaten, rel=1e-5)

    best, *others = (
        study.evaluations[int(found) - 1]
        for found in re.findall(r"evaluation (\d+)", page.text("alternatives"))
    )
    assert (best.point, len(others)) == (study.best.point, 3)
    for other in others:
        assert other in good
        assert any(other.point[slot] != best.point[slot] for slot in ("pump", "pipe", "paint"))
        assert abs(other.outputs["cost"] - best.outputs["cost"]) < np.ptp(unbeaten) / 3

    table = page.table("maps")
    assert len(table["item"]) == 40
    for item, cost in zip(table["item"], numbers(table["best cost"]), strict=True):
        least = min((one.value for one in good if one.point["pump"] == item), default=math.nan)
        assert cost == pytest.approx(least, rel=1e-5, nan_ok=True)


@slow
@pytest.mark.filterwarnings("error")
def test_each_catalog_has_one_map_wherever_its_items_stand():
    line = jaxdd.Catalog(list("abc"), [1.0, 2.0, 4.0])
    ring = jaxdd.Catalog(list("wxyz"), edges=[(*pair, 1) for pair in ("wx", "xy", "yz", "zw")])
    prints = jaxdd.Catalog(list("pqr"), [[1, 0, 1], [1, 1, 0], [0, 0, 1]], metric="tanimoto")
    space = jaxdd.Space(
        {
            "first": line,
            "stack": jaxdd.slots.sequence(line, (0, 3)),
            "pair": jaxdd.slots.subset(ring, 2),
            "on": [False, True],
            "extra": jaxdd.slots.when({"on": True}, prints),
        }
    )
    x = [
        space.encode({"first": "c", "stack": s, "pair": ["w", "y"], "on": False})
        for s in ([], ["b"] * 2)
    ]
    study = study_of(space, lambda design: len(design["stack"]), 2, x=x)
    found = {
        one.slots: {
            one.table.columns[0].cell(r): one.table.columns[1].cell(r) for r in range(one.size)
        }
        for one in maps(study)
    }
    assert found == {
        "first and stack": {"a": "0", "b": "2", "c": "2"},
        "pair": {"w": "2", "x": "0", "y": "2", "z": "0"},
        "extra": {"p": "0", "q": "0", "r": "0"},
    }


def test_items_are_suspected_of_failures_only_with_cause():
    def suspected(fails, seed=0):
        study = study_of(SPACE, lambda d: math.nan if fails(d) else 1.0, 100, seed=seed)
        return suspects(study, study.choices(study.evaluations))

    (found,) = suspected(lambda design: design["b"] == "y")
    assert (found.slot, found.item, found.failed) == ("b", "y", found.had)
    rng = np.random.default_rng(100)
    assert not any(suspected(lambda design: rng.random() < 0.3, seed) for seed in range(10))


@slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "odd", [[0.0], [math.inf, -math.inf, 1], [1e30, 5, 6, 7], [1e308, -1e308], [1e-300, 3e-300]]
)
def test_wild_values_leave_a_whole_page(page_of, odd):
    def answer(design):
        return {"p": odd[design["a"] % len(odd)], "q": odd[ord(design["b"]) % len(odd)]}

    goals = jaxdd.Goals(minimize=["p", "q"])
    page, _ = page_of(SPACE, answer, 40, goals=goals, noisy=len(odd) % 2 == 1)
    assert page.recommended()
    assert not re.search(r"\bnan\b", page.source.partition("<body>")[2], re.IGNORECASE)


@slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["ring", "bounded", "sequence", "nested", "chain"])
def test_every_kind_of_slot_is_shown(page_of, name):
    space = jaxdd.Space({**SMALL[name][0], "t": jaxdd.slots.real(1, 1000, log=True)})

    def answer(design):
        return (
            math.log(design["t"])
            + len(str(design["s" if "s" in design else "seal"]))
            + str(design).count("x")
        )

    page, study = page_of(space, answer, 60)
    assert [*page.recommended()] == [*space.names]
    assert page.recommended()["t"] == str(study.best.point["t"])
    assert "What each choice adds" in page.text("model")


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567.8, "1,234,568"), (-0.0, "0"), (-1 / 3, "−0.333333"), (2e15, "2e+15"), (math.nan, "")],
)
def test_numbers(value, text):
    assert number(value) == text


def test_a_lone_noisy_reading_is_called_lucky_in_sentences_that_stand_apart(page_of):
    values, x = iter([5.0, 6.0, -90.0]), np.array([[0, 0], [0, 0], [1, 1]])
    page, _ = page_of(SPACE, lambda design: next(values), 3, noisy=True, x=x)
    assert "Repeat it before you rely on it. Each ± is one standard error." in page.text()
