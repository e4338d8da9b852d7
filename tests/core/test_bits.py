"""The counter generator is not JAX's, so it needs statistical tests of its own."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxdd._core import bits
from tests.helpers import SIGNIFICANCE, assert_law, draws

pytestmark = pytest.mark.usefixtures("strict")

SHAPE = (4000, 40)
words = jax.jit(lambda seed: bits.words(seed, SHAPE))

# The first word of a seed is the counter's stride. These leave most of its bits still.
UNLUCKY = [0, 3, 2**8, 2**13, 2**16, 2**24, 2**31, 2**32 - 1, 2**32 - 2**16, 0x55555555]
SEEDS = np.random.default_rng(0).integers(2**32, size=(1000, 2), dtype=np.uint32)
any_seed = pytest.mark.parametrize(
    "seed", [*np.array([(stride, 1) for stride in UNLUCKY], np.uint32), *SEEDS[:2]], ids=str
)
typical_seed = pytest.mark.parametrize("seed", SEEDS[:4], ids=str)


def top_bits(a, b):
    """The top four bits of both words, which decide every draw, as one number below 256."""
    return (np.asarray(a) >> 28) * 16 + (np.asarray(b) >> 28)


def assert_independent(a, b):
    assert_law(top_bits(a, b), np.ones(256))


@any_seed
def test_every_byte_is_uniform(seed):
    for shift in (0, 8, 16, 24):
        assert_law((np.asarray(words(seed)) >> shift) & 255, np.ones(256))


@typical_seed
def test_neighbouring_slots_and_rows_are_independent(seed):
    drawn = np.asarray(words(seed))
    assert_independent(drawn[:, ::2], drawn[:, 1::2])
    assert_independent(drawn[::2], drawn[1::2])


@pytest.mark.slow
def test_strides_that_correlate_neighbours_are_too_rare_to_meet():
    def pvalue(seed):
        drawn = np.asarray(words(seed))[:1000]
        counts = np.bincount(top_bits(drawn[:, ::2], drawn[:, 1::2]).ravel(), minlength=256)
        return stats.chi2.sf(np.sum((counts - counts.mean()) ** 2) / counts.mean(), 255)

    pvalues = [pvalue(seed) for seed in SEEDS]
    assert min(pvalues) > SIGNIFICANCE / len(SEEDS)
    assert stats.kstest(pvalues, "uniform").pvalue > SIGNIFICANCE
    assert pvalue(np.array([2**16 + 1, 0], np.uint32)) < 1e-20  # so the test would see one


@typical_seed
def test_words_a_power_of_two_apart_are_independent(seed):
    drawn = np.asarray(words(seed)).ravel()[: 2**17]
    for power in range(1, 17):
        pairs = drawn.reshape(-1, 2, 2**power)
        assert_independent(pairs[:, 0], pairs[:, 1])


@any_seed
def test_forks_are_independent_of_their_parent_and_of_each_other(seed):
    first, second = bits.fork(seed, 1), bits.fork(seed, 2)
    assert_independent(words(seed), words(first))
    assert_independent(words(first), words(second))
    assert_independent(words(bits.fork(first, 2)), words(bits.fork(second, 1)))


@any_seed
def test_the_first_words_of_successive_forks_are_independent(seed):
    first = jax.vmap(lambda index: bits.words(bits.fork(seed, index), (2,)))(np.arange(40_000))
    assert_independent(first[:, 0], first[:, 1])
    assert_independent(first[::2, 0], first[1::2, 0])


def test_scramble_is_murmurs_finaliser():
    # MurmurHash3's published hashes of no bytes, which are the finaliser of the seed.
    seeds = np.array([0, 1, 0xFFFFFFFF], np.uint32)
    assert bits.scramble(seeds).tolist() == [0, 0x514E28B7, 0x81F16F39]


@given(st.integers(0, 2**32 - 1), st.integers(1, 2**31 - 1))
def test_below_scales_exactly(word, bound):
    assert bits.below(np.array(word, np.uint32), bound) == word * bound >> 32


def test_chance_is_never_at_0_and_always_at_1():
    ends = np.array([0, 2**32 - 1], np.uint32)
    assert not bits.chance(ends, 0.0).any()
    assert bits.chance(ends, 1.0).all()


def test_pick_is_uniform_among_the_true_entries():
    among = np.array([False, True, True, False, True])
    assert_law(draws(lambda key: bits.pick(bits.seed_from(key), among), 10_000), among)
