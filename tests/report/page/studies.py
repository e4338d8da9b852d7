"""Made-up searches, whose truth is known. Making one compiles nothing."""

import numpy as np

import jaxdd
from jaxdd.evaluators import Reading
from jaxdd.host import review
from jaxdd.report import Study

MARKUP = [
    "<script>document.title = 'ran'</script>",
    '"><img src=x onerror="document.title = 1">',
    "</script></svg><!--",
    "$x^$ {{ 7 * 7 }} &amp;",
    "泵 \x1b[2J \ud800",
]
"""Names that a page would obey, or choke on, if it took them for anything but text."""


def study_of(space, answer, count, *, seed=0, goals=None, noisy=False, distance=None, x=None):
    """Of random designs. `answer` takes a decoded one, and returns as an objective does."""
    campaign = review(space, maximize=bool(goals and goals.signs[0] < 0), noisy=noisy, goals=goals)
    for point in space.grid.draw(np.random.default_rng(seed), count) if x is None else x:
        try:
            reading = Reading.of_answer(answer(space.items_at(point)))
        except RuntimeError as error:
            reading = Reading.of_error(error)
        campaign.add(point, reading)
    return Study.of(campaign, distance, "A made-up search")


_POWERS = np.random.default_rng(0).uniform(1, 9, (40, 3))
PUMPS = jaxdd.Catalog([f"P{i}" for i in range(40)], _POWERS, columns=["kW", "head", "mass"])
PLANT = jaxdd.Space(
    {
        "pump": PUMPS,
        "speed": jaxdd.slots.real(0.7, 1.1),
        "pipe": [50, 80, 100, 150],
        "paint": ["red", "green", "blue"],
    }
)
TRADE = jaxdd.Goals(minimize=["cost", "kwh"], limits={"pressure": ">= 3"})


def plant(design):
    power, head, _ = _POWERS[PUMPS.index(design["pump"])]
    if design["paint"] == "blue" and design["pipe"] == 50:
        raise RuntimeError(f"no mesh after {power:.2f} s")
    return {
        "cost": 100 - 8 * power + design["pipe"] / 4 - 60 * (design["speed"] - 1),
        "kwh": power * design["speed"] ** 3 + 200 / design["pipe"],
        "pressure": head * design["speed"] ** 2,
        "noise": 60 + power,
    }
