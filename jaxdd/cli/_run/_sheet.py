"""Keep a run's journal in step with the problem's sheet of results."""

import collections
import math
from typing import Any

import numpy as np

from jaxdd.catalogs import numbered
from jaxdd.cli._terminal import plural
from jaxdd.cli.results_sheet import Results
from jaxdd.evaluators import Reading
from jaxdd.host import AlgorithmSearch, Campaign


def import_results(results: Results, campaign: Campaign[AlgorithmSearch]) -> list[str]:
    """Add the rows that are new, and take back those that were changed or deleted. Say so."""
    readings = campaign.readings

    def key(x: np.ndarray, design: Any, reading: Reading) -> tuple[Any, ...]:
        figures = reading.value, reading.violation, sorted((reading.outputs or {}).items())
        return campaign.identity(x, design), reading.error, str(figures)

    held = collections.defaultdict(list)
    for number, reading in readings.items():
        if reading.from_sheet:
            held[key(campaign.points[number], campaign.design(number), reading)].append(number)
    own = {n for n, reading in readings.items() if not (reading.from_sheet or reading.failed)}
    finished = [row for row in results.rows if not row.waiting]
    new, count = [], 0
    # A run reports designs of its space, so a result must not pass for that of the nearest one.
    for row in (row for row in finished if row.is_listed):
        if not campaign.noisy and own.intersection(campaign.numbers_of(row.x)):
            continue
        reading = ranked = row.reading(campaign.goals)
        if not (reading.failed or campaign.search.allows(row.x)):
            ranked = reading._replace(violation=math.inf)
        if alike := held.get(key(row.x, row.design, ranked)):
            alike.pop(0)
        else:
            new.append((row, reading))
        count += 1
    if stale := sorted(number for numbers in held.values() for number in numbers):
        campaign.forget(stale)
    for row, reading in new:
        campaign.add(row.x, reading, row.design)

    taken_back = f" Taken back: {len(stale):,} that it no longer has." * bool(stale)
    lines = [
        f"{results.source} gives {plural(count, 'result')}, {len(new):,} of them new.{taken_back}"
    ]
    if between := [row.number for row in finished if not row.is_listed]:
        lines.append(
            f"Left out, since the slots do not list their numbers: {numbered('row', between, 8)}."
        )
    return lines + [f"Check: {query}" for query in results.queries]
