"""The sizes that an effort stands for, and the tuned numbers."""

import dataclasses
from typing import Self

import jax
import numpy as np

from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree

_FEWEST_ROWS = 24  # of a model that is worth its distance calls


@dataclasses.dataclass(frozen=True)
class Effort:
    """The sizes of the model and of its search.

    Attributes:
        best: How many of the best points the model is trained on.
        latest: How many of the latest others.
        width: About how many numbers describe a point in one part of its embedding, at most.
        rounds: The rounds of the search for the most promising point.
        candidates: The points scored in each round.
        refreshes: How many new points a fit may measure against all others. With 0, the model
            never calls the distance.
        calls: The default for `max_distance_calls`.
    """

    best: int
    latest: int
    width: int
    rounds: int
    candidates: int
    refreshes: int
    calls: int

    @property
    def rows(self) -> int:
        return self.best + self.latest

    @property
    def landmarks(self) -> int:
        """How many items a set is measured against."""
        return self.width // 2

    def within(self, calls: int) -> Self:
        """The largest sizes at which the model makes at most `calls` distance calls for a point."""
        effort = self
        while effort.rows * (effort.rounds * effort.candidates + effort.refreshes) > calls:
            sizes = {
                size: getattr(effort, size) * 9 // 10 for size in ("best", "latest", "candidates")
            }
            effort = dataclasses.replace(effort, **sizes)
            if effort.rows < _FEWEST_ROWS or not effort.candidates:
                return dataclasses.replace(self, refreshes=0)
        return effort


EFFORTS = {
    "low": Effort(
        best=40, latest=24, width=128, rounds=2, candidates=32, refreshes=12, calls=10_000
    ),
    "high": Effort(
        best=144, latest=112, width=512, rounds=8, candidates=64, refreshes=32, calls=300_000
    ),
}


@pytree
class Tuning:
    """The tuned numbers, which `experiments/tuning.py` varies.

    They are leaves, so trying others compiles nothing. Sizes and numerical guards stand in the
    moves' own files.
    """

    # The points that are spread out before any other move has a turn: one a slot, within these.
    least_opening: Scalar = 5
    opening: Scalar = 10

    # Each move's odds of a turn, before its gains count.
    guided_share: Scalar = 30.0  # while the model holds all points
    guided_fade: Scalar = 4.0  # the power of the points at which that falls
    guided_head_start: Scalar = 10.0  # a factor on it, until the model is a quarter full
    guided_lead: Scalar = 16.0  # and for at most so many points if slots have many items
    guided_floor: Scalar = 0.002
    guided_need: Scalar = 12.0  # points in the model for each slot, below which its share falls
    guided_least: Scalar = 3.0  # and below which it falls steeply
    one_slot_share: Scalar = 0.35
    cloud_share: Scalar = 0.5
    leap_share: Scalar = 0.003
    wanted_leap_share: Scalar = 0.02
    large_leap_share: Scalar = 0.5  # if a slot is too large for the moves that need a map
    neighbour_share: Scalar = 0.05
    entangled_leap_share: Scalar = 6.0
    entangled_discount: Scalar = 0.2  # on moves that trust the atlas
    additive_boost: Scalar = 4.0  # on one-slot moves, while the slots seem to act alone
    cloud_warmth: Scalar = 0.25  # the part of its share that the cloud has at first
    cloud_warming: Scalar = 667.0  # the points in which it would gain a whole one

    # How the gains count.
    adaptivity: Scalar = 1.0  # the power with which they do
    gain_memory: Scalar = 30.0  # in evaluations, at first
    gain_memory_growth: Scalar = 0.05  # for each evaluation
    gain_power: Scalar = 1.5  # of a move's recent rate, against the best one's
    least_favour: Scalar = 0.1  # whatever it has gained lately
    least_standing: Scalar = 0.05  # and on the whole

    # The model's priors. Each parameter's logarithm is normal, with this middle and spread.
    scale: Scalar = -3.3  # of all squared distances
    scale_spread: Scalar = 1.0
    part_spread: Scalar = 1.5  # of each part's weight, around the middles below
    places: Scalar = -1.0
    identity: Scalar = 0.7
    few_items: Scalar = 12.0  # in a slot, beyond which their identity counts for less
    members: Scalar = -0.5
    amounts: Scalar = 2.0
    order: Scalar = 0.5  # for the parts by which an order is said to be alike
    elements: Scalar = 3.0  # for a sequence's sum and its end
    square: Scalar = -3.0
    doubt: Scalar = -3.0  # for parts that the distance gives no reason to expect
    slot_spread: Scalar = 0.7  # of how much a slot matters
    trust_spread: Scalar = 0.5  # of how far its distances hold
    additive: Scalar = -1.0
    noise: Scalar = -6.0
    noise_if_noisy: Scalar = -4.0
    noise_spread: Scalar = 2.0
    warp: Scalar = -1.5  # the compression of high values
    warp_spread: Scalar = 1.5
    learning_rate: Scalar = 0.3

    # The search for the most promising point.
    boldness: Scalar = 1.6  # a factor on the model's standard deviations
    second_change: Scalar = 0.4  # the chance that a candidate has two changes
    all_reals: Scalar = 0.4  # that a change of a real is one of all reals instead

    # With several objectives.
    front_guided_floor: Scalar = 0.1
    front_reach: Scalar = 0.05  # beyond its ends, where new points still count, as a share of it
    front_far_reach: Scalar = 1.0  # it varies between these from turn to turn
    front_least: Scalar = 0.5  # the least extent that it is taken to have for this, in heights

    # One-slot moves.
    retry_after: Scalar = 0.03  # the drift after which an item is worth another try
    sure: Scalar = 0.5  # the standard deviations of expected gain that justify a far item
    sure_again: Scalar = 2.0  # and one that was tried before
    evidence_fade: Scalar = 0.98
    promise_power: Scalar = 0.4  # with which a slot's promise brings its turn forward

    # Leaps.
    leap_anywhere: Scalar = 0.2  # the chance of a step of any scale
    leap_scatter: Scalar = 3.0  # the factor by which others may differ from the usual length
    leap_growth: Scalar = 1.5
    leap_shrink: Scalar = 0.95

    # Replicates.
    replicate_caution: Scalar = 1.5  # the margin of the favourite, in standard errors
    replicate_share: Scalar = 0.25  # of all evaluations, at most
    replicate_doubt: Scalar = 2.5  # the standard errors of lead that settle which point is best
    replicate_depth: Scalar = 1.5  # one point's most readings, over the root of all evaluations

    # The cloud. Its rates are for 40 dimensions, and rise with fewer.
    reach: Scalar = 1.9  # of a line search, in standard deviations
    step: Scalar = 0.6  # the share of that which the centre goes
    retreat: Scalar = 0.5  # how far it goes toward the best point, if the middle was worse
    inertia: Scalar = 0.945
    flatten: Scalar = 0.08  # how fast the shape follows the curvature
    stretch: Scalar = 0.012  # and the velocity
    shrink: Scalar = 0.036  # the most that the size changes in a generation
    grow: Scalar = 0.013
    patience: Scalar = 100.0  # samples without a gain before it starts again
    patience_by_axis: Scalar = 5.0
    margin: Scalar = 0.3  # the least size, in gaps between neighbouring items

    def in_float32(self) -> Self:
        """The same numbers in a type that x64 does not change."""
        return jax.tree.map(np.float32, self)
