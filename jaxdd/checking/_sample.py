"""What can be learnt about a distance without evaluating anything."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxdd.calibration import Calibration
from jaxdd.checking._probes import Ruler, between, listing, movable, moves
from jaxdd.space import Space

_SECONDS, _FEWEST_CALLS, _MOST_CALLS = 5.0, 64, 8192
_ROUNDING = 1e-3  # of the distance between random points; a float32 square root is this rough
_MUCH = 10  # the factor at which two lengths count as being of different scales
_FEW_VALUES, _FEW_MOVES = 10, 8


class Finding(NamedTuple):
    """One thing found out: its name for programs, "ok", "warning" or "fault", and a sentence."""

    name: str
    level: str
    text: str


class Sample:
    """The distances from a few random anchors to random points, and to their one-slot moves.

    Attributes:
        anchors: int32[a, n].
        others: int32[a, m, n], random points for each anchor.
        far: [a, m], the distances to them.
        back: [a, m], the distances from them.
        itself: [a], each anchor's distance to itself.
        steps: [k], the lengths of the moves, made from anchor `origins` [k] in slot `slots` [k].
        uniform: For each slot, the lengths of changes that give it a uniform value.
    """

    def __init__(self, rng: np.random.Generator, space: Space, ruler: Ruler) -> None:
        self.space, self.ruler, grid = space, ruler, space.grid
        x, y = grid.draw(rng, 2)
        self.again = np.concatenate([ruler(x, y) for _ in range(3)])  # which times it, too
        calls = ruler.affords(_SECONDS, _FEWEST_CALLS, _MOST_CALLS)
        count = 8 if calls >= 512 else 2
        share = calls // count

        self.anchors = grid.draw(rng, count)
        self.others = np.stack([grid.draw(rng, max(share // 32, 3)) for _ in range(count)])
        self.itself = ruler(self.anchors, self.anchors)
        self.far = np.stack(list(map(ruler, self.anchors, self.others)))
        self.back = np.stack(list(map(ruler, self.others, self.anchors)))
        share -= 2 * self.far.shape[1] + 3
        walks = [self._walk(rng, anchor, share) for anchor in self.anchors]
        entries, steps, reaches = zip(*walks, strict=True)
        self.origins = np.repeat(np.arange(count), list(map(len, steps)))
        ends = [at.stop for at in space.spans]
        self.slots = np.searchsorted(ends, np.concatenate(entries), side="right")
        self.steps = np.concatenate(steps)
        self.uniform = {slot: self._redrawn(slot) for slot in np.unique(self.slots).tolist()}
        apart = np.any(self.others != self.anchors[:, None], axis=-1)
        self.lengths = np.concatenate([self.steps, self.far[apart], *reaches])

    def _walk(self, rng: np.random.Generator, x: np.ndarray, calls: int) -> tuple[np.ndarray, ...]:
        """The entries [k] and lengths [k] of moves from x [n], and a far leap's length [≤ 1]."""
        grid = self.space.grid
        free = rng.permutation(np.flatnonzero(movable(grid, x)))[: calls // 2]
        groups = [moves(rng, grid, x, entry, calls // len(free)) for entry in free]
        entries, rows = np.repeat(free, list(map(len, groups))), np.concatenate(groups)
        steps = self.ruler(x, rows)
        # Each slot's farthest item at once reaches farther than random points do.
        far = x.copy()
        for row in rows[np.argsort(steps)]:
            if not grid.fault(further := np.where(row != x, row, far)):
                far = further
        far = grid.canonical(far)
        return entries, steps, self.ruler(x, far[None][: int(np.any(far != x))])

    def _redrawn(self, slot: int) -> np.ndarray:
        """The lengths [k] of changes of a whole slot. Moves are those, if it has one entry."""
        grid, at = self.space.grid, self.space.spans[slot]
        if at.stop - at.start == 1:
            return self.steps[self.slots == slot]
        others = self.others.reshape(-1, grid.n)
        values = others[grid.active(others)[:, at.start], at][:_FEW_MOVES]
        anchors = self.anchors[grid.active(self.anchors)[:, at.start]]
        rows = np.resize(anchors, (len(values), grid.n))
        redrawn = rows.copy()
        redrawn[:, at] = values
        return self.ruler(rows, redrawn)

    @property
    def flat(self) -> bool:
        """Whether all one-slot moves are equally long."""
        return not varies(self.steps)

    def faults(self) -> Iterator[Finding]:
        """What makes it no distance at all."""
        if self.ruler.faults:
            for name, text in self.ruler.faults.items():
                yield Finding(name, "fault", f"{text} It must be a number, and 0 or more.")
        elif not varies(np.concatenate([self.itself, self.lengths])):
            text = f"The distance is {_round(self.itself[0])} for all pairs of points tried."
            yield Finding("constant", "fault", text)
        elif self.itself.max() > _ROUNDING * self._scale:
            x, length = self.anchors[self.itself.argmax()], self.itself.max()
            text = f"The distance is {_round(length)}, not 0, {between(self.space, x, x)}."
            hint = " Is it a similarity?" * bool(length >= np.median(self.far))
            yield Finding("self", "fault", text + hint)

    def findings(self) -> Iterator[Finding]:
        """All else, for a distance without faults."""
        yield from self._oddities()
        yield from self._balance()
        yield self._variability()
        yield from self._consistency()

    @property
    def _scale(self) -> float:
        return float(np.median(positive)) if len(positive := _positive(self.lengths)) else 0.0

    def _oddities(self) -> Iterator[Finding]:
        if varies(self.again):
            text = (
                f"The same two points were {_round(self.again.min())} apart, and then "
                f"{_round(self.again.max())}. The search takes a distance to be repeatable."
            )
            yield Finding("random", "warning", text)
        elif len(uneven := np.argwhere(~np.isclose(self.far, self.back, _ROUNDING, 0))):
            at = tuple(uneven[0])
            pair = between(self.space, self.anchors[at[0]], self.others[at])
            text = (
                f"The distance is {self.far[at]:.4g} {pair}, but {self.back[at]:.4g} on the way "
                "back. Take the mean of both ways."
            )
            yield Finding("asymmetric", "warning", text)
        if share := np.isinf(self.lengths).mean():
            text = f"{share:.1%} of the distances are infinite. Use a large number instead."
            yield Finding("infinite", "warning", text)

    def _balance(self) -> Iterator[Finding]:
        typical, ignored = {}, []
        for slot, steps in self.uniform.items():
            others = self.space.slots[slot].block.size - 1
            if not self.steps[self.slots == slot].any():
                ignored.append(slot)
            elif len(_positive(steps)) >= min(_FEW_MOVES, others):
                typical[slot] = np.median(_positive(steps))
        if ignored:
            text = (
                f"The distance stayed 0 whenever {self._name(ignored)} changed, so the "
                "search takes all items there to be alike."
            )
            yield Finding("ignored", "warning", text)
        ranked = sorted(typical, key=typical.__getitem__, reverse=True)
        for rank, (loud, quiet) in enumerate(itertools.pairwise(ranked), 1):
            if (ratio := typical[loud] / typical[quiet]) > _MUCH:
                few_are_loud = 2 * rank <= len(ranked)
                few, word = (
                    (ranked[:rank], "longer") if few_are_loud else (ranked[rank:], "shorter")
                )
                text = (
                    f"A move in {self._name(sorted(few))} is typically at least {ratio:,.0f} times "
                    f'{word} than in any other slot. If units are why, use weights="balanced".'
                )
                yield Finding("drowned", "warning", text)
                return

    def _variability(self) -> Finding:
        ordered = np.sort(self.lengths)
        count = 1 + np.sum(~np.isclose(ordered[1:], ordered[:-1], 1e-5, 0))
        text = f"The distance took {count:,} value{'s' * int(count > 1)} in {len(ordered):,} calls"
        if not len(positive := _positive(ordered)):
            return Finding("variability", "warning", f"{text}, none of them positive and finite.")
        low, high = positive[0], positive[-1]
        text += f", from {_round(low)} to {_round(high)}." if high > low else "."
        if count >= _FEW_VALUES and Calibration.from_range(1, min(high / low, 1e6)).varied:
            return Finding("variability", "ok", text)
        advice = " That is a narrow choice of step lengths, above all for the dd-* algorithms."
        return Finding("variability", "warning", text + advice)

    def _consistency(self) -> Iterator[Finding]:
        # The very shortest move is a matter of luck, so take the one at 5% of each anchor's.
        around = [_positive(self.steps[self.origins == at]) for at in range(len(self.anchors))]
        short = [np.quantile(steps, 0.05) for steps in around if len(steps)]
        if len(short) < 2:
            return
        low, high = _round(min(short)), _round(max(short))
        span = low if low == high else f"{low} to {high}"
        text = f"Around {len(short)} random points, a short move is {span} long."
        if max(short) <= _MUCH * min(short):
            yield Finding("consistency", "ok", text)
        else:
            advice = " No one scale fits them all. If features span decades, take their logarithms."
            yield Finding("consistency", "warning", text + advice)

    def _name(self, slots: list[int]) -> str:
        labels = [self.space.label(slot) for slot in slots]
        shown = labels if len(labels) <= 4 else [*labels[:3], f"one of {len(labels) - 3} more"]
        return listing(shown, "or")


def varies(lengths: np.ndarray) -> bool:
    """Whether lengths [m] differ by more than rounding."""
    return len(lengths) > 1 and bool(lengths.max() > lengths.min() * (1 + 1e-5))


def _positive(lengths: np.ndarray) -> np.ndarray:
    return lengths[(lengths > 0) & (lengths < np.inf)]


def _round(length: float) -> str:
    return f"{float(f'{length:.3g}'):,g}"
