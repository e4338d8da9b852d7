"""The problems: published ones read from a folder, and generated ones of the same kinds.

All are minimised, so a reaction's value is minus its yield. Generated instances of one kind and
size share their compiled code.
"""

import csv
import dataclasses
import functools
import itertools
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import jaxdd
from jaxdd import distances

Kind = Literal["product", "assignment", "tour", "subset"]


@dataclasses.dataclass(frozen=True, eq=False)
class Task:
    """A problem in two forms: for jaxdd, and for the rivals in NumPy.

    Attributes:
        kind: What a point is, which decides the rivals' natural move.
        space: Bare cardinalities, so that a decoded point is its indices [n].
        distance: A JAX function of two points.
        objective: A JAX function of a point.
        value: The same function, quick to call from Python.
        tables: For each slot, the distances between its items [c, c].
    """

    kind: Kind
    space: jaxdd.Space
    distance: Any
    objective: Callable[[jax.Array], jax.Array]
    value: Callable[[np.ndarray], float]
    tables: Sequence[np.ndarray]


def reaction(yields: np.ndarray, descriptors: Sequence[np.ndarray]) -> Task:
    """Find the highest of `yields` [c₁, …, cₙ], given each slot's `descriptors` [cᵢ, fᵢ]."""
    tables = [cdist(rows, rows) for rows in descriptors]
    balanced = [t / np.sqrt((t**2).sum() / (t.size - len(t))) for t in tables]
    distance = distances.from_features(list(descriptors), weights="balanced")
    return _task("product", jaxdd.Space(list(yields.shape)), distance, balanced, _look_up, -yields)


def assignment(gaps: np.ndarray, flows: np.ndarray) -> Task:
    """Put facility i at place x[i], given the places' `gaps` [n, n] and the `flows` [n, n]."""
    n = len(gaps)
    space = jaxdd.Space([n] * n, distinct=True)
    return _task("assignment", space, distances.from_matrix(gaps), [gaps] * n, _haul, gaps, flows)


def tour(gaps: np.ndarray) -> Task:
    """Find the shortest closed tour of cities with these `gaps` [n, n]."""
    n = len(gaps)
    space = jaxdd.Space([n] * n, distinct=True)
    return _task("tour", space, unshared_edges, [gaps] * n, _length, gaps)


def medians(gaps: np.ndarray, count: int) -> Task:
    """Choose `count` of the nodes with these `gaps` [c, c], so that all nodes are near to one."""
    space = jaxdd.Space([len(gaps)] * count, distinct=True, unordered=True)
    return _task("subset", space, distances.from_matrix(gaps), [gaps] * count, _trips, gaps)


def unshared_edges(x: jax.Array, y: jax.Array) -> jax.Array:
    """How many edges of the closed tour x [n] are not in the closed tour y [n]."""
    x, y = jnp.asarray(x), jnp.asarray(y)
    after = jnp.zeros_like(y).at[y].set(jnp.roll(y, -1))
    ahead = jnp.roll(x, -1)
    return jnp.sum((after[x] != ahead) & (after[ahead] != x)).astype(float)


# Each of these objectives serves NumPy and JAX alike.


def _look_up(table: Any, x: Any) -> Any:
    return table[tuple(x)]


def _haul(gaps: Any, flows: Any, x: Any) -> Any:
    return (flows * gaps[x[:, None], x]).sum()


def _length(gaps: Any, x: Any) -> Any:
    return gaps[x[:-1], x[1:]].sum() + gaps[x[-1], x[0]]


def _trips(gaps: Any, x: Any) -> Any:
    return gaps[x].min(axis=0).sum()


def _task(
    kind: Kind,
    space: jaxdd.Space,
    distance: Any,
    tables: Sequence[np.ndarray],
    objective: Callable[..., Any],
    *data: np.ndarray,
) -> Task:
    in_jax = Partial(objective, *(jnp.asarray(array, float) for array in data))
    return Task(kind, space, distance, in_jax, lambda x: float(objective(*data, x)), tables)


