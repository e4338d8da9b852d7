"""What the host does with a space: change its points, read starts, and write values as text."""

import numpy as np
import pytest

from jaxdd import Space, slots
from jaxdd.space import as_text, changed, new_codes, read_start
from tests.designs import SMALL, TYPED, assert_canonical, rich, text


@pytest.mark.parametrize("name", SMALL)
def test_changes_of_one_entry_are_new_designs_and_reach_them_all(name):
    space, rng = Space(SMALL[name][0]), np.random.default_rng(0)
    grid, found = space.grid, {}
    waiting = list(grid.draw(rng, 1))
    for x in waiting:
        for entry in np.flatnonzero(grid.free & grid.active(x)):
            codes = np.tile(new_codes(grid, rng, x, entry, 99), 3)
            rows = changed(grid, rng, np.tile(x, (len(codes), 1)), entry + 0 * codes, codes)
            assert np.any(rows != x, axis=1).all()
            waiting += [y for y in rows if found.setdefault(y.tobytes(), y) is y]
    assert_canonical(space, np.array(waiting))
    assert {text(space.decode(x)) for x in waiting} == set(map(text, SMALL[name][1]))


def test_values_as_text():
    space = rich()
    design = TYPED | {"speed": 1.0, "pipe": None}
    assert list(map(as_text, space.slots, design.values())) == [
        *("large", "1", "b > a > d > c > e", "0, 30, 80", "sand 61, lime 39, ash 0"),
        *("x 120 > z 80.123456789", "true", ""),
    ]
    (nested,) = Space(SMALL["nested"][0]).slots
    coats = [{"coated": True, "coat": [1, 0]}, {"coated": False, "coat": None}]
    assert (as_text(nested, coats), as_text(nested, [])) == ("true (1 > 0) > false", "-")
    assert as_text(space.slots[1], 0.75, lambda n: str(n).replace(".", ",")) == "0,75"


def test_without_names_a_list_starts_at_a_design_and_an_array_at_codes():
    space = Space([slots.real(-5, 5)] * 2)
    assert space.decode(read_start(space, [0, 1])) == [0, 1]
    assert space.decode(read_start(space, np.array([0.5, 1]))) == [0.5, 1]
    assert space.decode(read_start(space, np.array([0, 0]))) == [-5, -5]
    assert list(map(space.decode, read_start(space, [[0, 1], [2, 3]]))) == [[0, 1], [2, 3]]
    with pytest.raises(ValueError, match="slot 1 takes -5 to 5, not 7"):
        read_start(space, [0, 7])
