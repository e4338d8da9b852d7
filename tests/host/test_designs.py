"""Journals of reals, orders, subsets, mixtures, sequences and conditions."""

import contextlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import jaxdd
from jaxdd import Space, slots
from jaxdd.evaluators import Reading
from jaxdd.host import Evaluated, Journal
from jaxdd.host._elsewhere import Elsewhere
from tests.designs import RICH, SMALL, TYPED, assert_canonical, rich, text

pytestmark = pytest.mark.xdist_group("host")

NM = slots.real(5, 300, log=True)


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


def record(journal, space, *designs):
    with contextlib.closing(Journal(journal, space, False)) as opened:
        for number, design in enumerate(designs, opened.past.last + 1):
            opened.write(Evaluated(number, space.encode(design), Reading(1.0), design))


def carried(journal, space):
    """The designs that count, after a check that the search has their nearest codes."""
    with contextlib.closing(Journal(journal, space, False)) as opened:
        events = [event for event in opened.past.events if isinstance(event, Evaluated)]
    designs = [space.items_at(event.x, event.typed) for event in events]
    assert [space.encode(one).tolist() for one in designs] == [one.x.tolist() for one in events]
    return designs


def test_the_fixture_opens_whole_and_is_still_written_so(journal):
    fixture = Path(__file__).with_name("journal-v2-designs.jsonl")
    designs = [TYPED, TYPED | {"bypass": False, "pipe": None}]
    record(journal, rich(), *designs)
    assert journal.read_text() == fixture.read_text()
    assert [json.loads(line)["point"] for line in fixture.read_text().splitlines()[1:]] == designs
    assert carried(shutil.copy(fixture, journal), rich()) == designs


@pytest.mark.parametrize("name", SMALL)
def test_every_design_survives_the_slots_in_another_order(name, journal):
    given, designs = SMALL[name]
    record(journal, Space(given), *designs)
    assert carried(journal, Space(dict(reversed(given.items())))) == designs


@pytest.mark.parametrize(
    ("name", "slot", "value"),
    [
        ("speed", slots.real(0.1, 9, log=True), TYPED["speed"]),
        ("speed", slots.real(0.7, 0.9), ...),
        ("speed", [1, 0.97312345678], TYPED["speed"]),
        ("order", slots.permutation(list("edcba")), TYPED["order"]),
        ("order", slots.permutation(list("abcdef")), ...),
        ("sensors", slots.subset([80, 5, 30, 0], 3), [80, 30, 0]),
        ("sensors", slots.subset(range(0, 80, 10), 3), ...),
        ("sensors", slots.subset(range(0, 90, 10), 4), ...),
        (
            "blend",
            slots.mixture(["lime", "clay", "sand"], total=100, step=25),
            {"lime": 39, "clay": 0, "sand": 61},
        ),
        ("blend", slots.mixture(["sand", "ash"], total=100), ...),
        (
            "layers",
            slots.sequence({"nm": slots.real(1, 999), "material": list("wzx")}, (2, 9)),
            TYPED["layers"],
        ),
        ("layers", slots.sequence({"material": list("xyz"), "nm": NM}, 1), ...),
        ("layers", slots.sequence({"material": list("xy"), "nm": NM}, (1, 4)), ...),
        ("pipe", slots.real(10, 200), 80),
        ("pipe", slots.when({"bypass": False}, [1]), None),
        ("bypass", [True, "maybe", False], True),
    ],
)
def test_a_result_follows_its_design_or_waits_for_it_to_return(name, slot, value, journal):
    record(journal, rich(), TYPED)
    space = Space(RICH | {name: slot})
    assert carried(journal, space) == ([] if value is ... else [TYPED | {name: value}])
    with contextlib.closing(Journal(journal, space, False)) as opened:
        assert list(RICH).index(name) in opened.changed
        opened.accept_changes()
    assert carried(journal, rich()) == [TYPED]


def test_a_flat_journal_carries_over_to_reals(journal):
    record(journal, Space({"mm": [2, 3.5], "k": 4}), {"mm": 3.5, "k": 3})
    space = Space({"mm": slots.real(1, 9), "k": slots.real(0, 5)})
    assert carried(journal, space) == [{"mm": 3.5, "k": 3}]


def test_items_without_names_are_followed_inside_slots(journal):
    steps = [lambda: 1, lambda: 2, lambda: 3]
    record(journal, Space([slots.sequence(steps, 2)]), [[steps[2], steps[0]]])
    assert carried(journal, Space([slots.sequence(steps[::-1], 2)])) == [[[steps[2], steps[0]]]]


