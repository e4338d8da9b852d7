"""`auto` against the baselines, the paper's operator and other libraries. Needs `.[peers]`."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import mannwhitneyu

import jaxdd
from experiments import cells, contest, panels
from jaxdd import report

Results = Mapping[str, jaxdd.Result]

ON_BBOB = ("auto", "cma", "CMAwM", "near-ea", "rls-ab")
AT_THE_EDGES = ("auto", "near-ea")
TABLES = ("depots", "frame")
BASELINES = ("ea+memory", "near-ea+memory")
# A peer's runs and budget are what its speed allows.
ON_TABLES = {
    **dict.fromkeys(("auto", *BASELINES), (45, 2000)),
    "CMASoP": (5, 2000),
    "Nevergrad": (5, 2000),
    "Optuna": (3, 500),
}
EARLY = ("auto", *BASELINES)
ENTANGLED = {
    **{f"bits{f}": (1000, "dd-ea-ab") for f in contest.BIT_CODED},
    **{f"rugged{v}": (5000, "dd-ea") for v in range(1, 6)},
}
MISLED = {"f1": 11, "f8": 11, "depots": 45}


def plan() -> dict[str, cells.Settings]:
    wanted: dict[str, cells.Settings] = {}
    for contender in ON_BBOB:
        for function in contest.BBOB:
            wanted |= contest.cell(f"f{function}", contender, 11, 5000)
    for contender in AT_THE_EDGES:
        for function in contest.BBOB:
            wanted |= contest.cell(f"edge{function}", contender, 5, 2000)
    for table in TABLES:
        for contender, (runs, budget) in ON_TABLES.items():
            wanted |= contest.cell(table, contender, runs, budget)
    for contender in EARLY:  # 45 seeds cannot settle a few percent at 100 evaluations
        (settings,) = contest.cell("depots", contender, 400, 100).values()
        wanted[f"depots_{contender}_early"] = settings
    for problem, (budget, paper) in ENTANGLED.items():
        for contender in ("auto", "ea", paper):
            wanted |= contest.cell(problem, contender, 11, budget)
    for problem, runs in MISLED.items():
        wanted |= contest.cell(problem, "ea", 45, 2000, "none")
        for distance in ("random", "none"):
            wanted |= contest.cell(problem, "auto", runs, 2000, distance)
    return wanted


def at(result: jaxdd.Result, count: int) -> np.ndarray:
    """[runs]: the best values after `count` evaluations."""
    return result.history[:, list(result.history_at[0]).index(count)]


def regrets(results: Results, contender: str, count: int, kind: str = "f") -> np.ndarray:
    """[24, runs]: each function's regret over its scale factor."""
    names = [f"{kind}{function}" for function in contest.BBOB]
    return np.array(
        [at(results[f"{f}_{contender}"], count) / contest.make_problem(f).scale for f in names]
    )


def rounded(value: float | np.ndarray, digits: int = 3) -> str:
    """So many significant digits, written as 1,050 rather than 1.05e+03."""
    return f"{float(f'{value:.{digits}g}'):,g}"


def score(regrets: np.ndarray) -> str:
    """The geometric mean of the functions' median regrets, with a 95% bootstrap interval."""

    def of(sample: np.ndarray) -> np.ndarray:
        return np.exp(np.log(np.maximum(np.median(sample, axis=-1), 0.01)).mean(axis=-1))

    picks = np.random.default_rng(0).integers(regrets.shape[1], size=(2000, *regrets.shape))
    low, high = np.quantile(of(np.take_along_axis(regrets[None], picks, -1)), [0.025, 0.975])
    return f"{rounded(of(regrets))} ({rounded(low)}–{rounded(high)})"


def spread(values: np.ndarray, digits: int = 3) -> str:
    """The median and quartiles. An infinite one stands for runs that never got there."""
    quartiles = np.quantile(values, [0.25, 0.5, 0.75], method="inverted_cdf")
    low, median, high = ("never" if np.isinf(q) else rounded(q, digits) for q in quartiles)
    return f"{median} ({low}–{high})"


