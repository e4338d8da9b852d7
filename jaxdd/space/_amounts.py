"""The kinds of slot that hold numbers: a real, and a mixture's shares."""

import decimal
import math
import numbers
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import checks
from jaxdd._core.spelling import unknown
from jaxdd.space._items import ROUNDING
from jaxdd.space._kinds import Entry, Kind, as_list
from jaxdd.space.blocks._block import Amounts
from jaxdd.space.blocks._shares import Shares

_STEPS = 10**6  # of a real; float32 still tells all of them apart
_USUAL_SHARES, _MOST_SHARES = 1000, 100_000  # steps in a mixture's total
_MOST_PARTS = 100


class Real(Kind):
    """Its codes divide the range evenly, or its logarithm if `log`."""

    block = Amounts((_STEPS + 1,))

    def __init__(self, label: str, low: float, high: float, log: bool) -> None:
        self.low = _finite(f"the low end of {label}", low)
        self.high = _finite(f"the high end of {label}", high)
        self.log = checks.flag(f"`log` of {label}", log)
        if not self.low < self.high:
            raise ValueError(f"{label} has an empty range: {low} is not below {high}")
        if self.log and self.low <= 0:
            raise ValueError(f"{label} is on a log scale, so it must begin above 0, not at {low}")
        if not max(-1e-8 * self.low, 1e-8 * self.high, 1e-300) < self.high - self.low < math.inf:
            raise ValueError(
                f"{label} has a range that floats cannot divide, {low} to {high}: use other "
                "units, or search for the difference from a fixed value"
            )
        self._label, self._start = label, self._on_scale(self.low)
        self.step = (self._on_scale(self.high) - self._start) / _STEPS

    def __repr__(self) -> str:
        return f"real({self.low:g}, {self.high:g}{', log=True' * self.log})"

    def decode(self, codes: list[int]) -> float:
        """The shortest number that has this code, so that a typed 0.973 comes back as it was."""
        if (code := codes[0]) in (0, _STEPS):
            return self.high if code else self.low
        exact = self._start + code * self.step
        exact = math.exp(exact) if self.log else exact
        for value in (0.0, *(float(f"{exact:.{digits}g}") for digits in range(1, 17))):
            if self.low < value < self.high and self._code(value) == code:
                return value
        return exact

    def encode(self, label: str, value: Any) -> list[int]:
        number = _finite(label, value)
        within = min(max(number, self.low), self.high)
        span = self.high - self.low
        slack = ROUNDING * min(max(abs(within), 0 if self.log else span), 1000 * span)
        if abs(number - within) > slack:
            raise ValueError(f"{label} takes {self.low:.12g} to {self.high:.12g}, not {value}")
        return [self._code(within)]

    def as_typed(self, codes: list[int], value: Any) -> float:
        return float(value)

    def unpack(self, x: jax.Array) -> jax.Array:
        share = x[..., 0].astype(float) / _STEPS
        floats, largest = np.finfo(share.dtype), max(-self.low, self.high)
        if largest > float(floats.max) or (self.low if self.log else largest) < float(floats.tiny):
            raise ValueError(
                f"{self._label} takes {self.low:g} to {self.high:g}, which {share.dtype} cannot "
                "hold: use other units, or run inside jax.enable_x64(True)"
            )
        value = self._start * (1 - share) + self._on_scale(self.high) * share
        return jnp.clip(jnp.exp(value) if self.log else value, self.low, self.high)

    def _on_scale(self, value: float) -> float:
        return math.log(value) if self.log else value

    def _code(self, value: float) -> int:
        return round((self._on_scale(value) - self._start) / self.step)


