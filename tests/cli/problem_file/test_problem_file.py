import codecs
import math
import re
import shutil
import sys
import tomllib
import tracemalloc
from fractions import Fraction
from pathlib import Path

import jax
import openpyxl
import pytest

from jaxdd import Goals
from jaxdd.cli.problem_file import _problem, _slots
from jaxdd.cli.problem_file._problem import read_problem
from jaxdd.cli.problem_file._toml import ProblemError

FIXTURES = Path(__file__).with_name("version1")
TOP = 'version = 1\nbudget = 5\nalgorithm = "ea"\n'
OBJECTIVE = 'objective = "model.py:total"\n'
SLOTS = "[slots]\na = [1, 2]\n"


@pytest.fixture(autouse=True)
def _own_import_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield
    sys.modules.pop("model", None)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FIXTURES, tmp_path / "a b; $c")


@pytest.fixture
def read(folder):
    def read(text):
        (folder / "p.toml").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_problem(folder / "p.toml")

    return read


@pytest.fixture
def refusal(read, folder):
    """The message for a faulty file, which must be one line that starts with the file."""

    def refusal(text):
        with pytest.raises(ProblemError) as caught:
            read(text)
        (line,) = str(caught.value).splitlines()
        assert line.startswith(f"{folder / 'p.toml'}: ")
        return line.removeprefix(f"{folder / 'p.toml'}: ")

    return refusal


def moved(problem, start, **changes):
    x, y = map(problem.space.encode, (start, start | changes))
    return float(problem.distance(x, y))


def test_version_1_with_slots_of_every_kind(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    problem = read_problem(Path(folder.name, "mixed.toml"))
    start = {"coating": "zinc", "left": "Träger", "right": "6204", "supplier": "B"}
    start |= {"motor": "M1", "site": "Quito", "gap": 0.3, "bolt count": 4}
    assert problem.start == start
    assert problem.space.names == tuple(start)
    assert problem.space.cardinalities == (3, 3, 3, 3, 2, 3, 7, 3)
    files = [str(folder / name) for name in ("simulate.py", "parts.csv")]
    assert problem.simulator == (sys.executable, *files, "--mode=fast")
    assert (problem.budget, problem.target, problem.time_limit, problem.seed) == (40, 100, 600, 7)
    assert problem.maximize
    assert (problem.algorithm.name, problem.algorithm.scheme.offspring) == ("near-ea", 2)
    assert problem.feasible(start)
    assert not problem.feasible(start | {"left": "6204"})
    objective = problem.objective(folder / "out")
    assert (objective.noisy, objective.workers, objective.timeout) == (True, 3, 1.5)
    assert objective(start)[:2] == (0.3, 0)

    assert moved(problem, start, left="6204") == pytest.approx(2 * 3)
    assert moved(problem, start, right="Träger") == pytest.approx(3 * 3)
    assert moved(problem, start, left="NA") == pytest.approx(2 * math.log(100))
    assert moved(problem, start, coating="none", supplier="A", gap=0.6) == pytest.approx(1 + 5 + 3)
    assert moved(problem, start, motor="M2") == pytest.approx(5)
    assert moved(problem, start, site="Macapá") == pytest.approx(27.4 * 111.2, rel=0.02)


def test_a_start_may_give_the_number_that_a_workbook_shows_with_zeros(read, folder):
    book = openpyxl.Workbook()
    for row in (["name", "x"], [7, 1.5], [8, 4]):
        book.active.append(row)
    book.active["A3"].number_format = "00000"
    book.save(folder / "parts.xlsx")
    problem = read(f'{TOP}{OBJECTIVE}start.a = 8\nslots.a.catalog = "parts.xlsx"')
    assert problem.start == {"a": "00008"}


def test_version_1_with_a_set(folder):
    problem = read_problem(folder / "set.toml")
    assert (problem.space.names, problem.space.size) == (("pick 1", "pick 2", "pick 3"), 84)
    start = problem.space.decode([0, 1, 8])
    assert problem.objective(folder)(start) == 12
    assert problem.objective(folder).workers is None
    assert moved(problem, start, **{"pick 1": 9, "pick 3": 1}) == 0


def test_version_1_with_a_network_and_fingerprints(folder):
    problem, start = read_problem(folder / "metrics.toml"), {"sensor": "well", "solvent": "ethanol"}
    assert moved(problem, start, sensor="tank") == 42
    assert moved(problem, start, solvent="acetone") == 0.5


def test_version_1_with_a_python_distance(folder):
    problem = read_problem(folder / "function.toml")
    assert problem.distance({"a": 1, "b": 20}, {"a": 3, "b": 10}) == 8


def test_version_1_with_eager_workers(folder):
    assert read_problem(folder / "eager.toml").objective(folder).eager
    assert not read_problem(folder / "function.toml").objective(folder).eager


def test_version_1_with_goals(folder):
    problem, limits = read_problem(folder / "goals.toml"), {"load": [">= 12", "<= 22"]}
    wanted = Goals(minimize="cost", maximize="flow", limits=limits | {"cost": "<= 90"})
    assert (problem.goals, problem.maximize) == (wanted, False)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('maximize = "a"\ndirection = "maximize"', "^direction: has no meaning beside maximize"),
        ('[limits]\np = ">= 1"', "^limits: need an objective"),
        ('minimize = "a"\n[limits]\n"p 1" = 95', '^limits."p 1": .* like ">= 95"'),
        ('minimize = "a"\n[limits]\nseed = 3', "^limits.seed: belongs at the top"),
        ('minimize = "a"\nmaximize = ["a"]', "^maximize: 'a' is among the objectives twice"),
        ("minimize = []", "^minimize: is empty"),
    ],
)
def test_faulty_goals(refusal, lines, message):
    assert re.search(message, refusal(f"{TOP}{OBJECTIVE}slots.a = [1, 2]\n{lines}"))


