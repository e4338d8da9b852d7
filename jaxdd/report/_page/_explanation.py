"""What a model of an output says: how far to trust it, which slots matter, and what they do."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxdd.models import Effect, Regression, evenly, has_size, is_too_wide
from jaxdd.report._page._canvas import Canvas, Chart, span
from jaxdd.report._page._study import Study
from jaxdd.report._page._traits import trait_weights
from jaxdd.report._page._words import number, value_text
from jaxdd.report._progress import BLUE, MUTED
from jaxdd.space import Plain, Real, unconditional

MOST_OUTPUTS, FEWEST_DESIGNS = 6, 12

_MATTERS = 0.1  # of the largest effect
_SLOTS, _CARDS, _ITEMS = 12, 6, 9  # the most that are shown
_LEVELS = 7  # of a number, beyond which a curve is drawn
_SURE = 2  # standard errors in a whisker


class Bar(NamedTuple):
    """The `bar`, the `whisker` and `zero` are placed in percent of the track's width."""

    label: str
    note: str
    text: str
    tone: str
    bar: tuple[float, float]
    whisker: tuple[float, float] | None = None
    zero: float | None = None


class Card(NamedTuple):
    """What the values of one slot do, as `bars` or as a `chart`."""

    name: str
    bars: Sequence[Bar] = ()
    chart: Chart | None = None
    left_out: int = 0


class Explanation(NamedTuple):
    """Of one output.

    Attributes:
        doubt: Why there are no `slots`: "wide", "constant", "few" or "weak".
        designs: How many different ones have a value of it.
        explained: The share of the held-out designs' variance that the model predicted.
        miss: The median error of those predictions.
        expected: What the model expects of the recommended design, and its standard error.
        minor: How many slots are left out of `slots`, as they matter less.
    """

    name: str
    doubt: str | None
    designs: int
    tested: int = 0
    explained: float = 0.0
    miss: str = ""
    chart: Chart | None = None
    slots: Sequence[Bar] = ()
    minor: int = 0
    cards: Sequence[Card] = ()
    expected: str = ""


def explain(study: Study, name: str) -> Explanation:
    assert study.best is not None
    space, values = study.space, study.output(name)
    known = np.isfinite(values)
    designs = len({x.tobytes() for x in space.grid.sorted_out(study.x[known])})
    if designs < FEWEST_DESIGNS or is_too_wide(space):
        return Explanation(name, "few" if designs < FEWEST_DESIGNS else "wide", designs)
    model = Regression.fit(space, study.x, values, study.distance, study.noisy)
    if model is None:
        return Explanation(name, "constant", designs)

    measured, predicted, explained = model.held_out
    miss = number(float(np.median(np.abs(measured - predicted))), 2)
    chart = _held_out(name, measured, predicted)
    tested = Explanation(name, "weak", designs, len(measured), explained, miss, chart)
    if not model.held_out.beats_luck:
        return tested

    names = ["all slots"] if space.unordered else study.slots
    effects = [Effect(model, index) for index in range(len(names))]
    order = sorted(range(len(names)), key=lambda at: -effects[at].size)
    largest = effects[order[0]].size or 1.0
    slots = [_importance(names[at], effects[at], largest) for at in order[:_SLOTS]]
    cards = [
        _card(study, name, names[at], at, effects[at], model.factors[at].used(study.x) & known)
        for at in order[:_CARDS]
        if effects[at].size >= _MATTERS * largest
    ]
    (mean,), (error,) = model.predict(study.best.x)
    expected = f"{_rounded(mean, error)} ± {_rounded(error, error)}"
    minor = len(order) - len(slots)
    return tested._replace(doubt=None, slots=slots, minor=minor, cards=cards, expected=expected)


def _held_out(name: str, measured: np.ndarray, predicted: np.ndarray) -> Chart:
    both = np.concatenate([measured, predicted])
    canvas = Canvas(ends := span(both, np.quantile(both, [0.05, 0.95])), ends)
    canvas.ax.plot(ends, ends, color=MUTED, lw=0.7)
    canvas.dots(np.column_stack([measured, predicted]), BLUE, alpha=0.7, zorder=3)
    return canvas.finish(f"actual {name}", "Predicted for designs that the model had not seen", {})


def _importance(name: str, effect: Effect, largest: float) -> Bar:
    if len(effect.codes) < 2:
        return Bar(name, "", "never varied", "", (0, 0))
    share = effect.size / largest
    text = f"±{_rounded(effect.size, largest)}"
    return Bar(name, "", text, "better" if share >= _MATTERS else "", (0, 100 * share))


