"""The distances of the kinds of slot, against plain Python on the decoded designs."""

import functools
import itertools
import math

import jax
import numpy as np
import pytest

from jaxdd import Space, distances, slots
from jaxdd.distances import read_distance
from tests.designs import rich

pytestmark = pytest.mark.usefixtures("strict")


def edits(a, b, change):
    @functools.cache
    def cost(i, j):
        if not i or not j:
            return i + j
        return min(
            cost(i - 1, j) + 1, cost(i, j - 1) + 1, cost(i - 1, j - 1) + change(a[i - 1], b[j - 1])
        )

    return cost(len(a), len(b))


def parted(a, b, ring):
    ours, theirs = (set(itertools.pairwise(o + o[:ring])) for o in (a, b))
    return sum(1 / len(a) if pair[::-1] in theirs else 1 for pair in ours - theirs)


def gaps(a, b):
    return sum(min(abs(u - v) for v in b) for u in a)


PLAIN = {
    "real": (slots.real(-3, 5), lambda a, b: abs(a - b)),
    "log": (slots.real(1, 1e4, log=True), lambda a, b: abs(math.log(a / b))),
    "precedence": (
        slots.permutation(6),
        lambda a, b: sum(b.index(u) > b.index(v) for u, v in itertools.combinations(a, 2)),
    ),
    "position": (
        slots.permutation(6, by="position"),
        lambda a, b: sum(abs(a.index(u) - b.index(u)) for u in a),
    ),
    "path": (slots.permutation(6, by="adjacency"), functools.partial(parted, ring=False)),
    "ring": (slots.permutation(6, cyclic=True), functools.partial(parted, ring=True)),
    "labels": (slots.subset(list("abcdefg"), 3), lambda a, b: len({*a} - {*b})),
    "numbers": (slots.subset([1, 2, 4, 8, 16, 32], 3), lambda a, b: (gaps(a, b) + gaps(b, a)) / 2),
    "mixture": (
        slots.mixture(list("abc"), total=10, step=0.5),
        lambda a, b: sum(abs(a[part] - b[part]) for part in a) / 2,
    ),
    "words": (slots.sequence(list("abc"), (0, 5)), lambda a, b: edits(a, b, lambda u, v: u != v)),
    "layers": (
        slots.sequence({"glass": ["a", "b"], "mm": slots.real(0, 6**0.5)}, (1, 4)),
        lambda a, b: edits(
            a, b, lambda u, v: math.hypot(u["glass"] != v["glass"], u["mm"] - v["mm"])
        ),
    ),
}


def pairs(space, count=40):
    return space.grid.draw(np.random.default_rng(1), 2 * count).reshape(2, count, -1)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n != "layers")) for n in PLAIN]
)
def test_each_kind_has_its_own_distance(name):
    slot, plain = PLAIN[name]
    space = Space([slot])
    xs, ys = pairs(space)
    found = jax.jit(jax.vmap(distances.from_space(space, weights=None)))(xs, ys)
    wanted = [plain(space.decode(x)[0], space.decode(y)[0]) for x, y in zip(xs, ys, strict=True)]
    np.testing.assert_allclose(found, wanted, rtol=1e-4, atol=1e-4)


@pytest.mark.slow
def test_the_default_is_balanced_symmetric_and_sees_the_smallest_step():
    space = rich()
    distance = read_distance(None, space)
    xs, ys = pairs(space, 400)
    lengths = np.array(jax.jit(jax.vmap(distance.by_block))(xs, ys))
    typical = np.sqrt(np.sum(lengths**2, 1) / np.sum(lengths > 0, 1))
    np.testing.assert_allclose(typical, 1, rtol=0.25)
    measure = jax.jit(jax.vmap(distance))
    np.testing.assert_allclose(measure(xs, ys), measure(ys, xs), rtol=1e-5)
    assert not np.any(measure(xs, xs))
    thicker = xs.copy()
    thicker[:, space.spans[5].start + 2] ^= 1
    assert np.all(measure(xs, thicker) > 0)


@pytest.mark.slow
def test_a_slot_that_is_not_in_use_is_ignored():
    space = Space({"on": [False, True], "mm": slots.when({"on": True}, [1, 2, 30])})
    distance = jax.jit(distances.from_space(space))
    assert distance(np.array([0, 0]), np.array([0, 2])) == 0
    assert len({float(distance(np.array([0, 0]), np.array([1, mm]))) for mm in range(3)}) == 1


@pytest.mark.slow
def test_a_weight_of_zero_leaves_nothing_of_a_conditional_slot():
    space = Space({"on": [False, True], "mm": slots.when({"on": True}, [1, 2, 30])})
    assert distances.from_space(space, weights=[0, 0])(np.array([0, 0]), np.array([1, 2])) == 0


def test_the_default_takes_numbers_that_cannot_be_measured_for_labels():
    space = Space({"depth": [3, 5, math.inf], "kw": slots.real(0, 1)})
    assert read_distance(None, space)(np.array([0, 7]), np.array([2, 7])) == 1
    with pytest.raises(ValueError, match="not finite"):
        distances.from_space(space)


@pytest.mark.slow
def test_a_table_serves_the_items_within_a_slot():
    space = Space({"kw": slots.real(0, 9), "sites": slots.subset(list("abc"), 2)})
    table = distances.from_matrix([[0, 5, 7], [5, 0, 4], [7, 4, 0]])
    given = distances.combine({"sites": table, "kw": None}, norm=1, weights={"sites": 1, "kw": 2})
    x, y = (
        space.encode({"kw": 1, "sites": ["a", "b"]}),
        space.encode({"kw": 4, "sites": ["a", "c"]}),
    )
    assert float(jax.jit(read_distance(given, space))(x, y)) == pytest.approx(2 * 3 + 4, rel=1e-5)
    with pytest.raises(ValueError, match="slot 'kw' has 3 items, but that slot has no list"):
        read_distance(table, space)
    with pytest.raises(ValueError, match="made for another space"):
        read_distance(read_distance(given, space), Space([slots.real(0, 9)]))
