"""A paint shop. Every job is sanded, sprayed, cured and packed, and all keep one order."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

import jaxdd

STATIONS = ("sand", "spray", "cure", "pack")
COLOURS = ("white", "yellow", "red", "black")  # from light to dark
CELSIUS = (150.0, 230.0)
CREW = range(1, 7)

WAGE = 0.5  # euros a minute, for each worker until the last job is packed
GAS = 0.6  # euros a minute at 180 °C, until the last job is cured


class Job(NamedTuple):
    """`minutes` at each station are for one worker and 180 °C. `fine` is euros a minute late."""

    minutes: tuple[float, ...]
    colour: str
    due: float
    fine: float


@dataclasses.dataclass(frozen=True)
class Shop:
    """A day's `jobs`, by name."""

    jobs: dict[str, Job]

    def space(self) -> jaxdd.Space:
        return jaxdd.Space(
            {
                "order": jaxdd.slots.permutation(list(self.jobs)),
                "celsius": jaxdd.slots.real(*CELSIUS),
                "sanders": CREW,
                "packers": CREW,
            }
        )

    def schedule(self, design: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        """When each step starts and ends, in minutes [jobs, stations]. Jobs are in their order."""
        # A crew gets in its own way. Paint cures twice as fast for each 30 degrees.
        curing = 2 ** ((design["celsius"] - 180) / 30)
        speeds = (design["sanders"] ** 0.8, 1, curing, design["packers"] ** 0.8)
        cooling = (design["celsius"] - 130) / 4
        jobs = [self.jobs[name] for name in design["order"]]
        minutes = np.array([job.minutes for job in jobs]) / speeds
        ends, free, colour = [], [0.0] * len(STATIONS), jobs[0].colour
        for job, (sand, spray, cure, pack) in zip(jobs, minutes, strict=True):
            sanded = free[0] + sand
            sprayed = max(sanded, free[1] + cleaning(colour, job.colour)) + spray
            cured = max(sprayed, free[2]) + cure
            packed = max(cured + cooling, free[3]) + pack
            free, colour = [sanded, sprayed, cured, packed], job.colour
            ends.append(free)
        return np.array(ends) - minutes, np.array(ends)

    def objective(self, design: dict[str, Any]) -> float:
        """The day's wages, gas and fines, in euros."""
        _, ends = self.schedule(design)
        wages = WAGE * (design["sanders"] + 1 + design["packers"]) * ends[-1, 3]
        gas = GAS * ((design["celsius"] - 20) / 160) ** 3 * ends[-1, 2]
        jobs = [self.jobs[name] for name in design["order"]]
        late = np.maximum(ends[:, 3] - [job.due for job in jobs], 0)
        return float(wages + gas + late @ [job.fine for job in jobs])


def cleaning(before: str, after: str) -> float:
    """The minutes to clean the spray gun. A lighter colour needs a cleaner gun."""
    if before == after:
        return 0
    return 5 if COLOURS.index(after) > COLOURS.index(before) else 15


def instance(seed: int = 0) -> Shop:
    """Fifteen random jobs, named A to O."""
    random = np.random.RandomState(seed)
    return Shop(
        {
            name: Job(
                minutes=tuple(random.randint((15, 5, 10, 10), (100, 35, 50, 70)).tolist()),
                colour=COLOURS[random.randint(len(COLOURS))],
                due=random.randint(120, 480),
                fine=random.randint(1, 5) / 2,
            )
            for name in "ABCDEFGHIJKLMNO"
        }
    )
