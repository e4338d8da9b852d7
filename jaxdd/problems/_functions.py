"""The 24 noiseless BBOB functions (Hansen, Finck, Ros and Auger, 2009), less their optimal value.

Each takes d = x − optimum, float[n], and its instance. They are arranged to keep their digits in
float32 near the optimum: d is never added back to it, and 1 − cos 2a is written 2 sin² a. The
penalty for leaving [−5, 5]ⁿ is left out, since no grid of a function that has it gets there.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdd.problems import _instances
from jaxdd.problems._instances import Instance


def _rotate(matrix: _instances.Array, v: Array) -> Array:
    # By default a GPU or TPU would round the factors to 10 or 7 bits.
    return jnp.matmul(matrix, v, precision="highest")


def _ramp(v: Array) -> np.ndarray:
    """tᵢ = i / (n − 1)."""
    return np.linspace(0, 1, len(v))


def _stretch(condition: float, v: Array) -> Array:
    """Λ(condition) v."""
    return v * condition ** (_ramp(v) / 2)


def _skew(condition: float, v: Array, at: Instance) -> Array:
    """R Λ(condition) Q v."""
    return _rotate(at.R, _stretch(condition, _rotate(at.Q, v)))


def _oscillate(v: Array) -> Array:
    """T_osz: smooth ripples at every scale."""
    log = jnp.log(jnp.where(v == 0, 1, jnp.abs(v)))
    ripple = jnp.sin(jnp.where(v > 0, 10, 5.5) * log) + jnp.sin(jnp.where(v > 0, 7.9, 3.1) * log)
    return v * jnp.exp(0.049 * ripple)


def _asymmetric(beta: float, v: Array) -> Array:
    """T_asy: positive entries grow faster."""
    positive = jnp.where(v > 0, v, 1)
    return v * positive ** (jnp.sqrt(positive) * (beta * _ramp(v)))


def _wave(z: Array) -> Array:
    """1 − cos 2πz. Whole turns are dropped first, which is exact."""
    return 2 * jnp.sin(jnp.pi * (z - jnp.round(z))) ** 2


def _rastrigin(z: Array) -> Array:
    return jnp.sum(10 * _wave(z) + z**2)


def _valley(u: Array) -> Array:
    """Rosenbrock's terms [n − 1] at z = u + 1."""
    return 100 * (u[:-1] * (u[:-1] + 2) - u[1:]) ** 2 + u[:-1] ** 2


def sphere(d: Array, at: Instance) -> Array:
    return jnp.sum(d**2)


def separable_ellipsoid(d: Array, at: Instance) -> Array:
    return jnp.sum(_stretch(1e6, _oscillate(d)) ** 2)


def separable_rastrigin(d: Array, at: Instance) -> Array:
    return _rastrigin(_stretch(10, _asymmetric(0.2, _oscillate(d))))


def bueche_rastrigin(d: Array, at: Instance) -> Array:
    z = _stretch(10, _oscillate(d))
    return _rastrigin(jnp.where((z > 0) & (np.arange(len(d)) % 2 == 0), 10 * z, z))


def linear_slope(d: Array, at: Instance) -> Array:
    return jnp.sum(_stretch(100, jnp.abs(d)))  # the grid ends at the optimum, before the plateau


def attractive_sector(d: Array, at: Instance) -> Array:
    z = _skew(10, d, at)
    return _oscillate(jnp.sum(jnp.where(z * at.optimum > 0, 100 * z, z) ** 2)) ** 0.9


def step_ellipsoid(d: Array, at: Instance) -> Array:
    v = _stretch(10, _rotate(at.Q, d))
    steps = jnp.where(jnp.abs(v) > 0.5, jnp.floor(v + 0.5), jnp.floor(10 * v + 0.5) / 10)
    z = _stretch(100, _rotate(at.R, steps))
    return 0.1 * jnp.maximum(1e-4 * jnp.abs(v[0]), jnp.sum(z**2))


def rosenbrock(d: Array, at: Instance) -> Array:
    return jnp.sum(_valley(d))


def rotated_rosenbrock(d: Array, at: Instance) -> Array:
    return rosenbrock(_rotate(at.Q, d), at)


def ellipsoid(d: Array, at: Instance) -> Array:
    return separable_ellipsoid(_rotate(at.R, d), at)


def discus(d: Array, at: Instance) -> Array:
    z = _oscillate(_rotate(at.R, d))
    return 1e6 * z[0] ** 2 + jnp.sum(z[1:] ** 2)


def bent_cigar(d: Array, at: Instance) -> Array:
    z = _rotate(at.R, _asymmetric(0.5, _rotate(at.R, d)))
    return z[0] ** 2 + 1e6 * jnp.sum(z[1:] ** 2)


def sharp_ridge(d: Array, at: Instance) -> Array:
    z = _skew(10, d, at)
    return z[0] ** 2 + 100 * jnp.linalg.norm(z[1:])


