"""Read a problem file, and build all that it describes."""

import contextlib
import dataclasses
from pathlib import Path
from typing import Any

import jax.numpy as jnp

from jaxdd import distances
from jaxdd.algorithms import NAMES, Algorithm, read_algorithm
from jaxdd.cli._flags import MAX_BUDGET, MAX_WORKERS
from jaxdd.cli.problem_file._goals import DIRECTIONS, read_goals
from jaxdd.cli.problem_file._program import read_command
from jaxdd.cli.problem_file._results import ResultsFile, read_results_file
from jaxdd.cli.problem_file._slots import Definition, by_name, read_slots
from jaxdd.cli.problem_file._start import read_start
from jaxdd.cli.problem_file._toml import Section, load, show, suggest_key
from jaxdd.distances import Distance
from jaxdd.evaluators import Command, NamedFunction, describe_error, find_function
from jaxdd.functions import OnHost
from jaxdd.goals import Goals, maximizes
from jaxdd.host import AlgorithmSearch, Campaign, open_campaign
from jaxdd.space import Space

VERSION = 1

_SETTINGS = (
    *("version", "objective", "command", "direction", "noisy", "feasible", "workers", "timeout"),
    *("budget", "target", "time_limit", "seed", "algorithm", "distinct", "unordered", "eager"),
    *("results", *DIRECTIONS),
)
_OF_A_RUN = ("workers", "timeout", "eager", "target", "time_limit")
_TABLES = ("slots", "distance", "start", "options", "limits")
_DISTANCE = ("function", "balanced", "weights", "norm", "matching")
_HEAVY = 10**9  # the square of a weight must fit in float32
_YEAR = 365 * 24 * 3600  # s; the system's timers overflow not far beyond


@dataclasses.dataclass(frozen=True)
class ProblemFile:
    """A problem file's content. Its keys are explained in docs/problem-files.md.

    Attributes:
        simulator: The objective: a function, or the words of a command. None in a lab.
        sources: The files on which the objective's values are known to depend.
        maximize: With goals, the direction of their first objective.
    """

    file: Path
    space: Space
    distance: Distance
    algorithm: Algorithm
    simulator: NamedFunction | tuple[str, ...] | None
    results: ResultsFile | None
    sources: tuple[Path, ...]
    feasible: OnHost | None
    start: dict[str, Any] | None
    goals: Goals | None
    maximize: bool
    noisy: bool
    seed: int
    budget: int
    target: float | None
    time_limit: float | None
    workers: int | None
    timeout: float | None
    eager: bool

    def objective(self, root: Path) -> OnHost:
        """The objective. A command gets its folders under `root`."""
        if self.simulator is None:
            raise ValueError(
                f"{self.file.name} has no command or objective to run. To go by its sheet of "
                "results, use jaxdd suggest"
            )
        function: Any = self.simulator
        workers = self.workers
        if isinstance(function, tuple):
            # Only a worker's process group lets a command be ended with all of its children.
            function, workers = Command(function, root.absolute(), self.goals), workers or 1
        return OnHost(
            function, noisy=self.noisy, workers=workers, timeout=self.timeout, eager=self.eager
        )

    def campaign(self, journal: Path | None) -> Campaign[AlgorithmSearch]:
        return open_campaign(
            self.space,
            self.algorithm,
            maximize=self.maximize,
            seed=self.seed,
            start=self.start,
            noisy=self.noisy,
            journal=journal,
            goals=self.goals,
        )


def read_problem(file: Path) -> ProblemFile:
    """Raise a `ProblemError` for any fault, before an algorithm is compiled."""
    top = load(file, _SETTINGS)
    with contextlib.chdir(top.folder):  # users' modules may open files as they are imported
        return _build(top)


def _build(top: Section) -> ProblemFile:
    if top.get("version", int, default=VERSION) != VERSION:
        raise top.error("version", f"this release of jaxdd reads version {VERSION} only")
    top.allow(_SETTINGS + _TABLES)
    top.table("distance").allow(_DISTANCE)
    options = top.table("options")
    for key in options.values:
        options.refuse_setting(key)
    settings = _settings(top)
    definitions = read_slots(top)
    top.require("version", str(VERSION))
    simulator, sources = _simulator(top)

    space = _space(top, definitions)
    distance = _distance(top.table("distance"), space, definitions)
    feasible = _callback(top, "feasible", space, 1) if "feasible" in top else None
    top.table("start").allow([*definitions, *(space.names or ())])
    start = read_start(top.table("start"), space, definitions) if "start" in top else None
    name = _choice(top, "algorithm", NAMES)
    with top.blame("options" if options.values else "algorithm"):
        algorithm = read_algorithm(name, space, distance, feasible, **options.values)
    sources += [file for one in definitions.values() for file in one.files]
    return ProblemFile(
        top.folder / top.file.name,
        space,
        distance,
        algorithm,
        simulator,
        read_results_file(top),
        tuple(sources),
        feasible,
        start,
        **settings,
    )