@pytest.mark.parametrize(
    ("name", "slot", "message"),
    [
        ("order", slots.permutation(list("abcde"), cyclic=True), "a permutation, not a cyclic"),
        ("pump", slots.subset(3, 1), "one value, not a subset"),
        ("layers", slots.sequence({"nm": NM}, 2), "a sequence with .*'material'"),
    ],
)
def test_another_kind_of_slot_is_another_problem(name, slot, message, journal):
    record(journal, rich(), TYPED)
    with pytest.raises(ValueError, match=f"another problem .slot '{name}' was {message}"):
        carried(journal, Space(RICH | {name: slot}))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"kind": "real"', '"kind": "complex"', "was a complex"),
        ('"low": 0.7', '"low": null', "line 1 .*low end"),
        ('"slots": [{"kind": "plain"}, ', '"slots": [3, ', "line 1"),
        ('"sizes": [3, ', '"sizes": [', "line 1 .*an entry for each"),
        ("0.97312345678", '"fast"', "line 2 .*'speed'"),
        ('"b", "a", ', "", "line 2 .*length of .order"),
        ('"sand": 61', '"sand": 6', "line 2 .*blend"),
    ],
)
def test_damage_is_placed(old, new, message, journal):
    record(journal, rich(), TYPED)
    journal.write_text(journal.read_text().replace(old, new, 1))
    with pytest.raises(ValueError, match=message):
        carried(journal, rich())


@pytest.mark.parametrize("name", SMALL)
def test_elsewhere_lists_every_design_once(name):
    space, known = Space(SMALL[name][0]), {}
    elsewhere = Elsewhere(space.grid, 0, lambda rows: np.ones(len(rows), bool), known)
    while (x := elsewhere.anywhere(len(known), [])) is not None:
        known[space.grid.identity(x)] = text(space.decode(x))
    assert sorted(known.values()) == sorted(map(text, SMALL[name][1]))


def test_elsewhere_stays_in_a_large_space():
    space = rich()
    parents = list(space.grid.draw(np.random.default_rng(0), 3))
    known = set(map(space.grid.identity, parents))
    elsewhere = Elsewhere(space.grid, 0, lambda rows: np.ones(len(rows), bool), known)
    assert_canonical(space, np.array([elsewhere.near(n, parents) for n in range(60)]))


def cost(design):
    return design["speed"] + design["order"].index("c") + sum(one["nm"] for one in design["layers"])


@pytest.mark.slow
def test_a_run_resumes_as_if_unbroken_and_goes_on_in_a_wider_space(journal, caplog):
    def run(space, budget, **options):
        calls = []
        objective = jaxdd.on_host(lambda design: calls.append(design) or cost(design))
        jaxdd.minimize(objective, space, budget=budget, algorithm="ea", start=TYPED, **options)
        return calls

    unbroken = run(rich(), 30)
    assert run(rich(), 12, journal=journal) + run(rich(), 30, journal=journal) == unbroken
    assert len(set(map(text, unbroken))) == 30
    wider = Space(RICH | {"speed": slots.real(0.5, 1.5)})
    later = run(wider, 35, journal=journal)
    assert carried(journal, wider) == unbroken + later
    assert len(later) == 5


@pytest.mark.slow
def test_told_numbers_stay_as_typed_and_each_design_has_its_own_result(journal):
    def blend(sand):
        return {"kw": 1 / 3, "blend": {"sand": sand, "lime": 100 - sand}}

    def opened(high):
        shares = slots.mixture(["sand", "lime"], total=100, step=5)
        space = Space({"kw": slots.real(0.3, high), "blend": shares})
        return jaxdd.Optimizer(space, algorithm="ea", journal=journal)

    with opened(0.34) as optimizer:
        for sand, value in (71.5, 2), (69, 1), (71.5, 2):
            optimizer.tell(blend(sand), value)
        with pytest.raises(ValueError, match="was told before"):
            optimizer.tell(blend(69), 5)
        optimizer.correct(blend(71.5), 3)
        *asked, waiting = optimizer.ask(9)
        for design in asked:
            optimizer.tell(design | {"kw": np.float32(design["kw"])}, 9)
        assert optimizer.pending == [waiting]
        before = [(one.point, one.value) for one in optimizer.evaluations]
        assert before[:2] == [(blend(71.5), 3), (blend(69), 1)]
    for high in (0.34, 7):
        with opened(high) as optimizer:
            assert [(one.point, one.value) for one in optimizer.evaluations] == before
            assert (optimizer.best.point, optimizer.pending) == (blend(69), [waiting])
    with opened(7) as optimizer:
        optimizer.tell(waiting, 0)
        assert (optimizer.best.point, optimizer.pending) == (waiting, [])


@pytest.mark.slow
def test_with_noise_a_table_imported_twice_counts_once_though_designs_share_a_code(journal):
    space = Space({"blend": slots.mixture(["sand", "lime"], total=100, step=5)})
    table = [{"blend": {"sand": sand, "lime": 100 - sand}} for sand in (69, 71, 71)]
    for rows in (table, table[::-1]):
        with jaxdd.Optimizer(space, algorithm="ea", noisy=True, journal=journal) as optimizer:
            optimizer.tell(table[0], None)
            optimizer.tell_all(rows, [2.0] * 3)
            assert [one.point for one in optimizer.evaluations] == [table[0], *table]
