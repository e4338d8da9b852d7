"""The comparison table: medians, and rank tests against a baseline."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxdd._core import checks
from jaxdd._core.spelling import unknown
from jaxdd.drivers import Result
from jaxdd.report._runs import Runs, as_losses, as_numbers, common_sign, named, quartiles


class ComparisonRow(NamedTuple):
    """One algorithm on one problem. See `Comparison`."""

    problem: str | None
    algorithm: str
    runs: int
    median: float
    quartiles: tuple[float, float]
    wins: float | None = None
    p: float | None = None
    verdict: str = "baseline"


@dataclasses.dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` found. It prints as a table.

    Attributes:
        rows: A named tuple for each problem and algorithm, with `problem`, `algorithm`, `runs`,
            `median`, `quartiles` and three fields on how it stands to the baseline. `wins` is the
            share of pairs of runs that it wins, ties counting half (Vargha and Delaney's A); `p`
            is Holm-corrected; `verdict` is "better", "worse", "undecided" or "baseline".
    """

    rows: tuple[ComparisonRow, ...]

    def __repr__(self) -> str:
        return "\n".join("  ".join(line).rstrip() for line in self._cells(_one_line))

    def markdown(self) -> str:
        """The table in Markdown, with any markup in the names escaped."""
        head, *body = self._cells(lambda name: re.sub(_MARKUP, r"\\\g<0>", _one_line(name)))
        rule = ["-" * len(cell) for cell in head]
        return "\n".join(f"| {' | '.join(line)} |" for line in (head, rule, *body))

    def _cells(self, text: Callable[[Any], str]) -> list[list[str]]:
        lines = [["problem", "algorithm", "runs", "median", "quartiles", "wins", "p", "verdict"]]
        for row in self.rows:
            names = [text(row.problem), text(row.algorithm)]
            spread = [f"{row.median:.5g}", "{:.5g} to {:.5g}".format(*row.quartiles)]
            test = ["", ""] if row.p is None else [f"{row.wins:.0%}", f"{row.p:.2g}"]
            lines.append([*names, str(row.runs), *spread, *test, row.verdict])
        if all(row.problem is None for row in self.rows):
            lines = [line[1:] for line in lines]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return [list(map(str.ljust, line, widths)) for line in lines]


_MARKUP = r"[\\`*_\[\]<>|&~$]"


def compare(
    results: Mapping[str, Any],
    baseline: str | None = None,
    *,
    at: int | None = None,
    alpha: float = 0.05,
) -> Comparison:
    """Test each algorithm against a baseline, by a two-sided Mann-Whitney test.

    Holm's correction covers all tests in the table, so the chance of even one false "better" or
    "worse" is at most `alpha`. "undecided" does not mean equal: with three runs each, no difference
    can reach 0.05. A run with no feasible value ranks last.

    Args:
        results: Each algorithm's name and result; or each problem's name and such a mapping.
            In place of a result you may give [r] numbers, of which lower is better, such as
            `hitting_times` or another library's values.
        baseline: The name to test against; the first by default.
        at: Compare the best values after this many evaluations, in place of the final ones.
        alpha: The level of the tests.

    Example:
        >>> from jaxdd import report
        >>> report.compare({"old": [6, 7, 8, 9, 10], "new": [1, 2, 3, 4, 5]})
        algorithm  runs  median  quartiles  wins  p       verdict
        old        5     8       7 to 9                   baseline
        new        5     3       2 to 4     100%  0.0079  better
    """
    alpha = float(checks.number("alpha", alpha, 0, 1, above=True))
    at = None if at is None else checks.integer("at", at)
    problems = named("results", results)
    if not all(isinstance(entry, Mapping) for _, entry in problems):
        problems = [(None, results)]
    if baseline is None:
        baseline = next(iter(problems[0][1]), None)
    rows = [row for problem, entries in problems for row in _test(problem, entries, baseline, at)]
    tested = {index: row for index, row in enumerate(rows) if row.p is not None}
    for (index, row), p in zip(tested.items(), _holm([r.p for r in tested.values()]), strict=True):
        rows[index] = row._replace(p=p, verdict=row.verdict if p <= alpha else "undecided")
    return Comparison(tuple(rows))


def _test(problem: Any, entries: Any, baseline: Any, at: int | None) -> list[ComparisonRow]:
    """One problem's rows, before the correction."""
    from scipy.stats import mannwhitneyu  # takes about as long to import as JAX does

    where = "results" if problem is None else f"results[{problem!r}]"
    samples = {name: _read(one, f"{where}[{name!r}]", at) for name, one in named(where, entries)}
    if baseline not in samples:
        raise ValueError(f"in {where}: {unknown('baseline', baseline, map(str, samples))}")
    sign = common_sign(sign for _, sign in samples.values())
    reference, rows = samples[baseline][0], []
    for name, (losses, _) in samples.items():
        low, median, high = quartiles(sign * losses).tolist()
        row = ComparisonRow(problem, name, len(losses), median, (low, high))
        if name != baseline:
            beaten, p = mannwhitneyu(reference, losses)
            wins = float(beaten) / (len(reference) * len(losses))
            p = 1.0 if wins == 0.5 else float(p)  # all tied, the statistic has no variance
            row = row._replace(wins=wins, p=p, verdict="better" if wins > 0.5 else "worse")
        rows.append(row)
    return rows


def _read(entry: Any, name: str, at: int | None) -> tuple[np.ndarray, float]:
    """The losses [r] to compare, and their sign."""
    if not isinstance(entry, Result):
        if at is not None:
            raise ValueError(f"at needs a history, but {name} is not a jaxdd.Result")
        return as_losses(as_numbers(name, entry, allow_nan=True).ravel(), 1.0), 1.0
    runs = Runs.of(entry, name, needs_history=False)
    if at is None:
        return runs.losses[:, -1].astype(float), runs.sign
    if at not in runs.grid:
        nearest = runs.grid[np.argmin(np.abs(runs.grid - at))]
        raise ValueError(f"at is {at}, where {name} has no record; the nearest is at {nearest}")
    return runs.at(np.array([at]))[:, 0].astype(float), runs.sign


def _holm(p: list[Any]) -> list[float]:
    """Holm's step-down correction: the i-th smallest of m is multiplied by m − i."""
    order = np.argsort(p)
    stepped = np.maximum.accumulate(np.array(p)[order] * np.arange(len(p), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)].tolist()


def _one_line(name: Any) -> str:
    """A name with its line breaks and other control characters spelt out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))
