"""`auto` and its rivals on the three worked examples, and on reals. Needs `.[peers,pipes]`.

It computes the chosen cells that are missing, then reports on all that are saved. Tune on other
instances than the published one, such as `--instance 1 2 3 --out build/tuning`.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

from experiments import cells
from experiments.designs import contest, pictures, reals
from experiments.versus import score, show, show_samples, spread, verdicts

RIVALS = (*contest.RIVALS, "cma")
CONTENDERS = ("auto", contest.PAIRED, *RIVALS)
REALS = "reals"

Done = Sequence[cells.Cell]


def plan(
    ours: str, instances: Sequence[int], runs: int, counts: Sequence[int], functions: Sequence[int]
) -> Iterator[tuple[str, cells.Settings]]:
    """Each cell's name and settings. Only Nevergrad reads its budget, and needs runs for each."""
    for example, instance in itertools.product(contest.EXAMPLES, instances):
        paired = [contest.PAIRED] if ours == "auto" and contest.EXAMPLES[example].goals else []
        for contender in (ours, *contest.RIVALS, *paired):
            for budget in counts if contender == "Nevergrad" else counts[-1:]:
                settings = {"example": example, "instance": instance, "contender": contender}
                name = f"{example}-{instance}_{contender}_{budget}"
                yield name, settings | {"runs": runs, "budget": budget}
    for contender in (ours, "cma"):
        settings = {"functions": list(functions), "contender": contender}
        yield f"{REALS}_{contender}", settings | {"runs": runs, "budget": 2 * counts[-1]}


def compute(progress: cells.Progress, **settings: Any) -> dict[str, np.ndarray]:
    return (contest if "example" in settings else reals).compute(progress, **settings)


def is_ours(settings: cells.Settings) -> bool:
    return settings["contender"] not in RIVALS


def samples_at(done: Done, count: int) -> dict[str, np.ndarray]:
    """Each contender's best values [runs] after `count`, from its shortest runs that get there."""
    found: dict[str, np.ndarray] = {}
    for cell in done:  # in the plan's order, which has short runs first
        if cell.settings["budget"] >= count:
            found.setdefault(cell.settings["contender"], cell.arrays["history"][:, count - 1])
    return found


def show_example(title: str, done: Done, counts: Sequence[int]) -> None:
    samples = {str(count): samples_at(done, count) for count in counts}
    longest = {cell.settings["contender"]: cell.arrays for cell in done}
    marks = verdicts(samples) if "auto" in longest and len(longest) > 1 else {}
    rows = [
        [
            name,
            *(
                spread(row[name], 4) + marks.get((count, name), "") if name in row else ""
                for count, row in samples.items()
            ),
            f"{arrays['repeats'].sum():,}",
        ]
        for name, arrays in longest.items()
    ]
    show(title, ["", *(f"{count} evaluations" for count in counts), "Repeated designs"], rows)
    if {"auto", "climber"} <= longest.keys():
        chances = [mannwhitneyu(row["auto"], row["climber"]).pvalue for row in samples.values()]
        print(f"\nauto and the climber, uncorrected: p = {', '.join(f'{p:.2g}' for p in chances)}")


def show_reals(done: Done) -> None:
    regrets: Mapping[str, np.ndarray] = {c.settings["contender"]: c.arrays["regret"] for c in done}
    show("BBOB score", ["", "Score"], [[name, score(each.T)] for name, each in regrets.items()])
    if regrets.keys() == {"auto", "cma"}:
        samples = {
            f"F{function}": {name: each[:, column] for name, each in regrets.items()}
            for column, function in enumerate(done[0].settings["functions"])
        }
        show_samples("Regret", "Function", samples)


def main(argv: Sequence[str] | None = None) -> None:
    flags = cells.parser("designs", __doc__)
    problems = (*contest.EXAMPLES, REALS)
    flags.add_argument("--problem", nargs="+", choices=problems, help="compute only these")
    flags.add_argument("--contender", nargs="+", choices=CONTENDERS, help="compute only these")
    flags.add_argument("--instance", nargs="+", type=int, default=[0], help="0 is published")
    flags.add_argument("--runs", type=int, default=15, help="the number of seeds")
    options = cells.parse(flags, argv)
    if options.instance != [0] and options.out.is_relative_to(cells.RESULTS):
        flags.error("other instances need a folder of their own: give --out")
    if options.quick:  # the manual's examples already compile `auto` for these spaces
        print("A quick run only tries the code, with `ea` in place of `auto`.")
        counts = (30, 40)
        wanted = dict(plan("ea", [1], 2, counts, [1, 8]))
    else:
        counts = (100, 500)
        wanted = dict(plan("auto", options.instance, options.runs, counts, list(reals.FUNCTIONS)))

    chosen = {
        name: settings
        for name, settings in wanted.items()
        if settings.get("example", REALS) in (options.problem or problems)
        and (not options.contender or settings["contender"] in options.contender)
    }
    cells.run(options.out, chosen, compute, is_ours=is_ours)
    done = cells.finished(options.out, wanted, is_ours)
    for title, names in itertools.groupby(done, lambda name: name.split("_")[0]):
        group = [done[name] for name in names]
        if title == REALS:
            show_reals(group)
            continue
        show_example(title, group, counts)
        if is_ours(settings := group[0].settings):
            example = settings["example"]
            model = contest.EXAMPLES[example].instance(settings["instance"])
            longest = {cell.settings["contender"]: cell.arrays for cell in group}
            path = options.images / f"{title.removesuffix('-0')}.png"
            pictures.save(path, example, model, longest)
    print(f"\n{cells.cost(done.values())}")


if __name__ == "__main__":
    main()