def different_powers(d: Array, at: Instance) -> Array:
    return jnp.sqrt(jnp.sum(jnp.abs(_rotate(at.R, d)) ** (2 + 4 * _ramp(d))))


def rastrigin(d: Array, at: Instance) -> Array:
    return _rastrigin(_skew(10, _asymmetric(0.2, _oscillate(_rotate(at.R, d))), at))


def weierstrass(d: Array, at: Instance) -> Array:
    z = _skew(1 / 100, _oscillate(_rotate(at.R, d)), at)
    k = np.arange(12)[:, None]
    return 10 * (jnp.sum(_wave(z[None] * 3.0**k) * 0.5**k) / len(d)) ** 3


def schaffers(condition: float, d: Array, at: Instance) -> Array:
    z = _stretch(condition, _rotate(at.Q, _asymmetric(0.5, _rotate(at.R, d))))
    q = z[:-1] ** 2 + z[1:] ** 2
    return jnp.mean(q**0.25 * (1 + jnp.sin(50 * q**0.1) ** 2)) ** 2


def griewank_rosenbrock(d: Array, at: Instance) -> Array:
    terms = _valley(_rotate(at.Q, d))
    return 10 * jnp.mean(terms / 4000 + 2 * jnp.sin(terms / 2) ** 2)


def schwefel(d: Array, at: Instance) -> Array:
    centre = 4.2096874637
    v = 2 * jnp.sign(at.optimum) * d - 4e-10  # COCO's optimum is that far from the centre
    z = 100 * (_stretch(10, v + jnp.pad(v[:-1], (1, 0)) / 4) + centre)
    waves = jnp.mean(418.9828872724339 - z * jnp.sin(jnp.sqrt(jnp.abs(z))))
    value = 0.01 * (waves + jnp.sum(jnp.maximum(0, jnp.abs(z) - 500) ** 2))
    # At the optimum the waves cancel their constant only up to rounding.
    return jnp.where(jnp.any(d != 0), jnp.abs(value), 0)


def gallagher(d: Array, at: Instance) -> Array:
    assert at.peaks is not None
    depths, centres, weights = at.peaks
    spread = jnp.sum((_rotate(at.Q, d)[None] - centres) ** 2 * weights, axis=1) / (2 * len(d))
    return _oscillate(jnp.min(depths - (10 - depths) * jnp.expm1(-spread))) ** 2


def katsuura(d: Array, at: Instance) -> Array:
    n = len(d)
    powers = 2.0 ** np.arange(1, 33)[:, None]
    z = _skew(100, d, at)[None] * powers
    teeth = jnp.sum(jnp.abs(z - jnp.round(z)) / powers, axis=0)
    return 10 / n**2 * jnp.expm1(10 / n**1.2 * jnp.sum(jnp.log1p(teeth * np.arange(1.0, n + 1))))


def lunacek(d: Array, at: Instance) -> Array:
    n = len(d)
    flatness = 1 - 1 / (2 * (n + 20) ** 0.5 - 8.2)
    gap = 2.5 + (5.25 / flatness) ** 0.5  # μ₀ − μ₁, between the two funnels
    v = 2 * jnp.sign(at.optimum) * d
    funnels = jnp.minimum(jnp.sum(v**2), n + flatness * jnp.sum((v + gap) ** 2))
    return funnels + 10 * jnp.sum(_wave(_skew(100, v, at)))


class Function(NamedTuple):
    """A formula, and the factor that COCO's bbob-mixint suite multiplies it by."""

    formula: Callable[[Array, Instance], Array]
    scale: float


FUNCTIONS = {
    1: Function(sphere, 1.0),
    2: Function(separable_ellipsoid, 1e-3),
    3: Function(separable_rastrigin, 0.1),
    4: Function(bueche_rastrigin, 0.1),
    5: Function(linear_slope, 1.0),
    6: Function(attractive_sector, 1e-2),
    7: Function(step_ellipsoid, 1.0),
    8: Function(rosenbrock, 1e-2),
    9: Function(rotated_rosenbrock, 1e-2),
    10: Function(ellipsoid, 1e-3),
    11: Function(discus, 1e-2),
    12: Function(bent_cigar, 1e-4),
    13: Function(sharp_ridge, 0.1),
    14: Function(different_powers, 1.0),
    15: Function(rastrigin, 0.1),
    16: Function(weierstrass, 1.0),
    17: Function(partial(schaffers, 10), 10.0),
    18: Function(partial(schaffers, 1000), 1.0),
    19: Function(griewank_rosenbrock, 10.0),
    20: Function(schwefel, 0.1),
    21: Function(gallagher, 1.0),
    22: Function(gallagher, 1.0),
    23: Function(katsuura, 10.0),
    24: Function(lunacek, 0.1),
}