class Mixture(Kind):
    """A part's code counts its steps above the `least` that it can have.

    Attributes:
        bounds: Each part's lowest and highest share, as they were given.
    """

    block: Shares

    def __init__(self, label: str, parts: Any, total: float, step: float | None) -> None:
        self.total = _positive(f"the total of {label}", total)
        step = self.total / _USUAL_SHARES if step is None else step
        self.step = _positive(f"the step of {label}", step)
        if (count := self.total / self.step) > _MOST_SHARES + 0.5:
            raise ValueError(f"{label} has {count:,.9g} steps, and the limit is {_MOST_SHARES:,}")
        if abs(count - round(count)) > 1e-9 * count:
            raise ValueError(f"{label} cannot reach a total of {total} in steps of {step}")
        self._count = round(count)
        self._is_whole = checks.is_integer(total) and checks.is_integer(step)
        self.bounds = self._read_bounds(label, parts)
        self.parts = tuple(self.bounds)

        ends = np.array(list(self.bounds.values())) / self.step
        low, high = np.ceil(ends[:, 0] - 1e-9).astype(int), np.floor(ends[:, 1] + 1e-9).astype(int)
        for place in np.flatnonzero(low > high):
            raise ValueError(
                f"{label} has no step of {step} for {self.parts[place]!r} in its bounds"
            )
        if not low.sum() <= self._count <= high.sum():
            raise ValueError(
                f"{label} cannot reach a total of {total}: its shares sum to between "
                f"{self._share(low.sum())} and {self._share(high.sum())}"
            )
        self.least = np.maximum(low, self._count - (high.sum() - high))
        most = np.minimum(high, self._count - (low.sum() - low))
        sizes = tuple((most - self.least + 1).tolist())
        self.block = Shares(sizes, self._count - int(self.least.sum()))

    def __repr__(self) -> str:
        return f"mixture({list(self.parts)}, total={self.total:g}, step={self.step:g})"

    def entries(self, label: str) -> list[Entry]:
        return [Entry(f"part {part!r} of {label}", None) for part in self.parts]

    def decode(self, codes: list[int]) -> dict[str, float]:
        return dict(zip(self.parts, map(self._share, self.least + codes), strict=True))

    def encode(self, label: str, value: Any) -> list[int]:
        """Shares between steps go to the nearest mixture. A part that is left out has none."""
        if not isinstance(value, Mapping):
            listed = as_list(label, value, "a dict of shares")
            if len(listed) != len(self.parts):
                raise ValueError(f"{label} has {len(self.parts)} parts, not {len(listed)}")
            value = dict(zip(self.parts, listed, strict=True))
        for part in value:
            if part not in self.parts:
                raise ValueError(f"{label} has an {unknown('part', part, self.parts)}")
        shares, slack = [], ROUNDING * self.total
        for part, (low, high) in self.bounds.items():
            shares.append(share := _finite(f"part {part!r} of {label}", value.get(part, 0)))
            if not low - slack <= share <= high + slack:
                raise ValueError(f"{label} takes {low:g} to {high:g} of {part!r}, not {share:g}")
        if abs(sum(shares) - self.total) > self.total / 200:  # three times 33.3 will do for 100
            raise ValueError(f"the shares of {label} sum to {sum(shares):g}, not {self.total:g}")

        wanted = np.array(shares) * self._count / sum(shares) - self.least
        most = self.block.cardinalities - 1
        codes = np.clip(np.round(wanted), 0, most).astype(int)
        while missing := np.sign(self.block.total - codes.sum()):
            has_room = codes < most if missing > 0 else codes > 0
            codes[np.argmax(np.where(has_room, missing * (wanted - codes), -np.inf))] += missing
        return codes.tolist()

    def as_typed(self, codes: list[int], value: Any) -> dict[str, float]:
        given = value if isinstance(value, Mapping) else dict(zip(self.parts, value, strict=True))
        typed = {part: float(given.get(part, 0)) for part in self.parts}
        whole = self._is_whole and all(share.is_integer() for share in typed.values())
        return {part: int(share) for part, share in typed.items()} if whole else typed

    def unpack(self, x: jax.Array) -> jax.Array:
        steps = x + np.broadcast_to(self.least.astype(np.int32), x.shape)
        return steps.astype(float) * self.step

    def _share(self, steps: int) -> float:
        if self._is_whole:
            return int(steps) * int(self.step)
        return float(f"{self.total * steps / self._count:.13g}")

    def _read_bounds(self, label: str, parts: Any) -> dict[str, tuple[float, float]]:
        is_bounded = isinstance(parts, Mapping)
        names = list(parts) if is_bounded else as_list(label, parts, "a list of its parts' names")
        if not 2 <= len(names) <= _MOST_PARTS:
            raise ValueError(f"{label} must have 2 to {_MOST_PARTS} parts, not {len(names)}")
        bounds: dict[str, tuple[float, float]] = {}
        for name in names:
            if not isinstance(name, str):
                raise TypeError(f"the parts of {label} must be named by strings, not {name!r}")
            if name in bounds:
                raise ValueError(f"{label} lists {name!r} twice")
            own, given = f"part {name!r} of {label}", parts[name] if is_bounded else None
            ends = (0, self.total) if given is None else as_list(own, given, "(low, high)")
            ends = [_finite(own, end) for end in ends]
            if len(ends) != 2 or not 0 <= ends[0] <= min(ends[1], self.total):
                raise ValueError(
                    f"{own} takes (low, high) within 0 and total={self.total:g}, not {given!r}"
                )
            bounds[str(name)] = ends[0], min(ends[1], self.total)
        return bounds


def _finite(name: str, value: Any) -> float:
    value = value.tolist() if getattr(value, "ndim", None) == 0 else value
    if isinstance(value, bool) or not isinstance(value, numbers.Real | decimal.Decimal):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if value != value or not -1e308 < value < 1e308:  # type: ignore[operator]
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def _positive(name: str, value: Any) -> float:
    if (number := _finite(name, value)) <= 0:
        raise ValueError(f"{name} must be above 0, not {value}")
    return number
