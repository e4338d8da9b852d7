"""Spaces with every kind of slot, and their designs as plain Python lists them."""

import itertools
import json

from jaxdd import Space, slots

RICH = {
    "pump": ["small", "medium", "large"],
    "speed": slots.real(0.7, 1.1),
    "order": slots.permutation(list("abcde")),
    "sensors": slots.subset(range(0, 90, 10), 3),
    "blend": slots.mixture({"sand": (20, 70), "lime": None, "ash": None}, total=100, step=5),
    "layers": slots.sequence({"material": list("xyz"), "nm": slots.real(5, 300, log=True)}, (1, 4)),
    "bypass": [False, True],
    "pipe": slots.when({"bypass": True}, [50, 80, 100]),
}
TYPED = {
    "pump": "large",
    "speed": 0.97312345678,
    "order": list("badce"),
    "sensors": [0, 30, 80],
    "blend": {"sand": 61, "lime": 39, "ash": 0},
    "layers": [{"material": "x", "nm": 120.0}, {"material": "z", "nm": 80.123456789}],
    "bypass": True,
    "pipe": 80,
}
"""A design of those slots, whose reals and shares lie between codes."""


def rich():
    return Space(RICH)


def _lists(elements, lengths):
    return [list(one) for k in lengths for one in itertools.product(elements, repeat=k)]


def _shares(names, total, step, allowed=lambda *shares: True):
    every = itertools.product(range(0, total + 1, step), repeat=len(names))
    return [dict(zip(names, s, strict=True)) for s in every if sum(s) == total and allowed(*s)]


_ORDERS = [list(order) for order in itertools.permutations("abcd")]
_COATS = [{"coated": False, "coat": None}, *({"coated": True, "coat": c} for c in ([0, 1], [1, 0]))]

SMALL = {
    "order": ({"s": slots.permutation(list("abcd"))}, [{"s": order} for order in _ORDERS]),
    "ring": (
        {"s": slots.permutation(list("abcd"), cyclic=True)},
        [{"s": order} for order in _ORDERS if order[0] == "a"],
    ),
    "subset": (
        {"k": 2, "s": slots.subset(list("abcde"), 2)},
        [{"k": k, "s": list(s)} for k in range(2) for s in itertools.combinations("abcde", 2)],
    ),
    "mixture": (
        {"s": slots.mixture(["p", "q", "r"], total=20, step=5)},
        [{"s": shares} for shares in _shares("pqr", 20, 5)],
    ),
    "bounded": (
        {
            "s": slots.mixture(
                {"p": (3, 12), "q": (0, 5), "r": None, "t": (0, 10)}, total=20, step=5
            )
        },
        [
            {"s": s}
            for s in _shares("pqrt", 20, 5, lambda p, q, r, t: 3 <= p <= 12 and q <= 5 >= t - 5)
        ],
    ),
    "sequence": (
        {"s": slots.sequence(list("xy"), (0, 3))},
        [{"s": one} for one in _lists("xy", range(4))],
    ),
    "nested": (
        {
            "s": slots.sequence(
                {
                    "coated": [False, True],
                    "coat": slots.when({"coated": True}, slots.permutation(2)),
                },
                (1, 2),
            )
        },
        [{"s": one} for one in _lists(_COATS, (1, 2))],
    ),
    "chain": (
        {
            "seal": slots.when({"valve": "ball", "hot": True}, slots.subset(3, 2)),
            "valve": slots.when({"route": ["north", "south"]}, ["gate", "ball"]),
            "route": ["none", "north", "south"],
            "hot": [False, True],
        },
        [
            {"seal": seal, "valve": valve, "route": route, "hot": hot}
            for route in ("none", "north", "south")
            for valve in ([None] if route == "none" else ["gate", "ball"])
            for hot in (False, True)
            for seal in ([[0, 1], [0, 2], [1, 2]] if valve == "ball" and hot else [None])
        ],
    ),
}
"""By name: the slots, and all their designs."""


def text(design):
    return json.dumps(design, sort_keys=True)


def assert_canonical(space, rows):
    """Each row is the one code of a valid design."""
    for x in rows.reshape(-1, len(space)).tolist():
        assert space.encode(space.decode(x)).tolist() == x
