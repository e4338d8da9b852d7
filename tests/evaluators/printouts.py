"""Strategies for what simulators print, each with what it means."""

import json
import math

from hypothesis import strategies as st


def _fortran(number, letter):
    """As the descriptors E24.17 and D24.17 print it, with the point before the digits."""
    digits, exponent = f"{abs(number):.16e}".replace(".", "").split("e")
    exponent = int(exponent) + 1
    marked = f"{letter}{exponent:+03d}" if abs(exponent) < 100 else f"{exponent:+d}"
    return f"  {'-' * (math.copysign(1, number) < 0)}.{digits}{marked}"


_EXACT_FORMS = [
    repr,
    float.hex,
    "{:+.17g}".format,
    "{:030.17E}".format,
    "{:#.17g}".format,
    "np.float64({!r})".format,
    lambda number: _fortran(number, "E"),
    lambda number: _fortran(number, "D"),
]
_SPECIAL = [
    *((word, math.nan) for word in ("nan", "-nan", "NaN", "-nan(ind)", "1.#QNAN0", "-1.#IND00")),
    *((word, math.inf) for word in ("inf", "+Infinity", "INF", "1.#INF00")),
    *((word, -math.inf) for word in ("-inf", "-Infinity", "-1.#INF")),
]

numbers = st.sampled_from(_SPECIAL) | st.builds(
    lambda number, form: (form(number), number),
    st.floats(allow_nan=False, allow_infinity=False),
    st.sampled_from(_EXACT_FORMS),
)
"""A number's text, and the number."""

non_numbers = st.sampled_from(
    ["", "*******", "1,5", "1.2.3", "1e", "3 kg", "1 2", "null", "None", '"3"', "[1]", "--1", "½"]
)

_keys = st.text("a σ\\\"'{]:,\n", max_size=5) | st.just("value")
_json = st.recursive(
    st.none() | st.floats() | _keys,
    lambda parts: st.lists(parts, max_size=3) | st.dictionaries(_keys, parts, max_size=3),
    max_leaves=6,
)
_extras = st.sampled_from(["T", "****", "-nan", "'a}'"]) | st.builds(
    json.dumps, _json, indent=st.sampled_from([None, 0, 2])
)


@st.composite
def objects(draw, **members):
    """An object with these members and some others, laid out in any way."""
    members |= draw(st.dictionaries(st.sampled_from(["iter", "max_value", "parts"]), _extras))
    gap = draw(st.sampled_from(["", " ", "\n", "\n  "]))
    pairs = draw(st.permutations([f'{gap}"{key}":{gap}{text}' for key, text in members.items()]))
    return f"{draw(st.sampled_from(['', ' ', '    ']))}{{{','.join(pairs)}{gap}}}"


@st.composite
def answers(draw):
    """An answer's text, its value and its violation."""
    (value, meant), (violation, excess) = draw(numbers), draw(numbers)
    if draw(st.booleans()):
        return draw(objects(value=value)), meant, 0.0
    return draw(objects(value=value, violation=violation)), meant, excess


chatter = st.lists(
    objects(step="1") | st.text("ab {}[]\"':,\\1.", max_size=12).map("note: {}".format), max_size=3
)
"""Lines that are no answers."""

earlier = st.lists(
    answers().map(lambda answer: answer[0])
    | non_numbers.flatmap(lambda text: objects(value=text))
    | numbers.map(lambda number: number[0]),
    max_size=3,
)
"""Lines that would be answers, if they came last."""
