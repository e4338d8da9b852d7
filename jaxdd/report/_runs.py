"""A result in the one form that the reports read."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxdd._core.outcome import sign_of
from jaxdd.drivers import Result


@dataclasses.dataclass(frozen=True)
class Runs:
    """r runs as losses: lower is better, and infinity stands for no feasible value.

    Attributes:
        counts: [r, t + 1], the history's evaluation counts and then the run's last. They ascend,
            and none is beyond the last: a history that outlasts its run only repeats the best.
        losses: [r, t + 1], the best at each count.
        grid: [g], the counts that the histories were asked for, and the longest run's last.
        sign: Turns a loss into the objective's value, and back.
    """

    counts: np.ndarray
    losses: np.ndarray
    grid: np.ndarray
    sign: float

    @staticmethod
    def of(result: Any, name: str = "result", *, needs_history: bool = True) -> "Runs":
        """Read a result with any number of leading axes, which are flattened."""
        if not isinstance(result, Result):
            raise TypeError(
                f"{name} must be a jaxdd.Result, not {type(result).__name__}: "
                "report.from_curves makes one of other libraries' values"
            )
        shape = (np.size(result.value), np.shape(result.history)[-1])
        if needs_history and not shape[1]:
            raise ValueError(f"{name} has no history: run it without history=False")
        asked = np.broadcast_to(result.history_at, np.shape(result.history)).reshape(shape)
        spent = np.reshape(result.evaluations, (-1, 1))
        final = np.where(np.asarray(result.violation) > 0, np.nan, result.value)
        values = np.hstack([np.asarray(result.history).reshape(shape), final.reshape(-1, 1)])
        sign = sign_of(result.maximize)
        counts = np.hstack([np.minimum(asked, spent), spent])
        return Runs(counts, as_losses(values, sign), np.union1d(asked, spent.max()), sign)

    def at(self, counts: np.ndarray) -> np.ndarray:
        """[r, k]: the last loss recorded by each of `counts` [k]."""
        known = np.array([np.searchsorted(own, counts, side="right") for own in self.counts])
        return np.where(known > 0, np.take_along_axis(self.losses, known - 1, axis=1), np.inf)

    def times(self, targets: np.ndarray) -> np.ndarray:
        """[r, k]: the first count with a value as good as each of `targets` [k], or infinity."""
        goals = self.sign * targets.astype(self.losses.dtype)  # rounded as the driver's target is
        bests = np.minimum.accumulate(self.losses, axis=1)  # a noisy run ends on an estimate
        return np.array(
            [
                np.append(counts, np.inf)[np.searchsorted(-losses, -goals)]
                for counts, losses in zip(self.counts, bests, strict=True)
            ]
        )


def hitting_times(result: Result, targets: ArrayLike) -> np.ndarray:
    """The evaluations after which each run first had a value as good as each target.

    A run that never got there has infinity. With a thinned history, a time is rounded up to the
    next recorded count, or to the end of the run.

    Args:
        result: Of one seed or several.
        targets: One value or [k] of them, in the objective's own sign.

    Returns:
        Floats of the shape of `result.value` followed by that of `targets`.

    Example:
        >>> from jaxdd import report
        >>> space = jaxdd.Space([2])
        >>> result = jaxdd.minimize(jnp.sum, space, budget=5, algorithm="rls", start=[1])
        >>> report.hitting_times(result, [1, 0, -1]).tolist()
        [1.0, 2.0, inf]
    """
    goals = as_numbers("targets", targets)
    times = Runs.of(result, needs_history=False).times(goals.ravel())
    return times.reshape(np.shape(result.value) + goals.shape)


def read_all(results: Any) -> tuple[dict[str, Runs], float]:
    """The runs of algorithms on one problem, with their histories, and the sign they share."""
    runs = {name: Runs.of(one, f"results[{name!r}]") for name, one in named("results", results)}
    return runs, common_sign(one.sign for one in runs.values())


def named(name: str, mapping: Any) -> list[tuple[Any, Any]]:
    """The items of a mapping that is not empty."""
    if not isinstance(mapping, Mapping):
        raise TypeError(f"{name} must map names to results, not be a {type(mapping).__name__}")
    if not mapping:
        raise ValueError(f"{name} is empty")
    return list(mapping.items())


def common_sign(signs: Iterable[float]) -> float:
    sign, *others = set(signs)
    if others:
        raise ValueError("results mixes maximised with minimised runs of one problem")
    return sign


def as_numbers(name: str, given: Any, *, allow_nan: bool = False) -> np.ndarray:
    """One number or [k] of them, as floats."""
    numbers = np.asarray(given)
    if numbers.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be numbers, not {given!r}")
    if numbers.ndim > 1 or not numbers.size:
        raise ValueError(f"{name} must be a number or a list of them, not of shape {numbers.shape}")
    if not allow_nan and np.isnan(numbers).any():
        raise ValueError(f"{name} must not be NaN")
    return numbers.astype(float)


def as_losses(values: np.ndarray, sign: float) -> np.ndarray:
    return np.where(np.isnan(values), np.inf, sign * values)


def quartiles(samples: np.ndarray) -> np.ndarray:
    """[3, ...]: the quartiles of samples [r, ...]. Unlike `np.quantile`, it bears infinities."""
    ordered = np.sort(samples.astype(float), axis=0)

    def at(position: float) -> np.ndarray:
        below, share = int(position), position % 1
        return (
            (1 - share) * ordered[below] + share * ordered[below + 1] if share else ordered[below]
        )

    with np.errstate(invalid="ignore"):
        return np.array([at(q * (len(ordered) - 1)) for q in (0.25, 0.5, 0.75)])
