"""Why evaluations failed, and what their designs have in common."""

from typing import NamedTuple

import numpy as np

from jaxdd._core.spelling import listed
from jaxdd.report._page._study import Study
from jaxdd.report._page._table import Column
from jaxdd.report._reasons import alike_failures, reason

_REASONS, _SUSPECTS = 10, 3
_LUCK = 0.01  # the chance that any item is blamed for failures that come at random


class Failure(NamedTuple):
    """The `reason` of one of `size` failures that are alike, and their `numbers`."""

    reason: str
    size: int
    numbers: str


class Suspect(NamedTuple):
    """Of the evaluations that `had` an `item` in a `slot`, so many `failed`."""

    slot: str
    item: str
    failed: int
    had: int


def reasons(study: Study) -> list[Failure]:
    """The commonest ones."""
    return [
        Failure(
            reason(study.evaluations[group[-1]].error),
            len(group),
            listed([str(study.numbers[at]) for at in group]),
        )
        for group in alike_failures(study.evaluations)[:_REASONS]
    ]


def suspects(study: Study, choices: list[Column]) -> list[Suspect]:
    """Items with which clearly more evaluations failed than without, by Fisher's exact test."""
    failed, found = study.failed, []
    total, failures = len(failed), int(failed.sum())
    factorials = np.r_[0, np.log(np.arange(1, total + 1)).cumsum()]  # their logs

    def ways(count: int, chosen: np.ndarray | int) -> np.ndarray:
        return factorials[count] - factorials[chosen] - factorials[count - chosen]

    tests = sum(len(column.texts) for column in choices)
    for column in choices:
        codes = np.array(column.codes) + 1
        counts, hits = np.bincount(codes), np.bincount(codes, failed).astype(int)
        for code in np.flatnonzero(hits[1:] >= 3) + 1:
            had, hit = int(counts[code]), int(hits[code])
            more = np.arange(hit, min(had, failures) + 1)
            logs = ways(had, more) + ways(total - had, failures - more) - ways(total, failures)
            if (chance := np.exp(logs).sum()) * tests < _LUCK:
                found.append((chance, Suspect(column.name, column.texts[code - 1], hit, had)))
    return [suspect for _, suspect in sorted(found)[:_SUSPECTS]]
