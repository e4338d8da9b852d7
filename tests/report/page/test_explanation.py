"""What the page says of slots and items, against planted truths."""

import zlib

import pytest

import jaxdd
from jaxdd import slots
from jaxdd.report._page._explanation import explain
from tests.designs import rich
from tests.report.page.studies import PUMPS, study_of

BASES = {"a": 0, "b": 9, "c": -6, "d": 3}
LAB = jaxdd.Space(
    {
        "flask": list("xyz"),
        "base": list(BASES),
        "stirrer": PUMPS,
        "celsius": [20, 40, 60, 80, 100],
        "minutes": slots.real(1, 100, log=True),
    }
)


def reaction(design):
    return BASES[design["base"]] - (design["celsius"] - 70) ** 2 / 200


def number(text):
    return float(text.replace("−", "-").replace("±", ""))


PLANTED = {
    "speed": (lambda d: 30 * (d["speed"] - 0.9) ** 2, None),
    "order": (lambda d: d["order"].index("c"), "c later by"),
    "sensors": (lambda d: 3.0 * (40 in d["sensors"]), "with 40"),
    "blend": (lambda d: d["blend"]["lime"] / 10, "more of lime"),
    "layers": (lambda d: 2.0 * (d["layers"][-1]["material"] == "y"), "ends with material y"),
    "bypass": (lambda d: 2.0 * d["bypass"], "true"),
    "pipe": (lambda d: {None: 0, 50: -2, 80: 0, 100: 2}[d["pipe"]], "100"),
}


@pytest.mark.slow
@pytest.mark.parametrize("slot", PLANTED)
def test_each_kind_of_slot_is_found_among_all_others_and_its_effect_is_named(slot):
    answer, trait = PLANTED[slot]
    found = explain(study_of(rich(), answer, 100), "value")
    first, second, *_ = found.slots
    assert (first.label, found.explained > 0.7) == (slot, True)
    assert number(second.text) < 0.15 * number(first.text)
    if trait:
        worst = max(found.cards[0].bars, key=lambda bar: number(bar.text))
        assert (trait in worst.label, worst.tone) == (True, "worse")


def test_items_get_their_planted_effects_in_the_order_of_merit():
    goals = jaxdd.Goals(maximize="yield")
    found = explain(study_of(LAB, lambda d: {"yield": reaction(d)}, 80, goals=goals), "yield")
    assert [bar.label for bar in found.slots if bar.tone] == ["base", "celsius"]
    assert [card.name for card in found.cards] == ["base", "celsius"]
    bars = found.cards[0].bars
    assert [bar.label for bar in bars] == list("bdac")
    assert [number(bar.text) for bar in bars] == pytest.approx([7.5, 1.5, -1.5, -7.5], abs=0.2)
    assert [bar.tone for bar in bars] == ["better", "better", "worse", "worse"]
    assert sum(int(bar.note[1:-1]) for bar in bars) == 80


def test_the_members_of_an_unordered_space_get_their_effects():
    space = jaxdd.Space([list("abcdefgh")] * 3, distinct=True, unordered=True)
    (card,) = explain(study_of(space, lambda d: -5.0 * ("e" in d), 40), "value").cards
    assert (card.bars[0].label, card.bars[0].tone) == ("with e", "better")


@pytest.mark.parametrize(
    ("space", "answer", "count", "doubt"),
    [
        (LAB, reaction, 8, "few"),
        (LAB, lambda design: zlib.crc32(str(design).encode()), 30, "weak"),
        (LAB, lambda design: 1.0, 30, "constant"),
        (jaxdd.Space([2] * 300), lambda design: float(design.sum()), 30, "wide"),
    ],
)
def test_it_says_why_it_cannot_tell(space, answer, count, doubt):
    found = explain(study_of(space, answer, count), "value")
    assert (found.doubt, found.slots, found.cards) == (doubt, (), ())
