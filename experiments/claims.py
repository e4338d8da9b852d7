"""The paper's claims against the saved cells of both figures, as Markdown tables."""

import argparse
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import gmean, wilcoxon

import jaxdd
from experiments import cells, figure1, figure2
from jaxdd import problems, report

METHOD, RIVALS = "dd-ea-ab", ("rls-ab", "ea-ab")
GAINS = (1, 2, *range(6, 15), 16, 20, 21, 22)
LOSSES = {3: RIVALS, 4: RIVALS, 24: ("ea-ab",)}  # on F24, to the rival that makes longer jumps
MIDWAY = 90  # stands for "most of the points" of a run on Ruggedness

Study = Mapping[str, Mapping[str, jaxdd.Result]]


class Contest(NamedTuple):
    """Two samples, of which lower is better, and what the paper says of the first."""

    claim: str
    case: str
    subject: np.ndarray
    reference: np.ndarray
    expected: str  # "better", "worse" or "undecided"
    limit: float = np.inf  # numbers above it are ranks of unfinished runs, not times


def ruggedness_table(done: Mapping[str, cells.Cell]) -> str:
    """Figure 1's claims, under one Holm correction."""
    contests = list(_contests(done))
    samples = {
        str(index): {"reference": contest.reference, "subject": contest.subject}
        for index, contest in enumerate(contests)
    }
    rows, lines = report.compare(samples).rows, []
    for contest, reference, subject in zip(contests, rows[::2], rows[1::2], strict=True):
        medians = [
            f"over {contest.limit:,.0f}" if row.median > contest.limit else _number(row.median)
            for row in (subject, reference)
        ]
        verdict = _verdict([subject.verdict], contest.expected)
        lines.append([contest.claim, contest.case, *medians, f"{subject.p:.2g}", verdict])
    return table(["Claim", "Case", "First", "Second", "p", "Verdict"], lines)


def _contests(done: Mapping[str, cells.Cell]) -> Iterator[Contest]:
    study = figure1.by_block(done)
    values = np.arange(next(iter(done.values())).settings["n"] + 1)
    times = {
        (v, variant): report.hitting_times(result, values)
        for v in figure1.BLOCKS
        for variant, result in study[f"v = {v}"].items()
    }
    for suffix, v, blind in itertools.product(("", "-printed"), figure1.BLOCKS, ("ea", "ga")):
        pair = (f"dd-{blind}{suffix}", blind)
        limit = min(done[f"v{v}_{variant}"].settings["limit"] for variant in pair)
        first, second = (race(times[v, variant], limit) for variant in pair)
        claim, expected = ("level", "undecided") if v == 1 else ("ahead", "better")
        yield Contest(claim, f"v = {v}: {', '.join(pair)}", first, second, expected, limit)

    # A gap is known only where both finish, so take the highest value that every run reached.
    reached = [np.isfinite(t).all(axis=0) for (_, name), t in times.items() if "print" not in name]
    common = values[np.all(reached, axis=0)].max()
    for blind, (low, high) in itertools.product(("ea", "ga"), itertools.pairwise(figure1.BLOCKS)):
        gaps = [
            times[v, blind][:, common] / times[v, f"dd-{blind}"][:, common] for v in (high, low)
        ]
        case = f"{blind} ÷ dd-{blind} at value {common}: v = {high}, v = {low}"
        yield Contest("gap grows", case, *gaps, expected="worse")

    for v in figure1.BLOCKS:
        first, second = (times[v, variant][:, MIDWAY] for variant in ("dd-ga", "dd-ea"))
        case = f"v = {v} at value {MIDWAY}: dd-ga, dd-ea"
        yield Contest("dd-ga leads", case, first, second, "better")


def race(times: np.ndarray, limit: int) -> np.ndarray:
    """[r]: the last of times [r, k]. Runs over the limit rank behind, by the values they lack."""
    lacking = np.sum(times > limit, axis=1)
    return np.where(lacking, limit + lacking, times[:, -1])


def bbob_table(study: Study) -> str:
    """Figure 2's claims, with each algorithm tested against the paper's method."""
    lines = []
    for function, rows in by_problem(study).items():
        claim, verdict = bbob_verdict(int(function[1:]), rows)
        names = [METHOD, *(name for name in rows if name != METHOD)]
        lines.append([function, claim, *(marked(rows[name]) for name in names), verdict])
    return table(["", "Claim", *names, "Verdict"], lines)


def bbob_verdict(function: int, rows: Mapping[str, Any]) -> tuple[str, str]:
    """The paper's claim on a function, and what the rivals' rows of a comparison make of it."""
    found = [rows[name].verdict for name in LOSSES.get(function, RIVALS)]
    if function in GAINS:
        return "gain", _verdict(found, "worse")
    if function in LOSSES:
        return "loss", _verdict(found, "better")
    return "no loss", "**fails**" if "better" in found else "consistent"


def overall_table(study: Study) -> str:
    """Each algorithm over all functions, with a signed-rank test on the logs of its medians."""
    compared = by_problem(study)
    scales = np.array([problems.bbob(int(function[1:]), n=2).scale for function in compared])
    regrets = {
        name: np.maximum([rows[name].median for rows in compared.values()] / scales, 0.01)
        for name in next(iter(study.values()))
    }
    own = regrets.pop(METHOD)
    lines = [[METHOD, _number(gmean(own)), "", "", "", ""]]
    for name, regret in regrets.items():
        found = [rows[name].verdict for rows in compared.values()]
        p = min(1, len(regrets) * wilcoxon(np.log(regret / own)).pvalue)  # Bonferroni
        counts = [str(found.count(verdict)) for verdict in ("better", "undecided", "worse")]
        lines.append([name, _number(gmean(regret)), *counts, f"{p:.2g}"])
    return table(["Algorithm", "Score", "Better on", "Undecided on", "Worse on", "p"], lines)


def by_problem(study: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The rows of one comparison with the paper's method, by function and algorithm."""
    rows: dict[str, dict[str, Any]] = {function: {} for function in study}
    for row in report.compare(study, METHOD).rows:
        rows[str(row.problem)][row.algorithm] = row
    return rows


def _verdict(found: Sequence[str], expected: str) -> str:
    """A test cannot show that two are level, so such a claim is at best consistent."""
    if set(found) - {expected, "undecided"}:
        return "**fails**"
    if expected == "undecided":
        return "consistent"
    return "not shown" if "undecided" in found else "holds"


def marked(row: Any) -> str:
    """A row's median, with an arrow if it is significantly below or above the baseline."""
    return _number(row.median) + {"better": " ↓", "worse": " ↑"}.get(row.verdict, "")


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(head: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in (head, ["---"] * len(head), *lines))


def saved(name: str, plan: Mapping[str, cells.Settings]) -> dict[str, cells.Cell]:
    """All published cells of an experiment."""
    done = cells.finished(cells.RESULTS / name, plan)
    if missing := len(plan) - len(done):
        raise SystemExit(f"{name} lacks {missing} cells: run python -m experiments.{name}")
    return done


if __name__ == "__main__":
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("--saved", action="store_true", help="show cells of other code as they are")
    cells.keep_stale = flags.parse_args().saved
    print(ruggedness_table(saved("figure1", figure1.plan())), end="\n\n")
    functions = figure2.by_function(saved("figure2", figure2.plan()))
    print(bbob_table(functions), overall_table(functions), sep="\n\n")
