"""One contender on one problem, both given by name: the cells of `versus` and `ablation`."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.tree_util import Partial

import jaxdd
from experiments import cells, peers
from jaxdd import problems
from jaxdd.problems import Problem
from jaxdd.schemes import Portfolio, Tuning

BBOB = tuple(range(1, 25))
BIT_CODED = (1, 3, 8, 10, 15)

# These change fields of `auto` that are not promised: an ablation has to look inside.
ABLATIONS: dict[str, dict[str, float]] = {
    "no-guided": {"guided_share": 0, "guided_floor": 0},
    "no-one-slot": {"one_slot_share": 0},
    "no-cloud": {"cloud_share": 0},
    "fixed-shares": {"adaptivity": 0},
    "fixed-kernel": {"learning_rate": 0},
    "no-leaps": {"entangled_leap_share": 0},
}
_PEERS = {
    "cma": peers.cma_integer,
    "CMAwM": peers.cma_with_margin,
    "CMASoP": peers.cma_on_points,
    "Nevergrad": peers.nevergrad,
    "Optuna": peers.optuna_tpe,
    "ea+memory": functools.partial(peers.without_repeats, name="ea"),
    "near-ea+memory": functools.partial(peers.without_repeats, name="near-ea"),
}


def cell(
    problem: str, contender: str, runs: int, budget: int, distance: str = "own"
) -> dict[str, cells.Settings]:
    """A plan of one cell. `distance` is "own", "random" (a useless table) or "none"."""
    name = f"{problem}_{contender}" + ("" if distance == "own" else f"_{distance}")
    return {
        name: {
            "problem": problem,
            "contender": contender,
            "runs": runs,
            "budget": budget,
            "distance": distance,
        }
    }


def is_ours(settings: cells.Settings) -> bool:
    return settings["contender"] not in _PEERS or settings["contender"].endswith("+memory")


def compute(
    progress: cells.Progress, *, problem: str, contender: str, runs: int, budget: int, distance: str
) -> dict[str, np.ndarray]:
    every = budget // 100
    history = list(range(every, budget + 1, every))
    task = make_problem(problem, permuted=contender not in ("cma", "CMAwM"))
    if peer := _PEERS.get(contender):
        if contender == "CMASoP":
            peer = functools.partial(peer, coordinates=_coordinates(task))
        return cells.pack(peers.minimize(peer, task, runs=runs, history=history, progress=progress))

    measure = {"own": task.distance, "random": _useless(task.space), "none": None}[distance]
    if contender in ABLATIONS:
        algo = tuned(ABLATIONS[contender], task.space, measure)
    else:
        algo = jaxdd.make_algorithm(contender, task.space, measure)
    result = (jaxdd.maximize if task.maximize else jaxdd.minimize)(
        task.objective,
        task.space,
        algorithm=algo,
        budget=budget,
        seed=range(runs),
        target=task.best_value,
        history=history,
        progress=progress,
    )
    return cells.pack(result) | {"calls": result.diagnostics.get("distance_calls", np.zeros(runs))}


def tuned(
    changes: dict[str, float], space: jaxdd.Space, distance: Any, **options: Any
) -> jaxdd.Algorithm:
    """`auto` with some of its tuned numbers changed."""
    algo = jaxdd.make_algorithm("auto", space, distance, **options)
    assert isinstance(algo.scheme, Portfolio)
    scheme = dataclasses.replace(algo.scheme, tuning=Tuning(**changes).in_float32())
    return dataclasses.replace(algo, scheme=scheme)


def make_problem(name: str, permuted: bool = True) -> Problem:
    """One of "depots", "frame", and "f", "edge", "bits" or "rugged" with a number."""
    kind = name.rstrip("0123456789")
    number = int(name.removeprefix(kind) or 0)
    if kind == "f":
        return _bbob(permuted)[number]
    if kind == "edge":
        return _at_the_edges()[number]
    if kind == "bits":
        return _bit_coded()[number]
    if kind == "rugged":
        return problems.ruggedness(100, number)
    if kind == "frame":
        from experiments.frame.model import frame

        return frame()
    return problems.depots()


@functools.cache
def _bbob(permuted: bool) -> dict[int, Problem]:
    seed = 0 if permuted else None
    return family({f: problems.bbob(f, permutation_seed=seed) for f in BBOB})


@functools.cache
def _at_the_edges() -> dict[int, Problem]:
    """BBOB with each coordinate of the optimum five times closer to the nearer end of its range."""

    def moved(problem: Problem) -> Problem:
        regret: Any = problem.objective
        top = problem.space.cardinalities[0] - 1
        end = top * (regret.best > top / 2)
        regret = dataclasses.replace(regret, best=(end + (regret.best - end) / 5).round())
        return dataclasses.replace(problem, objective=regret, best_x=None)

    return family({f: moved(problems.bbob(f)) for f in BBOB})


@functools.cache
def _bit_coded() -> dict[int, Problem]:
    return family({f: problems.bit_coded(f) for f in BIT_CODED})


def family(members: dict[int, Problem]) -> dict[int, Problem]:
    """The same problems with one compiled objective, and their distance in a plain function."""
    objectives = [member.objective for member in members.values()]
    distance = Partial(_hidden, next(iter(members.values())).distance)
    return {
        number: dataclasses.replace(
            member, objective=Partial(_nth, index, objectives), distance=distance
        )
        for index, (number, member) in enumerate(members.items())
    }


def _hidden(distance: Callable[..., jax.Array], x: jax.Array, y: jax.Array) -> jax.Array:
    return distance(x, y)


def _nth(index: int, objectives: Sequence[Callable[..., jax.Array]], x: jax.Array) -> jax.Array:
    return jax.lax.switch(index, [Partial(objective) for objective in objectives], x)


def _useless(space: jaxdd.Space) -> Any:
    c = space.cardinalities[0]
    upper = np.triu(np.random.default_rng(0).random((c, c)), 1)
    return jaxdd.distances.from_matrix(upper + upper.T)


def _coordinates(problem: Problem) -> np.ndarray:
    """[c, f]: the features from which the problem's distance is made."""
    items = problem.space.items[0]
    if problem.name == "depots":
        return np.array([(t.latitude, t.longitude * np.cos(np.radians(51))) for t in items])
    from experiments.frame.model import w_shapes

    names, shapes = w_shapes()
    logs = np.log(np.column_stack(shapes))
    return (logs / logs.std(axis=0))[[names.index(item) for item in items]]