def test_the_fixtures_and_the_manual_have_every_key():
    files = [tomllib.loads(path.read_text("utf-8")) for path in FIXTURES.glob("*.toml")]
    assert {key for file in files for key in file} == {*_problem._SETTINGS, *_problem._TABLES}
    slots = [slot for file in files for slot in file["slots"].values() if isinstance(slot, dict)]
    assert set().union(*slots) == set(_slots._OF_ANY_SLOT).union(*_slots._KEYS.values())
    assert {key for file in files for key in file["distance"]} == set(_problem._DISTANCE)
    manual = (Path(__file__).parents[3] / "docs" / "problem-files.md").read_text("utf-8")
    for key in (*_problem._SETTINGS, *_problem._DISTANCE, *_slots._KEYS):
        assert re.search(rf"^\| `{key}\b", manual, re.MULTILINE), key


def test_units_do_not_matter_by_default_and_weights_come_on_top(read):
    slots = "[slots]\nm = [1, 2]\nmm = [1000, 2000]\nkind = ['x', 'y']\n"
    start = {"m": 1, "mm": 1000, "kind": "x"}
    for extra, expected in ("", [1, 1, 1]), ("[distance.weights]\nmm = 4", [1, 4, 1]):
        problem = read(TOP + OBJECTIVE + slots + extra)
        changes = ({"m": 2}, {"mm": 2000}, {"kind": "y"})
        assert [moved(problem, start, **one) for one in changes] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "numbers"),
    [
        ("from = 0, to = 3, step = 0.1", [float(Fraction(k, 10)) for k in range(31)]),
        ("from = -0.3, to = 0.35, step = 0.15", [-0.3, -0.15, 0.0, 0.15, 0.3]),
        ("from = 1e-9, to = 3e-9, step = 1e-9", [1e-9, 2e-9, 3e-9]),
        ("from = -1, to = 2", [-1, 0, 1, 2]),
        ("from = 5, to = 16.5, step = 5", [5, 10, 15]),
        ("from = 2, to = 2", [2]),
    ],
)
def test_a_range_has_clean_numbers(keys, numbers, read):
    items = read(f"{TOP}{OBJECTIVE}slots.a = {{ {keys} }}").space.items[0]
    assert repr(list(items)) == repr(numbers)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        "from = {0}, to = 1{0:05}, step = 2",
        "from = 0, to = 999, step = 0.01",
    ],
)
def test_many_long_ranges_take_little_memory(keys, read):
    slots = "".join(f"slots.s{i} = {{ {keys.format(i)} }}\n" for i in range(1000))
    tracemalloc.start()
    problem = read(TOP + OBJECTIVE + slots)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert min(problem.space.cardinalities) > 50_000
    assert max(peak, sum(leaf.nbytes for leaf in jax.tree.leaves(problem.distance))) < 10**8


