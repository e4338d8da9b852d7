"""A Gaussian process that explains evaluations after the fact. It is NumPy, so nothing compiles.

Its correlation is exp(−Σ wᵥ gapᵥ) over the views of all factors. The weights, the amplitude and the
noise are the likeliest under broad priors, so a slot that does nothing ends with almost no weight.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxdd.distances import Distance
from jaxdd.models._factors import Factor, factors
from jaxdd.models._heights import PENALTY
from jaxdd.models._likeness import likenesses, squared_gaps
from jaxdd.space import Space

_FEWEST_DESIGNS, _MOST_SLOTS, _MOST_ENTRIES = 3, 200, 1000
_KEPT, _TUNED = 600, 200  # the most designs that it is conditioned on, and that choose its weights
_FOLDS, _HELD_OUT = 5, 100
_STEPS = 30
# Normal priors on logs, as (mean, deviation). Noise is easily mistaken for rough effects, so where
# there is said to be some, its prior is firmer. The weights' mean depends on their number.
_AMPLITUDE, _WEIGHT_DEVIATION = (0.0, 1.5), 2.0
_NOISE = {False: (-3.5, 2.0), True: (-1.2, 0.9)}
_LEAST_NOISE = 1e-4  # keeps the covariance definite, though the gaps are float32


class Prediction(NamedTuple):
    """The expected values [k], and their standard errors [k] without the noise of a reading."""

    mean: np.ndarray
    error: np.ndarray


class HeldOut(NamedTuple):
    """Designs' `measured` means [k], and what models `predicted` [k] that never saw them.

    Attributes:
        explained: R², the share of their variance that was predicted. It can be negative.
    """

    measured: np.ndarray
    predicted: np.ndarray
    explained: float

    @property
    def beats_luck(self) -> bool:
        """Whether it explains more than a model of pure noise might by chance."""
        return self.explained >= max(0.2, 6 / len(self.measured))


class Regression:
    """A model of one output. Make it with `fit`.

    Attributes:
        factors: The slots, as it sees them.
        x: int32[m, n], the different designs that it is conditioned on.
        scale: Takes values to the model's heights, and back.
        amplitude: The variance of the heights before any data.
        all_gaps: [m, m], minus the logs of the designs' correlations.
        inverse: [m, m], the inverse of the designs' covariance.
        pull: [m], the inverse times the designs' heights.
    """

    @staticmethod
    def fit(
        space: Space,
        x: ArrayLike,
        values: ArrayLike,
        distance: Distance | None = None,
        noisy: bool = False,
    ) -> "Regression | None":
        """Fit `values` [t] at points x [t, n]. Replicates are welcome, and NaN is left out.

        Returns:
            None if there is nothing to fit: under three different designs, or one value for all.
            Also if the space `is_too_wide`.
        """
        x, values = np.reshape(x, (-1, len(space))), np.asarray(values, float)
        measured = np.abs(values) < PENALTY
        x, values = space.grid.sorted_out(x[measured]), values[measured]
        firsts: dict[bytes, int] = {}
        design = [firsts.setdefault(row.tobytes(), at) for at, row in enumerate(x)]
        if len(firsts) < _FEWEST_DESIGNS or not np.ptp(values) or is_too_wide(space):
            return None
        slots = factors(space, likenesses(space, distance))
        return Regression(slots, x, values, np.array(design), noisy)

    def __init__(
        self,
        slots: list[Factor],
        x: np.ndarray,
        values: np.ndarray,
        design: np.ndarray,
        noisy: bool,
    ) -> None:
        """`design` [t] has for each of the points x [t, n] the first row with the same point."""
        self.factors, self.scale, self._noisy = slots, Scale.of(values), noisy
        data = _Data.of(self.scale.height(values), design)
        self._data = data = data.take(np.argsort(data.height)[evenly(len(data.first), _KEPT)])
        self.x = x[data.first]
        each = self._views_of(self.x)
        self._views = [*itertools.chain(*each)]
        self._ends = [*itertools.accumulate(map(len, each), initial=0)]
        rows = np.arange(len(self.x))
        self._weights, self.amplitude, self._noise = self._tune(rows)
        self.all_gaps = _weighted(self._weights, self._views, self._views)
        self.inverse = _inverse(self.amplitude * np.exp(-self.all_gaps), self._noise, data)
        self.pull = self.inverse @ data.height

    @property
    def noise(self) -> float:
        """The standard deviation of one reading about the model, in the output's units."""
        return float(np.sqrt(self._noise) * self.scale.unit)

    def predict(self, x: ArrayLike) -> Prediction:
        """The prediction at points x [k, n], in the output's units."""
        views = [*itertools.chain(*self._views_of(np.reshape(x, (-1, self.x.shape[1]))))]
        cross = self.amplitude * np.exp(-_weighted(self._weights, views, self._views)) + 1
        height = cross @ self.pull
        variance = self.amplitude + 1 - np.sum((cross @ self.inverse) * cross, axis=1)
        error = np.sqrt(np.maximum(variance, 0))
        low, high = self.scale.value(height - error), self.scale.value(height + error)
        return Prediction(self.scale.value(height), (high - low) / 2)

    @functools.cached_property
    def held_out(self) -> HeldOut:
        """Its accuracy by cross-validation. The weights too are chosen anew for each fold."""
        order = np.random.default_rng(0).permutation(len(self.x))
        tested, guesses = [], []
        for fold in np.array_split(order, min(_FOLDS, len(order))):
            rest = np.setdiff1d(order, fold)
            weights, amplitude, noise = self._tune(rest)
            signal = amplitude * np.exp(-_weighted(weights, self._views, self._rows(rest)))
            known = self._data.take(rest)
            pull = _inverse(signal[rest], noise, known) @ known.height
            tested += fold.tolist()
            guesses += ((signal[fold] + 1) @ pull).tolist()
            if len(tested) >= _HELD_OUT:
                break
        heights = self._data.height[tested]
        explained = 1 - np.mean(np.square(heights - guesses)) / max(np.var(heights), 1e-12)
        return HeldOut(self.scale.value(heights), self.scale.value(guesses), float(explained))

    def gaps(self, factor: int) -> np.ndarray:
        """[m, m]: one factor's share of `all_gaps`."""
        own = slice(*self._ends[factor : factor + 2])
        return _weighted(self._weights[own], self._views[own], self._views[own])

    def _views_of(self, x: np.ndarray) -> list[list[np.ndarray]]:
        """For each factor, its features [k, f] of points x [k, n]."""
        return [[*map(np.float32, factor.views(x, self.x))] for factor in self.factors]  # type: ignore[list-item]

    def _rows(self, rows: np.ndarray) -> list[np.ndarray]:
        return [view[rows] for view in self._views]

    def _tune(self, rows: np.ndarray) -> tuple[np.ndarray, float, float]:
        rows = rows[evenly(len(rows), _TUNED)]
        gaps = np.stack([squared_gaps(view, view) for view in self._rows(rows)])
        return _likeliest(gaps, self._data.take(rows), self._noisy)


