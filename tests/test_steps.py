import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from jaxdd import steps
from tests.helpers import SIGNIFICANCE, assert_law, draws, keys

pytestmark = pytest.mark.usefixtures("strict")

SLOPES = {  # mean: λ₁, from 60-digit arithmetic
    1e-8: -1e8,
    0.01: -100,
    0.1: -9.995441133815,
    0.25: -3.593511969447,
    0.4: -1.229933200382,
    0.49: -0.1200288108662,
    0.4999: -0.0012000000288,
    0.5: 0,
    0.9: 9.995441133815,
}


@jax.jit
def sample(distribution):
    return jax.vmap(distribution.sample)(keys(20_000))


@pytest.mark.parametrize("rate", [0, 1 / 40, 0.3, 1])
def test_binomial_steps_follow_scipy_with_0_raised_to_1(rate):
    law = stats.binom.pmf(np.arange(41), 40, rate)
    assert_law(sample(steps.binomial(40, rate)), [0, law[0] + law[1], *law[2:]])


def test_discrete_steps_follow_their_weights():
    assert_law(sample(steps.discrete([1, 2, 4], [3, 0, 7])), [0, 3, 0, 0, 7])


@pytest.mark.parametrize(("x", "law"), [([1, 3], [0, 1, 0, 3]), ([2, 1], [0, 1, 2])])
def test_discrete_steps_may_depend_on_the_parent(x, law):
    distribution = steps.discrete(lambda x: x, lambda x: x)
    assert_law(draws(lambda key: distribution.sample(key, jnp.array(x)), 5000), law)


@pytest.mark.parametrize(("x64", "rtol", "atol"), [(True, 1e-11, 1e-14), (False, 1e-5, 1e-6)])
def test_slopes_match_exact_arithmetic_alone_and_under_vmap(x64, rtol, atol):
    with jax.enable_x64(x64):
        alone = [steps.max_entropy(mean).slope for mean in SLOPES]
        together = jax.vmap(steps.max_entropy)(jnp.array(list(SLOPES))).slope
    for found in (alone, together):
        np.testing.assert_allclose(found, list(SLOPES.values()), rtol=rtol, atol=atol)


@given(st.floats(0, 0.4), st.floats(0.6, 1), st.floats(0.01, 0.99))
def test_the_density_on_any_interval_has_the_mean_asked_for(low, high, share):
    mean = low + share * (high - low)
    with jax.enable_x64(True):
        slope = float(steps.max_entropy(mean, low=low, high=high).slope)
    mass, moment = (
        integrate.quad(lambda s, k=k: s**k * np.exp(slope * (s - mean)), low, high)[0]
        for k in (0, 1)
    )
    assert moment / mass == pytest.approx(mean, rel=1e-8)


@pytest.mark.parametrize(
    ("mean", "low", "high"),
    [(1e-8, 0, 1), (0.02, 0, 1), (0.4999, 0, 1), (0.5, 0, 1), (0.9, 0, 1), (0.3, 0.2, 0.7)],
)
def test_max_entropy_steps_follow_scipy(mean, low, high):
    distribution = steps.max_entropy(mean, low=low, high=high)
    drawn, slope = np.asarray(sample(distribution), float), float(distribution.slope)
    inward, decay = high - drawn if slope > 0 else drawn - low, max(abs(slope), 1e-9)
    law = stats.truncexpon(decay * (high - low), scale=1 / decay)
    assert stats.kstest(inward, law.cdf).pvalue > SIGNIFICANCE
    assert drawn.mean() == pytest.approx(mean, rel=0.03)


def test_a_step_stays_below_1():
    assert sample(steps.max_entropy(1 - 1e-7)).max() < 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: steps.binomial(0, 0.5), "n must be"),
        (lambda: steps.binomial(5, 1.5), "rate must be"),
        (lambda: steps.discrete([1, 2], [1]), "one length"),
        (lambda: steps.discrete([1, 2], [0, 0]), "probabilities must"),
        (lambda: steps.discrete([-1, 2], [1, 1]), "values must"),
        (lambda: steps.max_entropy(0), "strictly between"),
        (lambda: steps.max_entropy(0.1, low=0.2), "strictly between"),
        (lambda: steps.max_entropy(np.nan), "mean must"),
    ],
)
def test_bad_parameters_are_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()
