"""The UMDA's table-free sampler against the probabilities that it stands for."""

import jax
import numpy as np
import pytest

from jaxdd import Space
from jaxdd._core import bits
from jaxdd.solvers import marginals
from tests.helpers import assert_law, keys

pytestmark = pytest.mark.usefixtures("strict")

PARENTS = 7
SIZES = {
    "binary": [2] * 10,
    "3": [3] * 10,
    "100": [100] * 40,
    "256": [256] * 4,
    "257": [257] * 4,
    "10,000": [10_000] * 4,
    "65,536": [2**16] * 3,
    "100,000": [100_000] * 3,
    "mixed": [2, 1, 100, 1, 3, 70_000, 5],
    "capped": [2, 2, 5],
    "one free slot": [1, 5, 1],
}


def sample(sizes, kept, uniform):
    """Rows [200 seeds × 1,000, n], without and with copying."""
    grid = Space(sizes).grid
    pool = marginals.keep(marginals.empty_pool(grid, PARENTS), kept)

    def generation(key):
        positions = marginals.plan(bits.seed_from(key), grid, 1000, PARENTS, uniform)
        return marginals.read(pool, positions, grid)

    return np.asarray(jax.jit(jax.vmap(generation))(keys(200)), int).reshape(-1, len(sizes))


def kept_rows(sizes):
    kept = np.random.default_rng(0).integers(sizes, size=(PARENTS, len(sizes)), dtype=np.int32)
    kept[:2] = np.array(sizes) - 1
    return kept


def law(sizes, kept, slot):
    """p = (1 − cℓ) · frequency + ℓ, with ℓ = 1/((c − 1)n) and cℓ at most ½."""
    c, n = sizes[slot], sum(size > 1 for size in sizes)
    least = min(1 / (max(c - 1, 1) * n), 0.5 / c)
    return (1 - c * least) * np.bincount(kept[:, slot], minlength=c) / PARENTS + least


def assert_follows(values, probabilities):
    """Test in 500 runs of values and in 500 residues, since most values of a large c are rare."""
    labels = np.arange(len(probabilities))
    assert values.max() < len(labels)
    for cell in (labels * 500 // len(labels), labels % 500):
        assert_law(cell[values], np.bincount(cell, probabilities))


@pytest.mark.parametrize("sizes", SIZES.values(), ids=SIZES)
def test_every_slot_follows_the_exact_law(sizes):
    kept = kept_rows(sizes)
    rows = sample(sizes, kept, uniform=False)
    for slot in range(len(sizes)):
        assert_follows(rows[:, slot], law(sizes, kept, slot))


def test_the_first_generation_is_uniform():
    sizes = SIZES["mixed"]
    rows = sample(sizes, kept_rows(sizes), uniform=True)
    for slot, c in enumerate(sizes):
        assert_follows(rows[:, slot], np.ones(c))


def test_neighbouring_slots_and_rows_are_independent():
    sizes = [10] * 6
    kept = kept_rows(sizes)
    rows = sample(sizes, kept, uniform=False)
    for slot in range(5):
        here, there = law(sizes, kept, slot), law(sizes, kept, slot + 1)
        assert_law(10 * rows[:, slot] + rows[:, slot + 1], np.outer(here, there))
        assert_law(10 * rows[::2, slot] + rows[1::2, slot], np.outer(here, here))
