"""COCO's instances of the BBOB functions, built on the host from COCO's own random numbers."""

from typing import NamedTuple

import jax
import numpy as np

Array = np.ndarray | jax.Array


class Peaks(NamedTuple):
    """The p peaks of a Gallagher function. The first is the highest.

    Attributes:
        depths: [p], how far each summit lies below the first.
        centres: [p, n], relative to the optimum and rotated by Q.
        weights: [p, n], the steepness along each rotated axis.
    """

    depths: Array
    centres: Array
    weights: Array


class Instance(NamedTuple):
    """What tells one instance from another: an optimum [n], two rotations [n, n], and peaks."""

    optimum: Array
    R: Array
    Q: Array
    peaks: Peaks | None


def make_instance(function: int, n: int, instance: int) -> Instance:
    """COCO's instance of a function in n dimensions, in float64."""
    seed = {4: 3, 18: 17}.get(function, function) + 10_000 * instance
    R, Q = rotation(n, seed + 1_000_000), rotation(n, seed)
    optimum, peaks = shift(n, seed), None
    match function:
        case 4:
            optimum[::2] = np.abs(optimum[::2])
        case 5:
            optimum = 5 * np.sign(optimum)
        case 8:
            optimum *= 0.75
        case 9 | 19:
            optimum = Q.sum(axis=0) / 2
        case 12:
            optimum = shift(n, seed + 1_000_000)
        case 20:
            optimum = np.where(uniform(n, seed) < 0.5, -1, 1) * 4.2096874633 / 2
        case 21:
            optimum, peaks = _gallagher(Q, seed, count=101, width=10, condition=1000**0.5)
        case 22:
            optimum, peaks = _gallagher(Q, seed, count=21, width=9.8, condition=1000)
        case 24:
            optimum = np.where(normal(n, seed) < 0, -1.25, 1.25)
    return Instance(optimum, R, Q, peaks)


def uniform(count: int, seed: int) -> np.ndarray:
    """[count] numbers in (0, 1): a Lehmer generator, shuffled through a table of 32."""
    modulus = 2**31 - 1
    states = [seed]
    for _ in range(40 + count):
        states.append(16807 * states[-1] % modulus)
    table = states[40:8:-1]
    drawn = [table[0]]
    for state in states[41:]:
        place = drawn[-1] // (2**26 + 1)
        drawn.append(table[place])
        table[place] = state
    return np.array(drawn[1:]) / modulus


def normal(count: int, seed: int) -> np.ndarray:
    """[count] standard normal numbers, by the Box–Muller transform."""
    radius, angle = uniform(2 * count, seed).reshape(2, count)
    return np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * angle)


def rotation(n: int, seed: int) -> np.ndarray:
    """An orthogonal matrix [n, n]. With these signs, QR gives what COCO's Gram–Schmidt does."""
    orthogonal, triangular = np.linalg.qr(normal(n * n, seed).reshape(n, n).T)
    return orthogonal * np.sign(np.diag(triangular))


def shift(n: int, seed: int) -> np.ndarray:
    """A point [n] of [−4, 4) with no zero entry, so that each has a sign."""
    point = 8 * np.floor(1e4 * uniform(n, seed)) / 1e4 - 4
    return np.where(point == 0, -1e-5, point)


def _gallagher(
    Q: np.ndarray, seed: int, count: int, width: float, condition: float
) -> tuple[np.ndarray, Peaks]:
    n = len(Q)
    heights = np.append(10, np.linspace(1.1, 9.1, count - 1))
    conditions = np.append(condition, 1000 ** (np.argsort(uniform(count - 1, seed)) / (count - 2)))
    axes = np.argsort([uniform(n, seed + 1000 * peak) for peak in range(count)], axis=1)
    weights = conditions[:, None] ** (axes / (n - 1) - 0.5)
    centres = width * (uniform(count * n, seed).reshape(count, n) - 0.5)
    centres[0] *= 0.8
    return centres[0], Peaks(10 - heights, (centres - centres[0]) @ Q.T, weights)
