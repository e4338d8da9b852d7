"""The cells of a sweep: each problem with each algorithm and each value of its options."""

import itertools
from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxdd._core.pytree import is_key
from jaxdd._core.spelling import unknown
from jaxdd.algorithms import (
    Algorithm,
    AlgorithmOption,
    check_name,
    options_of,
    read_algorithm,
)
from jaxdd.drivers import Task, check_starts, make_task
from jaxdd.functions import OnHost
from jaxdd.problems import Problem

Label = str | int | float | None


class Cell(NamedTuple):
    """What the runs of all seeds share.

    Attributes:
        labels: The problem's, the algorithm's, and those of the swept options that it has.
        options: What its algorithm was given, fixed options included.
        problem: The one that its task was made from.
        is_named: Whether its algorithm was given by name, and so is known by its labels.
    """

    labels: dict[str, Label]
    options: dict[str, Any]
    problem: Problem
    is_named: bool
    task: Task


def read_problems(problems: Any) -> dict[Label, Problem]:
    """The problems by their labels."""
    problems = problems if _is_list(problems) else [problems]
    given = list(problems.values() if isinstance(problems, Mapping) else problems)
    for problem in given:
        if not isinstance(problem, Problem):
            raise TypeError(
                "problems must be a jaxdd.problems.Problem, or a list or a dict of them, "
                f"not {problem!r}"
            )
        if isinstance(problem.objective, OnHost):
            raise TypeError(
                f"the objective of {problem.name!r} is on_host, but a sweep needs a JAX function: "
                "call minimize for each setting"
            )
    labels = problems if isinstance(problems, Mapping) else [problem.name for problem in given]
    return _axis("problems", labels, given)


def make_cells(
    problems: dict[Label, Problem], algorithm: Any, options: Any, seeds: int, **settings: Any
) -> list[Cell]:
    """Every cell, checked before anything runs. The last option changes fastest.

    The `settings` are those of `make_task` that all cells share.
    """
    variants, cells = _variants(_read_algorithms(algorithm), options), []
    for (label, problem), (given, labels, chosen) in itertools.product(problems.items(), variants):
        labels, space = {"problem": label} | labels, problem.space
        try:
            if chosen.get("feasible") is not None and problem.feasible is not None:
                raise ValueError("give feasible either in the problem or as an option, not both")
            options = chosen | {"feasible": chosen.get("feasible") or problem.feasible}
            algo = read_algorithm(given, space, problem.distance, **options)
            start = check_starts(algo, space, problem.start, seeds)
            task = make_task(
                algo,
                problem.objective,
                start=start,
                maximize=problem.maximize,
                goals=problem.goals,
                **settings,
            )
        except (TypeError, ValueError) as error:
            error.add_note(f"This is in the sweep's cell {labels}.")
            raise
        cells.append(Cell(labels, chosen, problem, given == labels["algorithm"], task))
    return cells


def families(cells: list[Cell]) -> Iterable[list[int]]:
    """The cells' numbers, in groups that differ only in data and so share their compiled code."""

    def shape(leaf: Any) -> Any:
        return id(leaf) if is_key(leaf) else jax.typeof(leaf)  # NumPy cannot stack keys

    found: dict[Any, list[int]] = {}
    for number, cell in enumerate(cells):
        leaves, structure = jax.tree.flatten(cell.task)
        found.setdefault((structure, *map(shape, leaves)), []).append(number)
    return found.values()


def plain(value: Any) -> Any:
    """A NumPy or JAX scalar as the Python one that prints alike; anything else as it is."""
    if not isinstance(value, np.generic | np.ndarray | jax.Array) or value.shape:
        return value
    value = np.asarray(value)[()]
    return float(str(value)) if isinstance(value, np.floating) else value.item()


def _read_algorithms(algorithm: Any) -> dict[Label, AlgorithmOption]:
    """The algorithms by their labels."""
    if isinstance(algorithm, Mapping):
        given = list(algorithm.values())
    else:
        given = list(algorithm) if isinstance(algorithm, list | tuple) else [algorithm]
    for one in given:
        if isinstance(one, str):
            check_name(one)
        elif not (isinstance(one, Algorithm) or callable(one)):
            raise TypeError(
                "algorithm must be a name, an Algorithm or a factory "
                f"(space, distance) -> Algorithm, or a list or a dict of them, not {one!r}"
            )
    return _axis(
        "algorithm", algorithm if isinstance(algorithm, Mapping) else map(_name, given), given
    )


def _name(algorithm: AlgorithmOption) -> Any:
    return (
        algorithm.name
        if isinstance(algorithm, Algorithm)
        else getattr(algorithm, "__name__", algorithm)
    )


def _variants(
    algorithms: dict[Label, AlgorithmOption], options: Any
) -> list[tuple[AlgorithmOption, dict[str, Label], dict[str, Any]]]:
    """Each algorithm, with its own label and the labels and values of the options that it has."""
    if not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, such as {{'rate': [0.1, 0.2]}}, not {options!r}")
    takes = {name: options_of(given, options) for name, given in algorithms.items()}
    known = dict.fromkeys(itertools.chain(*takes.values()))
    axes = {}
    for option, values in options.items():
        if option not in known:
            raise TypeError(unknown("option", option, known))
        if _is_list(values):
            labels = list(values)
            given = list(values.values()) if isinstance(values, Mapping) else labels
            axes[option] = _axis(f"options[{option!r}]", labels, given)

    variants = []
    for name, algorithm in algorithms.items():
        own = {option: value for option, value in options.items() if option in takes[name]}
        swept = [option for option in own if option in axes]
        for point in itertools.product(*(axes[option] for option in swept)):
            chosen = dict(zip(swept, point, strict=True))
            values = {option: axes[option][label] for option, label in chosen.items()}
            variants.append((algorithm, {"algorithm": name} | chosen, own | values))
    return variants


def _is_list(value: Any) -> bool:
    """Whether it holds values to sweep. A named tuple is one value, such as a user's part."""
    is_record = isinstance(value, tuple) and type(value) is not tuple
    is_one = (
        isinstance(value, str | Set)
        or is_record
        or callable(value)
        or getattr(value, "ndim", 1) == 0
    )
    return isinstance(value, Iterable) and not is_one


def _axis(name: str, labels: Iterable[Any], values: list[Any]) -> dict[Label, Any]:
    axis: dict[Label, Any] = {}
    for label, value in zip(map(plain, labels), values, strict=True):
        if not isinstance(label, str | int | float | None):
            raise TypeError(
                f"{name} has {label!r}, which cannot be a label: give a dict whose keys are "
                "strings or numbers"
            )
        if label in axis:
            hint = "" if label == plain(value) else ": tell them apart as the keys of a dict"
            raise ValueError(f"{name} has {label!r} twice{hint}")
        axis[label] = value
    if not axis:
        raise ValueError(f"{name} is empty")
    return axis
