"""One cell: the seeds of one contender on one problem."""

import dataclasses
from pathlib import Path

import numpy as np

from experiments import cells
from experiments.few import contenders, moves, problems
from experiments.few.lab import Lab


@dataclasses.dataclass(frozen=True)
class Trial:
    """A cell's settings.

    Attributes:
        batch: How many points are under way at once.
        rolling: Whether a new point starts as soon as one ends. Only jaxdd's algorithms can.
        noise: The standard deviation of a reading.
        old: How many random results there are before the run. They depend only on the seed.
        imported: How many of those the contender is told, from the best down.
        goal: A value at which a run may stop.
    """

    problem: str
    contender: str
    runs: int
    budget: int
    batch: int = 1
    rolling: bool = False
    noise: float = 0.0
    old: int = 0
    imported: int = 0
    goal: float | None = None

    @property
    def name(self) -> str:
        """A file name, such as "depots_GP_200_batch=8"."""
        shown = ("batch", "rolling", "noise", "imported")
        changed = [key for key in shown if getattr(self, key) != getattr(Trial, key)]
        options = [f"{key}={getattr(self, key):g}" for key in changed]
        return "_".join([self.problem, self.contender, str(self.budget), *options])

    def compute(self, progress: cells.Progress, data: Path | None) -> dict[str, np.ndarray]:
        """Run every seed, on a problem that may be in the folder `data`.

        Returns:
            `history` [runs, budget], the best true value so far; `answer` [runs], the true value
            of the recommended point; `reported` [runs], the value claimed for it; and
            `evaluations` [runs], how many were made.
        """
        if self.contender == contenders.RELEASE and not contenders.is_released():
            raise ValueError(f"{self.contender} needs the jaxdd of that commit")
        task, runs = problems.load(self.problem, data), []
        options = {"rolling": True} if self.rolling else {}
        for seed in range(self.runs):
            # Separate streams, so that all contenders get the same old results and noise.
            of_lab, of_contender = np.random.default_rng(seed).spawn(2)
            lab = self._lab(task, of_lab)
            x, reported = contenders.CONTENDERS[self.contender](lab, of_contender, **options)
            runs.append((lab.history, task.value(x), reported, lab.spent))
            progress(seed + 1, self.runs)
        names = ("history", "answer", "reported", "evaluations")
        columns = zip(names, zip(*runs, strict=True), strict=True)
        return {name: np.array(column, np.float32) for name, column in columns}

    def _lab(self, task: problems.Task, rng: np.random.Generator) -> Lab:
        lab = Lab(task, self.budget, rng, batch=self.batch, noise=self.noise, goal=self.goal)
        old = moves.anywhere(task, rng, self.old)
        best = np.argsort([task.value(x) for x in old])[: self.imported]
        for x in old[np.sort(best)]:  # in the order drawn, which gives nothing away
            if not lab.is_free(x):
                lab.add(x)
        return lab
