"""The plain Gaussian process: an isotropic Matérn 5/2 kernel, and expected improvement."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.special import ndtr

from experiments.few import moves
from experiments.few.lab import Answer, Lab
from experiments.few.problems import Task

Embedding = Callable[[np.ndarray], np.ndarray]

OPENING = 10
LENGTHS = 2 ** np.arange(-2, 3, 0.5)  # in units of the median distance between random points
NUGGETS = (1e-4, 1e-3, 1e-2, 0.03, 0.1, 0.3, 1.0)  # the noise's variance over the signal's
REFIT = 1.15  # the growth of the data after which those two are chosen again
ENUMERABLE = 5000


class Kernel(NamedTuple):
    length: float = 1.0
    nugget: float = 0.01

    def __call__(self, gaps: np.ndarray) -> np.ndarray:
        r = gaps * float(np.sqrt(5) / self.length)
        return (1 + r * (1 + r / 3)) * np.exp(-r)


class Posterior:
    """Ordinary kriging of `values` [m], at points with these `gaps` [m, m] between them.

    Attributes:
        fitted: [m], the estimates at those points.
        misfit: Minus the log of the marginal likelihood times a log-normal prior on the length.
    """

    def __init__(self, kernel: Kernel, gaps: np.ndarray, values: np.ndarray) -> None:
        m = len(values)
        root = cholesky(kernel(gaps) + kernel.nugget * np.eye(m), lower=True, check_finite=False)
        of_values, of_ones = cho_solve((root, True), np.c_[values, np.ones(m)]).T
        self._kernel, self._root = kernel, root.astype(np.float32)
        self._mean = of_values.sum() / of_ones.sum()
        self._weights = of_values - self._mean * of_ones
        self._variance = max((values - self._mean) @ self._weights / m, 1e-12)
        self.fitted = values - kernel.nugget * self._weights
        evidence = m / 2 * np.log(self._variance) + np.log(root.diagonal()).sum()
        self.misfit = evidence + np.log(kernel.length) ** 2 / 2

    def predict(self, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The means [k] and standard deviations [k] at points with `gaps` [k, m] to the data."""
        alike = self._kernel(gaps)
        explained = solve_triangular(self._root, alike.T, lower=True, check_finite=False)
        unexplained = np.maximum(1 - np.square(explained).sum(axis=0), 1e-8)
        return self._mean + alike @ self._weights, np.sqrt(self._variance * unexplained)

    def improvement(self, gaps: np.ndarray) -> np.ndarray:
        """[k]: the expected improvement on the best estimate."""
        mean, spread = self.predict(gaps)
        z = (self.fitted.min() - mean) / spread
        return spread * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


def search(lab: Lab, rng: np.random.Generator) -> Answer:
    """Within a batch, each chosen point is believed at its predicted value."""
    opening = max(OPENING - len(lab.points), lab.batch if not lab.points else 0)
    for x in moves.anywhere(lab.task, rng, min(opening, lab.left)):
        lab.evaluate(x)
    data, kernel, fitted_at = _Data(lab.task, len(lab.points) + lab.left), Kernel(), 0
    for x in lab.points:
        data.add(x)
    while True:
        values = np.array(lab.readings)
        if len(values) >= REFIT * fitted_at:
            kernel, fitted_at = _fit(kernel, data.gaps, values), len(values)
        if not lab.left:
            fitted = Posterior(kernel, data.gaps, values).fitted
            return Answer(lab.points[fitted.argmin()], fitted.min())
        chosen: list[np.ndarray] = []
        for _ in range(min(lab.batch, lab.left)):
            posterior = Posterior(kernel, data.gaps, values)
            x = _choose(lab, rng, data, posterior, chosen)
            values = np.r_[values, posterior.predict(data.gaps_to(x[None]))[0]]
            chosen.append(x)
            data.add(x)
        for x in chosen:
            lab.evaluate(x)


class _Data:
    """Up to `room` points, with their vectors and the gaps between them."""

    def __init__(self, task: Task, room: int) -> None:
        self.points: list[np.ndarray] = []
        self._embed = embedding(task)
        self._vectors: list[np.ndarray] = []
        self._gaps = np.zeros((room, room))

    @property
    def gaps(self) -> np.ndarray:
        return self._gaps[: len(self.points), : len(self.points)]

    def gaps_to(self, points: np.ndarray) -> np.ndarray:
        """[k, m], from `points` [k, n]."""
        return _gaps(self._embed(points), self._stacked)

    def add(self, x: np.ndarray) -> None:
        m = len(self.points)
        self.points.append(x)
        self._vectors.append(self._embed(x[None])[0])
        self._stacked = np.array(self._vectors)
        # By differences: in float32 the quicker `_gaps` could make the kernel indefinite.
        row = np.linalg.norm(self._stacked - self._stacked[m], axis=1)
        self._gaps[m, : m + 1] = self._gaps[: m + 1, m] = row


