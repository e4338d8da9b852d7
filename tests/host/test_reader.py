"""Properties of the journal's reader, against a model that keeps results by their items."""

import json
import math
import os
import tempfile
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxdd import Space
from jaxdd.evaluators import Reading
from jaxdd.host import Journal
from jaxdd.host._events import Asked, Evaluated, Restarted, Voided

EXAMPLES = settings(max_examples=int(os.getenv("JAXDD_EXAMPLES", "25")))  # more, to fuzz

ITEMS = [0, 1, 7, 2.5, math.inf, None, "", "7", "=1+1", "ü\u2028\n\udc80", (1, "a"), {"k": [2]}]
slots = st.lists(st.sampled_from(ITEMS), min_size=1, max_size=5, unique_by=repr) | st.builds(
    range, st.integers(-1, 1), st.integers(2, 9), st.integers(1, 3)
)
spaces = st.builds(lambda a, b, c: Space({"a": a, "b": b, "c": c}), slots, slots, st.integers(1, 3))
readings = st.builds(Reading.of, st.floats(), st.floats()) | st.builds(
    lambda error, seconds: Reading(error=error, seconds=seconds),
    st.text(max_size=9),
    st.sampled_from([None, 0.0, 1.5]),
)
steps = st.tuples(
    st.sampled_from(["ask", "evaluate", "evaluate", "import", "void", "restart"]),
    st.integers(0, 999),
    readings,
)
calls = st.lists(st.tuples(spaces, st.lists(steps, max_size=8)), min_size=1, max_size=3)
junk = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda parts: st.lists(parts, max_size=3) | st.dictionaries(st.sampled_from("abc"), parts),
    max_leaves=4,
) | st.sampled_from([1, 2, "asked", "voided", "inf", 10**400, [1, 1], [0, 0, 0], [0, None, 1]])


def contents(path, space):
    """Each number's items and its reading or None, as text in which NaN equals NaN."""
    journal = Journal(path, space, False)
    journal.close()
    return {
        event.number: (repr(space.decode(event.x)), repr(getattr(event, "reading", None)))
        for event in journal.past.events
        if not isinstance(event, Restarted)
    }


def within(model, space):
    pools = [
        items or range(size) for items, size in zip(space.items, space.grid.sizes, strict=True)
    ]
    return {
        number: (repr(point), repr(reading))
        for number, (point, reading) in model.items()
        if all(item in pool for item, pool in zip(point.values(), pools, strict=True))
    }


def play(path, calls):
    """Write a journal, and give the model of it after each line, by the file's size."""
    model, sizes = {}, {0: {}}
    for space, steps in calls:
        journal = Journal(path, space, False)
        for act, choice, reading in steps:
            number, sizes_now = max(model, default=0) + 1, space.grid.sizes
            x = np.array(np.unravel_index(choice % space.size, sizes_now))
            waiting = [n for n in within(model, space) if model[n][1] is None]
            if act == "evaluate" and waiting:
                number = waiting[choice % len(waiting)]
                x = space.encode(model[number][0])
            if act == "void" and model:
                number = list(model)[choice % len(model)]
                journal.write(Voided([number], [number]))
                del model[number]
            elif act == "restart":
                journal.write(Restarted())
            else:
                journal.write(
                    Asked(number, x, []) if act == "ask" else Evaluated(number, x, reading)
                )
                model[number] = space.decode(x), None if act == "ask" else reading
            sizes[path.stat().st_size] = dict(model)
        journal.close()
    return sizes


@EXAMPLES
@given(calls, spaces, st.data())
def test_whole_or_cut_anywhere_it_has_the_results_whose_items_are_in_the_space(calls, space, data):
    with tempfile.TemporaryDirectory() as folder:
        models = play(path := Path(folder, "journal"), calls)
        text = path.read_bytes()
        for cut in (len(text), data.draw(st.integers(0, len(text)))):
            path.write_bytes(text[:cut])
            model = models[max(size for size in models if size <= cut + 1)]
            for one in (space, calls[0][0], calls[-1][0]):
                assert contents(path, one) == within(model, one)
            assert path.read_bytes() == text[:cut]


@EXAMPLES
@given(calls, spaces, st.data())
def test_one_damaged_line_is_refused_by_name_or_spoils_no_other_result(calls, space, data):
    with tempfile.TemporaryDirectory() as folder:
        play(path := Path(folder, "journal"), calls)
        lines = path.read_bytes().split(b"\n")[:-1] or [b"{}"]
        sound = contents(path, space)
        place = data.draw(st.integers(0, len(lines) - 1))
        entry = json.loads(lines[place])
        key = data.draw(st.sampled_from([*entry, "marks"]))
        edits = junk.map(lambda value: entry | {key: value}) | st.just(
            {name: entry[name] for name in entry if name != key}
        )
        lines[place] = data.draw(edits.map(lambda one: json.dumps(one).encode()) | st.binary())
        path.write_bytes(text := b"\n".join(lines) + b"\n")
        try:
            found = contents(path, space)
        except ValueError as error:
            assert str(path) in str(error)  # noqa: PT017
        else:
            if key in ("value", "violation", "error", "seconds", "after") and b"{" in lines[place]:
                for results in (found, sound):
                    results.pop(entry.get("number"), None)
                assert found == sound
        assert path.read_bytes() == text
