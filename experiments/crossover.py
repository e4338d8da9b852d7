"""Distance-driven against uniform crossover, and against none, in the same (μ+λ) scheme."""

from collections.abc import Sequence

import numpy as np

import jaxdd
from experiments import cells, contest
from experiments.versus import at, score, show
from jaxdd import crossovers, mutations, report

VARIANTS = {
    "none": {"crossover_rate": 0.0},
    "uniform": {"crossover": crossovers.uniform},
    "distance-driven": {"crossover": crossovers.distance_driven},
}
FAMILIES = {
    "Permuted BBOB": [f"f{function}" for function in contest.BBOB],
    "Bit-coded": [f"bits{function}" for function in contest.BIT_CODED],
}
COUNTS = (200, 500, 1000)


def plan(problems: Sequence[str], runs: int, counts: Sequence[int]) -> dict[str, cells.Settings]:
    common = {"algorithm": "mu-ga", "runs": runs, "counts": counts}
    return {
        f"{problem}_{variant}": common | {"problem": problem, "variant": variant}
        for variant in VARIANTS
        for problem in problems
    }


def compute(
    progress: cells.Progress,
    *,
    algorithm: str,
    problem: str,
    variant: str,
    runs: int,
    counts: Sequence[int],
) -> dict[str, np.ndarray]:
    task = contest.make_problem(problem)
    # On bits, `near` is the uniform mutation at a higher cost.
    mutation = mutations.uniform if problem.startswith("bits") else mutations.near
    algo = jaxdd.make_algorithm(
        algorithm, task.space, task.distance, mutation=mutation, **VARIANTS[variant]
    )
    options = {"budget": counts[-1], "history": counts, "seed": range(runs), "progress": progress}
    return cells.pack(jaxdd.minimize(task.objective, task.space, algorithm=algo, **options))


def show_family(title: str, problems: Sequence[str], done: dict[str, cells.Cell]) -> None:
    results = {p: {v: done[f"{p}_{v}"].result for v in VARIANTS} for p in problems}
    tests, rows = report.compare(results, "uniform").rows, []
    for variant in VARIANTS:
        scores = [
            score(
                np.array(
                    [
                        at(results[p][variant], count) / contest.make_problem(p).scale
                        for p in problems
                    ]
                )
            )
            for count in COUNTS
        ]
        verdicts = [
            [row.problem for row in tests if (row.algorithm, row.verdict) == (variant, verdict)]
            for verdict in ("better", "worse")
        ]
        rows.append([variant, *scores, *(", ".join(names) for names in verdicts)])
    show(title, ["Crossover", *COUNTS, "Better than uniform on", "Worse on"], rows)


def main(argv: Sequence[str] | None = None) -> None:
    options = cells.parse(cells.parser("crossover", __doc__), argv)
    if options.quick:
        print(cells.cost(cells.run(options.out, plan(["bits1"], 1, [20]), compute).values()))
        return
    problems = [problem for family in FAMILIES.values() for problem in family]
    done = cells.run(options.out, plan(problems, 11, COUNTS), compute)
    for title, family in FAMILIES.items():
        show_family(title, family, done)
    print(cells.cost(done.values()))


if __name__ == "__main__":
    main()
