"""A town's water network, solved by EPANET through `wntr`. The town is in network.inp."""

import dataclasses
import os
from pathlib import Path
from typing import Any

import numpy as np
from wntr.epanet.toolkit import ENepanet
from wntr.epanet.util import EN

import jaxdd

NETWORK = Path(__file__).with_name("network.inp")
JUNCTIONS = tuple(f"J{number}" for number in range(1, 13))
PIPES = tuple(f"P{number}" for number in range(1, 16))
MM = (80, 100, 125, 150, 200, 250, 300, 350, 400)
SPEED = (0.7, 1.2)
# Each pump's litres a second and metres of head at its best point, and its price in k€.
PUMPS = {
    "80-60": (80, 60, 60),
    "80-80": (80, 80, 75),
    "110-50": (110, 50, 70),
    "110-70": (110, 70, 90),
    "140-60": (140, 60, 105),
    "140-80": (140, 80, 130),
}

PRESSURE = 30  # metres, at every junction and at all times
ENERGY_PRICE = 2.0  # k€ over the network's life, for each MWh a year
PERIODS = 6  # of a day, as in the network's pattern of demand
GOALS = jaxdd.Goals(minimize=["total"], limits={"pressure": f">= {PRESSURE}"})


@dataclasses.dataclass(frozen=True)
class Town:
    """The network, with each junction's demand multiplied by its factor in `growth`."""

    growth: tuple[float, ...] = (1.0,) * len(JUNCTIONS)

    def space(self) -> jaxdd.Space:
        duties = np.log([(flow, head) for flow, head, _ in PUMPS.values()])
        return jaxdd.Space(
            {
                **dict.fromkeys(PIPES, MM),
                "pump": jaxdd.Catalog(list(PUMPS), duties),
                "speed": jaxdd.slots.real(*SPEED),
                "bypass": [False, True],
                "bypass_mm": jaxdd.slots.when({"bypass": True}, MM),
            }
        )

    def outputs(self, design: dict[str, Any]) -> dict[str, float]:
        """The `cost` to build and the lifetime's `total` in k€, `energy` and lowest `pressure`."""
        epanet = ENepanet()
        epanet.ENopen(str(NETWORK), os.devnull, "")
        try:
            self._grow(epanet)
            found = {"cost": _build(epanet, design), **_run_a_day(epanet, design["pump"])}
        finally:
            epanet.ENclose()
        return found | {"total": found["cost"] + ENERGY_PRICE * found["energy"]}

    def objective(self, design: dict[str, Any]) -> tuple[float, float]:
        """The cost over the network's life in k€, and the metres of pressure that are missing."""
        found = self.outputs(design)
        return found["total"], PRESSURE - found["pressure"]

    def _grow(self, epanet: ENepanet) -> None:
        for node, factor in zip(map(epanet.ENgetnodeindex, JUNCTIONS), self.growth, strict=True):
            demand = epanet.ENgetnodevalue(node, EN.BASEDEMAND)
            epanet.ENsetnodevalue(node, EN.BASEDEMAND, factor * demand)


def diameters(design: dict[str, Any]) -> dict[str, int]:
    """The mm of each pipe that is laid."""
    streets = {name: design[name] for name in PIPES}
    return streets | {"bypass": design["bypass_mm"]} if design["bypass"] else streets


def _build(epanet: ENepanet, design: dict[str, Any]) -> float:
    """Open the design's pump and pipes, and return their price in k€."""
    pump = epanet.ENgetlinkindex(design["pump"])
    epanet.ENsetlinkvalue(pump, EN.INITSETTING, design["speed"])  # a speed also opens it
    cost = PUMPS[design["pump"]][2]
    for name, mm in diameters(design).items():
        pipe = epanet.ENgetlinkindex(name)
        epanet.ENsetlinkvalue(pipe, EN.INITSTATUS, 1)
        epanet.ENsetlinkvalue(pipe, EN.DIAMETER, mm)
        euros = epanet.ENgetlinkvalue(pipe, EN.LENGTH) * (60 + 0.08 * mm**1.4)
        cost += euros / 1000 * (0.4 if name == "bypass" else 1)  # it digs up no street
    return cost


def _run_a_day(epanet: ENepanet, pump: str) -> dict[str, float]:
    nodes, link = [epanet.ENgetnodeindex(name) for name in JUNCTIONS], epanet.ENgetlinkindex(pump)
    kilowatts, pressures = [], []
    epanet.ENopenH()
    epanet.ENinitH(EN.NOSAVE)
    for _ in range(PERIODS):
        epanet.ENrunH()
        kilowatts.append(epanet.ENgetlinkvalue(link, EN.ENERGY))
        pressures += [epanet.ENgetnodevalue(node, EN.PRESSURE) for node in nodes]
        epanet.ENnextH()
    epanet.ENcloseH()
    return {"energy": 8.76 * sum(kilowatts) / PERIODS, "pressure": min(pressures)}


def instance(seed: int = 0) -> Town:
    """The town as it is. Any other seed than 0 gives other demands."""
    if seed == 0:
        return Town()
    return Town(tuple(np.random.RandomState(seed).uniform(0.4, 1.6, len(JUNCTIONS)).tolist()))
