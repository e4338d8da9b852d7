"""Try other values of `auto`'s tuned numbers, on problems that no benchmark reports on.

Each argument names a field of `Tuning` and its values, such as `boldness=1,1.5,2`. Every value is
tried with the other fields at their defaults. That compiles nothing new, since they are leaves.
"""

import argparse
import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from jax.tree_util import Partial

import jaxdd
from experiments import contest
from experiments.designs import contest as examples
from experiments.designs import reals
from experiments.few import problems as generated
from experiments.versus import show
from jaxdd.problems import bbob, bit_coded
from jaxdd.schemes import Tuning

Changes = dict[str, float]
Suite = Callable[[Changes, int], Iterator[float]]
"""From changes and a number of instances to one figure a run, of which lower is better."""


def reactions(changes: Changes, instances: int) -> Iterator[float]:
    """The evaluations, five at a time, until a yield of 99."""
    for seed in range(6 * instances):
        task = generated.random_reaction(seed, (4, 12, 4, 3, 3), 0.4, tangle=1 + seed % 2 * 1.5)
        algo = contest.tuned(changes, task.space, task.distance, effort="high", offspring=5)
        options = {"algorithm": algo, "budget": 60, "seed": seed, "target": -99}
        yield int(jaxdd.minimize(task.objective, task.space, **options).evaluations)


def combinatorial(kind: str, changes: Changes, instances: int) -> Iterator[float]:
    """The best value after 100 evaluations."""
    for seed in range(instances):
        task = generated.GENERATORS[kind](seed)
        algo = contest.tuned(changes, task.space, task.distance, effort="high")
        options = {"algorithm": algo, "budget": 100, "seed": seed}
        yield float(jaxdd.minimize(task.objective, task.space, **options).value)


def imports(changes: Changes, instances: int) -> Iterator[float]:
    """The best value of 30 new points, after 100 random results were imported."""
    for seed in range(instances):
        task = generated.random_sizing(seed)
        algo = contest.tuned(changes, task.space, task.distance)
        search = jaxdd.Optimizer(task.space, algorithm=algo, seed=seed)
        for x in task.space.grid.draw(np.random.default_rng(seed), 100):
            search.tell(x, task.value(x))
        for _ in range(30):
            x = search.ask()
            search.tell(x, task.value(np.asarray(x)))
        yield search.best.value


def regrets(
    make: Callable[..., jaxdd.problems.Problem],
    functions: Sequence[int],
    changes: Changes,
    instances: int,
) -> Iterator[float]:
    """The regret after 1,000 evaluations, at the effort of a compiled run."""
    for seed in range(max(instances // 8, 1)):
        members = {f: make(f, instance=2 + seed % 4) for f in functions}
        for task in contest.family(members).values():
            algo = contest.tuned(changes, task.space, task.distance)
            options = {"algorithm": algo, "budget": 1000, "seed": seed, "target": 0}
            value = jaxdd.minimize(task.objective, task.space, **options).value
            yield max(float(value) / task.scale, 0.01)


def real_regrets(changes: Changes, instances: int) -> Iterator[float]:
    """The same for BBOB on ten reals."""
    algo = contest.tuned(changes, reals.SPACE, None)
    for seed in range(max(instances // 8, 1)):
        for regret in reals.regrets(contest.BBOB, instance=2 + seed % 4):
            objective, options = Partial(reals.of_point, regret), {"algorithm": algo, "seed": seed}
            yield max(jaxdd.minimize(objective, reals.SPACE, budget=1000, **options).value, 1e-3)


def designs(name: str, changes: Changes, instances: int) -> Iterator[float]:
    """The best value after 100 evaluations, on other instances of a worked example."""
    example = examples.EXAMPLES[name]
    for seed in range(instances):
        lab = examples.Lab(example.instance(1 + seed), 100)
        examples.ours(lab, example, seed, lambda space, own: contest.tuned(changes, space, own))
        yield lab.history[-1]


SUITES: dict[str, Suite] = {
    "reactions": reactions,
    "assignments": functools.partial(combinatorial, "assignment"),
    "tours": functools.partial(combinatorial, "tour"),
    "medians": functools.partial(combinatorial, "medians"),
    "sizing": functools.partial(combinatorial, "sizing"),
    "imports": imports,
    "bbob": functools.partial(regrets, bbob, contest.BBOB),
    "bits": functools.partial(regrets, bit_coded, contest.BIT_CODED),
    "reals": real_regrets,
    **{name: functools.partial(designs, name) for name in examples.EXAMPLES},
}


def read_trials(text: str) -> list[Changes]:
    name, _, values = text.partition("=")
    if name not in {field.name for field in dataclasses.fields(Tuning)}:
        raise argparse.ArgumentTypeError(f"Tuning has no field {name!r}")
    return [{name: float(value)} for value in values.split(",")]


def main(argv: Sequence[str] | None = None) -> None:
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("trials", nargs="*", type=read_trials, metavar="NAME=VALUES")
    flags.add_argument("--suite", nargs="+", choices=SUITES, default=list(SUITES))
    flags.add_argument("--instances", type=int, default=24, help="of each generated problem")
    flags.add_argument("--quick", action="store_true", help="only try the code")
    options = flags.parse_args(argv)
    suites, instances = (
        (["assignments"], 2) if options.quick else (options.suite, options.instances)
    )

    @functools.cache
    def logs(suite: str, *changes: tuple[str, float]) -> np.ndarray:
        return np.log(list(SUITES[suite](dict(changes), instances)))

    def against_defaults(suite: str, changes: Changes) -> str:
        ratios = logs(suite, *changes.items()) - logs(suite)
        return f"{ratios.mean():+.1%} ± {ratios.std() / np.sqrt(len(ratios)):.1%}"

    rows = [["defaults", *(f"{np.exp(logs(suite).mean()):.4g}" for suite in suites)]]
    for changes in (changes for trials in options.trials for changes in trials):
        rows.append([str(changes), *(against_defaults(suite, changes) for suite in suites)])
    show("Geometric means, and their changes with a standard error", ["", *suites], rows)


if __name__ == "__main__":
    main()