def is_too_wide(space: Space) -> bool:
    """Whether it has more slots than a regression can tell apart."""
    return len(space) > _MOST_ENTRIES or (len(space.slots) > _MOST_SLOTS and not space.unordered)


class Scale(NamedTuple):
    """From values to heights, so that a wild value does not ruin the fit.

    A height is the value in `unit`s from the `centre`. Beyond ±`reach` it grows as a logarithm.
    """

    centre: float
    unit: float
    reach: float

    @staticmethod
    def of(values: np.ndarray) -> "Scale":
        low, high = np.quantile(values, [0.1, 0.9], method="nearest")
        half = 2 * (high - low) or np.ptp(values)
        centre = float(np.median(values))
        unit = half * np.std(np.clip(values - centre, -half, half) / half)
        return Scale(centre, float(unit), float(half / unit))

    def height(self, values: ArrayLike) -> np.ndarray:
        plain = (np.asarray(values) - self.centre) / self.unit
        inner = np.clip(plain, -self.reach, self.reach)
        return inner + np.sign(plain) * np.log1p(np.abs(plain - inner))

    def value(self, heights: ArrayLike) -> np.ndarray:
        inner = np.clip(heights, -self.reach, self.reach)
        beyond = np.expm1(np.minimum(np.abs(heights - inner), 200))
        return self.centre + self.unit * (inner + np.sign(inner) * beyond)