def _fit(kernel: Kernel, gaps: np.ndarray, values: np.ndarray) -> Kernel:
    """Choose the length and the nugget in turns, until neither changes."""
    misfit = functools.cache(lambda kernel: Posterior(kernel, gaps, values).misfit)
    while True:
        better = min((kernel._replace(length=length) for length in LENGTHS), key=misfit)
        better = min((better._replace(nugget=nugget) for nugget in NUGGETS), key=misfit)
        if better == kernel:
            return kernel
        kernel = better


def _choose(
    lab: Lab, rng: np.random.Generator, data: _Data, posterior: Posterior, chosen: list[np.ndarray]
) -> np.ndarray:
    """[n]: the best of all points if they are few, or else the end of a local search."""
    task, taken = lab.task, {lab.name(x) for x in chosen}

    def best_of(points: np.ndarray) -> tuple[float, np.ndarray]:
        gains = posterior.improvement(data.gaps_to(points))
        for index in np.argsort(-gains):
            if not lab.is_free(points[index]) and lab.name(points[index]) not in taken:
                return gains[index], points[index]
        return -np.inf, points[0]

    if task.space.size <= ENUMERABLE:
        return best_of(np.indices(task.space.cardinalities).reshape(len(task.space), -1).T)[1]
    leaders = [data.points[index] for index in np.argsort(posterior.fitted)[:3]]
    near = [moves.around(task, rng, x, k) for x, k in zip(leaders, (100, 40, 40), strict=True)]
    gain, x = best_of(np.concatenate([*near, moves.anywhere(task, rng, 20)]))
    for _ in range(6):
        next_gain, y = best_of(moves.around(task, rng, x, 120))
        if next_gain <= gain:
            break
        gain, x = next_gain, y
    return x


@functools.cache
def embedding(task: Task) -> Embedding:
    """Maps points [k, n] to float32 vectors [k, f], of which random ones are about 1 apart."""
    embed = {"tour": _edges, "subset": _bag}.get(task.kind, _slots)(task)
    sample = embed(moves.anywhere(task, np.random.default_rng(0), 50))
    unit = float(np.median(_gaps(sample, sample)))
    return lambda points: embed(points) / unit


def _slots(task: Task) -> Embedding:
    """Each slot's item, by classical scaling of its table."""

    def coordinates(table: np.ndarray) -> np.ndarray:
        # An assignment's table is a city-block distance, which is itself a squared Euclidean one.
        squares = table if task.kind == "assignment" else table**2
        centre = np.eye(len(table)) - 1 / len(table)
        return _factor(-centre @ squares @ centre / 2)

    maps = [coordinates(table) for table in task.tables]
    return lambda points: np.hstack([m[items] for m, items in zip(maps, points.T, strict=True)])


def _bag(task: Task) -> Embedding:
    """The sum of the items' features under an exponential kernel, so that order plays no part."""
    table = task.tables[0]
    features = _factor(np.exp(-2 * table / table.mean()))
    return lambda points: sum(features[items] for items in points.T)


def _edges(task: Task) -> Embedding:
    """A one for each edge that the tour has."""
    n = len(task.space)

    def embed(points: np.ndarray) -> np.ndarray:
        low, high = np.sort([points, np.roll(points, 1, axis=1)], axis=0)
        vectors = np.zeros((len(points), n * (n - 1) // 2), np.float32)
        np.put_along_axis(vectors, high * (high - 1) // 2 + low, 1, axis=1)
        return vectors

    return embed


def _factor(gram: np.ndarray) -> np.ndarray:
    """[c, f]: rows whose products are `gram` [c, c], without its negative part."""
    sizes, axes = np.linalg.eigh(gram)
    kept = sizes > 1e-6 * sizes[-1]
    return np.ascontiguousarray(axes[:, kept] * np.sqrt(sizes[kept]), np.float32)


def _gaps(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """[k, m]: the Euclidean distances between the rows of a [k, f] and b [m, f]."""
    squares = np.vecdot(a, a)[:, None] + np.vecdot(b, b) - 2 * (a @ b.T)
    return np.sqrt(np.maximum(squares, 0))
