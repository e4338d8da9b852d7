"""Reals, orders, subsets, mixtures, sequences and conditions in problem files."""

import re
import shutil
import sys
from pathlib import Path

import pytest

from jaxdd.cli.problem_file._lines import line_of
from jaxdd.cli.problem_file._problem import read_problem
from jaxdd.cli.problem_file._toml import ProblemError

FIXTURES = Path(__file__).with_name("version1")
TOP = 'version = 1\nbudget = 5\nalgorithm = "ea"\ncommand = ["python"]\nslots.a = [1, 2]\n'


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    folder = shutil.copytree(FIXTURES, tmp_path / "job")

    def read(text):
        (folder / "p.toml").write_text(text, encoding="utf-8")
        return read_problem(folder / "p.toml")

    yield read
    sys.modules.pop("model", None)


@pytest.mark.slow
def test_version_1_with_designs(read):
    text = (FIXTURES / "designs.toml").read_text("utf-8")
    problem, unweighted = read(text), read(text.partition("[distance]")[0])
    start = problem.space.decode(problem.space.encode(problem.start))
    assert start == {
        "speed": 0.973,
        "order": ["weld", "cut", "paint"],
        "round": ["Quito", "Macapá", "Oslo"],
        "sensors": ["well", "tank"],
        "blend": {"sand": 70, "lime": 30, "ash": 0},
        "bypass": False,
        "pipe": None,
        "layers": [
            {"matrix": "epoxy", "nm": 120, "cure": 2},
            {"matrix": "PEEK", "nm": 80.5, "cure": None},
        ],
    }
    assert [path.name for path in problem.sources] == ["model.py", "towns.csv", "pipes.csv"]

    def squared(problem, **changes):
        return float(problem.distance(*map(problem.space.encode, (start, start | changes)))) ** 2

    swap = {"order": ["cut", "weld", "paint"]}
    assert squared(problem, **swap) == pytest.approx(2**2 * squared(unweighted, **swap))
    assert squared(problem, bypass=True, pipe=50) == pytest.approx(1 + 3**2)
    by_road = [squared(problem, sensors=pair) for pair in (["well", "tee"], ["tee", "tank"])]
    assert by_road[0] / by_road[1] == pytest.approx(((12 + 12) / (30 + 12)) ** 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "slot"),
    [
        ("sequence = ['x', 'y'], length = 3", "sequence(2, length=(3, 3))"),
        ("sequence = { real = [0, 1] }, length = [0, 2]", "sequence(real(0, 1), length=(0, 2))"),
        ("sequence = { catalog = 'parts.csv' }, length = 1", "sequence(3, length=(1, 1))"),
        ("sequence = { from = [1], to = [2] }, length = 1", "sequence({'from': 1, 'to': 1}, "),
        ("permutation = 4, copies = ['b']", "permutation(4)"),
    ],
)
def test_the_short_forms(keys, slot, read):
    assert repr(read(f"{TOP}slots.b = {{ {keys} }}").space.slots[1]).startswith(slot)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("real = [2, 2]", ": slot 'b' has an empty range"),
        ("real = [0, 1], log = true", ": slot 'b' is on a log scale"),
        ("real = 3", r".real: must be \[low, high\]"),
        ("real = ['0', 1]", ": the low end of slot 'b' must be a number"),
        ("real = [0, 1], step = 0.1", ".step: unknown key"),
        ("from = 0.5, to = 2", r".step: is missing.* real = \[0.5, 2\]"),
        ("float = [0, 1]", '.float: .*Did you mean "real"'),
        ("permutation = ['x', 'x']", '.permutation.items: "x" appears more than once'),
        ("permutation = 20000", ": slot 'b' orders 20,000 items"),
        ("permutation = 3, by = 'place'", ": slot 'b' has an unknown `by`"),
        ("subset = [1, 2]", ".size: is missing"),
        ("subset = [1, 2], size = 3", ": slot 'b' cannot choose 3 of 2"),
        ("subset = { real = [0, 1] }, size = 3", ".subset.real: is nested too deep"),
        ("subset = 'parts.csv', size = 2", ".subset: must be a table or a list"),
        ("mixture = { x = [0, 0.3], y = [0, 0.4] }", ": slot 'b' cannot reach a total of 1"),
        ("mixture = ['x', 'y'], total = 100, step = 7", ": slot 'b' cannot reach .* steps of 7"),
        ("mixture = 3", ": slot 'b' takes a list of its parts' names"),
        ("sequence = [1, 2]", ".length: is missing"),
        ("sequence = [1, 2], length = [3, 2]", ": the shortest length of slot 'b'"),
        ("sequence = [1, 2], length = [1, 101]", ": the longest length of slot 'b'"),
        ("sequence = {}, length = 2", ": the element of slot 'b' is empty"),
        ("sequence.x = [1, 2], sequence.length = [1, 2]", ".length: is missing"),
        ("sequence.x.real = [1, 0], length = 2", ": field 'x' of slot 'b' has an empty range"),
        ("sequence.x = { sequence = [1], length = 1 }, length = 2", ".* is nested too deep"),
        ("items = [1], when = { aa = 1 }", ": slot 'b' depends on an unknown slot 'aa'"),
        ("items = [1], when = { a = 3 }", ": slot 'b' depends on 'a', which has no item 3"),
        ("items = [1], when = { b = 1 }", ": conditions go in a circle"),
        ("items = [1], when = 'a'", ".when: must be a table like"),
    ],
)
def test_a_faulty_slot_is_named_with_its_line(keys, message, read):
    with pytest.raises(ProblemError) as caught:
        read(f"{TOP}slots.b = {{ {keys} }}\nslots.c = [1]")
    assert re.search(rf"p.toml: slots.b{message}.* \(line 6\)$", str(caught.value))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("speed = 0.973", "speed = 1.2", r"start.speed: .* takes 0.7 to 1.1, not 1.2 \(line 24\)"),
        ('"weld", "cut", "paint"]', '"weld", "cut"]', "start.order: the slot takes 3 items"),
        ('"tank", "well"', '"tank", "wel"', 'start.sensors: .*Did you mean "well"'),
        ("lime = 30", "lime = 20", "start.blend: the shares of the slot sum to 90"),
        ("bypass = false", "bypass = true", "start: .* nothing for slot 'pipe', which is in use"),
        ("nm = 80.5", "mn = 80.5", r"start.layers: element 1 .* unknown .*'mn'.* \(line 30\)"),
        ("blend = { sand = 70, lime = 30 }", "", r'start.blend: is missing.* = { "sand" = 90,'),
    ],
)
def test_a_faulty_start(old, new, message, read):
    with pytest.raises(ProblemError, match=message):
        read((FIXTURES / "designs.toml").read_text("utf-8").replace(old, new))


def test_keys_are_found_past_comments_and_values_of_several_lines():
    text = '# b = 1\na = [\n[1],\n]\nt = """\n[s]\n"""\n[s.x]\nb = 1\n[s."y z"]\nb.c = 2\n'
    paths = [("a",), ("s",), ("s", "x", "b"), ("s", "y z", "b", "c"), ("s", "y z", "e"), ("b",)]
    assert [line_of(text, path) for path in paths] == [2, 8, 9, 11, 10, None]
