"""Is this distance any good?"""

import contextlib
import copy
import math
import statistics
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxdd._core import checks
from jaxdd._core.placement import on_cpu
from jaxdd.checking import _probes
from jaxdd.checking._pairs import Pair, PairSearch
from jaxdd.checking._sample import Finding, Sample
from jaxdd.checking._verdict import DistanceCheck, PairCounts, Verdict, cheapness, judge, write_up
from jaxdd.distances import Distance
from jaxdd.drivers import Limits
from jaxdd.evaluators import NO_GOALS
from jaxdd.functions import OneByOne, OnHost, read_objective
from jaxdd.host import CUT_SHORT, BrokenObjective, Campaign, Evaluation, JournalPath, drive
from jaxdd.space import Space, check_point, check_space, read_start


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
    journal: JournalPath | None = None,
) -> DistanceCheck:
    """Find out whether a distance is any good, before you spend a run on it.

    Without a budget, it looks for plain faults and tests the method's three assumptions:
    variability, consistency and cheapness. With one, it also evaluates pairs of a near and a
    uniform move, and tests whether the near ones stay closer in value.

    Args:
        space: What is searched.
        distance: A JAX function of two points, or an `on_host` one. A slow one gets few calls.
        objective: As for `minimize` without goals. It is needed only with a budget.
        budget: The most evaluations to make; 60 usually settle it. No point is evaluated twice,
            and none at all if the distance is faulty. Ctrl-C ends them, and keeps their results.
        maximize: Whether larger values are better.
        feasible: A predicate, in JAX or `on_host`, that rules points out before any evaluation.
        start: Where the moves begin, as in `minimize`; a random point by default.
        seed: An integer in [0, 2³²).
        journal: A file that keeps every evaluation, as in `minimize`. What it holds already is not
            evaluated again, and a search that is given the same file goes on from all of it.

    Example:
        >>> size = jnp.asarray(np.random.default_rng(0).permutation(50))
        >>> space, distance = jaxdd.Space([50] * 4), jaxdd.distances.from_features(size)
        >>> jaxdd.check_distance(space, distance, lambda x: size[x].sum(), budget=40).verdict
        'helps'
    """
    if check_space(space).size == 1:
        raise ValueError("the space has only one point, so there is no distance to check")
    budget = checks.integer("budget", budget, 0)
    if budget and objective is None:
        raise ValueError(f"budget={budget} needs an objective to evaluate")
    maximize = checks.flag("maximize", maximize)
    sample_rng, rng = np.random.default_rng(checks.seed(seed)).spawn(2)
    with on_cpu():
        ruler, allowed = _probes.Ruler(distance, space), _probes.predicate(feasible, space)
    if start is not None:
        start = check_point(space.grid, read_start(space, start), "start", space.names)
        if not allowed(start[None])[0]:
            raise ValueError(f"start is not feasible: {space.decode(start)}")
    if budget and not isinstance(objective, OnHost):
        objective = OneByOne.of(read_objective(objective, space.grid, maximize), seed)

    sample, trial = Sample(sample_rng, space, ruler), _Trial([], [], False)
    if budget and isinstance(objective, OnHost) and not sample.flat and not any(sample.faults()):
        width = objective.width

        def new_search() -> PairSearch:
            return PairSearch(copy.deepcopy(rng), space.grid, ruler, allowed, start, budget, width)

        trial = _evaluate_pairs(Campaign(space, new_search, maximize, journal), objective)

    counts, evaluations = PairCounts.of(trial.pairs), trial.evaluations
    if faults := list(sample.faults()):  # the trial may have met a new one
        return write_up("faulty", "The distance is faulty.", faults, counts, evaluations)
    times = [one.seconds for one in evaluations if one.seconds and not math.isnan(one.value)]
    if isinstance(objective, OneByOne):
        del times[:1]  # which was spent compiling
    speed = cheapness(ruler, statistics.median_low(times) if times else None)
    with on_cpu():
        findings = [*_failures(trial), *sample.findings(), speed]
    return write_up(*_verdict(sample, trial, counts, budget), findings, counts, evaluations)


class _Trial(NamedTuple):
    """What the evaluations brought."""

    pairs: list[Pair]
    evaluations: list[Evaluation]
    interrupted: bool

    @property
    def failures(self) -> list[Evaluation]:
        return [one for one in self.evaluations if math.isnan(one.value)]


def _evaluate_pairs(campaign: Campaign[PairSearch], objective: OnHost) -> _Trial:
    interrupted = False
    with campaign, contextlib.suppress(BrokenObjective):  # which the verdict will say
        no_limit = Limits(checks.INT32_MAX, 0.0, False)  # the search keeps to its own budget
        interrupted = drive(campaign, objective, no_limit).status in CUT_SHORT
    used = [number for number in campaign.search.used if number in campaign.readings]
    return _Trial(campaign.search.pairs, list(map(campaign.evaluation, used)), interrupted)


def _verdict(sample: Sample, trial: _Trial, counts: PairCounts, budget: int) -> tuple[Verdict, str]:
    if sample.flat:
        return "no help", (
            "The distance is of no help: all changes of one slot that were tried are equally far, "
            "so a near move is a uniform one. Describe the items by features or a table."
        )
    if not budget:
        return "untested", (
            "The distance has no plain fault. To learn whether it suits the objective, allow "
            "about 60 evaluations."
        )
    if 0 < len(trial.evaluations) == len(trial.failures):
        return "too few to tell", "There is no telling, because every evaluation failed."
    verdict, reason = judge(counts, budget - len(trial.evaluations) > 2 and not trial.interrupted)
    return verdict, "The evaluations were interrupted. " * trial.interrupted + reason


def _failures(trial: _Trial) -> list[Finding]:
    if not (failed := trial.failures):
        return []
    text = f"{len(failed)} of {len(trial.evaluations)} evaluations failed, the first with "
    cause = failed[0].error or "the value NaN"
    if cause == NO_GOALS:
        cause = "a dict. check_distance takes no goals, so return one of its outputs"
    return [Finding("failures", "warning", f"{text}{cause}.")]