def show(title: str, head: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in (head, ["---"] * len(head), *rows):
        print(f"| {' | '.join(map(str, row))} |")


def verdicts(samples: Mapping[str, Mapping[str, np.ndarray]]) -> dict[tuple[str, str], str]:
    """How each rival stands to `auto`: ▲ better, ▼ worse, by Holm-corrected rank tests."""
    marks = {"better": " ▲", "worse": " ▼"}
    rows = report.compare(samples, "auto").rows
    return {(row.problem, row.algorithm): marks.get(row.verdict, "") for row in rows}


def show_samples(title: str, corner: str, samples: Mapping[str, Mapping[str, np.ndarray]]) -> None:
    marks = verdicts(samples)
    names = list(dict.fromkeys(name for row in samples.values() for name in row))
    rows = [
        [label, *(spread(row[name]) + marks[label, name] if name in row else "" for name in names)]
        for label, row in samples.items()
    ]
    show(title, [corner, *names], rows)


def show_worst(samples: Mapping[str, Mapping[str, np.ndarray]], rivals: Sequence[str]) -> None:
    """Where auto's median stands worst against the best rival's, with an uncorrected test."""
    cases = []
    for label, row in samples.items():
        rival = min((row[name] for name in rivals), key=np.median)
        ratio = np.median(row["auto"]) / np.median(rival)
        cases.append((ratio, mannwhitneyu(row["auto"], rival, alternative="greater").pvalue, label))
    for ratio, p, label in sorted(cases, reverse=True)[:2]:
        print(f"\n{label}: auto's median is {ratio:.3f} times the rival's (p = {p:.2g} for worse)")


def show_bbob(results: Results) -> None:
    counts = (500, 1000, 2000, 5000)
    rows = [[name, *(score(regrets(results, name, count)) for count in counts)] for name in ON_BBOB]
    show("BBOB score", ["Evaluations", *counts], rows)
    rows = [
        [name, *(score(regrets(results, name, count, "edge")) for count in counts[:3])]
        for name in AT_THE_EDGES
    ]
    show("With the optimum near the edges", ["Evaluations", *counts[:3]], rows)
    final = {name: regrets(results, name, 5000) for name in ON_BBOB}
    samples = {f"F{f}": {name: final[name][f - 1] for name in ON_BBOB} for f in contest.BBOB}
    show_samples("Regret at 5,000 evaluations", "Function", samples)
    show_worst(samples, ["rls-ab"])


def show_tables(results: Results) -> None:
    samples = {
        f"{table}, {count:,}": {
            name: at(results[f"{table}_{name}"], count)
            for name, (_, budget) in ON_TABLES.items()
            if count <= budget
        }
        for table in TABLES
        for count in (100, 500, 2000)
    }
    samples["depots, 100; 400 seeds"] = {n: results[f"depots_{n}_early"].value for n in EARLY}
    show_samples("Real tables", "Problem, evaluations", samples)
    show_worst(samples, BASELINES)
    for table in TABLES:
        goal = min(np.median(results[f"{table}_{name}"].value) for name in BASELINES)
        needed = report.hitting_times(results[f"{table}_auto"], [goal])
        print(f"\n{table}: auto reaches the baselines' final median after {spread(needed)}")


def show_entangled(results: Results) -> None:
    def outcome(result: jaxdd.Result, problem: str) -> np.ndarray:
        if not result.maximize:
            return result.value / contest.make_problem(problem).scale
        return np.where(result.value == 100, result.evaluations, np.inf)

    samples = {
        problem: {
            name: outcome(results[f"{problem}_{contender}"], problem)
            for name, contender in (("auto", "auto"), ("ea", "ea"), ("the paper's", paper))
        }
        for problem, (_, paper) in ENTANGLED.items()
    }
    show_samples("Regret (bit-coded), or evaluations to the optimum (Ruggedness)", "", samples)


def show_misled(results: Results) -> None:
    rows, counts = [], (100, 500, 1000)
    for problem in MISLED:
        goals = [np.median(at(results[f"{problem}_ea_none"], count)) for count in counts]
        usual = np.median(report.hitting_times(results[f"{problem}_ea_none"], goals), axis=0)
        for distance in ("random", "none"):
            needed = report.hitting_times(results[f"{problem}_auto_{distance}"], goals)
            rows.append([problem, distance, *(spread(r, 2) for r in (needed / usual).T)])
    title = "Evaluations that auto needs for ea's median value, over ea's"
    show(title, ["Problem", "Distance", *counts], rows)


def show_calls(done: Mapping[str, cells.Cell]) -> None:
    most = {}
    for name, cell in done.items():
        if name.endswith("_auto"):
            kind = cell.settings["problem"].rstrip("0123456789")
            each = cell.arrays["calls"].sum() / cell.arrays["evaluations"].sum()
            most[kind] = max(most.get(kind, 0), round(float(each)))
    print(f"\nMean distance calls an evaluation, at most: {most}")


def draw(results: Results, path: Path) -> None:
    def panel(runs: Results, ax: Axes) -> None:
        report.convergence(runs, ax)
        early = max(np.median(at(result, 100)) for result in runs.values())
        best = min(np.median(result.value) for result in runs.values())
        ax.set(xscale="log", xlim=(50, 2000), ylim=(0.95 * best, min(early, 2.5 * best)))

    titles = {"depots": "Depots (mean km)", "frame": "Steel frame (penalised tonnes)"}
    data = {titles[t]: {name: results[f"{t}_{name}"] for name in ON_TABLES} for t in TABLES}
    panels.save(path, data, panel, columns=2, inches=(4.8, 3.3))


def main(argv: Sequence[str] | None = None) -> None:
    options = cells.parse(cells.parser("versus", __doc__), argv)
    if options.quick:
        wanted = contest.cell("f1", "cma", 2, 100) | contest.cell("f1", "CMAwM", 2, 100)
        for contender in ON_TABLES:
            wanted |= contest.cell("frame", contender, 2, 100)
        done = cells.run(options.out, wanted, contest.compute)
        show("Values", ["Cell", "Value"], [[n, spread(c.result.value)] for n, c in done.items()])
        return
    done = cells.run(options.out, plan(), contest.compute, is_ours=contest.is_ours)
    results = {name: cell.result for name, cell in done.items()}
    for section in (show_bbob, show_tables, show_entangled, show_misled):
        section(results)
    show_calls(done)
    draw(results, options.images / "tables.png")
    print(cells.cost(done.values()))


if __name__ == "__main__":
    main()
