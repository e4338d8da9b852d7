"""From what was measured to a verdict in plain words."""

import dataclasses
import textwrap
from collections.abc import Sequence
from typing import Literal, NamedTuple

from scipy.special import bdtr

from jaxdd._core.spelling import duration
from jaxdd.checking._pairs import Pair
from jaxdd.checking._probes import Ruler
from jaxdd.checking._sample import Finding
from jaxdd.host import Evaluation

Verdict = Literal["faulty", "helps", "no help", "too few to tell", "untested"]

_LEVEL = 0.05
_USEFUL = 0.75  # "no help" needs evidence that near moves win a smaller share of pairs than this
_SEARCH_CALLS, _PAPER_CALLS = 100, 40_000  # for each evaluation: the least `auto` takes, and dd-ea
_WIDTH = 80
_TOPICS = ("variability", "consistency", "cheapness")


class PairCounts(NamedTuple):
    """The counts over all pairs."""

    pairs: int
    near_closer: int
    uniform_closer: int
    near_improved: int
    uniform_improved: int
    both_improved: int

    @staticmethod
    def of(pairs: Sequence[Pair]) -> "PairCounts":
        closer = [pair.closer for pair in pairs]
        near, uniform = (sum(pair.improved[side] for pair in pairs) for side in (0, 1))
        both = sum(all(pair.improved) for pair in pairs)
        return PairCounts(len(pairs), closer.count(1), closer.count(-1), near, uniform, both)

    @property
    def p_value(self) -> float:
        """The chance of so few wins for the uniform moves, if the distance means nothing."""
        return _at_most(self.uniform_closer, self.near_closer + self.uniform_closer, 0.5)

    @property
    def improves(self) -> bool:
        """Whether near moves improved more often than chance explains, by McNemar's exact test."""
        near, uniform = self.near_improved, self.uniform_improved
        both = self.both_improved
        return _at_most(uniform - both, near + uniform - 2 * both, 0.5) <= _LEVEL

    @property
    def weak(self) -> bool:
        """Whether a useful distance would hardly have won so few of the pairs that were no tie."""
        return _at_most(self.near_closer, self.near_closer + self.uniform_closer, _USEFUL) <= _LEVEL


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class DistanceCheck:
    """What `check_distance` found. Print it for the account in plain words, which may change.

    Attributes:
        verdict: "helps", "no help", "too few to tell", "untested" (there was no budget), or
            "faulty" (it is no distance).
        faults: What must be mended, as sentences by name: "nan", "negative", "constant", "self".
        warnings: What deserves a look, likewise: "variability", "consistency", "cheapness",
            "asymmetric", "random", "infinite", "ignored", "drowned", "failures".
        pairs: How many pairs of a near and a uniform move were evaluated.
        closer: In how many pairs the near move, and in how many the uniform one, changed the
            value less than the other did.
        improved: How many near moves, and how many uniform ones, improved on their parent.
        p_value: The chance that a meaningless distance does as well in `closer`.
        evaluations: Every evaluation made, in order. An `Optimizer` can be told them.
    """

    verdict: Verdict
    faults: dict[str, str]
    warnings: dict[str, str]
    pairs: int
    closer: tuple[int, int]
    improved: tuple[int, int]
    p_value: float
    evaluations: list[Evaluation] = dataclasses.field(repr=False)
    _text: str = dataclasses.field(repr=False)

    def __str__(self) -> str:
        return self._text


def write_up(
    verdict: Verdict,
    headline: str,
    findings: list[Finding],
    counts: PairCounts,
    evaluations: list[Evaluation],
) -> DistanceCheck:
    """Put the answer together, with the gravest findings first."""
    lines = [_fill(headline), ""]
    for level in ("fault", "warning", "ok"):
        for name, _, text in (finding for finding in findings if finding.level == level):
            topic = f"{name.capitalize()}: " * (name in _TOPICS)
            lines.append(_fill(f"{level:9}{topic}{text}", indent=9))
    return DistanceCheck(
        verdict=verdict,
        faults={name: text for name, level, text in findings if level == "fault"},
        warnings={name: text for name, level, text in findings if level == "warning"},
        pairs=counts.pairs,
        closer=(counts.near_closer, counts.uniform_closer),
        improved=(counts.near_improved, counts.uniform_improved),
        p_value=counts.p_value,
        evaluations=evaluations,
        _text="\n".join(lines).rstrip(),
    )


def judge(counts: PairCounts, ran_out: bool) -> tuple[Verdict, str]:
    """The pairs' verdict and its reason. `ran_out` says that moves ran out before the budget."""
    pairs, near, uniform, near_improved, uniform_improved, _ = counts
    evidence = (
        f"Of {pairs} pair{'s' * (pairs != 1)} of moves, the near move changed the value less in "
        f"{near}, and the uniform move in {uniform} (p = {counts.p_value:.2g}). The near move "
        f"improved it in {near_improved}, and the uniform move in {uniform_improved}"
    )
    evidence += ", a lead beyond chance." if counts.improves else "."
    if counts.p_value <= _LEVEL:
        aside = (
            "" if counts.improves else " Far from an optimum, both kinds improve about as often."
        )
        return (
            "helps",
            f"The distance helps{', but only a little' * counts.weak}. {evidence}{aside}",
        )
    if counts.weak and not counts.improves:
        advice = "Look for features that bear more on the objective."
        return "no help", f"The distance is of little or no help. {evidence} {advice}"
    if ran_out:
        advice = "No more new, feasible moves of different lengths were found."
    elif near + uniform < pairs / 2:
        advice = "Most pairs were ties: give a start around which the value varies."
    else:
        advice = "A budget of 60 is usually enough." if pairs < 20 else "Try twice the budget."
    reason = f"{evidence} {advice}" if pairs else advice
    return "too few to tell", f"Too few evaluations to tell. {reason}"


def cheapness(ruler: Ruler, evaluation_seconds: float | None) -> Finding:
    """The paper's third assumption. Without an evaluation, only half of it is known."""
    call, search = ruler.seconds, _SEARCH_CALLS * ruler.seconds
    text = f"A call takes about {duration(call)}"
    if evaluation_seconds is None:
        text += f", which is cheap if an evaluation takes well over {duration(search)}."
    else:
        text += f", and an evaluation {duration(evaluation_seconds)}."
        if search > max(evaluation_seconds, 0.01):
            text += f" At {_SEARCH_CALLS} calls for each, the distance will take most of the time."
            advice = " Tabulate it with distances.from_function, or write it in JAX."
            return Finding("cheapness", "warning", text + advice * ruler.on_host)
    if (paper := _PAPER_CALLS * call) > max(evaluation_seconds or 0, 1):
        text += f" The dd-* algorithms would need up to {duration(paper)} for each mutation."
    return Finding("cheapness", "ok", text)


def _at_most(count: int, tries: int, chance: float) -> float:
    """The binomial distribution function."""
    return float(bdtr(count, tries, chance)) if tries else 1.0


def _fill(text: str, indent: int = 0) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False)
