"""What goals add to a run's report: the outputs, their margins, and the ends of the front."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxdd import Evaluation
from jaxdd.cli._terminal import plural
from jaxdd.goals import Goals


def aims(goals: Goals) -> str:
    """The goals in a sentence."""
    stated = goals.stated()
    wishes = [
        f"{word} {' and '.join(stated[key])}"
        for key, word in (("minimize", "low"), ("maximize", "high"))
        if key in stated
    ]
    limits = " and ".join(f"{limit.name} {limit}" for limit in goals.limits)
    return f"Wanted: {', and '.join(wishes)}{f', with {limits}' * bool(limits)}."


def ends(goals: Goals, front: Sequence[Evaluation]) -> dict[str, Evaluation]:
    """The best design of the front in each objective, by its title. A lone design has no ends."""
    if len(front) < 2:
        return {}
    places = np.argmin([goals.losses(one.outputs) for one in front], axis=0)
    return {
        f"{'lowest' if sign > 0 else 'highest'} {name}": front[place]
        for name, sign, place in zip(goals.objectives, goals.signs, places, strict=True)
    }


def about_front(front: Sequence[Evaluation]) -> str:
    if not front:
        return "No design keeps all limits, so there is no front."
    if len(front) == 1:
        return "It is at least as good as every other feasible design, in all objectives."
    return (
        f"The front has {plural(len(front), 'design')} that no other beats in all objectives. "
        'A "." is as in the compromise.'
    )


def figures(goals: Goals, designs: Sequence[Evaluation]) -> Iterator[list[str]]:
    """Rows of a table with a column for each design: the outputs, with those of the goals first."""
    for name in dict.fromkeys([*goals.names, *(name for one in designs for name in one.outputs)]):
        yield [
            name,
            *(f"{one.outputs[name]:.7g}" if name in one.outputs else "" for one in designs),
        ]
        if limits := ", ".join(str(limit) for limit in goals.limits if limit.name == name):
            yield [f"  margin ({limits})", *(f"{one.margins[name]:+.4g}" for one in designs)]
