"""What one slot does by itself, according to a regression: its partial dependence.

Each value that the slot has had is put into each of some tried designs, in place of their own. The
correlation is a product over the slots, so all those predictions are one product of matrices.
"""

import numpy as np

from jaxdd.models._regression import Prediction, Regression, evenly

_BASES = 100  # designs whose slot is changed


class Effect:
    """Of the model's factor number `index`. All figures are in the output's units.

    Attributes:
        codes: int32[a, w], the different values that the slot has had.
        size: The standard deviation of the output over those, while all other slots stay as they
            are. It includes interactions, and is 0 if the slot has never changed.
    """

    def __init__(self, model: Regression, index: int) -> None:
        factor, self._model = model.factors[index], model
        used = np.flatnonzero(factor.used(model.x))
        self.codes, first = np.unique(model.x[used, factor.span], return_index=True, axis=0)
        self.size = 0.0
        if len(first) < 2:
            return
        values, bases, gaps = used[first], used[evenly(len(used), _BASES)], model.gaps(index)
        own = np.exp(-gaps[values])
        others = model.amplitude * np.exp(gaps[bases] - model.all_gaps[bases])
        heights = (others * model.pull) @ own.T + model.pull.sum()  # [bases, values]
        self.size = float(model.scale.unit * np.sqrt(heights.var(1).mean()))
        self._means, self._cross = heights.mean(0), own * others.mean(0)
        self._prior = own[:, values] * others[:, bases].mean()

    def contrasts(self, weights: np.ndarray) -> Prediction:
        """Sums of the values' average outputs, by `weights` [k, a] whose rows sum to 0."""
        model, cross = self._model, weights @ self._cross
        variance = np.sum((weights @ self._prior) * weights, 1)
        variance -= np.sum((cross @ model.inverse) * cross, 1)
        unit = model.scale.unit
        return Prediction(unit * weights @ self._means, unit * np.sqrt(np.maximum(variance, 0)))
