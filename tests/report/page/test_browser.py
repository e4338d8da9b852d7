"""The page in Chromium, which must be on the PATH. It opens only the files written here."""

import dataclasses
import re
import shutil

import numpy as np
import pytest

import jaxdd
from jaxdd.report import write_page
from tests.report.page.studies import MARKUP, PLANT, PUMPS, TRADE, plant, study_of

pytestmark = pytest.mark.slow

WIDE, NARROW = 1280, 360
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=QUIET, timeout=300_000)


@pytest.fixture
def show(browser):
    """Opens a file offline. Afterwards, no page may have had an error or asked for more."""
    trouble, contexts = [], []

    def opened(path, width=WIDE, **options):
        viewport = {"width": width, "height": 900}
        contexts.append(browser.new_context(viewport=viewport, offline=True, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(90_000)
        page.on("pageerror", trouble.append)
        page.on("console", lambda message: trouble.append(message.text))
        page.on("request", lambda one: one.url == path.as_uri() or trouble.append(one.url))
        page.goto(path.as_uri())
        return page

    yield opened
    for context in contexts:
        context.close()
    assert trouble == []


@pytest.fixture(scope="module")
def trade(tmp_path_factory):
    study = study_of(PLANT, plant, 200, goals=TRADE)
    write_page(path := tmp_path_factory.mktemp("page") / "report.html", study)
    return path, study


def readout(group):
    names, values = (group.locator(f".readout {tag}").all_text_contents() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))


def column(page, name):
    at = page.locator("#all th").all_text_contents().index(name)
    return page.locator(f"#all td:nth-child({at + 1})").all_text_contents()


def sort_by(page, name):
    page.locator("#all").get_by_role("button", name=name, exact=True).click()


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


@pytest.mark.parametrize("width", [WIDE, NARROW])
def test_it_fits_the_screen_and_its_charts_can_be_read(show, trade, width):
    page = show(trade[0], width)
    assert page.locator("h2").count() == page.locator("nav a").count() == 8
    assert not overflows(page)
    for tick in page.locator("#progress text, #front text").all():
        assert tick.bounding_box()["height"] >= 9
    first, second = (one.bounding_box() for one in page.locator("#progress figure").all())
    assert (first["y"] == second["y"]) == (width == WIDE)


@pytest.mark.parametrize("width", [WIDE, NARROW])
def test_a_dot_on_the_front_shows_its_design(show, trade, width):
    page, study = show(trade[0], width), trade[1]
    front = page.locator("#front")
    assert readout(front)["pump"] == study.best.point["pump"]
    front.locator(".plot").scroll_into_view_if_needed()
    # The dots as matplotlib drew them, and not the places that the script was told.
    dots = front.locator('svg use[style*="fill: #0072b2"]')
    assert dots.count() == len(study.front) > 5

    def point_at(place):
        box = dots.nth(place).bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    def shows(place):
        shown, point = readout(front), study.front[place].point
        return (shown["pump"], float(shown["speed"])) == (point["pump"], point["speed"])

    point_at(0)
    assert shows(0)
    page.mouse.down()
    page.mouse.up()
    point_at(-1)
    assert shows(-1)
    page.mouse.move(0, 0)
    assert shows(0)
    page.keyboard.press("ArrowRight")
    assert shows(1)


def test_the_map_names_the_recommended_item_and_others_in_turn(show, trade):
    page, study = show(trade[0]), trade[1]
    group = page.locator("#maps")
    assert readout(group)["item"] == study.best.point["pump"]
    assert group.locator(".label").first.text_content() == study.best.point["pump"]
    group.locator(".plot").press("ArrowRight")
    shown = readout(group)
    uses = [one for one in study.evaluations if one.point["pump"] == shown["item"]]
    assert shown["item"] != study.best.point["pump"]
    assert int(shown["times tried"]) == len(uses)
    assert float(shown["kW"]) == pytest.approx(PUMPS.raw[PUMPS.index(shown["item"]), 0], rel=1e-5)


def test_the_table_sorts_filters_and_turns_pages(show, trade):
    page, study = show(trade[0]), trade[1]
    costs = sorted(one.value for one in study.evaluations if not one.error)
    sort_by(page, "cost")
    assert list(map(float, column(page, "cost"))) == pytest.approx(costs[:25], rel=1e-5)
    page.locator("#all").get_by_text("Next").click()
    assert list(map(float, column(page, "cost"))) == pytest.approx(costs[25:50], rel=1e-5)
    sort_by(page, "cost")  # and failures stay last
    assert list(map(float, column(page, "cost"))) == pytest.approx(costs[:-26:-1], rel=1e-5)
    sort_by(page, "pump")
    pumps = sorted(int(one.point["pump"][1:]) for one in study.evaluations)
    assert column(page, "pump") == [f"P{number}" for number in pumps[:25]]
    page.locator("#all input").fill("NO MESH")
    assert column(page, "state") == ["failed"] * (200 - len(costs))


def test_it_prints_whole_and_is_legible_without_scripts(show, trade):
    page = show(trade[0], 690)  # as wide as A4 within its margins
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) in range(5, 20)
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(column(page, "cost")) == 200
    assert page.locator("details figure").first.is_visible()
    assert not overflows(page)

    plain = show(trade[0], java_script_enabled=False)
    assert column(plain, "pump") == [one.point["pump"] for one in trade[1].evaluations[:25]]
    assert readout(plain.locator("#front"))["pump"] == trade[1].best.point["pump"]


