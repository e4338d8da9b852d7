"""`auto` against its rivals at 50 to 500 evaluations: in batches, with noise and old results.

It computes the chosen cells that are missing, then reports on all that are saved.
"""

import dataclasses
import importlib.util
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from experiments import cells
from experiments.few import contenders, plan, problems, report
from experiments.few.trial import Trial


def obstacle(trial: Trial, data: Path | None) -> str | None:
    """What this process lacks to compute a cell, if anything."""
    if trial.problem in problems.READERS and data is None:
        return "--data"
    if trial.contender == contenders.RELEASE and not contenders.is_released():
        return "the jaxdd of commit aa32332"
    if trial.contender == "GPSampler" and not importlib.util.find_spec("torch"):
        return "torch"
    return None


def settings(trials: Sequence[Trial]) -> dict[str, cells.Settings]:
    return {trial.name: dataclasses.asdict(trial) for trial in trials}


def is_ours(settings: cells.Settings) -> bool:
    return settings["contender"] in contenders.OURS


def main(argv: Sequence[str] | None = None) -> None:
    flags = cells.parser("few", __doc__)
    flags.add_argument("--data", type=Path, help="the folder of the published problems")
    for flag, choices in [
        ("--contender", list(contenders.CONTENDERS)),
        ("--problem", ["arylation", *plan.PROBLEMS]),
        ("--section", plan.Plan._fields),
    ]:
        flags.add_argument(flag, nargs="+", choices=choices, help="compute only these")
    flags.add_argument("--report", action="store_true", help="compute nothing")
    options = cells.parse(flags, argv)
    wanted = plan.quick() if options.quick else plan.full()
    if options.quick:
        print("A quick run only tries the code: its verdicts mean nothing.")

    def compute(progress: cells.Progress, **fields: Any) -> dict[str, np.ndarray]:
        return Trial(**fields).compute(progress, options.data)

    if not options.report:
        chosen = [
            trial
            for trial in wanted.trials(options.section)
            if trial.contender in (options.contender or [trial.contender])
            and trial.problem in (options.problem or [trial.problem])
            and not obstacle(trial, options.data)
        ]
        cells.run(options.out, settings(chosen), compute, is_ours=is_ours)

    done = cells.finished(options.out, settings(wanted.trials()), is_ours)
    report.show_all(wanted, {name: cell.arrays for name, cell in done.items()})
    print(f"\n{cells.cost(done.values())}")
    lacks = Counter(obstacle(t, options.data) for t in wanted.trials() if t.name not in done)
    for lack, count in lacks.items():
        print(f"{count} cells are missing" + (f" that need {lack}." if lack else "."))


if __name__ == "__main__":
    main()
