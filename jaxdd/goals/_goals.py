"""Objectives and limits, stated over the names of an objective's outputs.

The same code serves Python's numbers, and NumPy's and JAX's arrays.
"""

import copy
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from jaxdd._core.outcome import Outcome, sign_of, where
from jaxdd._core.spelling import suggest
from jaxdd.goals._limit import Limit

VALUE, VIOLATION = "value", "violation"
"""The names of the outputs in an answer that is a number, or a pair."""

_MOST_OBJECTIVES = 4


class Goals:
    """What is wanted of an objective that returns a dict of named numbers, its outputs.

    With several objectives, the search is for the front: the feasible designs that no other beats
    in all of them. The first objective is the first that is minimised, or else the first that is
    maximised. A result's `value`, its `history` and a `target` are about that one.

    Args:
        minimize: The name of an output that should be low, or a list of them.
        maximize: The same for those that should be high. There are one to four objectives in all.
        limits: For an output's name, a bound such as ">= 95" or "<= 0.5", or a list of both.

    Example:
        >>> goals = jaxdd.Goals(minimize=["cost", "kwh"], limits={"pressure": ">= 95"})
        >>> goals.margins({"cost": 310, "kwh": 12.5, "pressure": 97.5})
        {'pressure': 2.5}
    """

    def __init__(
        self,
        *,
        minimize: str | Sequence[str] = (),
        maximize: str | Sequence[str] = (),
        limits: Mapping[str, str | Sequence[str]] | None = None,
    ) -> None:
        low, high = _names("minimize", minimize), _names("maximize", maximize)
        self.objectives = (*low, *high)
        self.signs = tuple(sign_of(name in high) for name in self.objectives)
        if not 1 <= len(self.objectives) <= _MOST_OBJECTIVES:
            raise ValueError(
                f"goals need 1 to {_MOST_OBJECTIVES} outputs to minimize or maximize, not "
                f"{len(self.objectives)}" + ": make limits of the others" * bool(self.objectives)
            )
        for name in self.objectives:
            if self.objectives.count(name) > 1:
                raise ValueError(f"{name!r} is among the objectives twice")
        self.limits = _limits({} if limits is None else limits)
        # The outputs that every evaluation needs, and those that a search keeps.
        self.names = tuple(dict.fromkeys([*self.objectives, *(one.name for one in self.limits)]))
        self.columns = self.names

    @property
    def is_trade_off(self) -> bool:
        """Whether there are several objectives."""
        return len(self.objectives) > 1

    def margins(self, outputs: Mapping[str, Any]) -> dict[str, Any]:
        """How far each limited output lies inside its limits. A negative margin breaks one.

        Args:
            outputs: Numbers or arrays by name, such as `result.front.outputs`.
        """
        margins: dict[str, Any] = {}
        for limit in self.limits:
            margin = limit.margin(outputs[limit.name])
            other = margins.get(limit.name, margin)
            margins[limit.name] = where(other < margin, other, margin)
        return margins

    def losses(self, outputs: Mapping[str, Any]) -> list[Any]:
        """The objectives, each with the sign at which lower is better."""
        return [
            sign * outputs[name] for name, sign in zip(self.objectives, self.signs, strict=True)
        ]

    def outcome(self, outputs: Mapping[str, Any]) -> Outcome:
        """The first objective's loss, and all breaches of limits. NaN in any goal fails it.

        An output called "violation" counts as a breach too, unless the goals say what it is for.
        """
        first, *others = self.losses(outputs)
        other = outputs.get(VIOLATION, 0.0) if VIOLATION not in self.names else 0.0
        violation = where(other <= 0, 0.0, other)
        for limit in self.limits:
            violation = violation + limit.breach(outputs[limit.name])
        for loss in others:
            first = where(loss != loss, loss, first)
        return Outcome.of(first, violation)

    def lack(self, found: Iterable[str]) -> str | None:
        """What is missing among outputs with these names, in words."""
        found = list(map(str, found))
        for name in self.names:
            if name not in found:
                hint = suggest(name, [other for other in found if other not in self.names])
                listed = ", ".join(map(repr, found[:12])) + ", ..." * (len(found) > 12)
                return f"no number called {name!r}{f', only {listed}' * bool(found)}.{hint}"
        return None

    def keeping(self, names: Iterable[str]) -> "Goals":
        """The same goals, with these outputs too among their `columns`."""
        twin = copy.copy(self)
        twin.columns = tuple(dict.fromkeys([*self.names, *names]))
        return twin

    def stated(self) -> dict[str, Any]:
        """The arguments that make these goals, as JSON holds them."""
        signed = list(zip(self.objectives, self.signs, strict=True))
        by_name = itertools.groupby(self.limits, lambda limit: limit.name)
        limits = {name: list(map(str, both)) for name, both in by_name}
        stated = {
            "minimize": [name for name, sign in signed if sign > 0],
            "maximize": [name for name, sign in signed if sign < 0],
            "limits": {name: both if both[1:] else both[0] for name, both in limits.items()},
        }
        return {key: part for key, part in stated.items() if part}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Goals) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.objectives, self.signs, self.limits))

    def __repr__(self) -> str:
        return f"Goals({', '.join(f'{key}={part!r}' for key, part in self.stated().items())})"


def maximizes(goals: Any, asked: bool) -> bool:
    """Whether `value` is to be high, for a caller that was given `goals` and `asked` for that."""
    if goals is None:
        return asked
    if not isinstance(goals, Goals):
        raise TypeError(f"goals must be like jaxdd.Goals(minimize=['cost']), not {goals!r:.200}")
    if asked and min(goals.signs) > 0:
        raise ValueError(f"you ask to maximize, but the goals decide that, and they are {goals}")
    return goals.signs[0] < 0


def _names(role: str, given: Any) -> list[str]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, Sequence) or not all(isinstance(one, str) and one for one in names):
        raise TypeError(f"{role} takes the names of outputs, as in ['cost'], not {given!r:.200}")
    return list(names)


def _limits(given: Any) -> tuple[Limit, ...]:
    if not isinstance(given, Mapping):
        raise TypeError(f"limits must be a dict like {{'pressure': '>= 95'}}, not {given!r:.200}")
    limits = []
    for name in _names("limits", list(given)):
        texts = given[name] if isinstance(given[name], list | tuple) else [given[name]]
        own = sorted(Limit.read(name, text) for text in texts)
        if not own or len({one.at_most for one in own}) < len(own):
            raise ValueError(f"the limit on {name!r} takes a lower bound, an upper one, or both")
        if own[0].bound > own[-1].bound:
            raise ValueError(f"no number meets the limits on {name!r}: {own[0]} and {own[1]}")
        limits += own
    return tuple(limits)
