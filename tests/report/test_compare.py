import math

import numpy as np
import pytest
from markdown_it import MarkdownIt

from jaxdd import report

NAN, INF = np.nan, np.inf
LOW, HIGH = [1, 2, 3, 4, 5], [6, 7, 8, 9, 10]
APART = 2 / math.comb(10, 5)  # the exact p of five runs that all beat five others


def test_the_direction_follows_the_results(result_of):
    for maximize, verdict, wins in [(False, "better", 1), (True, "worse", 0)]:
        low, high = (result_of(np.c_[values], maximize=maximize) for values in (LOW, HIGH))
        new, old = report.compare({"new": low, "old": high}, "old").rows
        assert new == (None, "new", 5, 3, (2, 4), wins, pytest.approx(APART), verdict)
        assert old == (None, "old", 5, 8, (7, 9), None, None, "baseline")


def test_holm_corrects_over_all_problems():
    # Swapping the two nearest runs doubles the exact p.
    close = {"base": [5, 7, 8, 9, 10], "new": [1, 2, 3, 4, 6]}
    apart = {"base": HIGH, "new": LOW}
    level = {"base": LOW, "new": LOW}
    table = report.compare({"a": close, "b": apart, "c": level, "d": apart}, alpha=4.01 * APART)
    tested = table.rows[1::2]
    assert [row.p for row in tested] == pytest.approx([4 * APART, 4 * APART, 1, 4 * APART])
    table = report.compare({"a": close, "b": apart, "c": level}, alpha=3.5 * APART)
    tested = table.rows[1::2]
    assert [row.p for row in tested] == pytest.approx([4 * APART, 3 * APART, 1])
    assert [row.verdict for row in tested] == ["undecided", "better", "undecided"]


def test_false_verdicts_are_rare_among_equals():
    random = np.random.default_rng(0)
    tables = [report.compare(dict(enumerate(random.normal(size=(9, 12))))) for _ in range(60)]
    alarms = sum(any(row.verdict in ("better", "worse") for row in t.rows) for t in tables)
    assert alarms <= 7  # at most 3 expected; uncorrected tests give about 15


def test_runs_without_a_feasible_value_rank_last(result_of):
    failing = result_of(
        np.c_[[0, 0, NAN, NAN, NAN]], value=[0, 0, 0, 0, NAN], violation=[0, 0, 1, 1, 0]
    )
    row = report.compare({"base": HIGH, "new": failing}).rows[1]
    assert (row.median, row.quartiles, row.wins) == (INF, (0, INF), 0.4)


@pytest.mark.parametrize("values", [[1], [2, 2, 2], [INF, NAN]])
def test_ties_and_single_runs_decide_nothing(values):
    row = report.compare({"a": values, "b": values}).rows[1]
    assert (row.wins, row.p, row.verdict) == (0.5, 1, "undecided")


def test_an_earlier_budget(result_of):
    results = {"slow": result_of([9, 1], [10, 20]), "fast": result_of([4, 3], [10, 20])}
    assert [row.median for row in report.compare(results, at=10).rows] == [9, 4]
    assert [row.median for row in report.compare(results).rows] == [1, 3]
    for at, nearest in [(12, 10), (21, 20)]:
        with pytest.raises(ValueError, match=f"nearest is at {nearest}"):
            report.compare(results, at=at)


def test_names_stay_text():
    names = ["a|b", "*c* <b>d</b> [e](f) `g` &amp; \\", "two\nlines\x1b[0m"]
    table = report.compare({"_p_": dict.fromkeys(names, LOW)})
    assert len(str(table).splitlines()) == 4
    assert "\x1b" not in str(table)
    tokens = MarkdownIt().enable("table").parse(table.markdown())
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for cell in cells for child in cell} == {"text"}
    assert [cell[0].content for cell in cells[8::8]] == ["_p_"] * 3
    assert [cell[0].content for cell in cells[9::8]] == [*names[:2], r"two\nlines\x1b[0m"]


@pytest.mark.parametrize(
    ("results", "options", "message"),
    [
        ([LOW], {}, "results must map"),
        ({}, {}, "results is empty"),
        ({"p": {}}, {}, r"results\['p'\] is empty"),
        ({"a": []}, {}, r"results\['a'\]"),
        ({"a": LOW, "p": {"a": LOW}}, {}, r"results\['p'\]"),
        ({"rls": LOW}, {"baseline": "rsl"}, "baseline 'rsl'"),
        ({"p": {"a": LOW}, "q": {"b": LOW}}, {}, r"results\['q'\].*baseline 'a'"),
        ({"a": LOW}, {"alpha": 5}, "alpha"),
        ({"a": LOW}, {"at": 3}, "at needs a history"),
    ],
)
def test_bad_arguments(results, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        report.compare(results, **options)


def test_directions_cannot_be_mixed(result_of):
    with pytest.raises(ValueError, match="mixes"):
        report.compare({"a": result_of([1]), "b": result_of([1], maximize=True)})
