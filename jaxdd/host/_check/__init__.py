"""Is this distance any good?"""

import statistics
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxdd import _checks
from jaxdd.distances._slotwise import Distance
from jaxdd.host._check import _probes
from jaxdd.host._check._report import DistanceCheck, Tally, Verdict, cheapness, conclude, judge
from jaxdd.host._check._survey import Finding, Survey
from jaxdd.host._check._trial import Trial
from jaxdd.host._optimizer import Evaluation, start_indices
from jaxdd.space import Space, check_point, check_space


def check_distance(
    space: Space,
    distance: Distance | None,
    objective: Callable[..., Any] | None = None,
    *,
    budget: int = 0,
    maximize: bool = False,
    feasible: Callable[..., Any] | None = None,
    start: Any = None,
    seed: int = 0,
) -> DistanceCheck:
    """Find out whether a distance is any good, before you spend a run on it.

    Without a budget, it looks for plain faults and tests the method's three assumptions:
    variability, consistency and cheapness. With one, it also evaluates pairs of a near and a
    uniform move, and tests whether the near ones stay closer in value.

    Args:
        space: What is searched.
        distance: A JAX function of two points, or an `on_host` one. A slow one gets few calls.
        objective: As for `minimize`. It is needed only with a budget.
        budget: The most evaluations to make; 60 usually settle it. No point is evaluated twice,
            and none at all if the distance is faulty. Ctrl-C ends them, and keeps their results.
        maximize: Whether larger values are better.
        feasible: A predicate, in JAX or `on_host`, that rules points out before any evaluation.
        start: Where the moves begin, as indices or a dict of items; a random point by default.
        seed: An integer in [0, 2³²).

    Example:
        >>> size = jnp.asarray(np.random.default_rng(0).permutation(50))
        >>> space, distance = jaxdd.Space([50] * 4), jaxdd.distances.from_features(size)
        >>> jaxdd.check_distance(space, distance, lambda x: size[x].sum(), budget=40).verdict
        'helps'
    """
    if check_space(space).size == 1:
        raise ValueError("the space has only one point, so there is no distance to check")
    budget = _checks.integer("budget", budget, 0)
    if budget and objective is None:
        raise ValueError(f"budget={budget} needs an objective to evaluate")
    maximize = _checks.flag("maximize", maximize)
    survey_rng, rng = np.random.default_rng(_checks.integer("seed", seed, 0, 2**32 - 1)).spawn(2)
    ruler, allowed = _probes.Ruler(distance, space), _probes.predicate(feasible, space)
    if start is not None:
        start = check_point(space.grid, start_indices(space, start), "start", space.names)
        if not allowed(start[None])[0]:
            raise ValueError(f"start is not feasible: {space.decode(start)}")
    on_host = _probes.as_on_host(objective, space) if budget else None

    survey = Survey(survey_rng, space, ruler)
    trial = Trial(rng, space, ruler, allowed, maximize)
    if on_host and not survey.flat and not any(survey.faults()):
        trial.run(on_host, budget, start)

    tally = Tally.of(trial.pairs)
    evaluations = [Evaluation(space.decode(x), x.copy(), *past[:4]) for x, past in trial.done]
    if faults := list(survey.faults()):  # the trial may have met a new one
        return conclude("faulty", "The distance is faulty.", faults, tally, evaluations)
    times = [past.seconds for _, past in trial.done if past.seconds and not past.failed]
    if on_host and not on_host.decodes:
        del times[:1]  # which was spent compiling
    speed = cheapness(ruler, statistics.median_low(times) if times else None)
    findings = [*_failures(trial), *survey.findings(), speed]
    return conclude(*_verdict(survey, trial, tally, budget), findings, tally, evaluations)


def _verdict(survey: Survey, trial: Trial, tally: Tally, budget: int) -> tuple[Verdict, str]:
    if survey.flat:
        return "no help", (
            "The distance is of no help: all changes of one slot that were tried are equally far, "
            "so a near move is a uniform one. Describe the items by features or a table."
        )
    if not budget:
        return "untested", (
            "The distance has no plain fault. To learn whether it suits the objective, allow "
            "about 60 evaluations."
        )
    if trial.broken:
        return "too few to tell", "There is no telling, because every evaluation failed."
    verdict, reason = judge(tally, budget - len(trial.done) > 2 and not trial.interrupted)
    return verdict, "The evaluations were interrupted. " * trial.interrupted + reason


def _failures(trial: Trial) -> list[Finding]:
    if not (failed := trial.failures):
        return []
    text = f"{len(failed)} of {len(trial.done)} evaluations failed, the first with "
    return [Finding("failures", "warning", f"{text}{failed[0].error or 'the value NaN'}.")]