def _card(
    study: Study, output: str, name: str, slot: int, effect: Effect, used: np.ndarray
) -> Card:
    """`used` [t] marks the evaluations that tell of the slot."""
    space, sign = study.space, _direction(study, output)
    kind = unconditional(space.slots[slot])
    decode: Any = space.items_at if space.unordered else lambda codes: kind.decode(codes.tolist())
    values = [decode(codes) for codes in effect.codes]
    if space.unordered or not isinstance(kind, Plain | Real):
        bags = [study.values(value) for value in values] if space.unordered else values
        labels, weights = trait_weights(kind, bags)
        mean, error = effect.contrasts(weights)
        clearest = np.argsort(error - np.abs(mean))[:_ITEMS]
        shown = clearest[np.argsort((sign or 1) * mean[clearest])]
        bars = _bars([(labels[at], "") for at in shown], mean[shown], error[shown], sign)
        return Card(name, bars, left_out=len(labels) - len(shown))

    mean, error = effect.contrasts(np.eye(len(values)) - 1 / len(values))
    numeric = kind.items is not None or isinstance(kind, Real)  # and not bare indices
    if numeric and all(map(has_size, values)):
        shown = np.argsort(values)
        if len(values) > _LEVELS:
            sizes, log = np.array(values, float)[shown], getattr(kind, "log", False)
            return Card(name, chart=_curve(name, sizes, mean[shown], error[shown], log))
    else:
        shown = np.argsort((sign or 1) * mean)
        shown = shown if len(shown) <= _ITEMS else np.r_[shown[: _ITEMS - 3], shown[-3:]]
    held = study.x[used, space.spans[slot].start]
    counts = [f"({np.sum(held == effect.codes[at]):,})" for at in shown]
    texts = [*zip((value_text(kind, values[at]) for at in shown), counts, strict=True)]
    return Card(name, _bars(texts, mean[shown], error[shown], sign), None, len(values) - len(shown))


def _direction(study: Study, name: str) -> float:
    """1 if an output had better be low, −1 if high, and 0 if it has a limit on each side."""
    goals = study.goals
    if name in goals.objectives:
        return goals.signs[goals.objectives.index(name)]
    return sum(1 if limit.at_most else -1 for limit in goals.limits if limit.name == name)


def _bars(
    labels: Sequence[tuple[str, str]], mean: np.ndarray, error: np.ndarray, sign: float
) -> list[Bar]:
    lows, highs = mean - _SURE * error, mean + _SURE * error
    low, high = lows.min(initial=0), highs.max(initial=0)

    def stretch(a: float, b: float) -> tuple[float, float]:
        return 100 * (min(a, b) - low) / (high - low), 100 * abs(b - a) / (high - low)

    tones = np.where(lows * highs > 0, np.where(sign * mean > 0, "worse", "better"), "")
    largest, zero = np.abs(mean).max(initial=0), stretch(0, 0)[0] if len(mean) else 0
    return [
        Bar(*label, _rounded(size, largest, "+"), tone, stretch(0, size), stretch(*ends), zero)
        for label, size, tone, *ends in zip(labels, mean, tones.tolist(), lows, highs, strict=True)
    ]


def _curve(name: str, sizes: np.ndarray, mean: np.ndarray, error: np.ndarray, log: bool) -> Chart:
    lows, highs = mean - _SURE * error, mean + _SURE * error
    left, right = np.exp(span(np.log(sizes))) if log else span(sizes)
    canvas = Canvas((left, right), span([lows, highs]), height=150, log=log)
    canvas.ax.axhline(0, color=MUTED, lw=0.7)
    canvas.ax.fill_between(sizes, lows, highs, color=BLUE, alpha=0.2, lw=0)
    canvas.ax.plot(sizes, mean, color=BLUE, lw=1.8)
    tried, rug = sizes[evenly(len(sizes), 150)], canvas.ax.get_xaxis_transform()
    canvas.ax.plot(tried, np.full(len(tried), 0.02), "|", color=MUTED, ms=5, mew=0.6, transform=rug)
    return canvas.finish("", name, {})


def _rounded(value: float, largest: float, sign: str = "") -> str:
    """To the decimal place at which the `largest` beside it has two digits."""
    places = 1 - int(np.floor(np.log10(largest or 1)))
    if not -10 < places < 6:
        return number(value, 4, sign)
    rounded = round(float(value), places) + 0.0
    return f"{rounded:{sign * bool(rounded)},.{max(places, 0)}f}".replace("-", "−")
