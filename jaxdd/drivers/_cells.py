"""The cells of a sweep: each problem with each algorithm and each value of its options."""

import inspect
import itertools
from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxdd import _checks
from jaxdd.algorithms._named import FACTORIES, make_algorithm
from jaxdd.drivers._run import Task, make_task
from jaxdd.problems._problem import Problem

Label = str | int | float | None


class Cell(NamedTuple):
    """What the runs of all seeds share.

    Attributes:
        labels: The problem's, the algorithm's, and those of the swept options that it has.
        options: What its algorithm was given, fixed options included.
    """

    labels: dict[str, Label]
    options: dict[str, Any]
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
        if hasattr(problem.objective, "as_distance"):
            raise TypeError(
                f"the objective of {problem.name!r} is on_host, but a sweep needs a JAX function: "
                "call minimize for each setting"
            )
    labels = problems if isinstance(problems, Mapping) else [problem.name for problem in given]
    return _axis("problems", labels, given)


def make_cells(
    problems: dict[Label, Problem], algorithm: Any, options: Any, budget: int, target: float | None
) -> list[Cell]:
    """Every cell, checked before anything compiles. The last option changes fastest."""
    variants, cells = _variants(algorithm, options), []
    for (label, problem), (name, labels, chosen) in itertools.product(problems.items(), variants):
        labels = {"problem": label, "algorithm": name} | labels
        try:
            algo = make_algorithm(name, problem.space, problem.distance, **chosen)
            task = make_task(None, algo, problem.objective, budget, target, None, problem.maximize)
        except (TypeError, ValueError) as error:
            error.add_note(f"This is in the sweep's cell {labels}.")
            raise
        cells.append(Cell(labels, chosen, task))
    return cells


def families(cells: list[Cell]) -> Iterable[list[int]]:
    """The cells' numbers, in groups that differ only in data and so share their compiled code."""

    def shape(leaf: Any) -> Any:
        is_key = jax.dtypes.issubdtype(jax.typeof(leaf).dtype, jax.dtypes.prng_key)
        return id(leaf) if is_key else jax.typeof(leaf)  # NumPy cannot stack keys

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


def _variants(algorithm: Any, options: Any) -> list[tuple[str, dict[str, Label], dict[str, Any]]]:
    """Each algorithm's name, with the labels and the values of the options that it has."""
    names = list(algorithm) if isinstance(algorithm, list | tuple) else [algorithm]
    for name in names:
        if not isinstance(name, str):
            raise TypeError(
                f"algorithm must be a name or a list of names, not {name!r}: a sweep makes one for "
                "each problem, with `options`"
            )
        if name not in FACTORIES:
            raise ValueError(_checks.unknown("algorithm", name, FACTORIES))
    _axis("algorithm", names, names)
    if not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, such as {{'rate': [0.1, 0.2]}}, not {options!r}")
    takes = {name: list(inspect.signature(FACTORIES[name]).parameters)[2:] for name in names}
    known = dict.fromkeys(itertools.chain(*takes.values()))
    axes = {}
    for option, values in options.items():
        if option not in known:
            raise TypeError(_checks.unknown("option", option, known))
        if _is_list(values):
            labels = list(values)
            given = list(values.values()) if isinstance(values, Mapping) else labels
            axes[option] = _axis(f"options[{option!r}]", labels, given)

    variants = []
    for name in names:
        own = {option: value for option, value in options.items() if option in takes[name]}
        swept = [option for option in own if option in axes]
        for point in itertools.product(*(axes[option] for option in swept)):
            chosen = dict(zip(swept, point, strict=True))
            values = {option: axes[option][label] for option, label in chosen.items()}
            variants.append((name, chosen, own | values))
    return variants


def _is_list(value: Any) -> bool:
    is_one = isinstance(value, str | Set) or getattr(value, "ndim", 1) == 0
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
