"""An Optuna sampler that searches by a distance. It needs the extra `jaxdd[optuna]`."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import cloudpickle
import numpy as np

from jaxdd._core import checks
from jaxdd.algorithms import check_name

try:
    import optuna
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "jaxdd.interop.optuna needs the extra jaxdd[optuna]: pip install optuna",
        name=error.name,
    ) from error

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from jaxdd.interop._optuna_search import StudySearch
from jaxdd.interop._optuna_space import Parameters, check_distances, is_searched

__all__ = ["Sampler"]


class Sampler(BaseSampler):
    """Samples a study's parameters together, with a `jaxdd.Optimizer`.

    It takes those that all completed trials share, and proposes no combination of them twice. The
    study is its only memory, so trials may be added, enqueued, run in parallel or reloaded. Failed
    and pruned trials rank last, and feasible trials beat those that break a `set_constraint`.

    Args:
        distance: A dict that gives a parameter's name a Python function of two of its values, a
            `Catalog`, or a distance from one table in the order of its values. Without an entry,
            numbers differ by their difference, or by that of their logarithms with `log=True`, and
            choices are equally far apart. In place of the dict, you may give one Python function
            of two dicts of parameters.
        algorithm: The name of a jaxdd algorithm.
        fallback: The sampler for all else: ranges of over 10,000 steps, conditional parameters,
            the first trial, and those after every combination is tried. Optuna's `TPESampler` by
            default. One that you give gets the floats too.
        seed: An integer in [0, 2³²), which also seeds the default fallback; random by default.

    Example:
        >>> import optuna
        >>> from jaxdd.interop.optuna import Sampler
        >>> def objective(trial):
        ...     word = trial.suggest_categorical("word", ["fig", "melon", "pear"])
        ...     return abs(len(word) * trial.suggest_int("times", 1, 6) - 25)
        >>> sampler = Sampler({"word": lambda a, b: abs(len(a) - len(b))}, algorithm="near-ea")
        >>> study = optuna.create_study(sampler=sampler)
        >>> study.optimize(objective, n_trials=18)
        >>> study.best_params
        {'word': 'melon', 'times': 5}
    """

    _search: StudySearch | None

    def __init__(
        self,
        distance: Mapping[str, Any] | Callable[..., float] | None = None,
        *,
        algorithm: str = "auto",
        fallback: BaseSampler | None = None,
        seed: int | None = None,
    ) -> None:
        if not isinstance(fallback, BaseSampler | None):
            raise TypeError(f"fallback must be an Optuna sampler, not {fallback!r}")
        self._distance, self._algorithm = check_distances(distance), check_name(algorithm)
        self._seed = None if seed is None else checks.seed(seed)
        self._floats = fallback is None
        self._fallback = fallback or optuna.samplers.TPESampler(seed=self._seed)
        self._lock = threading.Lock()  # n_jobs shares one sampler among threads
        self._begin(None)

    def infer_relative_search_space(self, study: optuna.Study, trial: FrozenTrial) -> Parameters:
        self._raise_error_if_multi_objective(study)
        with self._lock:
            self._trials_of(study)
            shared = self._shared.calculate(study)
        ours, _ = self._split(shared)
        _, rest = self._split(self._fallback.infer_relative_search_space(study, trial))
        return rest | ours

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: Parameters
    ) -> dict[str, Any]:
        self._raise_error_if_multi_objective(study)
        ours, rest = self._split(search_space)
        has_choice = not all(kind.single() for kind in ours.values())
        params = self._ask(study, trial, ours) if has_choice else {}
        if ours and not params:  # none is left untried, so the fallback gets what it can take
            wanted = self._fallback.infer_relative_search_space(study, trial)
            rest |= {name: kind for name, kind in ours.items() if name in wanted}
        return (self._fallback.sample_relative(study, trial, rest) if rest else {}) | params

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        self._raise_error_if_multi_objective(study)
        return self._fallback.sample_independent(study, trial, param_name, param_distribution)

    def before_trial(self, study: optuna.Study, trial: FrozenTrial) -> None:
        self._fallback.before_trial(study, trial)

    def after_trial(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        state: TrialState,
        values: Sequence[float] | None,
    ) -> None:
        self._fallback.after_trial(study, trial, state, values)

    def reseed_rng(self) -> None:
        self._fallback.reseed_rng()

    def __getstate__(self) -> bytes:
        # The search is made again from the study, and cloudpickle takes a lambda as a distance.
        kept = self._distance, self._algorithm, self._seed, self._fallback, self._floats
        return cloudpickle.dumps(kept)

    def __setstate__(self, state: bytes) -> None:
        kept = cloudpickle.loads(state)
        self._distance, self._algorithm, self._seed, self._fallback = kept[:4]
        self._floats = len(kept) > 4 and kept[4]  # earlier releases left them to the fallback
        self._lock = threading.Lock()
        self._begin(None)

    def _split(self, parameters: Parameters) -> tuple[Parameters, Parameters]:
        """Those of a kind that jaxdd searches, and the rest."""
        ours = {name: kind for name, kind in parameters.items() if is_searched(kind, self._floats)}
        return ours, {name: kind for name, kind in parameters.items() if name not in ours}

    def _ask(self, study: optuna.Study, trial: FrozenTrial, ours: Parameters) -> dict[str, Any]:
        with self._lock:
            trials = self._trials_of(study)
            held, search = _held(study), self._search
            if search is None or (search.parameters, search.held) != (ours, held):
                # Processes that share a study and a seed begin at different trials.
                entropy = None if self._seed is None else [self._seed, trial.number]
                seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
                maximize = study.direction == optuna.study.StudyDirection.MAXIMIZE
                search = StudySearch(ours, held, self._distance, self._algorithm, maximize, seed)
            self._search = search
            return search.ask(trial, trials)

    def _trials_of(self, study: optuna.Study) -> list[FrozenTrial]:
        """All trials so far. What was learnt from another study is dropped."""
        # Hyperband hands over a subclass that shows only one bracket's trials.
        trials = optuna.Study.get_trials(study, deepcopy=False)
        identity = study.study_name, [first.datetime_start for first in trials[:1]]
        if identity != self._study:
            self._begin(identity)
        return trials

    def _begin(self, study: object) -> None:
        self._study = study
        self._shared = optuna.search_space.IntersectionSearchSpace()
        self._search = None


def _held(study: optuna.Study) -> dict[str, Any]:
    """The parameters that a `PartialFixedSampler` around this one keeps from it."""
    is_around = isinstance(study.sampler, optuna.samplers.PartialFixedSampler)
    return dict(getattr(study.sampler, "_fixed_params", {})) if is_around else {}
