"""The cells of the benchmark, by the question that they answer."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from experiments.few.contenders import LOW, RELEASE
from experiments.few.trial import Trial

JAXDD = ("auto", RELEASE, "near-ea")
RIVALS = ("GP", "annealing", "near-ea", "TPE", RELEASE)
COUNTS = (50, 100, 200, 500)
SEEDS = 25
OPTIMA = {"suzuki": -100, "nug22": 3596, "bayg29": 1610, "pmed7": 5631}
PROBLEMS = (*OPTIMA, "depots", "frame")

# The runs and budgets that the speed of Optuna's samplers allows.
SLOW = {
    "TPE": {
        "suzuki": [(SEEDS, 500)],
        **{name: [(SEEDS, 200), (8, 500)] for name in ("nug22", "bayg29", "pmed7")},
        **{name: [(10, 200)] for name in ("depots", "frame")},
    },
    "GPSampler": {"suzuki": [(15, 100)], "nug22": [(5, 50)]},
}


class Plan(NamedTuple):
    """The cells of each section of the report."""

    reaction: list[Trial]
    serial: list[Trial]
    batches: list[Trial]
    openings: list[Trial]
    imports: list[Trial]
    noise: list[Trial]
    low: list[Trial]

    def trials(self, sections: Sequence[str] | None = None) -> list[Trial]:
        """The cells of these `sections`, or of all."""
        names = sections or self._fields
        return list(dict.fromkeys(trial for name in names for trial in getattr(self, name)))


def full() -> Plan:
    seeds = {**dict.fromkeys((*JAXDD, "GP", "TPE", "random"), 200), "GPSampler": SEEDS}
    return Plan(
        reaction=[Trial("arylation", c, runs, 50, batch=5, goal=-99) for c, runs in seeds.items()],
        serial=[trial for problem in PROBLEMS for trial in _serial(problem)],
        batches=[
            *(Trial("depots", name, SEEDS, 200, batch=8) for name in (*JAXDD, "GP")),
            *(Trial("depots", name, SEEDS, 200, batch=8, rolling=True) for name in JAXDD),
        ],
        openings=[
            Trial(problem, name, runs, size, batch=size)
            for problem in ("arylation", *PROBLEMS)
            for size in (8, 96)
            for name, runs in (("auto", SEEDS), (RELEASE, SEEDS), ("random", 400))
        ],
        imports=[
            Trial(problem, name, SEEDS, 30, old=100, imported=imported)
            for problem in PROBLEMS
            for name in ("auto", RELEASE, "GP")
            for imported in (100, 1)
        ],
        noise=[Trial("pmed7", c, SEEDS, 500, noise=100) for c in (*JAXDD, "GP", "annealing")],
        low=[
            Trial(problem, name, SEEDS, COUNTS[-1], goal=OPTIMA.get(problem))
            for problem in PROBLEMS
            for name in (LOW, RELEASE, "near-ea")
        ],
    )


def _serial(problem: str) -> Iterator[Trial]:
    sizes = {
        **{name: [(SEEDS, COUNTS[-1])] for name in (*JAXDD, "GP")},
        "annealing": [(SEEDS, count) for count in COUNTS],  # it cools to suit its budget
        **{name: allowed.get(problem, []) for name, allowed in SLOW.items()},
    }
    for name, pairs in sizes.items():
        for runs, budget in pairs:
            yield Trial(problem, name, runs, budget, goal=OPTIMA.get(problem))


def quick() -> Plan:
    """Every section on generated problems. `auto` meets one kind of run, and compiles once."""
    problem, both = "medians-0", ("auto", "GP")
    return Plan(
        reaction=[Trial("reaction-0", name, 2, 20, batch=5, goal=-99) for name in ("GP", "TPE")],
        serial=[
            *(Trial(problem, name, 2, 50) for name in both),
            *(Trial(other, c, 2, 50) for other in ("assignment-0", "tour-0") for c in RIVALS[:2]),
        ],
        batches=[Trial(problem, name, 2, 24, batch=8) for name in both],
        openings=[Trial(problem, name, 2, 8, batch=8) for name in ("auto", "random")],
        imports=[Trial(problem, "GP", 2, 10, old=20, imported=told) for told in (20, 1)],
        noise=[Trial(problem, name, 2, 20, noise=100) for name in RIVALS[:2]],
        low=[],
    )