class _Data(NamedTuple):
    """For each of m designs: its first row, its mean, and its readings' count and scatter."""

    first: np.ndarray
    height: np.ndarray
    readings: np.ndarray
    squares: np.ndarray

    @staticmethod
    def of(heights: np.ndarray, design: np.ndarray) -> "_Data":
        first, group, readings = np.unique(design, return_inverse=True, return_counts=True)
        mean = np.bincount(group, heights) / readings
        squares = np.bincount(group, np.square(heights - mean[group]))
        exact = squares.sum() < 1e-12  # repeats of an exact objective are no further evidence
        return _Data(first, mean, np.ones_like(readings) if exact else readings, squares)

    def take(self, rows: np.ndarray) -> "_Data":
        return _Data(*(field[rows] for field in self))


def _likeliest(gaps: np.ndarray, data: _Data, noisy: bool) -> tuple[np.ndarray, float, float]:
    """The weights [v] of `gaps` [v, m, m], the amplitude and the noise, by Rprop on their logs."""
    count, size, _ = gaps.shape
    gaps = gaps.reshape(count, -1)
    weight = -np.log(2 * count), _WEIGHT_DEVIATION
    centre, width = np.array([*[weight] * count, _AMPLITUDE, _NOISE[noisy]]).T
    logs, steps, before = centre.copy(), np.full(count + 2, 0.3), np.zeros(count + 2)
    for _ in range(_STEPS):
        weights, (amplitude, noise) = np.exp(logs[:-2]), np.exp(logs[-2:])
        signal = amplitude * np.exp(-(weights.astype(np.float32) @ gaps)).reshape(size, size)
        inverse = _inverse(signal, noise, data)
        pull = inverse @ data.height
        by_covariance = (inverse - np.outer(pull, pull)) / 2  # slopes of −log likelihood
        by_signal = (by_covariance * signal).astype(np.float32).ravel()
        by_noise = noise * np.sum(np.diag(by_covariance) / data.readings)
        by_noise += np.sum(data.readings - 1 - data.squares / noise) / 2
        slopes = np.append(-weights * (gaps @ by_signal), [by_signal.sum(), by_noise])
        slopes += (logs - centre) / width**2
        steps = np.minimum(steps * np.where(slopes * before < 0, 0.5, 1.2), 1)
        logs, before = logs - steps * np.sign(slopes), slopes
        logs[-1] = max(logs[-1], np.log(_LEAST_NOISE) + max(logs[-2], 0))
    return np.exp(logs[:-2]), float(np.exp(logs[-2])), float(np.exp(logs[-1]))


def _inverse(signal: np.ndarray, noise: float, data: _Data) -> np.ndarray:
    """[m, m]: the inverse of the covariance, in which the added 1 stands for the unknown mean."""
    return np.linalg.inv(signal + 1 + np.diag(noise / data.readings))


def _weighted(weights: np.ndarray, a: list[np.ndarray], b: list[np.ndarray]) -> np.ndarray:
    """[i, j]: Σ wᵥ gapᵥ between the views of i points and those of j."""
    roots = np.sqrt(weights)
    left, right = (np.hstack([*map(np.multiply, roots, views)]) for views in (a, b))
    return squared_gaps(left, right)


def evenly(count: int, most: int) -> np.ndarray:
    """Up to `most` of the places 0 to `count` − 1, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
