import dataclasses
import decimal
import itertools
import pickle
import tracemalloc

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxdd import Catalog, Space
from jaxdd.catalogs import Renamed
from tests.helpers import assert_inside, assert_law, draws

pytestmark = pytest.mark.usefixtures("strict")

KEY = jax.random.key(0)


def number(rows, c):
    return np.ravel_multi_index(np.asarray(rows).T, (c,) * rows.shape[1])


def test_decode_gives_a_vector_a_list_or_a_dict():
    assert Space([3, 4]).decode([2, 1]).tolist() == [2, 1]
    assert Space([["a", "b"], 4]).decode([1, 3]) == ["b", 3]
    assert Space({"beam": ["a", "b"], "bolts": 4}).decode([1, 3]) == {"beam": "b", "bolts": 3}


@given(st.data())
def test_encode_inverts_decode(data):
    items = st.lists(st.integers() | st.text(max_size=2), min_size=1, max_size=4, unique=True)
    slots = st.integers(1, 5) | items
    space = Space(
        data.draw(st.lists(slots, min_size=1) | st.dictionaries(st.text(), slots, min_size=1))
    )
    x = [data.draw(st.integers(0, c - 1)) for c in space.cardinalities]
    assert space.encode(space.decode(x)).tolist() == x


def test_encode_tells_equal_items_of_different_types_apart():
    items = [1, 1.0, True, None, "auto", np.arange(2)]
    assert [Space([items]).encode([item])[0] for item in items] == list(range(6))


def test_encode_finds_equal_items_too():
    space = Space([[2.0, "x", [1], (1, 2)], range(10**9, 0, -5)])
    for copy in (space, pickle.loads(pickle.dumps(space))):
        for item, index in [(2, 0), (np.str_("x"), 1), ([1], 2), (np.array([1, 2]), 3)]:
            assert copy.encode([item, 5.0]).tolist() == [index, 2 * 10**8 - 1]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("told_as", [float, np.float32, np.array, decimal.Decimal])
def test_encode_matches_within_rounding(dtype, told_as):
    for items in (np.arange(-1, 1, 0.1).astype(dtype), np.linspace(-1, 0.9, 20, dtype=dtype)):
        space = Space([items])
        assert [space.encode([told_as(k / 10)])[0] for k in range(-10, 10)] == list(range(20))


@pytest.mark.parametrize(
    ("items", "item"),
    [
        (range(2, 9), 0.1 * 3 * 10),
        (range(1, -9, -1), 0.1 + 0.2 - 0.3),
        ([0.3, 0.1 + 0.2], 0.1 + 0.2),
        ([1.0, float("nan")], float("nan")),
        ([None, np.nan], np.float32("nan")),
        ([(1, 0.2), (1, 0.1 + 0.2)], [1, 0.3]),
        ([{"a": np.ones(2)}, {"a": np.array([1, np.nan])}], {"a": [1, float("nan")]}),
    ],
    ids=str,
)
def test_encode_sees_through_rounding_and_nan_at_any_depth(items, item):
    assert Space([items]).encode([item])[0] == 1


@pytest.mark.parametrize("slot", [list, lambda names: Catalog(names, [1, 2, 3])])
def test_encode_knows_former_names_unless_another_item_has_them_now(slot):
    space = Space([slot([Renamed("00007", ["7"]), Renamed("00008", ["8"]), "8"])])
    space = pickle.loads(pickle.dumps(space))
    assert [space.encode([name])[0] for name in ("00007", "7", "00008", "8")] == [0, 0, 1, 2]
    assert space.decode([0])[0].formerly == ("7",)


