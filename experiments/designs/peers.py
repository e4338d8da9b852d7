"""Optuna and Nevergrad, over an example's flat parameters."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from experiments.designs.encodings import Encoding
from experiments.designs.lab import Lab


class Suggestions:
    """Parameters from a trial of Optuna."""

    def __init__(self, trial: Any) -> None:
        self.trial = trial

    def real(self, name: str, low: float, high: float) -> float:
        return self.trial.suggest_float(name, low, high)

    def level(self, name: str, items: Sequence[Any]) -> Any:
        return items[self.trial.suggest_int(name, 0, len(items) - 1)]

    def choice(self, name: str, items: Sequence[Any]) -> Any:
        return self.trial.suggest_categorical(name, items)


def tpe(lab: Lab, encoding: Encoding, seed: int) -> None:
    """Optuna's default sampler. `group` makes it model conditional parameters jointly too."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):  # that the option is experimental
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, group=True))
    while lab.is_open:
        trial = study.ask()
        reading = lab.evaluate(encoding(lab.model, Suggestions(trial)))
        trial.set_constraint("limit", reading.violation)
        study.tell(trial, reading.value)


class _Arrays:
    """Nevergrad's parameters. Numbers share two arrays, since a `Scalar` for each is slow."""

    def __init__(self, encoding: Encoding, model: Any) -> None:
        self.bounds: dict[str, dict[str, tuple[float, float]]] = {"reals": {}, "levels": {}}
        self.choices: dict[str, int] = {}
        self.values: dict[str, Any] = {}
        encoding(model, self)  # with no values yet, it gets last items, which open every branch

    def real(self, name: str, low: float, high: float) -> float:
        self.bounds["reals"][name] = (low, high)
        return self.values.get(name, high)

    def level(self, name: str, items: Sequence[Any]) -> Any:
        self.bounds["levels"][name] = (-0.499, len(items) - 0.501)  # the ends get a full share
        return items[self.values.get(name, -1)]

    def choice(self, name: str, items: Sequence[Any]) -> Any:
        self.choices[name] = len(items)
        return items[self.values.get(name, -1)]

    def declared(self) -> Any:
        from nevergrad import p

        found = {name: p.TransitionChoice(n, ordered=False) for name, n in self.choices.items()}
        for kind, bounds in self.bounds.items():
            lower, upper = np.transpose(list(bounds.values()))
            found[kind] = p.Array(init=(lower + upper) / 2, lower=lower, upper=upper)
        found["levels"].set_integer_casting()
        return p.Dict(**found)

    def take(self, value: dict[str, Any]) -> None:
        """Answer from now on with a candidate's `value`."""
        self.values = {name: value[name] for name in self.choices}
        for kind, names in self.bounds.items():
            self.values.update(zip(names, value[kind].tolist(), strict=True))


def nevergrad(lab: Lab, encoding: Encoding, seed: int) -> None:
    """The optimiser that Nevergrad's manual starts with. It picks its method by the budget."""
    import nevergrad as ng

    arrays = _Arrays(encoding, lab.model)
    parameters = arrays.declared()
    parameters.random_state = np.random.RandomState(seed)
    np.random.seed(seed)  # some of its methods draw from the global generator
    with warnings.catch_warnings(action="ignore"):
        search = ng.optimizers.NgIohTuned(parameters, budget=lab.budget)
        while lab.is_open:
            candidate = search.ask()
            arrays.take(candidate.value)
            search.tell(candidate, lab.evaluate(encoding(lab.model, arrays)).penalised)
