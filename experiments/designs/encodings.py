"""Each example as flat parameters, for the contenders that have no orders, stacks or conditions.

An encoding builds a design by asking for the parameters that it needs, as Optuna's objectives do.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from experiments.coating import model as coating
from experiments.designs.lab import Design
from experiments.flow_shop import model as flow_shop
from experiments.pipes import model as pipes


class Parameters(Protocol):
    def real(self, name: str, low: float, high: float) -> float: ...

    def level(self, name: str, items: Sequence[Any]) -> Any:
        """One of `items`, whose order means something."""

    def choice(self, name: str, items: Sequence[Any]) -> Any:
        """One of `items`, whose order means nothing."""


Encoding = Callable[[Any, Parameters], Design]


class Uniform:
    """Random parameters."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def real(self, name: str, low: float, high: float) -> float:
        return self.rng.uniform(low, high)

    def choice(self, name: str, items: Sequence[Any]) -> Any:
        return items[self.rng.integers(len(items))]

    level = choice


def stack(model: coating.Coating, ask: Parameters) -> Design:
    """Layers are numbered from the air, so the outer ones keep their parts as the stack grows."""
    fewest, most = coating.LAYERS
    layers = [
        {
            "material": ask.level(f"material{depth}", list(coating.INDEX)),
            "nm": ask.real(f"nm{depth}", *coating.NM),
        }
        for depth in range(ask.level("layers", range(fewest, most + 1)))
    ]
    return {"layers": layers[::-1]}


def day(model: flow_shop.Shop, ask: Parameters) -> Design:
    """Each job has a real key, and the jobs are sorted by their keys."""
    return {
        "order": sorted(model.jobs, key=lambda job: ask.real(job, 0, 1)),
        "celsius": ask.real("celsius", *flow_shop.CELSIUS),
        "sanders": ask.level("sanders", flow_shop.CREW),
        "packers": ask.level("packers", flow_shop.CREW),
    }


def network(model: pipes.Town, ask: Parameters) -> Design:
    bypass = ask.choice("bypass", [False, True])
    return {
        **{name: ask.level(name, pipes.MM) for name in pipes.PIPES},
        "pump": ask.choice("pump", list(pipes.PUMPS)),
        "speed": ask.real("speed", *pipes.SPEED),
        "bypass": bypass,
        "bypass_mm": ask.level("bypass_mm", pipes.MM) if bypass else None,
    }