def test_editing_a_decoded_item_leaves_the_space_as_it_was():
    @dataclasses.dataclass
    class Recipe:
        steps: np.ndarray
        tool: object

    def items():
        return [[3, 1], (tool, [3, 1]), {"a": [3, 1]}, np.array([3, 1]), Recipe(np.r_[3, 1], tool)]

    tool = object()
    space = Space([items()])
    handed = [space.decode([index])[0] for index in range(5)]
    assert [space.encode([item])[0] for item in handed] == list(range(5))
    assert handed[1][0] is handed[4].tool is tool
    for part in (handed[0], handed[1][1], handed[2]["a"], handed[3], handed[4].steps):
        part.sort()
    assert repr(list(space.items[0])) == repr(items()) != repr(handed)


def test_items_that_a_copy_would_not_equal_are_handed_out_themselves():
    class Frame:
        __hash__ = None

        def __eq__(self, other):
            raise ValueError("the truth value is ambiguous")

    items = [object(), len, Frame(), Frame()]
    space = Space([items])
    assert all(space.decode([index])[0] is item for index, item in enumerate(items))
    assert space.encode([items[3]])[0] == 3


def test_ranges_stay_lazy():
    tracemalloc.start()
    space = Space([range(start, 100_000) for start in range(1000)])
    x = space.encode([99_999] * 1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert space.decode(x) == [99_999] * 1000
    assert peak < 5e6


def test_encode_does_not_search_through_the_items():
    compared = []

    class Part(int):
        __hash__ = int.__hash__

        def __eq__(self, other):
            compared.append(other)
            return int(self) == int(other)

    assert Space([map(Part, range(5000))]).encode([Part(4999)])[0] == 4999
    assert len(compared) < 5


@pytest.mark.parametrize(
    ("items", "item", "hint"),
    [
        (Catalog(["W8X10", "HP12"], [1, 2]), "w8x1", ". Did you mean 'W8X10'?"),
        (Catalog(["6204", "7100"], [1, 2]), 6204, ". Did you mean '6204'?"),
        ([None, 0.1, 0.3], 0.301, ". Did you mean 0.3?"),
        ([1e-12, 1e-9, 1], 1.5e-12, ". Did you mean 1e-12?"),
        ([0, 10**7], 0.5, ". Did you mean 0?"),
        ([10**7, 10**8], 10**7 + 1, ". Did you mean 10000000?"),
        ([1.7e9, 1.7e9 + 1], 1.7e9 + 0.25, ". Did you mean 1700000000.0?"),
        ([float("nan"), 1.0, float("inf")], 2, ". Did you mean 1.0?"),
        ([60, 80], "80", ". It is text, not a number. Did you mean 80?"),
        ([60, 80], "hot", ". It is text, not a number."),
        ([60, "auto"], "atuo", ". Did you mean 'auto'?"),
        ([(1, 0.3)], (1, 0.31), ""),
        (range(0, 10**9, 10), 52.5, ". Did you mean 50?"),
        (range(5), 10**400, ". Did you mean 4?"),
        (range(5), "3", ". It is text, not a number. Did you mean 3?"),
        (range(5), float("inf"), ""),
        (range(5), float("nan"), ""),
        (["zinc", 1], "paint", ""),
    ],
    ids=lambda value: str(value)[:12],
)
def test_an_unknown_item_gets_the_nearest_as_a_hint(items, item, hint):
    with pytest.raises(ValueError, match="has no item") as error:
        Space([items]).encode([item])
    assert str(error.value) == f"slot 0 has no item {item!r}{hint}"


def test_a_catalog_is_kept_as_a_slot():
    catalog = Catalog(["a", "b", "c"], [1, 2, 3])
    space = Space([catalog, ["a", "b", "c"]], distinct=True)
    assert space.items[0] is catalog
    assert space.decode(space.encode(["c", "a"])) == ["c", "a"]


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize("unordered", [False, True])
def test_size_counts_the_different_points(distinct, unordered):
    points = [x for x in itertools.product(range(5), repeat=3) if len(set(x)) == 3 or not distinct]
    different = {tuple(sorted(x)) if unordered else x for x in points}
    assert Space([5] * 3, distinct=distinct, unordered=unordered).size == len(different)


def test_samples_are_uniform():
    sizes = (2, 100, 1, 3)
    rows = Space(sizes).sample(KEY, (30_000,))
    assert_law(np.ravel_multi_index(np.asarray(rows).T, sizes), np.ones(sizes))


@pytest.mark.parametrize(("n", "c"), [(3, 6), (5, 5)])
def test_distinct_samples_are_uniform(n, c):
    possible = [len(set(x)) == n for x in itertools.product(range(c), repeat=n)]
    assert_law(number(draws(Space([c] * n, distinct=True).sample, 10_000), c), possible)


def test_repair_keeps_first_holders_and_gives_the_rest_uniform_unused_items():
    space = Space([7] * 5, distinct=True)
    rows = np.asarray(space.repair(KEY, np.tile([4, 4, 1, 4, 1], (10_000, 1))))
    assert (rows[:, [0, 2]] == [4, 1]).all()
    possible = [len({4, 1, *x}) == 5 for x in itertools.product(range(7), repeat=3)]
    assert_law(number(rows[:, [1, 3, 4]], 7), possible)


def test_repair_copes_with_a_billion_items():
    space = Space([10**9] * 6, distinct=True)
    assert_inside(space.repair(KEY, np.full((50, 6), 10**9 - 1)), space)


@pytest.mark.parametrize(
    ("slots", "options", "error", "words"),
    [
        ([], {}, ValueError, "slots is empty"),
        (5, {}, TypeError, "slots must be a list"),
        ("abc", {}, TypeError, "slots must be a list"),
        ({1: 2}, {}, TypeError, "names must be strings"),
        ([2, {"a", "b"}], {}, TypeError, "slot 1 is a set"),
        ({"beam": []}, {}, ValueError, "slot 'beam' has no items"),
        ([0], {}, ValueError, "cardinality of slot 0"),
        ([2**30 + 1], {}, ValueError, "cardinality of slot 0"),
        ([range(10**30)], {}, ValueError, "slot 0 has too many items"),
        ([itertools.count()], {}, ValueError, "the limit is 1,000,000"),
        (itertools.repeat(2), {}, ValueError, "at most 100,000 slots"),
        ([10**6] * 10_001, {"distinct": True}, ValueError, "at most 10,000 slots"),
        (Catalog(["a"], [1]), {}, TypeError, "slots must be a list"),
        ([2.5], {}, TypeError, "slot 0 must be"),
        ([True], {}, TypeError, "slot 0 must be"),
        (["ab"], {}, TypeError, "slot 0 must be"),
        ([np.array(2.5)], {}, TypeError, "slot 0 must be"),
        ([5] * 6, {"distinct": True}, ValueError, "6 slots from 5 items"),
        ([5, 6], {"distinct": True}, ValueError, "slot 1 differs"),
        ([["a", "b"], ["b", "a"]], {"unordered": True}, ValueError, "slot 1 differs"),
        ([5], {"distinct": "no"}, TypeError, "distinct must be True or False"),
    ],
)
def test_bad_slots_are_refused(slots, options, error, words):
    with pytest.raises(error, match=words):
        Space(slots, **options)


@pytest.mark.parametrize(
    ("method", "point", "words"),
    [
        ("encode", {"a": "x"}, "nothing for slot 'b'"),
        ("encode", {"a": "x", "bb": "y"}, "Did you mean 'b'"),
        ("encode", ["x", "w"], "slot 'b' has no item 'w'"),
        ("encode", ["x"], "1 items, but there are 2 slots"),
        ("encode", ["x", "x"], "repeats an item"),
        ("decode", [0, -1], "slot 'b' takes 0 to 2, not -1"),
        ("decode", [0.0, 1.0], "integer indices"),
        ("decode", [[0, 1]], r"shape \(2,\)"),
    ],
)
def test_bad_points_are_refused(method, point, words):
    space = Space(dict.fromkeys("ab", ("x", "y", "z")), distinct=True)
    with pytest.raises((ValueError, TypeError), match=words):
        getattr(space, method)(point)
