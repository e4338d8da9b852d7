"""Each kind of slot in compiled code, against a plain list of its designs."""

import collections

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxdd import Space, slots
from jaxdd._core import bits
from tests.designs import SMALL, assert_canonical, rich, text

pytestmark = pytest.mark.usefixtures("strict")
SEED = np.array([123456789, 987654321], np.uint32)


def counted(space, rows):
    points, counts = np.unique(np.asarray(rows), axis=0, return_counts=True)
    assert_canonical(space, points)
    return dict(zip((text(space.decode(x)) for x in points), counts, strict=True))


def moves(space, x, count=600):
    """The points that single moves from x reach."""

    def one(seed):
        grid = space.grid
        slot = grid.random_slot(bits.fork(seed, 0)[0], x)
        item = grid.other_item(bits.words(bits.fork(seed, 1), x.shape), x)[slot]
        return grid.move(bits.fork(seed, 2), x, slot, item)

    x = jnp.asarray(x)
    return np.asarray(jax.jit(lambda: jax.vmap(one)(bits.words(SEED, (count, 2))))())


@pytest.mark.parametrize("name", SMALL)
def test_the_designs_are_counted_listed_and_drawn(name):
    given, designs = SMALL[name]
    space, wanted = Space(given), sorted(map(text, designs))
    assert space.size == len(designs)
    assert sorted(text(space.decode(x)) for x in space.grid.every()) == wanted
    assert sorted(counted(space, space.grid.draw(np.random.default_rng(0), 1500))) == wanted
    assert all(space.decode(space.encode(design)) == design for design in designs)


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_samples_and_repairs_reach_every_design_and_nothing_else(name):
    given, designs = SMALL[name]
    space, key = Space(given), jax.random.key(0)
    codes = np.random.default_rng(0).integers(space.cardinalities, size=(4000, len(space)))

    @jax.jit
    def make(codes):
        samples = space.sample(key, (4000,))
        again = space.repair(key, samples)
        return samples, again, space.repair(key, codes), space.grid.contains(samples)

    samples, again, repaired, inside = make(codes)
    assert np.array_equal(samples, again)
    assert np.all(inside)
    counts = counted(space, samples)
    assert sorted(counts) == sorted(counted(space, repaired)) == sorted(map(text, designs))
    if name in ("order", "ring", "subset", "mixture"):
        assert stats.chisquare(list(counts.values())).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_every_move_leads_to_another_design(name):
    given, designs = SMALL[name]
    space = Space(given)
    x = space.encode(designs[-2])
    found = counted(space, moves(space, x))
    assert set(found) <= set(map(text, designs))
    # Only swapping two equal elements, or moving an item all round a ring, changes nothing.
    assert found.get(text(designs[-2]), 0) < (150 if name in ("sequence", "nested", "ring") else 1)


def test_a_sequence_gains_loses_and_swaps_elements_anywhere():
    space = Space([slots.sequence(list("abcd"), (1, 5))])
    found = {"".join(space.decode(y)[0]) for y in moves(space, space.encode([list("abc")]))}
    inserted = {f"{'abc'[:at]}{new}{'abc'[at:]}" for at in range(4) for new in "abcd"}
    changed = {f"{'abc'[:at]}{new}{'abc'[at + 1 :]}" for at in range(3) for new in "abcd"}
    assert found == (inserted | changed | {"ab", "ac", "bc", "bac", "acb", "cba"}) - {"abc"}


def test_a_share_moves_from_one_part_to_another():
    space = Space([slots.mixture(list("pqrs"), total=40, step=10)])
    x = space.encode([dict.fromkeys("pqrs", 10)])
    changes = collections.Counter(tuple(y - x) for y in moves(space, x) if abs(y - x).max() == 1)
    assert len(changes) == 12
    assert all(sorted(change) == [-1, 0, 0, 1] for change in changes)


def test_a_slot_that_comes_into_use_favours_no_item():
    space = Space({"on": [False, True], "pipe": slots.when({"on": True}, 5)})
    counts = counted(space, moves(space, space.encode({"on": False})))
    assert len(counts) == 5
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_steps_of_a_real_have_every_scale_and_stay_in_range():
    grid = Space([slots.real(0, 1)]).grid
    held = jnp.repeat(jnp.array([0, 500_000, 10**6]), 4000)
    codes = np.asarray(jax.jit(grid.nudge)(bits.words(SEED, held.shape), 0 * held, held, held))
    assert codes.min() == 0
    assert codes.max() == 10**6
    steps = abs(codes - np.asarray(held)) / 10**6
    assert steps.min() > 0
    assert np.mean(steps < 0.04) == pytest.approx(0.5, abs=0.04)
    assert np.mean(steps < 1e-4) == pytest.approx(0.05, abs=0.015)


def longest_chain(jaxpr, depths=()):
    """The most `xor`s in a row that can share a kernel, and how many lie behind each output."""
    behind, most = dict(zip(map(id, jaxpr.invars), depths, strict=False)), 0
    for eqn in jaxpr.eqns:
        name, given = eqn.primitive.name, [behind.get(id(var), 0) for var in eqn.invars]
        found = [max(given, default=0) + (name == "xor")] * len(eqn.outvars)
        if name == "jit":
            inner, found = longest_chain(eqn.params["jaxpr"].jaxpr, given)
            most = max(most, inner)
        elif name in ("while", "reduce_sum"):
            found = [0] * len(found)
        behind.update(zip(map(id, eqn.outvars), found, strict=True))
        most = max(most, *found)
    return most, [behind.get(id(var), 0) for var in jaxpr.outvars]


def test_no_chain_of_hashes_is_long_enough_to_hang_the_compiler():
    blend = slots.when({"on": 1}, slots.mixture(list("abc")))
    grid = Space({"k": 3, "stack": slots.sequence({"on": 2, "blend": blend}, (1, 2))}).grid

    def use(seed, x):
        seed = bits.fork(seed, 1)
        return grid.sample_from(seed), grid.repair(bits.fork(seed, 0), x), grid.move(seed, x, 2, 1)

    assert 10 < longest_chain(jax.make_jaxpr(use)(SEED, grid.rest).jaxpr)[0] <= 17  # five hashes


def test_members_that_stay_keep_their_slots():
    grid = Space([slots.subset(9, 4)]).grid
    assert grid.align(jnp.array([0, 2, 5, 7]), jnp.array([7, 1, 8, 2])).tolist() == [7, 0, 5, 2]


@pytest.mark.slow
def test_compiled_code_sees_the_design_that_people_do():
    space = rich()
    rows = space.grid.draw(np.random.default_rng(0), 20)
    batch = jax.tree.map(np.asarray, jax.jit(space.unpack)(rows))
    for row, x in enumerate(rows):
        design, parts = space.decode(x), jax.tree.map(lambda leaf, row=row: leaf[row], batch)
        assert parts["speed"] == pytest.approx(design["speed"], rel=1e-6)
        assert ["abcde"[job] for job in parts["order"]] == design["order"]
        assert (10 * parts["sensors"]).tolist() == design["sensors"]
        assert parts["blend"].tolist() == list(design["blend"].values())
        elements, length, mask = parts["layers"]
        assert length == len(design["layers"])
        assert elements["nm"][mask] == pytest.approx([one["nm"] for one in design["layers"]], 1e-5)
        pipe = [50, 80, 100][parts["pipe"].value] if parts["pipe"].active else None
        assert pipe == design["pipe"]