@functools.cache
def load(name: str, folder: Path | None = None) -> Task:
    """A problem by name: a published one from `folder`, one of the project's, or a generated one.

    A generated one is named by its kind and seed, such as "reaction-3" or "tour-0".
    """
    kind, _, seed = name.partition("-")
    if kind in GENERATORS:
        return GENERATORS[kind](int(seed))
    if name == "depots":
        return _packaged("subset", jaxdd.problems.depots())
    if name == "frame":
        from experiments.frame.model import frame

        return _packaged("product", frame())
    if folder is None:
        raise ValueError(f"{name} is read from files: give their folder with --data")
    return READERS[name](Path(folder) / name)


def _packaged(kind: Kind, problem: jaxdd.problems.Problem) -> Task:
    """A problem of the project, whose slots all share one list of items and one table."""
    old, compiled = problem.space, jax.jit(problem.objective)
    space = jaxdd.Space(old.cardinalities, distinct=old.distinct, unordered=old.unordered)
    items = np.arange(space.cardinalities[0])[:, None]
    between = jax.vmap(jax.vmap(problem.distance, (None, 0)), (0, None))
    tables = [np.asarray(jax.jit(between)(items, items), float)] * len(space)

    def value(x: np.ndarray) -> float:
        return float(compiled(np.asarray(x, np.int32)))

    return Task(kind, space, problem.distance, problem.objective, value, tables)


def read_reaction(folder: Path) -> Task:
    """EDBO's layout: every yield in experiment_index.csv, and a file of descriptors a reagent."""
    with (folder / "experiment_index.csv").open(newline="", encoding="utf-8") as file:
        head, *rows = csv.reader(file)
    _, *slots, measured = zip(head, np.array(rows).T, strict=True)
    indices, descriptors = [], []
    for title, column in slots:
        items, index = np.unique(column, return_inverse=True)
        indices.append(index)
        if title.endswith("_SMILES"):
            descriptors.append(_descriptors(folder, title.removesuffix("_SMILES").lower(), items))
        else:
            descriptors.append(items.astype(float)[:, None])
    yields = np.full([len(rows) for rows in descriptors], np.nan)
    yields[tuple(indices)] = measured[1].astype(float)
    return reaction(yields, descriptors)


def _descriptors(folder: Path, reagent: str, items: Sequence[str]) -> np.ndarray:
    (path,) = folder.glob(f"{reagent}*_dft.csv")
    with warnings.catch_warnings(action="ignore"):  # of the columns that have gaps
        catalog = jaxdd.read_catalog(path, name=f"{reagent}_SMILES")
    return catalog.features[[catalog.index(item) for item in items]]


def read_assignment(stem: Path) -> Task:
    """QAPLIB's layout: the size, the distances and the flows."""
    n, *entries = _numbers(stem)
    return assignment(*np.reshape(entries, (2, n, n)))


def read_tour(stem: Path) -> Task:
    """The upper triangle of the cities' distances, row by row."""
    entries = _numbers(stem)
    n = int(np.sqrt(2 * len(entries))) + 1
    gaps = np.zeros((n, n))
    gaps[np.triu_indices(n, 1)] = entries
    return tour(gaps + gaps.T)


def read_medians(stem: Path) -> Task:
    """OR-Library's layout: the numbers of nodes, edges and medians, then the edges."""
    (nodes, _, count), *edges = _numbers(stem).reshape(-1, 3).tolist()
    return medians(_paths(nodes, [(a - 1, b - 1, cost) for a, b, cost in edges]), count)


def _numbers(stem: Path) -> np.ndarray:
    return np.array(stem.with_suffix(".txt").read_text().split(), int)


def _paths(nodes: int, edges: Sequence[tuple[int, int, float]]) -> np.ndarray:
    """[nodes, nodes]: the shortest paths. The last of a repeated edge counts."""
    costs = np.zeros((nodes, nodes))
    for a, b, cost in edges:
        costs[a, b] = costs[b, a] = cost
    return shortest_path(costs, directed=False)