def test_users_text_stays_text(show, tmp_path):
    a, b, c, d, _ = MARKUP
    items = jaxdd.Catalog(MARKUP, np.arange(10.0).reshape(5, 2) ** [1, 2], columns=[a, b])
    long = "W" * 300
    space = jaxdd.Space({a: items, b: jaxdd.slots.real(0, 1), long: [long, c]})

    def answer(design):
        if design[b] > 0.9:
            raise RuntimeError(" ".join(MARKUP))
        size = MARKUP.index(design[a])
        return {c: size + 3 * design[b], d: -size * design[b] + (design[long] == c), b + "!": size}

    goals = jaxdd.Goals(minimize=[c, d], limits={b + "!": "<= 3"})
    study = dataclasses.replace(study_of(space, answer, 60, goals=goals), title=a + c, notes=MARKUP)
    write_page(tmp_path / "report.html", study)
    page = show(tmp_path / "report.html", NARROW)
    page.locator("#maps .plot").press("ArrowRight")
    sort_by(page, long)
    assert page.title() == page.locator("h1").text_content() == a + c
    assert page.locator("img").count() == 0
    assert page.locator("script:not([type])").count() == 1
    assert set(column(page, a)) == {*MARKUP[:4], r"泵 \x1b[2J \ud800"}
    assert {c, d} <= set(page.locator("#model h3").all_text_contents())
    assert page.locator("#maps .across").text_content() == a
    assert a in page.locator("#failures td").nth(1).text_content()
    assert all(re.fullmatch(r"[\d.,−]+", one) for one in page.locator("text").all_text_contents())
    assert not overflows(page)


def test_20000_evaluations_make_a_small_document(show, trade, tmp_path):
    study = study_of(PLANT, plant, 20_000, goals=TRADE)
    write_page(path := tmp_path / "report.html", study)
    page, small = show(path), show(trade[0])
    assert path.stat().st_size < 5e6
    assert page.locator("*").count() < 2 * small.locator("*").count()
    sort_by(page, "kwh")
    least = min(one.outputs["kwh"] for one in study.evaluations if not one.error)
    assert float(column(page, "kwh")[0]) == pytest.approx(least, rel=1e-5)
    assert page.locator("#all output").text_content() == "1 to 25 of 20,000"
