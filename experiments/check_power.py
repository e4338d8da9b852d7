"""How often is check_distance right, about a good distance and about a random table?"""

import argparse
import collections
from collections.abc import Sequence

import numpy as np

import jaxdd
from experiments import contest
from experiments.versus import show

BUDGETS = (20, 40, 60, 120)
FAMILIES = {
    "depots": ["depots"],
    "frame": ["frame"],
    "BBOB": [f"f{number}" for number in contest.BBOB],
}
_VERDICTS = ("helps", "too few to tell", "no help")


def random_table(space: jaxdd.Space, seed: int) -> object:
    """Another table for each seed, so that no one table's luck decides the rate."""
    c = space.cardinalities[0]
    upper = np.triu(np.random.default_rng(seed).random((c, c), np.float32), 1)
    return jaxdd.distances.from_matrix(upper + upper.T)


def rates(names: Sequence[str], useless: bool, budgets: Sequence[int], runs: int) -> list[str]:
    """For each budget, the percentage of each verdict. The seeds take the problems in turn."""
    problems = [contest.make_problem(name) for name in names]
    verdicts = {budget: collections.Counter[str]() for budget in budgets}
    improved = np.zeros(3)
    for seed in range(runs):
        problem = problems[seed % len(problems)]
        distance = random_table(problem.space, seed) if useless else problem.distance
        for budget in budgets:
            found = jaxdd.check_distance(
                problem.space, distance, problem.objective, budget=budget, seed=seed
            )
            verdicts[budget][found.verdict] += 1
        improved += (*found.improved, found.pairs)
    cells = [[count[verdict] / runs for verdict in _VERDICTS] for count in verdicts.values()]
    cells.append(improved[:2] / improved[2])
    return [" / ".join(f"{100 * share:.0f}" for share in cell) for cell in cells]


def main(argv: Sequence[str] | None = None) -> None:
    flags = argparse.ArgumentParser("python -m experiments.check_power", description=__doc__)
    flags.add_argument("--quick", action="store_true", help="a tiny version")
    quick = flags.parse_args(argv).quick
    families, budgets, runs = (["depots"], [20], 3) if quick else (FAMILIES, BUDGETS, 240)
    rows = [
        [family, label, *rates(FAMILIES[family], label == "random", budgets, runs)]
        for label in ("its own", "random")
        for family in families
    ]
    title = f"Percent of {runs} seeds that say {' / '.join(_VERDICTS)}, by budget"
    show(title, ["Problem", "Distance", *budgets, f"Improving at {budgets[-1]}"], rows)


if __name__ == "__main__":
    main()