def random_reaction(
    seed: int, sizes: Sequence[int] = (5, 10, 4, 3, 3), zeros: float = 0.3, tangle: float = 1.0
) -> Task:
    """Yields with unequal slots and interactions, of which one in 300 reaches 99.

    Each item has three hidden traits, which act alone and in pairs. A slot's descriptors show
    from none to most of those traits. About the share `zeros` of the yields is below 1.
    `tangle` scales the interactions and the scatter, which make it hard.
    """
    rng = np.random.default_rng([seed, 0])
    traits = [rng.normal(size=(c, 3)) for c in sizes]
    weights = rng.lognormal(0, 0.6, len(sizes)) * np.log(sizes)
    grid = np.indices(sizes, sparse=True)
    alone = sum(w * t[index, 0] for w, t, index in zip(weights, traits, grid, strict=True))
    paired = sum(
        np.sqrt(weights[i] * weights[j])
        * (traits[i] @ rng.normal(size=(3, 3)) @ traits[j].T)[grid[i], grid[j]]
        for i, j in itertools.combinations(range(len(sizes)), 2)
    )
    score = alone / alone.std() + tangle * rng.uniform(0.5, 1) * paired / paired.std()
    score += rng.normal(0, 0.25 * tangle, sizes)
    low, high = np.quantile(score, [zeros, 1 - 1 / 300])
    yields = np.minimum(99 * (np.maximum(score - low, 0) / (high - low)) ** 1.3, 100)
    yields += rng.exponential(0.3, sizes) * (yields == 0)

    def describe(hidden: np.ndarray) -> np.ndarray:
        shown, junk = rng.uniform(0, 0.8), rng.normal(size=(len(hidden), 6))
        mixed = np.c_[np.sqrt(2 * shown) * hidden, np.sqrt(1 - shown) * junk]
        columns = mixed @ rng.normal(size=(9, 20))
        return (columns - columns.mean(axis=0)) / columns.std(axis=0)

    return reaction(yields.round(2), [describe(hidden) for hidden in traits])


def random_assignment(seed: int, rows: int = 4, columns: int = 5) -> Task:
    """Places on a grid, in a shuffled order, and flows of which about 40% are zero."""
    rng, n = np.random.default_rng([seed, 1]), rows * columns
    places = rng.permutation(np.indices((rows, columns)).reshape(2, n).T)
    flows = np.triu(rng.geometric(0.3, (n, n)) * (rng.random((n, n)) < 0.6), 1)
    return assignment(cdist(places, places, "cityblock"), flows + flows.T)


def random_tour(seed: int, cities: int = 26) -> Task:
    """Cities spread evenly over a square."""
    places = np.random.default_rng([seed, 2]).uniform(0, 300, (cities, 2))
    return tour(cdist(places, places).round())


def random_medians(seed: int, nodes: int = 150, count: int = 8) -> Task:
    """A ring with three random chords a node, whose edges cost from 1 to 100."""
    rng = np.random.default_rng([seed, 3])
    ring = rng.permutation(nodes)
    ends = np.r_[np.c_[ring, np.roll(ring, 1)], rng.integers(nodes, size=(3 * nodes, 2))]
    return medians(_paths(nodes, [(a, b, rng.integers(1, 101)) for a, b in ends]), count)


def random_sizing(seed: int, members: int = 20, items: int = 150) -> Task:
    """Choose light parts that bear their loads and together bend little, under a steep penalty."""
    rng = np.random.default_rng([seed, 4])
    logs = rng.normal(size=(items, 1)) * [0.8, 1.2, 1.6] + rng.normal(0, 0.25, (items, 3))
    features = logs / logs.std(axis=0)
    demands = rng.lognormal([[0], [-0.7], [-0.7]], 0.5, (3, members))
    space, tables = jaxdd.Space([items] * members), [cdist(features, features)] * members
    distance = distances.from_features(features)
    return _task("product", space, distance, tables, _penalised_mass, np.exp(logs), demands)


def _penalised_mass(parts: Any, demands: Any, x: Any) -> Any:
    (mass, strength, stiffness), (length, load, sway) = parts[x].T, demands
    excess = (load / strength - 1).clip(0).sum() + ((sway / stiffness).mean() - 1).clip(0)
    return (length * mass).sum() * (1 + 3 * excess)


READERS: dict[str, Callable[[Path], Task]] = {
    "arylation": read_reaction,
    "suzuki": read_reaction,
    "nug22": read_assignment,
    "bayg29": read_tour,
    "pmed7": read_medians,
}
GENERATORS: dict[str, Callable[[int], Task]] = {
    "reaction": random_reaction,
    "assignment": random_assignment,
    "tour": random_tour,
    "medians": random_medians,
    "sizing": random_sizing,
}
