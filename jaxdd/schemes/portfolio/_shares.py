"""How the evaluations are shared among the kinds of move."""

import jax
import jax.numpy as jnp

from jaxdd._core import bits
from jaxdd._core.pytree import pytree
from jaxdd.models import PENALTY
from jaxdd.schemes.portfolio._settings import Tuning


@pytree
class Gains:
    """What each kind of move has brought and cost.

    Attributes:
        gains: Recent gains, in the objective's units. They fade ever more slowly as a run goes on.
        costs: Recent evaluations, which fade alike.
        merit: All gains on the parent, each as a share of the gains recent at the time.
        spent: All evaluations, and turns in which there was no new point.
    """

    gains: jax.Array
    costs: jax.Array
    merit: jax.Array
    spent: jax.Array

    @staticmethod
    def empty(kinds: int) -> "Gains":
        return Gains(*[jnp.zeros(kinds, float)] * 4)

    @property
    def evaluations(self) -> jax.Array:
        return jnp.sum(self.spent).astype(jnp.float32)

    def enter(self, t: Tuning, kind: jax.Array, gain: jax.Array, real: jax.Array) -> "Gains":
        """Book one evaluation. Its gain is `real` if it was one on the parent."""
        fade = 1 - 1 / (t.gain_memory + t.gain_memory_growth * self.evaluations).astype(
            self.gains.dtype
        )
        gain = jnp.where((gain > 0) & (gain < PENALTY), gain, 0)
        mine = (jnp.arange(len(self.gains), dtype=jnp.int32) == kind).astype(gain.dtype)
        # Gains can fall by orders of magnitude within a few steps, and old ones must not linger.
        dwarfed = jnp.where(gain > 0, 300 * gain / jnp.sum(self.gains), 1)
        gains = self.gains * jnp.where(dwarfed < 1, jnp.maximum(dwarfed, 0.5), 1)
        gains = fade * gains + mine * gain
        merit = self.merit + mine * jnp.where(real & (gain > 0), gain / jnp.sum(gains), 0)
        return Gains(gains, fade * self.costs + mine, merit, self.spent + mine)

    def charge(self, t: Tuning, kind: jax.Array) -> "Gains":
        """Book a turn in which a kind had no new point, or its share would never fall."""
        return self.enter(t, kind, jnp.zeros_like(self.gains[0]), jnp.zeros((), bool))

    def favour(self, t: Tuning) -> jax.Array:
        """float32[kinds], above 0: high for kinds that gain most, lately and on the whole."""
        overall = jnp.sum(self.gains) / jnp.maximum(jnp.sum(self.costs), 1)
        rates = (self.gains + overall) / (self.costs + 1)
        relative = jnp.where(jnp.max(rates) > 0, rates / jnp.max(rates), 1).astype(jnp.float32)
        usual = (jnp.sum(self.merit) + 1) / (jnp.sum(self.spent) + 1)
        standing = (self.merit + 30 * usual) / (self.spent + 30)
        standing = (standing / jnp.max(standing)).astype(jnp.float32)
        return (
            (relative**t.gain_power + t.least_favour) * jnp.maximum(standing, t.least_standing)
        ) ** t.adaptivity


def choose(seed: jax.Array, shares: jax.Array) -> jax.Array:
    """An index drawn in proportion to `shares`."""
    waits = -jnp.log1p(-bits.unit(bits.words(seed, shares.shape))) + 1e-30
    return jnp.argmax(shares / waits).astype(jnp.int32)
