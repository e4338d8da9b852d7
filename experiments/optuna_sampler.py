"""The Optuna sampler against Optuna's own, on the steel frame with its shapes shuffled."""

import argparse
from collections.abc import Sequence

import jax
import numpy as np
import optuna

from experiments.frame.model import GROUPS, frame
from experiments.versus import show
from jaxdd.interop.optuna import Sampler


def main(argv: Sequence[str] | None = None) -> None:
    flags = argparse.ArgumentParser("python -m experiments.optuna_sampler", description=__doc__)
    flags.add_argument("--quick", action="store_true", help="a tiny version")
    quick = flags.parse_args(argv).quick
    algorithm, seeds, counts = ("near-ea", 1, [5]) if quick else ("auto", 7, [100, 300])
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    problem = frame()
    tonnes, shapes = jax.jit(problem.objective), problem.space.items[0]
    alike = dict.fromkeys(GROUPS, problem.distance)

    def objective(trial: optuna.Trial) -> float:
        chosen = {group: trial.suggest_categorical(group, shapes) for group in GROUPS}
        return float(tonnes(problem.space.encode(chosen)))

    samplers = {
        "`Sampler` with the distance": lambda seed: Sampler(alike, algorithm=algorithm, seed=seed),
        "`Sampler` without": lambda seed: Sampler(algorithm=algorithm, seed=seed),
        "`TPESampler`": lambda seed: optuna.samplers.TPESampler(seed=seed),
        "`RandomSampler`": optuna.samplers.RandomSampler,
    }
    rows = []
    for name, make in samplers.items():
        best = []
        for seed in range(seeds):
            study = optuna.create_study(sampler=make(seed))
            study.optimize(objective, n_trials=counts[-1])
            best.append([min(trial.value for trial in study.trials[:count]) for count in counts])
        ranges = np.percentile(best, [50, 0, 100], axis=0).T
        rows.append([name, *(f"{mid:.0f} ({low:.0f}–{high:.0f})" for mid, low, high in ranges)])
    show(f"Penalised tonnes: median (range) of {seeds} seeds", ["Trials", *counts], rows)


if __name__ == "__main__":
    main()
