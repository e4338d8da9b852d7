"""From a name, an object or a factory to the algorithm that a driver runs."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable
from typing import Any

from jaxdd._core.pytree import equal
from jaxdd._core.spelling import unknown
from jaxdd.algorithms._algorithm import Algorithm
from jaxdd.algorithms._named import FACTORIES, NAMES
from jaxdd.distances import Distance, check_same_distance, read_distance
from jaxdd.functions import Feasible, check_grid, label_of, read_feasible
from jaxdd.mutations import Variation
from jaxdd.solvers import Solver
from jaxdd.space import Space, check_space

AlgorithmOption = str | Algorithm | Callable[..., Algorithm]
"""A name, an algorithm, or a factory `(space, distance) -> algorithm`."""


def make_algorithm(
    name: str, space: Space, distance: Distance | None = None, **options: Any
) -> Algorithm:
    """Build the named algorithm for a space and a distance, whose default is that of `minimize`.

    Each of the `options` has the same name in every algorithm that takes it. Rates, means and
    tables may be traced, so this can be called under `jax.vmap`; new values compile nothing.

    Example:
        >>> jaxdd.make_algorithm("ea", jaxdd.Space([100] * 40), offspring=4)
        <Algorithm 'ea' on 40 slots>
    """
    return prepared(_by_name(name, space, distance, **options))


def prepared(algo: Algorithm) -> Algorithm:
    """With all that its runs can share. That may compile, so it comes after every check."""
    return dataclasses.replace(algo, scheme=algo.scheme.prepared())


def _by_name(name: str, space: Space, distance: Distance | None, /, **options: Any) -> Algorithm:
    known = options_of(check_name(name))
    for option in options:
        if option not in known:
            others = [other for other in NAMES if option in options_of(other)]
            hint = f". These take it: {', '.join(others)}" if others else ""
            raise TypeError(f"{name} got an {unknown('option', option, known)}{hint}")
    # A ready part brings along what it was made for.
    for part in options.values():
        if isinstance(part, Variation) and distance is None:
            distance = part.own_distance
    if isinstance(solver := options.get("solver"), Solver):
        distance = solver.distance if distance is None else distance
        if options.get("feasible") is None:
            options["feasible"] = solver.feasible
    distance = read_distance(distance, space)
    options["feasible"] = feasible = read_feasible(options.get("feasible"), space)
    return Algorithm(
        FACTORIES[name](space, distance, **options), space.grid, distance, feasible, name
    )


def check_name(name: Any) -> str:
    if not isinstance(name, str) or name not in FACTORIES:
        raise ValueError(unknown("algorithm", name, NAMES))
    return name


def options_of(algorithm: AlgorithmOption, offered: Iterable[str] = ()) -> list[str]:
    """The options that it takes. A factory with `**options` takes all that are `offered`."""
    if isinstance(algorithm, Algorithm):
        return []
    factory = FACTORIES[algorithm] if isinstance(algorithm, str) else algorithm
    rest = list(inspect.signature(factory).parameters.values())[1 + _takes_distance(factory) :]
    named = [one.name for one in rest if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
    takes_all = any(one.kind is one.VAR_KEYWORD for one in rest)
    return list(dict.fromkeys([*named, *offered])) if takes_all else named


def _takes_distance(factory: Callable[..., Any]) -> bool:
    """Whether its second parameter is for the distance, and no option with a default."""
    second = list(inspect.signature(factory).parameters.values())[1:2]
    return any(
        one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)
        and (one.name == "distance" or one.default is one.empty)
        for one in second
    )


def read_algorithm(
    algorithm: AlgorithmOption,
    space: Space,
    distance: Distance | None,
    feasible: Feasible,
    **options: Any,
) -> Algorithm:
    """The algorithm that a driver's arguments describe. It may yet have to be `prepared`."""
    check_space(space)
    if callable(algorithm):
        checked = read_distance(distance, space)
        extras = {"distance": checked, "feasible": feasible}
        options |= {name: extras[name] for name in options_of(algorithm) if name in extras}
        made = algorithm(space, *[checked] * _takes_distance(algorithm), **options)
        if not isinstance(made, Algorithm):
            raise TypeError(
                f"{label_of('factory', algorithm)} must return a jaxdd.Algorithm, not {made!r}"
            )
        if made.distance is not None:  # which may be another than the one given
            distance = None
        algorithm = made
    if not isinstance(algorithm, Algorithm):
        return _by_name(algorithm, space, distance, feasible=feasible, **options)
    check_grid("algorithm", algorithm.grid, space)
    if algorithm.distance is None:
        algorithm = dataclasses.replace(algorithm, distance=read_distance(distance, space))
    else:
        check_same_distance("algorithm", algorithm.distance, distance, space)
    if feasible is None:
        return algorithm
    feasible = read_feasible(feasible, space)
    if algorithm.feasible is not None and not equal(algorithm.feasible, feasible):
        raise ValueError(
            "the algorithm was made with another feasible: give it to make_algorithm alone"
        )
    return dataclasses.replace(algorithm, feasible=feasible)