def _settings(top: Section) -> dict[str, Any]:
    goals = read_goals(top)
    return {
        "goals": goals,
        "maximize": maximizes(goals, _choice(top, "direction", DIRECTIONS) == "maximize"),
        "noisy": top.get("noisy", bool, default=False),
        "eager": top.get("eager", bool, default=False),
        "seed": top.integer("seed", 0, 2**32 - 1, default=0),
        "budget": top.integer("budget", 1, MAX_BUDGET, default=MAX_BUDGET),
        "target": top.number("target"),
        "time_limit": top.number("time_limit", above=0, below=_YEAR),
        "workers": top.integer("workers", 1, MAX_WORKERS),
        "timeout": top.number("timeout", above=0, below=_YEAR),
    }


def _choice(top: Section, key: str, choices: tuple[str, ...]) -> str:
    """One of `choices`, by default the first."""
    word = top.get(key, str, default=choices[0])
    if word not in choices:
        offer = f"{suggest_key(word, choices)} Choose from: {', '.join(choices)}"
        raise top.error(key, f"{show(word)} is unknown.{offer}")
    return word


def _simulator(top: Section) -> tuple[NamedFunction | tuple[str, ...] | None, list[Path]]:
    if "results" in top and "objective" not in top and "command" not in top:
        for key in filter(top.__contains__, _OF_A_RUN):
            raise top.error(key, "has no meaning without a command or an objective")
        return None, []
    if ("objective" in top) == ("command" in top):
        both = 'objective = "model.py:cost" or command = ["python", "simulate.py"]'
        lab = '. For a lab, give results = "runs.csv"' * ("command" not in top)
        raise top.error("objective", f"give exactly one of {both}{lab}")
    top.require("budget", "200")
    if "command" in top:
        return read_command(top)
    function = _function(top, "objective")
    return function, [function.file] if function.file else []


def _function(table: Section, key: str, arguments: int = 1) -> NamedFunction:
    address = table.get(key, str)
    source, _, name = address.rpartition(":")
    if not source or not name.isidentifier():
        raise table.error(
            key, f'must name a file and a function, like "model.py:cost", not {show(address)}'
        )
    with table.blame(key):
        where = table.locate(key, source) if source.endswith(".py") else source
        return find_function(where, name, table.folder, arguments)


def _callback(table: Section, key: str, space: Space, points: int) -> OnHost:
    """The predicate of one point or the distance of two, tried once so that its key is named."""
    callback = OnHost(_function(table, key, points))
    try:
        (callback.as_predicate if points == 1 else callback.as_distance)(space)
    except Exception as error:
        raise table.error(key, f"trying it raised {describe_error(error)}") from error
    return callback


def _space(top: Section, definitions: dict[str, Definition]) -> Space:
    named = by_name(definitions)
    flags = {flag: top.get(flag, bool, default=False) for flag in ("distinct", "unordered")}
    try:
        return Space({name: one.slot for name, one in named.items()}, **flags)
    except (ValueError, TypeError, OverflowError) as error:
        # The message starts with the option that is at fault, or else names the slot first.
        places = {name: str(error).find(f"slot {name!r}") for name in named}
        culprit = min((name for name in named if places[name] >= 0), key=places.get, default=None)  # type: ignore[arg-type]
        if (flag := str(error).partition("=")[0]) in flags or culprit is None:
            raise top.error(flag if flag in flags else "slots", error) from error
        raise named[culprit].table.error(None, error) from error


def _distance(table: Section, space: Space, definitions: dict[str, Definition]) -> Distance:
    if "function" in table:
        for key in sorted(set(table.values) - {"function"}):
            raise table.error(key, "has no meaning beside function, which is the whole distance")
        return _callback(table, "function", space, 2)
    matching = table.get("matching", bool, default=False)
    balance: Any = "balanced" if table.get("balanced", bool, default=True) else None
    norm = table.get("norm", float, default=2)
    if not norm > 0:
        raise table.error("norm", f"must be above 0, not {norm}")
    with table.blame(None):
        distance = distances.from_space(space, norm=norm, weights=balance, matching=matching)
    if "weights" not in table:
        return distance
    if matching:
        raise table.error("weights", "cannot be used with matching, which makes all slots alike")
    weights = table.table("weights")
    weights.allow([*definitions, *(space.names or ())])

    def weight(key: str) -> float | None:
        return weights.number(key, above=0, below=_HEAVY)

    keys = ((name, key) for key, definition in definitions.items() for name in definition.names)
    factors = [float(weight(name) or weight(key) or 1) for name, key in keys]
    return distance.weighted(jnp.array(factors))
