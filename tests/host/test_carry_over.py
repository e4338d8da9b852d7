"""A journal belongs to items, and not to their indices."""

import contextlib
import dataclasses
import functools
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from jaxdd import Catalog, Optimizer, Space
from jaxdd.catalogs import Renamed
from jaxdd.evaluators import Reading
from jaxdd.host import Evaluated, Journal
from jaxdd.host._labels import digest
from tests.helpers import assert_same
from tests.host.parts import SPACE, Counted, cost, solve

pytestmark = [pytest.mark.usefixtures("strict"), pytest.mark.xdist_group("host")]

METALS = SPACE.items[0]


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


def record(journal, items):
    """Give each item of one slot its index as its value."""
    opened = Journal(journal, Space([items]), False)
    for index in range(len(items)):
        opened.write(Evaluated(index + 1, np.array([index]), Reading(float(index))))
    opened.close()


def carried(journal, items):
    """For each item the value that the journal has for it, and the journal's doubts."""
    opened = Journal(journal, Space([items]), False)
    opened.close()
    values = {event.x[0]: event.reading.value for event in opened.past.events}
    assert len(values) == len(opened.past.events)
    return [values.get(index) for index in range(len(items))], " ".join(opened.doubts())


def as_version_1(journal):
    header, *lines = map(json.loads, journal.read_text().splitlines())
    header = {key: header[key] for key in header.keys() - {"marks", "python"}} | {"version": 1}
    for line in lines:
        if line["event"] == "asked":
            del line["point"]
    journal.write_text("".join(json.dumps(line) + "\n" for line in (header, *lines)))


@pytest.mark.parametrize("version", [1, 2])
def test_results_follow_their_items_and_return_with_them(journal, version, caplog):
    solve(first := Counted(), 30, journal=journal)
    if version == 1:
        as_version_1(journal)
    text = journal.read_bytes()
    # The sizes stay, so that nothing compiles: one metal and five gauges are replaced.
    other = Space({"metal": ["zinc", *METALS[:0:-1]], "gauge": range(15, 45), "holes": 9})
    kept = [point for point in first.points if point[0] != "tin" and point[1] >= 15]
    assert 0 < len(kept) < 30
    result = solve(second := Counted(), 40, space=other, journal=journal)
    assert f"{30 - len(kept)} of the journal's evaluations" in caplog.text
    assert (len(second.points), set(second.points) & set(first.points)) == (40 - len(kept), set())
    assert result.value == cost(other.decode(result.x))
    assert journal.read_bytes().startswith(text)

    with Optimizer(SPACE, algorithm="ea", journal=journal) as optimizer:
        back = [point for point in second.points if point[0] != "zinc" and point[1] < 40]
        assert [tuple(one.point.values()) for one in optimizer.evaluations] == first.points + back
        assert all(one.value == cost(one.point) for one in optimizer.evaluations)


def test_a_carried_over_run_resumes_as_itself(journal):
    solve(budget=20, journal=journal)
    copy = shutil.copy(journal, journal.with_name("copy"))
    options = {"space": Space({"metal": METALS[::-1], "gauge": range(12, 42), "holes": 9})}
    solve(Counted(stop_at=9), journal=journal, **options)
    assert_same(solve(journal=journal, **options), solve(journal=copy, **options))


def test_a_pinned_slot_a_wider_one_and_slots_in_another_order(journal):
    with Optimizer(SPACE, algorithm="ea", journal=journal) as optimizer:
        for metal in METALS:
            optimizer.tell({"metal": metal, "gauge": 12, "holes": 8}, len(metal))
        pending = optimizer.ask()
    space = Space({"holes": range(-3, 20), "gauge": range(99), "metal": [pending["metal"]]})
    opened = Journal(journal, space, False)
    opened.close()
    told, asked = (space.decode(event.x) for event in opened.past.events)
    assert (told, asked) == ({"metal": pending["metal"], "gauge": 12, "holes": 8}, pending)
    assert (opened.past.gone, opened.past.last) == (3, 5)


def test_a_set_of_items_survives_sorting(journal):
    seen = []
    for towns, budget in (("edcba", 20), ("abcde", 99)):
        space = Space([list(towns)] * 3, unordered=True)
        solve(lambda point: seen.append(sorted(point)) or 0, budget, space=space, journal=journal)
    assert len(seen) == len(set(map(tuple, seen))) == 35


@pytest.mark.parametrize(
    ("old", "new", "values"),
    [
        (range(2, 6, 2), range(5), [None, None, 0, None, 1]),
        (range(2), [0.0, 0.5, 1.0], [0, None, 1]),
        ([0.1 * 3, 1e-9], [0, 0.3], [None, 0]),
        ([1, True, "1"], ["1", True, 1, 2], [2, 1, 0, None]),
        ([True], [1, 2], [None, None]),
        ([math.nan, None], [None, math.inf, math.nan], [1, None, 0]),
        ([{"a": 1, "b": [2]}, [3]], [(3,), {"b": [2.0], "a": 1}], [1, 0]),
        (Catalog(["b", "a"], [1, 2]), Catalog(["a", "b", "c"], [2, 1, 3]), [1, 0, None]),
        (["7", "x"], ["y", "x", Renamed("00007", ["7"])], [None, 1, 0]),
    ],
)
def test_items_are_matched_by_what_they_are(journal, old, new, values):
    record(journal, old)
    assert carried(journal, new)[0] == values


