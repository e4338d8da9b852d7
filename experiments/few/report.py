"""Markdown tables of the saved cells, and a verdict on each target."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.stats import binomtest

from experiments.few.contenders import LOW
from experiments.few.plan import COUNTS, RIVALS, SEEDS, Plan
from experiments.few.trial import Trial
from experiments.versus import show, spread
from jaxdd.report import compare

Arrays = Mapping[str, np.ndarray]
Results = Mapping[Trial, Arrays]
Row = tuple[str, str]  # a problem, and what tells its rows apart
Samples = Mapping[Row, Mapping[str, np.ndarray]]

_MARKS = {"better": " ▲", "worse": " ▼"}


class Verdict(NamedTuple):
    met: bool
    figure: str


def standings(samples: Samples, baseline: str = "auto") -> dict[tuple[Row, str], str]:
    """Each column's standing to the baseline, by Mann-Whitney tests with Holm within a problem."""
    found = {}
    for problem in dict.fromkeys(problem for problem, _ in samples):
        rows = {
            label: columns
            for (name, label), columns in samples.items()
            if name == problem and baseline in columns
        }
        for test in compare(rows, baseline).rows if rows else ():
            found[(problem, test.problem), test.algorithm] = test.verdict
    return found


def tabulate(title: str, samples: Samples, baseline: str = "auto") -> dict[tuple[Row, str], str]:
    """Print medians, quartiles and marks, and return the `standings`."""
    found = standings(samples, baseline)
    names = list(dict.fromkeys(name for columns in samples.values() for name in columns))

    def entry(row: Row, name: str) -> str:
        if (values := samples[row].get(name)) is None:
            return ""
        mark = _MARKS.get(found.get((row, name), ""), "")
        few = f" [{len(values)}]" if len(values) < SEEDS else ""
        return spread(np.abs(values), 4) + mark + few  # only minus a yield is negative

    rows = [[", ".join(row), *(entry(row, name) for name in names)] for row in samples]
    show(title, ["", *names], rows)
    return found


def reaction(results: Results) -> Verdict | None:
    hits = {t.contender: arrays["history"][:, -1] <= t.goal for t, arrays in results.items()}
    row = ("", "")
    found = standings({row: {name: 1.0 - hit for name, hit in hits.items()}})
    rows = []
    for name, hit in hits.items():
        low, high = binomtest(int(hit.sum()), len(hit)).proportion_ci(method="wilson")
        mark = _MARKS.get(found.get((row, name), ""), "")
        rows.append([name, len(hit), f"{hit.mean():.1%}{mark}", f"{low:.0%}–{high:.0%}"])
    show("Runs that reach a yield of 99", ["", "Runs", "Share", "95% interval"], rows)
    if "auto" not in hits:
        return None
    share = hits["auto"].mean()
    return Verdict(share >= 0.8, f"{share:.1%} of the runs reach 99 (at least 80%)")


def _by_count(results: Results) -> Samples:
    samples: dict[Row, dict[str, np.ndarray]] = defaultdict(dict)
    for trial, arrays in results.items():
        for count in (count for count in COUNTS if count <= trial.budget):
            # The plan lists a contender's shortest runs first: they have the most seeds, or
            # have cooled in time.
            values = arrays["history"][:, count - 1]
            samples[trial.problem, str(count)].setdefault(trial.contender, values)
    return samples


def serial(results: Results) -> Verdict | None:
    samples = _by_count(results)
    found = tabulate("The best value, by problem and evaluations", samples)
    rows = [row for row, columns in samples.items() if {"auto", "GP"} <= columns.keys()]
    if not rows:
        return None
    losses = {row: [n for n in RIVALS if found.get((row, n)) == "better"] for row in rows}
    lost = [f"{' at '.join(row)} to {', '.join(names)}" for row, names in losses.items() if names]
    ahead, behind = (sum(found[row, "GP"] == way for row in rows) for way in ("worse", "better"))
    return Verdict(
        not lost and 3 * ahead >= len(rows),
        f"of {len(rows)} cells, ahead of the GP in {ahead} ({ahead / len(rows):.0%}; at least a "
        f"third), behind it in {behind} ({behind / len(rows):.0%}), and behind any rival in "
        f"{len(lost)} (none){_listed(lost)}",
    )


