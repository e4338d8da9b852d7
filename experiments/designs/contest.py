"""One cell: the seeds of one contender on one example."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import jaxdd
from experiments import cells
from experiments.coating import model as coating
from experiments.designs import encodings, moves, peers
from experiments.designs.lab import Design, Lab
from experiments.flow_shop import model as flow_shop
from experiments.pipes import model as pipes

PAIRED = "auto-pair"
OPENING = 25  # the random designs from whose best a climb starts


class Example(NamedTuple):
    """A model by its seed, its flat parameters, its natural moves, and goals if it has limits."""

    instance: Callable[[int], Any]
    encoding: encodings.Encoding
    neighbour: Callable[[Design, np.random.Generator], Design]
    goals: jaxdd.Goals | None = None


EXAMPLES = {
    "coating": Example(coating.instance, encodings.stack, moves.stack),
    "flow-shop": Example(flow_shop.instance, encodings.day, moves.day),
    "pipes": Example(pipes.instance, encodings.network, moves.network, pipes.GOALS),
}


def climber(lab: Lab, example: Example, seed: int) -> None:
    """Move to each neighbour that is no worse."""
    rng = np.random.default_rng(seed)
    opening = [example.encoding(lab.model, encodings.Uniform(rng)) for _ in range(OPENING)]
    design = min(opening, key=lambda design: lab.evaluate(design).penalised)
    value = lab.evaluate(design).penalised
    while lab.is_open:
        neighbour = example.neighbour(design, rng)
        if (other := lab.evaluate(neighbour).penalised) <= value:
            design, value = neighbour, other


def ours(lab: Lab, example: Example, seed: int, algorithm: Any = "auto") -> None:
    """An algorithm of jaxdd, as a user with a Python objective runs it."""

    def objective(design: Design) -> Any:
        lab.evaluate(design)  # for the record; the search gets the model's own answer
        return lab.model.outputs(design) if example.goals else lab.model.objective(design)

    space = lab.model.space()
    distance = jaxdd.distances.from_space(space)
    options = {"budget": lab.budget, "algorithm": algorithm, "seed": seed, "progress": False}
    jaxdd.minimize(jaxdd.on_host(objective), space, distance, goals=example.goals, **options)


def paired(lab: Lab, example: Example, seed: int) -> None:
    """`auto` without goals: it is given the pair (value, violation)."""
    ours(lab, example._replace(goals=None), seed)


RIVALS: dict[str, Callable[[Lab, Example, int], None]] = {
    "climber": climber,
    "TPE": lambda lab, example, seed: peers.tpe(lab, example.encoding, seed),
    "Nevergrad": lambda lab, example, seed: peers.nevergrad(lab, example.encoding, seed),
}


def compute(
    progress: cells.Progress, *, example: str, instance: int, contender: str, runs: int, budget: int
) -> dict[str, np.ndarray]:
    """Run every seed of a rival, or of the algorithm of jaxdd that has that name.

    Returns:
        `history` [runs, budget], the best feasible value so far; `design` [runs], the best one as
        JSON; `evaluations` [runs], the different designs; and `repeats` [runs].
    """
    task, rows = EXAMPLES[example], []
    named = functools.partial(ours, algorithm=contender)
    search = {**RIVALS, PAIRED: paired}.get(contender, named)
    for seed in range(runs):
        lab = Lab(task.instance(instance), budget)
        search(lab, task, seed)
        rows.append((lab.history.astype(np.float32), lab.best, lab.spent, lab.repeats))
        progress(seed + 1, runs)
    names = ("history", "design", "evaluations", "repeats")
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))
