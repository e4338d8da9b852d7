"""The contenders. Each spends a `Lab`'s budget, and returns its answer."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

import jaxdd
from experiments.few import gp, moves, samplers
from experiments.few.lab import Answer, Lab
from jaxdd.algorithms import AlgorithmOption

LOW = "auto-low"  # at the effort of a compiled run
RELEASE = "auto-aa32332"  # `auto` as it was at that commit
_RELEASE_DIGEST = "f92042b7fc965c50"


def random(lab: Lab, rng: np.random.Generator) -> Answer:
    """Uniform points."""
    while lab.left:
        lab.evaluate(moves.anywhere(lab.task, rng, 1)[0])
    return lab.luckiest()


def annealing(lab: Lab, rng: np.random.Generator) -> Answer:
    """The temperature starts at a fifth of the mean uphill step, and ends at 0 with the budget."""
    (x,) = moves.anywhere(lab.task, rng, 1)
    value, climbs, idle = lab.evaluate(x), [], 0
    while lab.left:
        (y,) = moves.around(lab.task, rng, x, 1)
        idle = idle + 1 if lab.is_free(y) else 0
        reading = lab.evaluate(y)
        if reading > value and not idle:
            climbs.append(reading - value)
        temperature = 0.2 * np.mean(climbs or 0) * (lab.left / lab.budget) ** 2
        # Once all its neighbours are known, a point has to be left, or the run would never end.
        if reading - value <= temperature * rng.exponential() or idle > 100:
            x, value, idle = y, reading, 0
    return lab.luckiest()


def optimizer(
    lab: Lab, rng: np.random.Generator, algorithm: AlgorithmOption, rolling: bool = False
) -> Answer:
    """An algorithm of jaxdd, as a user with a Python objective runs it.

    It fills a batch and then learns all its values. If `rolling`, it learns only the oldest
    before it asks again, as it does with workers.
    """
    task, seed = lab.task, int(rng.integers(2**32))
    search = jaxdd.Optimizer(
        task.space, task.distance, algorithm=algorithm, seed=seed, noisy=lab.noise > 0
    )
    for x, reading in zip(lab.points, lab.readings, strict=True):
        search.tell(x, reading)
    pending: list[np.ndarray] = []
    while lab.left:
        while len(pending) < min(lab.batch, lab.left) and (x := search.ask()) is not None:
            pending.append(x)
        if not pending:
            break
        for _ in range(1 if rolling else len(pending)):
            x = pending.pop(0)
            search.tell(x, lab.evaluate(x))
    result = search.result()
    return Answer(np.asarray(result.x), float(result.value))


def is_released() -> bool:
    """Whether the jaxdd that Python has imported is the one that `RELEASE` names."""
    sources = sorted(Path(jaxdd.__file__).parent.rglob("*.py"))
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    return hashlib.sha256(text.encode()).hexdigest().startswith(_RELEASE_DIGEST)


def _low_effort(space: jaxdd.Space, distance: object) -> jaxdd.Algorithm:
    return jaxdd.make_algorithm("auto", space, distance, effort="low")


OURS = ("auto", "near-ea", LOW)
CONTENDERS: dict[str, Callable[..., Answer]] = {
    **{name: functools.partial(optimizer, algorithm=name) for name in ("auto", "near-ea")},
    LOW: functools.partial(optimizer, algorithm=_low_effort),
    RELEASE: functools.partial(optimizer, algorithm="auto"),
    "GP": gp.search,
    "annealing": annealing,
    "TPE": samplers.tpe,
    "GPSampler": samplers.gp_sampler,
    "random": random,
}