def batches(results: Results) -> Verdict | None:
    samples = _finals(results, lambda trial: "workers" if trial.rolling else "rounds")
    tabulate("The best value, eight at a time", samples)
    medians = {way: np.median(row["auto"]) for (_, way), row in samples.items() if "auto" in row}
    if not medians:
        return None
    figures = " and ".join(f"{median:.1f} with {way}" for way, median in medians.items())
    return Verdict(max(medians.values()) <= 36, f"a median of {figures} (at most 36)")


def openings(results: Results) -> Verdict | None:
    samples = _finals(results, lambda trial: str(trial.batch))
    found = tabulate("The best value of a first batch, by problem and size", samples)
    tested = {row: verdict for (row, name), verdict in found.items() if name == "random"}
    if not tested:
        return None
    lost = [", ".join(row) for row, verdict in tested.items() if verdict == "better"]
    figure = f"behind random points in {len(lost)} of {len(tested)} first batches (none)"
    return Verdict(not lost, figure + _listed(lost))


def imports(results: Results) -> Verdict | None:
    whole, alone, verdict = "all imported", "the best alone", None
    for contender in dict.fromkeys(trial.contender for trial in results):
        samples: dict[Row, dict[str, np.ndarray]] = defaultdict(dict)
        for trial, arrays in results.items():
            if trial.contender == contender:
                column = whole if trial.imported == trial.old else alone
                samples[trial.problem, str(trial.budget)][column] = arrays["history"][:, -1]
        found = tabulate(f"{contender} after old results, by new evaluations", samples, whole)
        tested = {row[0]: way for (row, name), way in found.items() if name == alone}
        if contender == "auto" and tested:
            missed = [problem for problem, way in tested.items() if way != "worse"]
            figure = f"no significant gain on {len(missed)} of {len(tested)} problems (none)"
            verdict = Verdict(not missed, figure + _listed(missed))
    return verdict


def noise(results: Results) -> Verdict | None:
    problem, sigma = next((trial.problem, trial.noise) for trial in results)
    answers = {trial.contender: arrays["answer"] for trial, arrays in results.items()}
    errors = {t.contender: arrays["reported"] - arrays["answer"] for t, arrays in results.items()}
    tabulate("The true value of the answer", {(problem, f"σ = {sigma:g}"): answers})
    rows = [[name, f"{e.mean():+.1f}", f"{np.abs(e).mean():.1f}"] for name, e in errors.items()]
    show("The reported value minus the true one", ["", "Mean", "Mean size"], rows)
    if "auto" not in answers:
        return None
    value, error = np.median(answers["auto"]), np.abs(errors["auto"]).mean()
    return Verdict(
        value <= 5800 and error < sigma / 2,
        f"a median true value of {value:,.0f} (at most 5,800), reported with a mean error of "
        f"{error:.1f} (under {sigma / 2:g})",
    )


def low(results: Results) -> Verdict | None:
    found = tabulate("The best value at the effort of a compiled run", _by_count(results), LOW)
    lost = [
        f"{' at '.join(row)} to {name}" for (row, name), way in found.items() if way == "better"
    ]
    figure = f"behind in {len(lost)} comparisons (none){_listed(lost)}"
    return Verdict(not lost, figure) if found else None


SECTIONS = {
    "reaction": ("1. A reaction, five at a time", reaction),
    "serial": ("2. One at a time", serial),
    "batches": ("3. Eight at a time", batches),
    "openings": ("3. The first batch", openings),
    "imports": ("4. Imported results", imports),
    "noise": ("5. Noise", noise),
    "low": ("6. Low effort", low),
}


def show_all(plan: Plan, saved: Mapping[str, Arrays]) -> None:
    """Report on the cells of `plan` that are among the `saved`, which go by their names."""
    rows = []
    for section, trials in plan._asdict().items():
        title, judge = SECTIONS[section]
        results = {trial: saved[trial.name] for trial in trials if trial.name in saved}
        verdict = judge(results) if results else None
        word = "not measured" if verdict is None else "met" if verdict.met else "missed"
        if missing := len(trials) - len(results):
            word += f", with {missing} of {len(trials)} cells missing"
        rows.append([title, word, verdict.figure if verdict else ""])
    show("The targets", ["Target", "Verdict", "`auto`'s figure (the target's)"], rows)


def _finals(results: Results, label: Callable[[Trial], str]) -> Samples:
    samples: dict[Row, dict[str, np.ndarray]] = defaultdict(dict)
    for trial, arrays in results.items():
        samples[trial.problem, label(trial)][trial.contender] = arrays["history"][:, -1]
    return samples


def _listed(names: list[str]) -> str:
    return f": {'; '.join(names)}" if names else ""