def test_too_many_different_fractions_are_refused(refusal):
    slots = "".join(f"slots.s{i} = {{ from = {i}, to = 999, step = 0.01 }}\n" for i in range(200))
    assert "limit of 10,000,000" in refusal(TOP + OBJECTIVE + slots)


def test_a_start_may_leave_out_the_slots_of_one_item(read):
    slots = (
        'b = ["only"]\nc = { from = 4, to = 4, copies = 2 }\nd = { from = 1, to = 9, step = 2 }\n'
    )
    problem = read(f"{TOP}{OBJECTIVE}{SLOTS}{slots}[start]\na = 2\nd = 7.0")
    assert repr(problem.start) == repr({"a": 2, "b": "only", "c 1": 4, "c 2": 4, "d": 7})


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").rstrip(),
        lambda text: text.replace('"data/parts.csv"', r"'data\parts.csv'"),
        lambda text: text.replace("data/", r".\\data\\"),
    ],
)
def test_files_from_other_editors_and_systems(save, read, folder):
    (folder / "data").mkdir()
    (folder / "parts.csv").rename(folder / "data" / "parts.csv")
    problem = read(save(f'{TOP}{OBJECTIVE}[slots."Maß"]\ncatalog = "data/parts.csv"\n'))
    assert problem.space.decode([0]) == {"Maß": "Träger"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r'command = ["C:\Users\sim.exe"]', r"line 1.*with / in place of \\"),
        ("algorithm = “ea”", "straight quotes"),
        ("algorithm = ea", "Text needs quotes"),
        ("timeout = 0,5", "no comma"),
        ("```toml\nbudget = 1\n```", "Leave out the lines"),
        ("noisy = True", "lower case"),
        ("[slots.left beam]", "spaces needs quotes"),
        ("[slots.Träger]", "beyond A to Z needs quotes"),
        ("budget\xa0= 1", "unusual space"),
        ("budget = 1\nbudget = 2", "line 2.*only once"),
        ("\n# Träger".encode("cp1252"), "line 2 is not UTF-8"),
        ("budget = 1".encode("utf-16-le"), "Save the file as UTF-8"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="deep"),
        pytest.param("#" * 2**20 + "\n", "limit of 1 MB", id="large"),
        ("", "^slots: there are none"),
        ("version = 2\nnew = 1", "^version: .* version 1 only"),
        (f"budget = 1\n{OBJECTIVE}{SLOTS}", "^version: is missing"),
        (f"version = 1\n{OBJECTIVE}{SLOTS}", "^budget: is missing"),
        (f"version = 1\n{OBJECTIVE}{SLOTS}budget = 1", "^slots.budget: belongs at the top"),
        (TOP + SLOTS, "^objective: give exactly one"),
        (f'{TOP}{OBJECTIVE}slots.a.catalog = "data\\table.csv"', "^slots.a.catalog: .*write /"),
    ],
)
def test_a_faulty_file(text, message, refusal):
    assert re.search(message, refusal(text))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("worker = 2", '^worker: unknown key. Did you mean "workers"'),
        ("maximize = true", '^maximize: takes the names .* direction = "maximize"'),
        ('direction = "maximise"', '^direction: .*Did you mean "maximize"'),
        ("workers = 0", "^workers: must be from 1 to 256, not 0"),
        ("workers = true", "^workers: must be a whole number, not true"),
        ('timeout = "5 min"', "^timeout: must be a number"),
        ("timeout = 0", "^timeout: must be above 0"),
        ("target = nan", "^target: must be a finite number"),
        ("seed = -1", "^seed: must be from 0"),
        ("options.ofspring = 2", "^options: .*Did you mean 'offspring'"),
        ("options.seed = 2", "^options.seed: belongs at the top"),
        ("distance.nrm = 2", '^distance.nrm: .*Did you mean "norm"'),
        ("distance.norm = 0", "^distance.norm: must be above 0"),
        ("distance.weights.aa = 2", '^distance.weights.aa: .*Did you mean "a"'),
        ("distance.weights.a = -2", "^distance.weights.a: must be above 0"),
        ("distance = {function = 'model.py:apart', norm = 1}", "^distance.norm: has no meaning"),
        ("distance.function = 'model.py:total'", "^distance.function: total must take two"),
        ("feasible = 'model.py:fits'", r"^feasible: .*KeyError: 'left' \(model.py, line 10\)"),
        ("feasible = 'model.py:total'", "^feasible: .*True or False"),
        ("feasible = 'model.py:fit'", "^feasible: .*no function 'fit'. It has: total, apart, fits"),
        ("feasible = 'model.py'", "^feasible: must name a file and a function"),
        ("feasible = 'gone.py:f'", "^feasible: there is no file"),
        ("feasible = 'no_such.module:f'", "^feasible: importing .*ModuleNotFoundError"),
        ("start.a = 3", "^start.a: the slot has no item 3"),
        ("start.a = true", "^start.a: the slot has no item true"),
        ("start = {}", "^start.a: is missing"),
        ("start.b = 1", "^start.b: unknown key"),
        ("slots.b = 5", "^slots.b: must be a table or a list"),
        ("slots.b = []", "^slots.b.items: must have from 1"),
        ("slots.b = [1, 1.0]", "^slots.b.items: 1 appears more than once"),
        ("slots.b = [2024-01-01]", "^slots.b.items: .* is not text"),
        ("slots.b = [nan]", "^slots.b.items: NaN is not"),
        ("slots.b = [3]\ndistinct = true", "^distinct: .*shared by all slots"),
        ("slots.b.catalogue = 'parts.csv'", '^slots.b.catalogue: .*Did you mean "catalog"'),
        ("slots.b = {items = [1], from = 1}", "^slots.b: needs exactly one"),
        ("slots.b = {items = [1], timeout = 1}", "^slots.b.timeout: belongs at the top"),
        ("slots.b = {items = [1], copies = ['a']}", '^slots.b: the name "a" is used twice'),
        ("slots.b = {items = [1], copies = 1000}", "^slots: .* limit of 1,000"),
        ("slots.'b c'.catalog = 'gone.csv'", '^slots."b c": .*gone.csv'),
        ("slots.b = {catalog = 'parts.csv', columns = ['dept']}", "^slots.b: .*dept.*depth"),
        ("slots.b = {from = 0.5, to = 2}", "^slots.b.step: is missing"),
        ("slots.b = {from = 2, to = 1}", "^slots.b.to: must be at least"),
        ("slots.b = {from = 0, to = 1e300, step = 1e-300}", "^slots.b.step: .*limit of 100,000"),
    ],
)
def test_a_faulty_key(lines, message, refusal):
    assert re.search(message, refusal(f"{TOP}{OBJECTIVE}slots.a = [1, 2]\n{lines}"))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ('"python simulate.py"', r'must be a list.*\["python", "simulate.py"\]'),
        ('["python simulate.py"]', "no program.*each word its own quotes"),
        ('["no-such-solver"]', 'no program "no-such-solver"'),
        ('["python", "simulte.py"]', "no file .*simulte.py"),
        ('["./parts.csv"]', "not executable"),
        ('["python", 4]', "text in quotes, not 4"),
        ("[]", "is empty"),
    ],
)
def test_a_command_that_cannot_run(command, message, refusal):
    assert re.match(f"command: .*{message}", refusal(f"{TOP}command = {command}\n{SLOTS}"))


def test_only_words_that_name_the_users_files_become_paths(read, folder):
    (folder / "mesh").mkdir()
    (folder / "point.json").touch()
    (folder / "solver").touch(0o755)
    kept = ["mesh", "point.json", "out.txt", ".", "/", "", "a\nb", "x" * 5000]
    words = str(["solver", "km.csv", "mesh/", *kept]).replace("'", '"')
    problem = read(f"{TOP}command = {words}\n{SLOTS}")
    found = [folder / name for name in ("solver", "km.csv", "mesh")]
    assert problem.simulator == (*map(str, found), *kept)
    assert problem.sources == tuple(found[:2])
    assert problem.objective(folder).workers == 1


def test_a_module_may_have_any_name_and_use_its_neighbours(read, folder):
    source = "import model\nROWS = len(open('km.csv').readlines())\n"
    (folder / "random.py").write_text(f"{source}def f(d): return ROWS * model.total(d)")
    problem = read(f'{TOP}objective = "random.py:f"\n{SLOTS}')
    assert problem.simulator({"a": 2}) == 8
    assert hasattr(sys.modules["random"], "shuffle")
