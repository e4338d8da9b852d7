"""One round of a search that keeps no state: all that it knows is a table of experiments."""

import collections
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from jaxdd.evaluators import Reading
from jaxdd.host._campaign import Campaign
from jaxdd.host._means import Means
from jaxdd.host._search import AlgorithmSearch

# No algorithm's archive holds more than this, so teaching more would only take time.
_MOST_TAUGHT, _MOST_OF_A_POINT, _MOST_OF_A_FRONT, _MOST_PENDING = 320, 8, 64, 96
_REHEARSALS = 15
_REPLICATES = 0.25  # of all experiments, at most, while there are new points to try
_PATIENCE = 20  # unwanted repeats, after which there seem to be no new points

Experiment = tuple[np.ndarray, Reading | None]
"""A point [n], and its reading unless it is pending."""


def next_round(
    campaign: Campaign[AlgorithmSearch], table: Sequence[Experiment], start: np.ndarray | None
) -> Iterator[np.ndarray]:
    """The points [n] to try next. The campaign is empty, and has this `start` and no journal."""
    search, identity = campaign.search, campaign.space.grid.identity
    keys = [identity(x) for x, _ in table]
    readings = {row: reading for row, (_, reading) in enumerate(table) if reading is not None}
    taught = _worth_teaching(campaign, readings, keys)
    for row, (x, reading) in enumerate(table):
        if reading is not None and row in taught:
            # The search would take a streak of errors for an outage, and grow wary.
            campaign.add(x, reading._replace(error=None))
        else:
            search.reserve(-1 - row, x)
    pending = [x for x, reading in table if reading is None]
    started = bool(table) if start is None else identity(start) in keys
    search.catch_up(pending[-_MOST_PENDING:], min(len(taught), _REHEARSALS), started)

    tried = set(keys)
    valued = {keys[row] for row, reading in readings.items() if not reading.failed}
    failed = {keys[row] for row in readings} - valued
    settled = valued - {identity(x) for x in pending}
    count, refusals = len(table), 0
    while refusals < 2 * _PATIENCE and (number := campaign.ask()) is not None:
        # A point can come again only with noise.
        key = identity(x := campaign.points[number])
        affordable = count + 1 - len(tried) <= _REPLICATES * count
        nothing_new = refusals >= _PATIENCE or len(tried) >= campaign.space.size
        if key in failed or (key in tried and not (nothing_new or (key in settled and affordable))):
            refusals += 1
            continue
        yield x
        tried, settled, count = tried | {key}, settled - {key}, count + 1
        refusals = _PATIENCE if nothing_new else 0


def _worth_teaching(
    campaign: Campaign[AlgorithmSearch], readings: dict[int, Reading], keys: list[bytes]
) -> set[int]:
    """The rows of the front, then of the best and the latest points in turn."""
    if len(readings) <= _MOST_TAUGHT:
        return set(readings)
    rows = collections.defaultdict(list)
    for row in readings:
        rows[keys[row]].append(row)
    valued, goals = {row: one for row, one in readings.items() if not one.failed}, campaign.goals
    best, front = [], []
    if valued:
        means = Means.of(valued, [rows[keys[row]][0] for row in valued], campaign.sign, goals)
        best = means.numbers[np.lexsort(means.outcome[::-1])].tolist()
        if goals:
            places = means.front(goals)
            front = means.numbers[places[:: len(places) // _MOST_OF_A_FRONT + 1]].tolist()
    in_turn = itertools.chain.from_iterable(itertools.zip_longest(best, reversed(readings)))
    taught: set[int] = set()
    for row in itertools.chain(front, in_turn):
        if len(taught) >= _MOST_TAUGHT:
            break
        taught.update(() if row is None else rows[keys[row]][-_MOST_OF_A_POINT:])
    return taught