def test_a_version_1_journal_has_the_former_names(journal):
    record(journal, ["1", "2"])
    as_version_1(journal)
    mended = [Renamed("2", ["1"]), Renamed("1", ["2"])]
    assert carried(journal, mended) == ([0, 1], "")
    assert carried(journal, ["3", *mended]) == ([None, 0, 1], "")


def times(factor):
    def scaled(x):
        return factor * x

    return scaled


class Part:
    def __init__(self, size):
        self.size = size

    def weigh(self):
        return self.size


class Shy(Part):
    def __repr__(self):
        return "a part"


@dataclasses.dataclass
class Bolt:
    size: object


class Rivet(Bolt):
    pass


LOOKALIKES = {
    "lambdas": lambda: [lambda x: x + 1, lambda x: x - 1, lambda x: x * 1],
    "defaults": lambda: [lambda x, k=k: k * x for k in range(3)],
    "closures": lambda: [times(k) for k in range(3)],
    "arrays in closures": lambda: [times(np.full(2, k)) for k in range(3)],
    "partials": lambda: [functools.partial(times(k), 1) for k in range(3)],
    "objects": lambda: [Part([k]) for k in range(3)],
    "one repr": lambda: [Shy(k) for k in range(3)],
    "methods": lambda: [Part(k).weigh for k in range(3)],
    "within others": lambda: [("scale", Bolt(times(k))) for k in range(3)],
    "types": lambda: [Bolt(8), Rivet(8), {"size": 8}],
    "modules": lambda: [math.sin, np.sin, "sin"],
}


@pytest.mark.parametrize("make", LOOKALIKES.values(), ids=LOOKALIKES)
def test_items_with_one_label_are_told_apart(journal, make):
    record(journal, make())
    assert carried(journal, make()) == ([0, 1, 2], "")
    assert carried(journal, make()[::-1]) == ([2, 1, 0], "")
    assert carried(journal, ["new", make()[1]])[0] == [None, 1]


@pytest.mark.parametrize("kind", ["lambdas", "defaults", "closures", "partials"])
def test_a_function_in_anothers_place_does_not_get_its_results(journal, kind):
    f, g, h = LOOKALIKES[kind]()
    record(journal, [f, g])
    assert carried(journal, [f, h])[0] == [0, None]


def test_items_that_are_known_by_their_place_alone_get_a_warning(journal, tmp_path):
    record(journal, parts := [Part(1), Part(2)])
    parts[0].calls = 1
    values, doubts = carried(journal, parts)
    assert (values, "by their places" in doubts) == ([0, 1], True)

    record(old := tmp_path / "old", lambdas := LOOKALIKES["lambdas"]())
    as_version_1(old)
    values, doubts = carried(old, lambdas)
    assert (values, "by their places" in doubts) == ([0, 1, 2], True)
    assert carried(old, lambdas[1:])[0] == [None, None]
    with contextlib.closing(Journal(old, Space([lambdas]), False)) as resumed:
        resumed.accept_changes()
    assert carried(old, lambdas[::-1]) == ([2, 1, 0], "")


def test_a_pending_point_of_version_1_carries_over_where_other_lines_name_its_items(journal):
    header = {"format": "jaxdd journal", "version": 1, "direction": "minimize", "names": None}
    header |= {"distinct": False, "unordered": False, "sizes": [2, 3]}
    done = {"value": 1, "violation": 0, "error": None, "seconds": 1, "point": ["b", 0]}
    lines = [
        header | {"items": [digest(["a", "b"]), None]},
        {"event": "evaluated", "number": 1, "x": [1, 0], **done},
        {"event": "asked", "number": 2, "x": [1, 2], "after": [1]},
        {"event": "asked", "number": 3, "x": [0, 2], "after": []},
    ]
    journal.write_text("\n".join(map(json.dumps, lines)))
    opened = Journal(journal, Space([["b", "a"], 4]), False)
    opened.close()
    assert [(one.number, one.x.tolist()) for one in opened.past.events] == [
        (1, [0, 0]),
        (2, [0, 2]),
    ]


def test_a_version_2_journal_opens_whole(tmp_path):
    journal = Path(shutil.copy(Path(__file__).with_name("journal-v2.jsonl"), tmp_path))
    space = Space({"metal": [*METALS[:3], Part(1)], "gauge": range(10, 40), "holes": 9})
    with Optimizer(space, algorithm="ea", journal=journal) as optimizer:
        found = [(one.x.tolist(), one.value) for one in optimizer.evaluations]
        assert len(optimizer.pending) == 1
    assert found == [([3, 10, 0], 0.5), ([0, 10, 2], 2.5), ([1, 10, 3], 20), ([1, 10, 0], 20)]
