"""`check_distance` on reals, orders, subsets, mixtures, sequences and conditions."""

import re
import zlib

import numpy as np
import pytest

from jaxdd import Space, check_distance, on_host, slots
from jaxdd.distances import from_space
from tests.designs import SMALL, assert_canonical, rich, text

pytestmark = pytest.mark.slow


def smooth(design):
    late = sum(place * "abcde".index(job) for place, job in enumerate(design["order"]))
    parts = design["speed"] * 50, late, sum(design["sensors"]) / 5, design["blend"]["sand"] / 2
    return sum(parts) + sum(np.log(layer["nm"]) for layer in design["layers"])


def test_the_default_distance_helps_a_smooth_objective_and_not_a_hash():
    space = rich()
    found = check_distance(space, None, on_host(smooth), budget=120)
    assert found.verdict == "helps"
    assert not {"ignored", "drowned", "asymmetric"} & set(found.warnings)
    assert len({text(one.point) for one in found.evaluations}) == len(found.evaluations) > 115
    assert_canonical(space, np.array([one.x for one in found.evaluations]))
    hashed = on_host(lambda design: zlib.crc32(text(design).encode()))
    assert check_distance(space, None, hashed, budget=120).verdict == "no help"


@pytest.mark.parametrize("name", SMALL)
def test_a_small_space_is_never_left_or_repeated(name):
    given, designs = SMALL[name]
    calls = []
    distance = on_host(lambda a, b: sum(x != y for x, y in zip(text(a), text(b), strict=False)))
    objective = on_host(lambda design: calls.append(text(design)) or len(calls) % 5)
    check_distance(Space(given), distance, objective, budget=40)
    assert len(set(calls)) == len(calls)
    assert set(calls) <= set(map(text, designs))


def test_findings_name_slots_and_show_designs():
    space = Space({"order": slots.permutation(list("abc")), "kw": slots.real(0, 9)})
    blind = check_distance(space, on_host(lambda a, b: abs(a["kw"] - b["kw"])))
    assert "whenever slot 'order' changed" in " ".join(str(blind).split())
    wrong = check_distance(space, on_host(lambda a, b: -(a["order"] != b["order"])))
    assert re.search("slot 'order' goes from . > . > . to", " ".join(str(wrong).split()))


def test_a_long_order_is_not_drowned_but_a_mixture_in_grams_drowns_the_rest():
    def names(space, **options):
        return check_distance(space, from_space(space, **options)).warnings

    assert "drowned" not in names(Space([slots.permutation(300, by="adjacency"), range(9)]))
    grams = Space([slots.mixture(["a", "b"], total=5000), range(9), range(9)])
    assert "drowned" in names(grams, weights=None)
